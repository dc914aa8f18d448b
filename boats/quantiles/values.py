"""The experts that go by the values themselves: recent ones, the season's, and a law for counts."""

import numpy as np

from boats.native.compile import Floats, inner
from boats.quantiles.state import FORECASTS, SQUARED_ERROR

RECENT_VALUES_KEPT = 52
FEWEST_RECENT = 8
CYCLES = 10
FEWEST_CYCLES = 3

LARGEST_COUNT = 60.0  # above this mean, the error experts do as well
_USUAL_DISPERSION = 3.0  # variance over mean. Sales come in lumps, so it is above Poisson's 1.
_DISPERSION_TRUST = 2.0
_LEAST_MEAN = 0.1
_MOST_STEPS = 2000


@inner
def insert(ordered: Floats, count: int, value: float) -> int:
    """Add a value to the first `count`, which are in order. Returns the new count."""
    if np.isnan(value):
        return count
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value
    return count + 1


@inner
def remove(ordered: Floats, count: int, value: float) -> int:
    if np.isnan(value):
        return count
    for place in range(count - 1):
        if ordered[place] >= value:
            ordered[place] = ordered[place + 1]
    return count - 1


@inner
def empirical(ordered: Floats, count: int, fewest: int, quantiles: Floats, out: Floats) -> None:
    """Quantiles that the next value falls below as often as they say. NaN from too few values."""
    for position in range(len(quantiles)):
        if count < fewest:
            out[position] = np.nan
            continue
        rank = min(max(quantiles[position] * (count + 1) - 1, 0.0), count - 1.0)
        below = int(rank)
        above = min(below + 1, count - 1)
        out[position] = ordered[below] + (rank - below) * (ordered[above] - ordered[below])


@inner
def same_point_of_season(
    values: Floats, last: int, season: int, quantiles: Floats, scratch: Floats, out: Floats
) -> None:
    """Quantiles of the value at `last` and of those whole cycles before it."""
    count = 0
    for cycle in range(min(CYCLES, last // season + 1)):
        count = insert(scratch, count, values[last - cycle * season])
    empirical(scratch, count, FEWEST_CYCLES, quantiles, out)


@inner
def negative_binomial(mean: float, sums: Floats, quantiles: Floats, out: Floats) -> None:
    """Quantiles of counts with this mean, as dispersed as the horizon's errors have been."""
    believed = _DISPERSION_TRUST * max(mean, _LEAST_MEAN)
    dispersion = (sums[SQUARED_ERROR] + _USUAL_DISPERSION * believed) / (
        max(sums[FORECASTS], 0.0) + believed
    )
    success = 1 / max(dispersion, 1.001)
    size = max(mean, 0.0) * success / (1 - success)
    count = 0
    chance = success**size
    reached = chance
    for position in range(len(quantiles)):
        while reached < quantiles[position] and count < _MOST_STEPS:
            chance *= (count + size) / (count + 1) * (1 - success)
            count += 1
            reached += chance
        out[position] = count

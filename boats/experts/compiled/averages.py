"""The running averages from which `Direct` forecasts. Each sees only the values up to its time."""

from typing import NamedTuple

import numpy as np

from boats.native.compile import Floats, Integers, inner, kernel

_SHORTEST_CYCLE = 4  # stands for the season in the averages' spans, where that is shorter
_LEVEL_CYCLES = 4
_SHORT_SEASON_CYCLES = (1, 3, 12)
_LONG_SEASON_CYCLES = (1, 4)


class Averages(NamedTuple):
    """An average has a value for each time."""

    z: Floats
    level: Floats
    recent: Floats  # [averages, times], less the level
    seasonal: Floats  # [averages, times], of each value and those whole cycles before it
    seasons: Integers  # of each seasonal average


@kernel
def smoothed(z: Floats, span: float, season: int) -> Floats:
    """The exponentially weighted mean of each value and those whole cycles before it."""
    out = z.copy()
    weight = 1.0
    for start in range(season, len(z), season):
        weight = 1 + (1 - 1 / span) * weight
        gain = 1 / weight
        for t in range(start, min(start + season, len(z))):
            out[t] = out[t - season] + gain * (z[t] - out[t - season])
    return out


def averages_of(z: Floats, short: int, long: int) -> Averages:
    """A season that is absent has the length 1."""
    cycle = float(max(short, _SHORTEST_CYCLE))
    level = smoothed(z, _LEVEL_CYCLES * cycle, 1)
    sums = z.cumsum()
    counts = np.arange(1, len(z) + 1)
    cycle_totals = np.concatenate([sums[:short], sums[short:] - sums[:-short]])
    recent = [z, cycle_totals / np.minimum(counts, short), sums / counts]
    recent += [smoothed(z, span, 1) for span in (3.0, 2 * cycle, 16 * cycle)]
    recent = [average - level for average in recent]
    if short > 1:
        surprises = np.zeros(len(z))
        surprises[short:] = z[short:] - smoothed(z, float(_LEVEL_CYCLES), short)[:-short]
        recent += [surprises, smoothed(surprises, cycle / 2, 1)]
    spans = [(short, span) for span in _SHORT_SEASON_CYCLES if short > 1]
    spans += [(long, span) for span in _LONG_SEASON_CYCLES if long > 1]
    seasonal = [smoothed(z, float(span), season) for season, span in spans]
    seasons = np.array([season for season, _ in spans], np.int64)
    return Averages(z, level, np.array(recent), np.reshape(seasonal, (-1, len(z))), seasons)


@inner
def seasonal_feature(averages: Averages, number: int, last: int, back: int) -> float:
    """What is known at `last` of the point of the season that was `back` steps before it."""
    if back > last:  # the season has not come round yet
        return 0.0
    return averages.seasonal[number, last - back] - averages.level[last]

"""A season from under two whole cycles, where the second cycle clearly repeats the first.

A moving average needs two cycles. Here the trend is a straight line instead. Its slope, and the
size of the noise, come from the overlap: the values that can be compared with a cycle earlier.
"""

import numpy as np

from boats.experts.compiled import decomposition, least_squares
from boats.native.compile import Floats, inner, kernel

_BLOCKS = 12  # a longer cycle is tested on the means of this many blocks
_LEAST_OVERLAP = 3  # blocks
_LONE_SHARE = 0.7  # a block with this share of all the variation is an event, not a season
WEEK = 7  # a season of up to so many steps, or days, may have its whole peak outside the overlap
_UNCONFIRMED = 5.0  # how far a block that was seen once may stand out, in typical departures
_ROUNDING = 1e-9  # as a share of the values' size
_SPIKE = 5  # standard deviations of the noise


@inner
def _block_means(z: Floats, season: int, blocks: int) -> Floats:
    """Each cycle is cut at the same places. An incomplete last block is left out."""
    sums = decomposition.running_totals(z)
    means = np.empty(len(z) * blocks // season)
    for block in range(len(means)):
        first = block * season // blocks
        stop = (block + 1) * season // blocks
        means[block] = (sums[stop] - sums[first]) / (stop - first)
    return means


@inner
def _change_per_cycle(z: Floats, season: int) -> tuple[float, float]:
    """The mean change over a cycle, and the variance of one value's noise."""
    overlap = len(z) - season
    mean = 0.0
    for t in range(overlap):
        mean += (z[t + season] - z[t]) / overlap
    squares = 0.0
    for t in range(overlap):
        squares += (z[t + season] - z[t] - mean) ** 2
    return mean, squares / (2 * (overlap - 1))


@inner
def _monotone_misses(z: Floats, direction: float) -> tuple[float, float]:
    """The sum and the largest of the squared misses of the best curve that never turns back.

    This is isotonic regression, by pooling adjacent violators.
    """
    means = np.empty(len(z))
    sizes = np.empty(len(z), np.int64)
    pools = 0
    for value in z:
        mean = value
        size = 1
        while pools and direction * (means[pools - 1] - mean) > 0:
            pools -= 1
            mean = (mean * size + means[pools] * sizes[pools]) / (size + sizes[pools])
            size += sizes[pools]
        means[pools] = mean
        sizes[pools] = size
        pools += 1
    total = 0.0
    largest = 0.0
    t = 0
    for pool in range(pools):
        for _ in range(sizes[pool]):
            square = (z[t] - means[pool]) ** 2
            total += square
            largest = max(largest, square)
            t += 1
    return total, largest


@inner
def _median(values: Floats) -> float:
    """The upper median of a few values. Counting compiles far faster than np.median."""
    median = np.inf
    for candidate in values:
        count = 0
        for value in values:
            if value <= candidate:
                count += 1
        if 2 * count > len(values):
            median = min(median, candidate)
    return median


@inner
def _has_unconfirmed_event(means: Floats, blocks: int, change: float) -> bool:
    """Whether a block that was seen once departs far more than is usual, or was seen twice."""
    departures = np.empty(len(means))
    for block in range(len(means)):
        departures[block] = means[block] - change * block / blocks
    centre = _median(departures)
    for block in range(len(means)):
        departures[block] = abs(departures[block] - centre)
    overlap = len(means) - blocks
    limit = _UNCONFIRMED * _median(departures)
    for block in range(overlap):
        limit = max(limit, 2 * min(departures[block], departures[block + blocks]))
    largest = 0.0
    for block in range(overlap, blocks):
        largest = max(largest, departures[block])
    return largest > limit


@inner
def _critical_ratio(degrees: int) -> float:
    """The F test's 5% point for two degrees of freedom, and stricter than that for more.

    A wandering level has fewer real degrees of freedom than the overlap suggests.
    """
    return 2.5 + 40 / degrees**1.2


@inner
def is_week_of_days(season: int, day: int) -> bool:
    """Whether the season is seven of a shorter one that is itself longer than a week of steps."""
    return day > WEEK and season == WEEK * day


@kernel
def repeats(z: Floats, season: int, day: int) -> bool:
    """Whether the ups and downs that no trend or step explains dwarf the noise in the overlap.

    `day` is the length of a shorter season that has been taken out, or 1.
    """
    blocks = min(season, _BLOCKS)
    means = _block_means(z, season, blocks)
    overlap = len(means) - blocks
    if overlap < _LEAST_OVERLAP:
        return False
    change, noise = _change_per_cycle(means, blocks)
    is_week = season <= WEEK or is_week_of_days(season, day)
    if not is_week and _has_unconfirmed_event(means, blocks, change):
        return False
    _, slope = least_squares.line(means)
    total, largest = _monotone_misses(means, 1.0 if slope > 0 else -1.0)
    if largest > _LONE_SHARE * total:
        return False
    noise = max(noise, _ROUNDING**2 * (1 + means[0] ** 2))
    return total / (len(means) - 2) > _critical_ratio(overlap - 1) * noise


@inner
def _drop_lone_spikes(indices: Floats, first: int, noise: float) -> None:
    """From `first` on, an index rests on one value, which may be a bulk order."""
    season = len(indices)
    for phase in range(first, season):
        before = indices[phase - 1]
        after = indices[(phase + 1) % season]
        expected = (before + after) / 2
        if abs(indices[phase] - expected) > _SPIKE * np.sqrt(noise) + abs(after - before):
            indices[phase] = expected


@kernel
def fill_indices(z: Floats, indices: Floats, shrinkage: float) -> None:
    """Mean departures from the straight line. `indices` comes as one cycle of zeros."""
    season = len(indices)
    overlap = len(z) - season
    change, noise = _change_per_cycle(z, season)
    for phase in range(season):
        indices[phase] = z[phase]
        if phase < overlap:
            indices[phase] = (z[phase] + z[phase + season] - change) / 2
        indices[phase] -= change * phase / season
    if season > decomposition.LONGEST_SHORT_SEASON:
        _drop_lone_spikes(indices, overlap, noise)
    mean = 0.0
    for index in indices:
        mean += index / season
    for phase in range(season):
        indices[phase] -= mean
    # Noise that lasts, such as the weather's, shows in whole blocks more than in single values.
    blocks = min(season, _BLOCKS)
    _, block_noise = _change_per_cycle(_block_means(z, season, blocks), blocks)
    noise = max(noise, block_noise * season / blocks)
    decomposition.shrink(indices, shrinkage * noise * (1 - overlap / (2 * season)))

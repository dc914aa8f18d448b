"""Medians and other quantiles of values with gaps, found without sorting."""

import numpy as np

from boats.native.compile import Floats, inner, kernel

_LOW_BITS = 2**16 - 1
_SCATTER = 40_503  # 2**16 over the golden ratio


@inner
def _move_to_front(values: Floats, first: int, stop: int, limit: float, is_strict: bool) -> int:
    """Put a slice's values up to the limit before its others, and return where they stop.

    Every value is swapped, since a branch would be mispredicted half of the time.
    """
    for place in range(first, stop):
        value = values[place]
        values[place] = values[first]
        values[first] = value
        first += value < limit if is_strict else value <= limit
    return first


@inner
def _select(values: Floats, count: int, rank: int) -> None:
    """Hoare's quickselect: give `rank` its value in the order, with no smaller one after it."""
    first = 0
    stop = count
    turn = 0
    while stop - first > 1:
        # A season or a trend could make the pivot at any fixed place a poor one each time.
        turn += 1
        pivot = values[first + (turn * _SCATTER & _LOW_BITS) * (stop - first) // (_LOW_BITS + 1)]
        smaller = _move_to_front(values, first, stop, pivot, True)
        if rank < smaller:
            stop = smaller
        elif smaller > first:
            first = smaller
        else:
            first = _move_to_front(values, first, stop, pivot, False)
            if rank < first:
                return


@inner
def median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inner
def _middle_two(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Of four values, in either order."""
    return max(min(a, b), min(c, d)), min(max(a, b), max(c, d))


@inner
def median_nearby(values: Floats, t: int, room: Floats) -> float:
    """Of the value at `t` and the three on either side."""
    if 3 <= t < len(values) - 3:
        a, b, c, d = values[t - 3], values[t - 2], values[t - 1], values[t]
        e, f, g = values[t + 1], values[t + 2], values[t + 3]
        if not np.isnan(a + b + c + d + e + f + g):
            # Neither the least nor the largest of five can be the median of seven.
            a, b = min(a, b), max(a, b)
            c, d = min(c, d), max(c, d)
            a, c = min(a, c), max(a, c)
            b, d = min(b, d), max(b, d)
            e = median_of_three(a, d, e)
            b, c = _middle_two(b, c, e, f)
            return median_of_three(b, c, g)
    return quantile(values, t - 3, t + 4, 1, 0.5, room)


@kernel
def quantile(values: Floats, first: int, stop: int, step: int, share: float, room: Floats) -> float:
    """A quantile of a slice, without its gaps, or NaN if it is all gaps. `room` is overwritten."""
    count = 0
    for t in range(max(first, 0), min(stop, len(values)), step):
        if not np.isnan(values[t]):
            room[count] = values[t]
            count += 1
    if not count:
        return np.nan
    position = share * (count - 1)
    below = int(position)
    _select(room, count, below)
    above = room[count - 1]
    for place in range(below + 1, count):
        above = min(above, room[place])
    return room[below] + (position - below) * (above - room[below])

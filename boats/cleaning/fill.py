"""Put plausible values where a series has none to show: the level nearby, times the profile."""

import numpy as np

from boats.native.compile import Booleans, Floats, kernel

_SHAPE_LIMIT = 2.0  # the most that another year's shape changes a value, as a factor


@kernel
def _level(y: Floats, profile: Floats, first: int, stop: int, direction: int, wanted: int) -> float:
    """The level of the first `wanted` values on the way from `first` to `stop`, or NaN."""
    total = 0.0
    shares = 0.0
    for t in range(first, stop, direction):
        share = profile[t % len(profile)]
        if not np.isnan(y[t]) and share > 0:
            total += y[t]
            shares += share
            wanted -= 1
            if not wanted:
                break
    return total / shares if shares else np.nan


@kernel
def _shape(y: Floats, profile: Floats, t: int, start: int, stop: int, reach: int) -> float:
    """How far the level at t lies from a straight line between those around a stretch."""
    before = _level(y, profile, start - 1, -1, -1, reach)
    after = _level(y, profile, stop, len(y), 1, reach)
    line = before + (after - before) * (t - start + 1) / (stop - start + 1)
    shape = _level(y, profile, max(t - reach // 2, 0), min(t + reach, len(y)), 1, reach) / line
    return min(max(shape, 1 / _SHAPE_LIMIT), _SHAPE_LIMIT) if shape > 0 else 1.0


@kernel
def filled(y: Floats, shut: Booleans, profile: Floats, known: int, reach: int, year: int) -> Floats:
    """Fill each stretch of gaps from the `reach` values on either side of it.

    Only the first `known` values are used with hindsight. A shut step never is, since the experts
    would learn to trust it. A long stretch takes its shape from a `year` away, unless that is 0.
    """
    out = y.copy()
    past = y[:known]
    stop = 0
    for start in range(len(y)):
        if start < stop or not np.isnan(y[start]):
            continue
        stop = start
        all_shut = True
        while stop < len(y) and np.isnan(y[stop]):
            all_shut &= shut[stop]
            stop += 1
        before = _level(y, profile, start - 1, -1, -1, reach)
        after = _level(y, profile, stop, known, 1, reach)
        if np.isnan(before):
            before = 0.0 if np.isnan(after) else after
        shift = 0
        if all_shut or np.isnan(after):
            after = before
        elif year > stop - start > 2 * reach:
            if start > year:
                shift = -year
            elif stop + year < known:
                shift = year
        for t in range(start, stop):
            level = before + (after - before) * (t - start + 1) / (stop - start + 1)
            if shift:
                level *= _shape(past, profile, t + shift, start + shift, stop + shift, reach)
            out[t] = level * profile[t % len(profile)]
    return out

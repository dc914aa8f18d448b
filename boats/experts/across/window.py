"""What the recent past of a series says of one future step, in units of the series' own changes.

A row starts from a simple forecast, its base. Most features are other simple forecasts of the same
step, as their distance from that base. Each origin is worked out from the values before it alone.
"""

from typing import NamedTuple

import numpy as np

from boats.native.compile import Floats, Integers, inner, kernel

CYCLES = 8  # of the season, in a window
LEAST_WINDOW = 128
_CYCLE_MEMORY = 0.8
_GAINS = (0.05, 0.2, 0.5, 1.0)  # of the smoothed levels
_LAGS = 12
_SPANS = (2, 4, 8, 16, 32, 64, 128)
_SEASONAL_LAGS = 7
_LONG_LAGS = 3
_LARGEST = 12.0  # in scales: a wild value must not throw the model
_LEAST_SCALE = 1e-4  # of the values' size

# The columns that all the steps of an origin share, and those of one step.
_SHARED = _LAGS + 2 * len(_SPANS) + len(_GAINS) + 20
_OWN = _SEASONAL_LAGS + 2 * _LONG_LAGS + 16
WIDTH = _SHARED + _OWN


class Series(NamedTuple):
    y: Floats
    season: int  # or 1
    long_season: int  # or 0
    usual: Floats  # the other series' season at each step, as a factor. It covers the horizon.


class Asked(NamedTuple):
    """An entry for each origin."""

    origins: Integers  # as counts of values
    firsts: Integers  # the values before this one are hidden, as if the series were younger
    steps: Integers  # [origins, steps of each], from 0


class DesignRows(NamedTuple):
    features: Floats  # [rows, at least WIDTH]
    base: Floats
    scale: Floats  # 0 where the window is all zeros


class _Origin(NamedTuple):
    first: int
    end: int
    level: float
    size: float  # the mean of the last cycle, by which a relative pattern is multiplied
    trust: float  # in the seasonal pattern
    scale: float


@inner
def _mean(values: Floats, start: int, stop: int) -> float:
    total = 0.0
    for place in range(start, stop):
        total += values[place]
    return total / (stop - start)


@inner
def _scale(y: Floats, start: int, end: int, season: int) -> float:
    lag = season if end - start >= season + 4 else 1
    change = size = 0.0
    for place in range(start, end):
        size += abs(y[place]) / (end - start)
        if place >= start + lag:
            change += abs(y[place] - y[place - lag]) / (end - start - lag)
    # A few values may be close by chance.
    return max(change, _LEAST_SCALE * size) + 0.3 * size / (end - start) ** 2


@inner
def _decompose(
    y: Floats, start: int, end: int, season: int, pattern: Floats, work: Floats, adjusted: Floats
) -> tuple[float, float]:
    """Fill in the pattern and the values without it. Returns `_Origin`'s size and trust."""
    count = end - start
    is_positive = True
    for place in range(count):
        adjusted[place] = y[start + place]
        is_positive &= y[start + place] >= 0
    for phase in range(season):
        pattern[phase] = 0.0
    if season == 1 or count < season + 2:
        return 1.0, 0.0
    cycle_total = season * _mean(y, start, start + season)
    for place in range(count):  # the mean of the cycle around each value
        leaving = place - season // 2 - 1
        if leaving >= 0 and leaving + season < count:
            cycle_total += y[start + leaving + season] - y[start + leaving]
        work[place] = cycle_total / season
    for last in range(count - season, count):
        deviation = size = 0.0
        weight = 1.0
        for place in range(last, -1, -season):
            deviation += weight * (adjusted[place] - work[place])
            size += weight * (max(work[place], 0.0) if is_positive else 1.0)
            weight *= _CYCLE_MEMORY
        pattern[(start + last) % season] = deviation / size if size > 0 else 0.0
    explained = unexplained = 0.0
    for place in range(count):
        effect = pattern[(start + place) % season] * (work[place] if is_positive else 1.0)
        explained += effect * effect
        unexplained += (adjusted[place] - work[place] - effect) ** 2
        work[place] = effect
    trust = 0.0
    if explained > 0:
        trust = max(1 - unexplained * season / (count - season) / explained, 0.0)
        trust *= min((count - season) / season, 1.0)
    for place in range(count):
        adjusted[place] -= trust * work[place]
    return _mean(y, max(end - 2 * season, start), end) if is_positive else 1.0, trust


@inner
def _levels(adjusted: Floats, count: int, out: Floats) -> tuple[float, float, float]:
    """Smooth at each gain. Returns the blend of those that did best, its gain and its error."""
    least = np.inf
    for position, gain in enumerate(_GAINS):
        level = adjusted[0]
        squares = 0.0
        for place in range(1, count):
            error = adjusted[place] - level
            squares += error * error
            level += max(gain, 1 / (place + 1)) * error
        out[position] = level
        out[len(_GAINS) + position] = squares
        least = min(least, squares)
    blend = blended_gain = total = 0.0
    for position, gain in enumerate(_GAINS):
        squares = out[len(_GAINS) + position]
        weight = (least / squares) ** 8 if squares > 0 else 1.0
        blend += weight * out[position]
        blended_gain += weight * gain
        total += weight
    return blend / total, blended_gain / total, np.sqrt(least / count)


@inner
def _put(row: Floats, column: int, value: float) -> int:
    row[column] = min(max(value, -_LARGEST), _LARGEST)
    return column + 1


@inner
def _shared_features(
    series: Series, origin: _Origin, adjusted: Floats, count: int, levels: Floats, row: Floats
) -> int:
    y = series.y
    end = origin.end
    unit = 1 / origin.scale
    column = 0
    for lag in range(1, _LAGS + 1):
        column = _put(row, column, unit * (adjusted[max(count - lag, 0)] - origin.level))
    for span in _SPANS:
        start = max(count - span, 0)
        mean = _mean(adjusted, start, count)
        column = _put(row, column, unit * (mean - origin.level))
        changes = 0.0
        for place in range(max(start, 1), count):
            changes += abs(adjusted[place] - adjusted[place - 1])
        column = _put(row, column, unit * changes / (count - start))
    for position in range(len(_GAINS)):
        column = _put(row, column, unit * (levels[position] - origin.level))
    for lag in (1, 2, 3):
        now = max(end - lag, origin.first)
        before = now - series.season if now - series.season >= origin.first else now
        column = _put(row, column, unit * (y[now] - y[before]))
    for cycle in (1, 2, 3):
        start = max(end - cycle * series.season, origin.first)
        stop = max(end - (cycle - 1) * series.season, start + 1)
        column = _put(row, column, unit * (_mean(y, start, stop) - origin.level))
    zeros = above = since_sale = 0.0
    lowest = highest = adjusted[0]
    for place in range(count):
        is_zero = y[end - count + place] == 0
        zeros += max(0.05, 1 / (place + 1)) * (is_zero - zeros)
        above += max(0.02, 1 / (place + 1)) * ((adjusted[place] > origin.level) - above)
        since_sale = since_sale + 1 if is_zero else 0.0
        lowest = min(lowest, adjusted[place])
        highest = max(highest, adjusted[place])
    slope = (adjusted[count - 1] - adjusted[0]) / count
    size = abs(origin.level) * unit
    for value in (
        2 * zeros,
        4 * above - 2,
        np.log1p(since_sale),
        np.log1p(unit * max(origin.level - lowest, 0.0)),
        np.log1p(unit * max(highest - origin.level, 0.0)),
        2 * unit * slope,
        np.log1p(size) - 1,
        min(size, 3.0),
        origin.trust,
        np.log(count) - 3,
        4 / count,
        unit * (y[end - 1] - origin.level),
    ):
        column = _put(row, column, value)
    return column


@inner
def _own_features(
    series: Series, origin: _Origin, pattern: Floats, usual_now: float, step: int, row: Floats
) -> float:
    """Fill in the columns after the shared ones, and return the base."""
    y = series.y
    season = series.season
    end = origin.end
    target = end + step
    unit = 1 / origin.scale
    effect = origin.size * pattern[target % season]
    base = origin.level + origin.trust * effect
    column = _SHARED
    latest = target - season * (step // season + 1)
    total = spread = 0.0
    lowest = np.inf
    for cycle in range(_SEASONAL_LAGS):
        place = latest - cycle * season
        distance = unit * (y[place] - base) if place >= origin.first else 0.0
        column = _put(row, column, distance)
        total += distance
        spread += abs(distance)
        lowest = min(lowest, distance)
    for cycle in range(_LONG_LAGS):
        distance = change = 0.0
        if series.long_season:
            lag = series.long_season * (step // series.long_season + 1 + cycle)
            if end - lag - season >= origin.first:
                distance = unit * (y[target - lag] - base)
                moved = _mean(y, end - season, end) - _mean(y, end - lag - season, end - lag)
                change = distance + unit * moved
        column = _put(row, column, distance)
        column = _put(row, column, change)
    before = y[latest - 1] if latest > origin.first else base
    after = y[latest + 1] if origin.first <= latest < end - 1 else base
    ahead = step + 1.0
    for value in (
        total / _SEASONAL_LAGS,
        spread / _SEASONAL_LAGS,
        lowest,
        unit * (before - base) / 2,
        unit * (after - base) / 2,
        unit * effect / 2,
        unit * effect * (1 - origin.trust),
        unit * (origin.level * series.usual[target] / usual_now - base),
        4 * (series.usual[target] - 1),
        4 * (usual_now - 1),
        min(unit * abs(base), 3.0),
        np.log(ahead) - 1,
        1 / ahead,
        min(ahead / 8, 4.0),
        np.log1p(step // season),
        1.0 if (step + 1) % season == 0 else 0.0,
    ):
        column = _put(row, column, value)
    return base


def _fill(series: Series, asked: Asked, work: Floats, out: DesignRows) -> None:
    """`work` has four rows that are as long as a window."""
    pattern, scratch, adjusted, levels = work[0], work[1], work[2], work[3]
    steps = asked.steps.shape[1]
    for number in range(len(asked.origins)):
        end = asked.origins[number]
        first = asked.firsts[number]
        start = max(first, end - work.shape[1])
        count = end - start
        scale = _scale(series.y, start, end, series.season)
        size, trust = _decompose(series.y, start, end, series.season, pattern, scratch, adjusted)
        level, gain, error = _levels(adjusted, count, levels)
        origin = _Origin(first, end, level, size, trust, scale if scale > 0 else 1.0)
        shared = out.features[number * steps]
        column = _shared_features(series, origin, adjusted, count, levels, shared)
        column = _put(shared, column, 2 * gain - 1)
        _put(shared, column, error / origin.scale)
        usual_now = series.usual[start]
        for place in range(start + 1, end):  # what the other series' season did to the level
            usual = series.usual[place] * (1 - trust) + trust
            usual_now += max(gain, 1 / (place - start + 1)) * (usual - usual_now)
        for position in range(steps):
            place = number * steps + position
            row = out.features[place]
            for column in range(_SHARED):
                row[column] = shared[column]
            step = asked.steps[number, position]
            out.base[place] = _own_features(series, origin, pattern, usual_now, step, row)
            out.scale[place] = scale


_fill_kernel = kernel(_fill, allocates=False)


def describe(series: Series, asked: Asked, further_columns: int) -> DesignRows:
    """A row for each asked origin and step, with room for so many more features."""
    count = asked.steps.size
    rows = DesignRows(np.empty((count, WIDTH + further_columns)), np.empty(count), np.empty(count))
    work = np.empty((4, max(CYCLES * series.season, LEAST_WINDOW)))
    _fill_kernel(series, asked, work, rows)
    return rows

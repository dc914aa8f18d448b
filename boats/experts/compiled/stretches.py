"""Fit a line to any stretch of a series, and test what it leaves, at a cost that is fixed."""

from typing import NamedTuple

import numpy as np

from boats.native.compile import Floats, inner, kernel

# The columns of the running sums. Row t covers the first t values.
_TOTAL = 0
_MOMENT = 1  # of time × value
_SQUARES = 2
_STEP_SQUARES = 3  # of the changes over one step
_CYCLE_SQUARES = 4  # of the changes over one cycle
_CYCLE = 5  # no sum: the cycle's length
_COLUMNS = 6

_ROUNDING = 1e-12  # a variance below this share of the mean square is lost in the sums
_CHECKPOINTS = 16
_MOST_WANDERING = 0.2  # about the 1% point of the KPSS test around a line
_MOST_CORRELATION = 0.4
_CHANCE_CORRELATION = 2.5  # standard errors
_HARMLESS_CORRELATION = 0.1
_SURPRISE = 3.5  # standard deviations


class Line(NamedTuple):
    """The least-squares line through the values from `first` up to `stop`."""

    first: int
    stop: int
    mean: float
    slope: float
    slope_error: float
    variance: float  # of the misses


@kernel
def running_sums(z: Floats, cycle: int) -> Floats:
    """What the other functions need to know of `z`."""
    sums = np.zeros((len(z) + 1, _COLUMNS))
    sums[0, _CYCLE] = cycle
    for t in range(len(z)):
        step_change = z[t] - z[max(t - 1, 0)]
        cycle_change = z[t] - z[max(t - cycle, 0)]
        sums[t + 1, _TOTAL] = sums[t, _TOTAL] + z[t]
        sums[t + 1, _MOMENT] = sums[t, _MOMENT] + t * z[t]
        sums[t + 1, _SQUARES] = sums[t, _SQUARES] + z[t] ** 2
        sums[t + 1, _STEP_SQUARES] = sums[t, _STEP_SQUARES] + step_change**2
        sums[t + 1, _CYCLE_SQUARES] = sums[t, _CYCLE_SQUARES] + cycle_change**2
    return sums


@inner
def _sum(sums: Floats, column: int, first: int, stop: int) -> float:
    return sums[stop, column] - sums[first, column]


@inner
def fit_line(sums: Floats, first: int, stop: int) -> Line:
    n = float(stop - first)
    total = _sum(sums, _TOTAL, first, stop)
    time_squares = n * (n * n - 1) / 12
    slope = (_sum(sums, _MOMENT, first, stop) - total * (first + stop - 1) / 2) / time_squares
    misses = _sum(sums, _SQUARES, first, stop) - total**2 / n - slope**2 * time_squares
    variance = abs(misses) / (n - 2) + _ROUNDING * sums[stop, _SQUARES] / stop
    return Line(first, stop, total / n, slope, np.sqrt(variance / time_squares), variance)


@inner
def value_at(line: Line, time: float) -> float:
    return line.mean + line.slope * (time - (line.first + line.stop - 1) / 2)


@inner
def _total_miss(sums: Floats, line: Line, first: int, stop: int) -> float:
    expected = (stop - first) * value_at(line, (first + stop - 1) / 2)
    return _sum(sums, _TOTAL, first, stop) - expected


@inner
def _wanders(sums: Floats, line: Line) -> bool:
    """The test of Kwiatkowski, Phillips, Schmidt and Shin (KPSS), at a few points."""
    n = line.stop - line.first
    squares = 0.0
    for point in range(1, _CHECKPOINTS):
        stop = line.first + point * n // _CHECKPOINTS
        squares += _total_miss(sums, line, line.first, stop) ** 2
    return squares > _MOST_WANDERING * _CHECKPOINTS * n * line.variance


@inner
def _correlation(sums: Floats, line: Line, column: int, lag: int) -> float:
    """How far a miss foretells the one `lag` steps later, by Durbin and Watson's ratio."""
    pairs = line.stop - line.first - lag
    if pairs < lag:
        return 0.0
    early_miss = _total_miss(sums, line, line.first, line.first + lag)
    late_miss = _total_miss(sums, line, line.stop - lag, line.stop)
    change = lag * line.slope
    squares = _sum(sums, column, line.first + lag, line.stop)
    squares -= pairs * change**2 + 2 * change * (late_miss - early_miss)
    is_exact = line.variance < 2 * _ROUNDING * sums[line.stop, _SQUARES] / line.stop
    return 0.0 if is_exact else 1 - squares / (2 * pairs * line.variance)


@inner
def step_correlation(sums: Floats, line: Line) -> float:
    return _correlation(sums, line, _STEP_SQUARES, 1)


@inner
def has_just_broken(sums: Floats, line: Line) -> bool:
    """Whether the last 1, 2, 4, ... values lie off the line."""
    count = 1
    while 4 * count <= line.stop - line.first:
        miss = _total_miss(sums, line, line.stop - count, line.stop)
        if miss**2 > _SURPRISE**2 * count * line.variance:
            return True
        count *= 2
    return False


@inner
def leaves_only_noise(sums: Floats, line: Line) -> bool:
    """Whether the line's misses hold nothing that another model could forecast."""
    by_chance = _CHANCE_CORRELATION / np.sqrt(line.stop - line.first)
    limit = min(_HARMLESS_CORRELATION + by_chance, _MOST_CORRELATION)
    return not (
        step_correlation(sums, line) > limit
        or _correlation(sums, line, _CYCLE_SQUARES, int(sums[0, _CYCLE])) > limit
        or _wanders(sums, line)
        or has_just_broken(sums, line)
    )

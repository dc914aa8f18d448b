"""The recursions of exponential smoothing, which the smoothing and Theta experts share.

A forecast is level + damped trend + drift + two seasonal corrections + a fading last error. The
drift is a share of the least-squares slope.
"""

from typing import NamedTuple

import numpy as np

from boats.experts.compiled import adjust, least_squares
from boats.experts.compiled.adjust import next_phase
from boats.native.compile import Floats, inner, kernel

# The parameters: this head, then the adjustment. Stores hold this layout.
ALPHA = 0  # the level's gain
BETA = 1  # the trend's gain, as a share of the level's
PHI = 2  # the trend's damping
GAMMA = 3  # the short season's gain
DELTA = 4  # the long season's gain
RHO = 5  # the share of an error that lasts to the next step
DRIFT = 6  # the share of the least-squares slope
LEVEL = 7  # the state before the first value
TREND = 8
SHORT = 9  # the seasons' lengths
LONG = 10
HEAD = 11


class _Paths(NamedTuple):
    """For each step ahead, what one unit of the state at the origin has come to."""

    rise_per_trend: Floats  # the sum of the trends so far
    rise_per_error: Floats  # the same, for the trend that a lasting error starts
    rest_per_error: Floats  # what is left of the error, and what the level has taken of it


@inner
def update(
    parameters: Floats,
    value: float,
    drift: float,
    level: float,
    trend: float,
    seasonal: Floats,
    short_slot: int,
    long_slot: int,
) -> tuple[float, float, float]:
    """The level, trend and error after one value.

    `seasonal` holds the short season's corrections and then the long one's. It changes in place.
    """
    trend = parameters[PHI] * trend
    level = level + trend + drift
    error = value - level - seasonal[short_slot] - seasonal[long_slot]
    unexplained = (1 - parameters[ALPHA]) * error
    seasonal[short_slot] += parameters[GAMMA] * unexplained
    seasonal[long_slot] += parameters[DELTA] * unexplained
    level = level + parameters[ALPHA] * error
    trend = trend + parameters[ALPHA] * parameters[BETA] * error
    return level, trend, error


@inner
def _held_back(level: float, change: float) -> float:
    """What turns a fall by c into one by c / (1 + c / level), which never reaches zero."""
    return change * change / (level - change) if level > 0 and change < 0 else 0.0


@inner
def _paths(parameters: Floats, h: int) -> _Paths:
    """The filter is linear, so these serve every origin."""
    paths = _Paths(np.empty(h), np.empty(h), np.empty(h))
    trend = error = 1.0
    rise = trend_of_error = rise_of_error = level_of_error = 0.0
    for step in range(h):
        trend *= parameters[PHI]
        trend_of_error *= parameters[PHI]
        error *= parameters[RHO]
        rise += trend
        rise_of_error += trend_of_error
        paths.rise_per_trend[step] = rise
        paths.rise_per_error[step] = rise_of_error
        paths.rest_per_error[step] = level_of_error + error
        level_of_error += parameters[ALPHA] * error
        trend_of_error += parameters[ALPHA] * parameters[BETA] * error
    return paths


@inner
def _add_corrections(
    seasonal: Floats, unit_seasonal: Floats, drift: float, phase: int, row: Floats
) -> None:
    """Add one season's corrections to an origin's forecasts, from its `phase` on."""
    for step in range(len(row)):
        row[step] += seasonal[phase] + drift * unit_seasonal[phase]
        phase = next_phase(phase, len(seasonal))


@kernel
def forward(parameters: Floats, y: Floats, start: int, h: int, level_off: bool) -> Floats:
    """Filter the series once, and forecast from each origin with the slope known there.

    The filter is linear, so it runs twice: on the values without drift, and on zeros with one unit
    of drift. The state at an origin is the first plus that origin's drift times the second.
    """
    adjustment = parameters[HEAD:]
    z = adjust.apply(adjustment, y)
    level_off = level_off and adjustment[adjust.RATIO] > 0
    short = int(parameters[SHORT])
    long = int(parameters[LONG])
    level = parameters[LEVEL]
    trend = parameters[TREND]
    seasonal = np.zeros(short + long)
    unit_level = unit_trend = unit_error = 0.0
    unit_seasonal = np.zeros(short + long)
    short_season, long_season = seasonal[:short], seasonal[short:]
    unit_short_season, unit_long_season = unit_seasonal[:short], unit_seasonal[short:]
    total = moment = 0.0
    short_phase = long_phase = 0
    paths = _paths(parameters, h)
    forecasts = np.empty((len(y) - start + 1, h))
    for t in range(len(y)):
        long_slot = short + long_phase
        level, trend, error = update(
            parameters, z[t], 0.0, level, trend, seasonal, short_phase, long_slot
        )
        if parameters[DRIFT]:
            unit_level, unit_trend, unit_error = update(
                parameters, 0.0, 1.0, unit_level, unit_trend, unit_seasonal, short_phase, long_slot
            )
        short_phase = next_phase(short_phase, short)
        long_phase = next_phase(long_phase, long)
        total += z[t] - z[0]
        moment += t * (z[t] - z[0])
        row = t + 1 - start
        if row < 0:
            continue
        drift = parameters[DRIFT] * least_squares.running_slope(total, moment, t)
        last_level = level + drift * unit_level
        last_trend = trend + drift * unit_trend
        last_error = error + drift * unit_error
        for step in range(h):
            rise = paths.rise_per_trend[step] * last_trend + paths.rise_per_error[step] * last_error
            rise += (step + 1) * drift
            if level_off:
                rise += _held_back(last_level, rise)
            forecasts[row, step] = last_level + rise + paths.rest_per_error[step] * last_error
        if parameters[GAMMA]:
            _add_corrections(short_season, unit_short_season, drift, short_phase, forecasts[row])
        if parameters[DELTA]:
            _add_corrections(long_season, unit_long_season, drift, long_phase, forecasts[row])
    return adjust.undo(adjustment, forecasts, start)

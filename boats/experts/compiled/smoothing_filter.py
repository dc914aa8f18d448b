"""The recursions of exponential smoothing, which the smoothing and Theta experts share.

A forecast is level + damped trend + drift + two seasonal corrections + a fading last error. The
drift is a share of the least-squares slope.
"""

from typing import NamedTuple

import numpy as np

from boats.experts.compiled import adjust, least_squares
from boats.experts.compiled.adjust import next_phase
from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import Lanes, Tile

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


class _Origin(NamedTuple):
    """The filter's state where a forecast starts."""

    level: float
    trend: float
    error: float
    drift: float
    short_phase: int
    long_phase: int


@inner
def update(
    parameters: Tile,
    value: float,
    drift: Lanes,
    level: Lanes,
    trend: Lanes,
    seasonal: Tile,
    short_slot: int,
    long_slot: int,
) -> tuple[Lanes, Lanes, Lanes]:
    """The level, trend and error after one value, for one candidate or for eight.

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
def _extrapolate(
    parameters: Floats,
    origin: _Origin,
    seasonal: Floats,
    unit_seasonal: Floats,
    level_off: bool,
    forecasts: Floats,
    row: int,
) -> None:
    """Write one origin's forecasts into its row."""
    short = int(parameters[SHORT])
    long = int(parameters[LONG])
    level, trend, error, drift, short_phase, long_phase = origin
    change = 0.0
    for step in range(forecasts.shape[1]):
        trend *= parameters[PHI]
        error *= parameters[RHO]
        level = level + trend + drift
        change = change + trend + drift
        held_back = _held_back(origin.level, change) if level_off else 0.0
        long_slot = short + long_phase
        correction = seasonal[short_phase] + seasonal[long_slot]
        correction += drift * (unit_seasonal[short_phase] + unit_seasonal[long_slot])
        forecasts[row, step] = level + held_back + correction + error
        level += parameters[ALPHA] * error
        trend += parameters[ALPHA] * parameters[BETA] * error
        short_phase = next_phase(short_phase, short)
        long_phase = next_phase(long_phase, long)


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
    total = moment = 0.0
    short_phase = long_phase = 0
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
        origin = _Origin(
            level + drift * unit_level,
            trend + drift * unit_trend,
            error + drift * unit_error,
            drift,
            short_phase,
            long_phase,
        )
        _extrapolate(parameters, origin, seasonal, unit_seasonal, level_off, forecasts, row)
    return adjust.undo(adjustment, forecasts, start)

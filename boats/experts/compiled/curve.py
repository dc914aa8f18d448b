"""An expert for a history that is plainly a simple curve plus noise, and for no other.

The other experts hedge: they damp a trend, or keep part of an old one. That suits a level that
wanders, but not a straight line, a steady rate of growth, or a plateau after growth. This expert
tests for those at each origin, and sleeps wherever the evidence falls short.
"""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust, backfit, least_squares, stretches
from boats.experts.compiled.stretches import Line
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, inner, kernel

# The parameters: this head, then the adjustment. Stores hold this layout.
CYCLE = 0  # the shortest season, or 1
HEAD = 1

_SHORTER = 0.7  # each stretch that is tried, as a share of the one before
_SLIGHTLY_SHORTER = 0.85  # a plateau must start after the growth, yet be long enough to show
_FEWEST_FOR_TREND = 12
_FEWEST_FOR_PLATEAU = 8
_SHARE_FOR_TREND = 0.45  # of the history: a shorter rise may be part of a slow wave
_SHARE_FOR_PLATEAU = 0.05
_AMPLE_LENGTH = 24
_OVERWHELMING_RISE = 80.0  # over the whole stretch, in standard deviations of the misses
_OVERWHELMING_END = 20.0  # the same, for the rise that a plateau lacks
# Slopes, in standard errors.
_ANY_TREND = 3.0
_CLEAR_TREND = 40.0
_CLEAR_END = 10.0
_NO_TREND = 3.0


@inner
def _has_trend(y: Floats) -> bool:
    """A quick test that spares most level series the rest of the work."""
    intercept, slope = least_squares.line(y)
    squares = 0.0
    for t in range(len(y)):
        squares += (y[t] - intercept - slope * (t + 1)) ** 2
    return slope**2 * float(len(y)) ** 4 / 12 > _ANY_TREND**2 * squares


@kernel
def _smoothest_adjustment(y: Floats, short: int, long: int) -> Floats:
    """Seasons as ratios or as amounts, or without the longest: a bend can pass for a season."""
    best = adjust.estimate_early(y, short, long, False, 1.0, True)
    longest = int(max(best[adjust.SHORT], best[adjust.LONG]))
    if longest == 1:
        return best
    backfit.sharpen(best, y)
    least = adjust.roughness(best, y, longest)
    centred = np.empty(len(y))  # its seasons are amounts
    for t in range(len(y)):
        centred[t] = y[t] - y[0]
    as_amounts = adjust.estimate_early(centred, short, long, False, 1.0, True)
    shorter = short if short < longest else 1
    without_longest = adjust.estimate_early(y, shorter, 1, False, 1.0, True)
    backfit.sharpen(without_longest, y)
    roughness = adjust.roughness(as_amounts, y, longest)
    if roughness < least:
        least = roughness
        best = as_amounts
    # Indices also soak up noise, so even a false season is smoother by about this much.
    by_chance = min(longest / len(y), 0.5)
    if adjust.roughness(without_longest, y, longest) < least + by_chance:
        return without_longest
    return best


@kernel
def _fit(y: Floats, short: int, long: int) -> Floats:
    """Empty if the series has no trend."""
    if len(y) < _FEWEST_FOR_TREND or not _has_trend(y):
        return np.empty(0)
    head = np.empty(HEAD)
    head[CYCLE] = short
    return adjust.joined(head, _smoothest_adjustment(y, short, long))


@inner
def _is_trend(sums: Floats, line: Line) -> bool:
    """Whether the slope is clear and the misses are noise, or else too small to matter."""
    length = line.stop - line.first
    # A few values of a level that wanders often look straight, so they must show more.
    slope = abs(line.slope) * min(length / _AMPLE_LENGTH, 1.0) ** 2
    if slope * length > _OVERWHELMING_RISE * np.sqrt(line.variance):
        return not stretches.has_just_broken(sums, line)
    correlation = max(stretches.step_correlation(sums, line), 0.0)
    is_clear = slope * (1 - correlation) > _CLEAR_TREND * line.slope_error * (1 + correlation)
    return is_clear and stretches.leaves_only_noise(sums, line)


@inner
def _continue_trend(levels: Floats, logs: Floats, origin: int, forecasts: Floats) -> bool:
    """Forecast from the longest recent stretch that is a line or an exponential, if any is."""
    length = origin
    while length >= max(_FEWEST_FOR_TREND, _SHARE_FOR_TREND * origin):
        straight = stretches.fit_line(levels, origin - length, origin)
        growth = stretches.fit_line(logs, origin - length, origin)
        # A miss in logs is a share of the level, so this compares the two likelihoods.
        compounds = growth.variance * np.exp(2 * growth.mean) < straight.variance
        if compounds and _is_trend(logs, growth):
            for step in range(len(forecasts)):
                forecasts[step] = _compounded(growth, step)
            return True
        if not compounds and _is_trend(levels, straight):
            for step in range(len(forecasts)):
                forecasts[step] = stretches.value_at(straight, origin + step)
            return True
        length = int(_SHORTER * length)
    return False


@inner
def _compounded(growth: Line, step: int) -> float:
    """Growth compounds for as long again as it has been seen to, and then goes on in a line."""
    beyond = max(step - (growth.stop - growth.first), 0) if growth.slope > 0 else 0
    return np.exp(stretches.value_at(growth, growth.stop + step - beyond)) * (
        1 + growth.slope * beyond
    )


@inner
def _is_plateau(levels: Floats, line: Line, old_slope: float) -> bool:
    """Whether the stretch is level, and clearly lacks the slope of the whole history."""
    if abs(line.slope) > _NO_TREND * line.slope_error:
        return False
    lost_slope = abs(old_slope - line.slope)
    if lost_slope * (line.stop - line.first) > _OVERWHELMING_END * np.sqrt(line.variance):
        return not stretches.has_just_broken(levels, line)
    return lost_slope > _CLEAR_END * line.slope_error and stretches.leaves_only_noise(levels, line)


@inner
def _continue_plateau(levels: Floats, origin: int, forecasts: Floats) -> bool:
    """Forecast from the longest recent stretch that is a plateau, if any is."""
    old_slope = stretches.fit_line(levels, 0, origin).slope
    length = int(_SHORTER * origin)
    while length >= max(_FEWEST_FOR_PLATEAU, _SHARE_FOR_PLATEAU * origin):
        line = stretches.fit_line(levels, origin - length, origin)
        if _is_plateau(levels, line, old_slope):
            # The start of the stretch may still hold the last of the growth.
            level = stretches.fit_line(levels, origin - length // 2, origin).mean
            for step in range(len(forecasts)):
                forecasts[step] = level
            return True
        length = int(_SLIGHTLY_SHORTER * length)
    return False


@kernel
def _forward(parameters: Floats, y: Floats, start: int, h: int) -> Floats:
    adjustment = parameters[HEAD:]
    z = adjust.apply(adjustment, y)
    levels = stretches.running_sums(z, int(parameters[CYCLE]))
    for t in range(len(z)):
        z[t] = np.log(z[t]) if z[t] > 0 else np.nan  # which rules out compounding from then on
    logs = stretches.running_sums(z, int(parameters[CYCLE]))
    forecasts = np.empty((len(y) - start + 1, h))
    for origin in range(start, len(y) + 1):
        row = forecasts[origin - start]
        if _continue_trend(levels, logs, origin, row) or _continue_plateau(levels, origin, row):
            continue
        for step in range(h):
            row[step] = np.nan
    return adjust.undo(adjustment, forecasts, start)


@dataclass(frozen=True)
class Curve:
    """A straight line, an exponential or a plateau, at the origins where one clearly holds."""

    name: str
    prior: float = 1.0
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        parameters = _fit(y, *adjust.two_seasons(seasons))
        return parameters if len(parameters) else None

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)

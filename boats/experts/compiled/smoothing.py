"""Exponential smoothing of the adjusted series, from naive and Theta to double-seasonal.

A forecast is level + damped trend + drift + two seasonal corrections + a fading last error. An
expert switches on the parts that it wants. The drift is a share of the least-squares slope.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from boats.experts.compiled import adjust
from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import WIDTH, get_lane, set_lane, spread, tile_of

ALPHA, BETA, PHI, GAMMA, DELTA, RHO, DRIFT, LEVEL, TREND, SHORT, LONG, HEAD = range(12)
_SWEEPS = 2


@inner
def _step(p: Any, value: Any, drift: Any, level: Any, trend: Any, s: Any, i: int, j: int) -> Any:
    """One value through the filter, for one setting or for eight."""
    trend = p[PHI] * trend
    level = level + trend + drift
    error = value - level - s[i] - s[j]
    rest = (1 - p[ALPHA]) * error
    s[i] += p[GAMMA] * rest
    s[j] += p[DELTA] * rest
    return level + p[ALPHA] * error, trend + p[ALPHA] * p[BETA] * error, error


@kernel
def _line(z: Floats) -> tuple[float, float]:
    """The least-squares line's value before the first point, and its slope."""
    n, total, moment = len(z), 0.0, 0.0
    for t in range(n):
        total += z[t]
        moment += (t - (n - 1) / 2) * (z[t] - z[0])
    slope = 12 * moment / (n * (n * n - 1.0)) if n > 1 else 0.0
    return total / n - slope * (n + 1) / 2, slope


@kernel
def _fit(y: Floats, short: int, long: int, log: bool, shrink: float, grids: Floats) -> Floats:
    """Search one parameter at a time, and take its mean under the likelihood.

    On a short series that is steadier than the best value, and on a long one it is the same.
    """
    adjustment = adjust.estimate(y, short, long, log, shrink)
    z, n = adjust.apply(adjustment, y), len(y)
    short, long = (short if n > short else 1), (long if n > long else 1)
    head, slope = np.zeros(HEAD), _line(z)[1]
    for k in range(len(grids)):
        head[k] = grids[k, WIDTH // 2]
    head[SHORT], head[LONG] = short, long
    head[LEVEL], early = _line(z[: min(n, 6)])
    if head[PHI] > 0:
        head[TREND] = 0.5 * (early + slope) - head[DRIFT] * slope
    memory = np.empty((len(grids) + 1 + short + long) * WIDTH)
    p = tile_of(memory)
    seasonal = p + (len(grids) + 1)
    for turn in range(_SWEEPS * len(grids)):
        k = turn % len(grids)
        if grids[k, 0] == grids[k, -1] or (k == GAMMA and short == 1) or (k == DELTA and long == 1):
            continue
        for other in range(len(grids)):
            p[other] = spread(head[other])
        if short == 1:
            p[GAMMA] = spread(0.0)
        if long == 1:
            p[DELTA] = spread(0.0)
        for lane in range(WIDTH):
            set_lane(p, k, lane, grids[k, lane])
        for i in range(short + long):
            seasonal[i] = spread(0.0)
        level, trend, drift = spread(head[LEVEL]), spread(head[TREND]), p[DRIFT] * slope
        total = last = spread(0.0)
        i = j = 0
        for t in range(n):
            level, trend, error = _step(p, z[t], drift, level, trend, seasonal, i, short + j)
            total += abs(error - p[RHO] * last)
            last = error
            i, j = (i + 1 if i + 1 < short else 0), (j + 1 if j + 1 < long else 0)
        p[len(grids)] = total + 1e-12
        least, mass, mean = np.inf, 0.0, 0.0
        for lane in range(WIDTH):
            least = min(least, get_lane(p, len(grids), lane))
        for lane in range(WIDTH):
            weight = (least / get_lane(p, len(grids), lane)) ** float(n)
            if weight > 0:
                mass, mean = mass + weight, mean + weight * grids[k, lane]
        if mass > 0:
            head[k] = mean / mass
    head[GAMMA], head[DELTA] = head[GAMMA] * (short > 1), head[DELTA] * (long > 1)
    return adjust.joined(head, adjustment)


@kernel
def running_slope(total: float, moment: float, t: int) -> float:
    """The least-squares slope of z[0..t], from the sums of z[k] and of k * z[k]."""
    return 12 * (moment - total * t / 2) / (t * (t + 1.0) * (t + 2)) if t else 0.0


@kernel
def forward(p: Floats, y: Floats, start: int, h: int, level_off: bool) -> Floats:
    z, short, long = adjust.apply(p[HEAD:], y), int(p[SHORT]), int(p[LONG])
    out, seasonal = np.empty((len(y) - start + 1, h)), np.zeros(short + long)
    level, trend, total, moment = p[LEVEL], p[TREND], 0.0, 0.0
    # The level without drift, and how much of one unit of drift it has fallen behind, let each
    # origin use its own slope.
    lag_level, lag_trend, lag_error, lag_seasonal = 0.0, 0.0, 0.0, np.zeros(short + long)
    i = j = 0
    for t in range(len(y)):
        level, trend, error = _step(p, z[t], 0.0, level, trend, seasonal, i, short + j)
        if p[DRIFT]:
            lag = _step(p, 0.0, 1.0, lag_level, lag_trend, lag_seasonal, i, short + j)
            lag_level, lag_trend, lag_error = lag
        i, j = (i + 1 if i + 1 < short else 0), (j + 1 if j + 1 < long else 0)
        total, moment = total + (z[t] - z[0]), moment + t * (z[t] - z[0])
        if t + 1 < start:
            continue
        drift = p[DRIFT] * running_slope(total, moment, t)
        path, slope = level + drift * lag_level, trend + drift * lag_trend
        fading = error + drift * lag_error
        a, b, base, change = i, j, path, 0.0
        levels_off = level_off and p[HEAD + adjust.RATIO] > 0 and base > 0
        for k in range(h):
            slope, fading = slope * p[PHI], fading * p[RHO]
            path, change = path + slope + drift, change + slope + drift
            # A fall from base by c becomes one by c / (1 + c / base), which never reaches zero.
            held_back = change * change / (base - change) if levels_off and change < 0 else 0.0
            season = seasonal[a] + seasonal[short + b]
            season += drift * (lag_seasonal[a] + lag_seasonal[short + b])
            out[t + 1 - start, k] = path + held_back + season + fading
            path, slope = path + p[ALPHA] * fading, slope + p[ALPHA] * p[BETA] * fading
            a, b = (a + 1 if a + 1 < short else 0), (b + 1 if b + 1 < long else 0)
    return adjust.undo(p[HEAD:], out, start)


Range = tuple[float, float]


@dataclass(frozen=True)
class Smoothing:
    """Each pair is the range in which a parameter is searched."""

    name: str
    alpha: Range = (0.03, 1.0)
    beta: Range = (0.0, 0.0)
    phi: Range = (0.0, 0.0)
    gamma: Range = (0.0, 0.0)
    rho: Range = (0.0, 0.0)
    drift: Range = (0.0, 0.0)
    log: bool = False
    shrink: float = adjust.SHRINK
    level_off: bool = False  # a positive series' falling trend slows as it nears zero
    prior: float = 1.0  # its initial weight, unless the rule has a prior of its own

    @cached_property
    def _grids(self) -> Floats:
        ranges = (self.alpha, self.beta, self.phi, self.gamma, self.gamma, self.rho, self.drift)
        # Small gains differ more in their effect than large ones, so their grid is finer there.
        bends = (1.5, 2, 1, 1.5, 1.5, 1, 1)
        steps = np.linspace(0, 1, WIDTH)
        return np.array(
            [a + (b - a) * steps**bend for (a, b), bend in zip(ranges, bends, strict=True)]
        )

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats:
        return _fit(y, *adjust.two_seasons(seasons), self.log, self.shrink, self._grids)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return forward(parameters, y, start, h, self.level_off)

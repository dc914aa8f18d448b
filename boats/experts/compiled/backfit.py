"""Sharpen the seasonal ratios of a series whose trend is steep or bends.

A moving average over a whole cycle lags such a trend. What it misses bends the indices, and also
counts as noise, so they are shrunk too far. Once the season is roughly out, a closer trend can be
fitted, and then the season again.
"""

import numpy as np

from boats.experts.compiled import adjust, decomposition
from boats.native.compile import Floats, inner, kernel

_PASSES = 8
_STRIDE = 1.5  # a pass finds only part of a slow wave, so its step is lengthened
_LEAST_REACH = 6  # fewer misses say little of how calm a time is
_ROUNDING = 1e-20
_REACH = 4  # the trend at a time is fitted to a cycle divided by this, on either side


@inner
def _remove_local_lines(z: Floats, reach: int) -> None:
    """Take a moving average out of `z`, and a line where that would pass an end."""
    n = len(z)
    width = 2 * reach + 1
    sums = decomposition.running_totals(z)
    first_slope = (sums[width] - sums[reach + 1] - sums[reach]) / (reach * (reach + 1))
    last_rise = sums[n] - sums[n - reach] - sums[n - reach - 1] + sums[n - width]
    last_slope = last_rise / (reach * (reach + 1))
    for t in range(reach):
        z[t] -= sums[width] / width + first_slope * (t - reach)
        z[n - reach + t] -= (sums[n] - sums[n - width]) / width + last_slope * (t + 1)
    middle = z[reach : n - reach]
    later_totals = sums[width:]
    for t in range(len(middle)):
        middle[t] -= (later_totals[t] - sums[t]) / width


@inner
def _calmness(misses: Floats, reach: int) -> Floats:
    """One over the mean squared miss nearby, so that a cycle with a bend counts less."""
    n = len(misses)
    weights = np.empty(n)
    for t in range(n):
        weights[t] = misses[t] ** 2
    sums = decomposition.running_totals(weights)
    for end in range(min(reach, n)):
        count = min(end + reach + 1, n)
        weights[end] = count / (sums[count] + _ROUNDING)
        weights[n - 1 - end] = count / (sums[n] - sums[n - count] + _ROUNDING)
    middle = weights[reach : max(n - reach, 0)]
    later_totals = sums[2 * reach + 1 :]
    for t in range(len(middle)):
        middle[t] = (2 * reach + 1) / (later_totals[t] - sums[t] + _ROUNDING)
    return weights


@inner
def _sharpen(logs: Floats, ratios: Floats) -> None:
    """`logs` is the series with `ratios` taken out. They change in place."""
    n = len(logs)
    season = len(ratios)
    reach = max(season // _REACH, 1)
    changes = np.zeros(season)
    misses = np.empty(n)
    for _ in range(_PASSES):
        for phase in range(season):
            for t in range(phase, n, season):
                misses[t] = logs[t] - changes[phase]
        _remove_local_lines(misses, reach)
        weights = _calmness(misses, max(reach, _LEAST_REACH))
        for phase in range(season):
            total = 0.0
            mass = 0.0
            for t in range(phase, n, season):
                total += weights[t] * misses[t]
                mass += weights[t]
            changes[phase] += _STRIDE * total / mass
    squares = 0.0
    for miss in misses:
        squares += miss**2
    mean = 0.0
    for phase in range(season):
        ratios[phase] = (1 + ratios[phase]) * np.exp(changes[phase])
        mean += ratios[phase] / season
    for phase in range(season):
        ratios[phase] = ratios[phase] / mean - 1
    decomposition.shrink(ratios, squares / (n - season) * season / n)
    for phase in range(season):
        ratios[phase] = max(ratios[phase], decomposition.LOWEST_RATIO)


@kernel
def sharpen(adjustment: Floats, y: Floats) -> None:
    """Improve in place each season of ratios that has two whole cycles."""
    if not adjustment[adjust.RATIO]:
        return
    short = int(adjustment[adjust.SHORT])
    long = int(adjustment[adjust.LONG])
    for first, season in ((adjust.HEADER, short), (adjust.HEADER + short, long)):
        if season > 1 and len(y) >= 2 * season:
            logs = adjust.apply(adjustment, y)
            for t in range(len(y)):
                logs[t] = np.log(logs[t])
            _sharpen(logs, adjustment[first : first + season])

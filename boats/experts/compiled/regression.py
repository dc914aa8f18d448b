"""Regression on known regressors, with another expert for what they leave."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boats.experts.compiled import least_squares
from boats.experts.protocol import Expert, Seasons
from boats.native.compile import Floats, inner, kernel

_ITERATIONS = 4
_PENALTY = 1e-3  # times a regressor's mean square
_SPARE_ROWS = 6  # beyond one for each regressor


@inner
def _cycles(n: int, phase: int, season: int) -> int:
    """How many of n values fall on a phase of the season."""
    return (n - phase + season - 1) // season


@kernel
def _remove_season_and_trend(column: Floats, season: int) -> None:
    n = len(column)
    means = np.zeros(season)
    for t in range(n):
        means[t % season] += column[t] / _cycles(n, t % season, season)
    times = np.empty(n)  # in cycles, and centred within each phase
    moment = 0.0
    squares = 1e-12
    for t in range(n):
        times[t] = t // season - (_cycles(n, t % season, season) - 1) / 2
        column[t] -= means[t % season]
        moment += times[t] * column[t]
        squares += times[t] ** 2
    for t in range(n):
        column[t] -= moment / squares * times[t]


@inner
def _regress(target: Floats, regressors: Floats, penalties: Floats, correlation: float) -> Floats:
    """Ridge regression, where the errors have a known autocorrelation."""
    count, n = regressors.shape
    gram = np.zeros((count, count))
    slopes = np.zeros(count)
    for i in range(count):
        for t in range(1, n):
            value = regressors[i, t] - correlation * regressors[i, t - 1]
            slopes[i] += value * (target[t] - correlation * target[t - 1])
            for j in range(count):
                gram[i, j] += value * (regressors[j, t] - correlation * regressors[j, t - 1])
        gram[i, i] += penalties[i]
    least_squares.solve(gram, slopes)
    return slopes


@inner
def _residual_correlation(target: Floats, regressors: Floats, slopes: Floats) -> float:
    products = 0.0
    squares = 1e-300
    previous = 0.0
    for t in range(len(target)):
        residual = target[t]
        for i in range(len(slopes)):
            residual -= slopes[i] * regressors[i, t]
        products += residual * previous
        squares += residual * residual
        previous = residual
    return min(max(products / squares, 0.0), 1.0)


@kernel
def _slopes(y: Floats, exog: Floats, season: int) -> Floats:
    """Cochrane-Orcutt, after taking a trend and each season's mean out of every column."""
    n, count = exog.shape
    target = np.empty(n)
    for t in range(n):
        target[t] = y[t] - y[0]
    _remove_season_and_trend(target, season)
    regressors = np.empty((count, n))
    penalties = np.empty(count)
    for i in range(count):
        mean_square = 0.0
        for t in range(n):
            regressors[i, t] = exog[t, i] - exog[0, i]
            mean_square += regressors[i, t] ** 2 / n
        # A regressor that is constant, or a copy of the season, gets a slope of 0.
        penalties[i] = _PENALTY * mean_square if mean_square > 0 else 1.0
        _remove_season_and_trend(regressors[i], season)
    correlation = 0.0
    for _ in range(_ITERATIONS):
        slopes = _regress(target, regressors, penalties, correlation)
        correlation = _residual_correlation(target, regressors, slopes)
    return slopes


@dataclass(frozen=True)
class Regression:
    """With `log`, the effects are shares of the level, and only a positive series suits it.

    The parameters are the slopes, the regressors' means, then the remainder's own.
    """

    name: str
    remainder: Expert
    log: bool = False
    prior: float = 1.0
    uses_exog = True
    compiled = True

    def _without(self, y: Floats, effect: Floats) -> Floats:
        return y / np.exp(effect) if self.log else y - effect

    def fit(self, y: Floats, seasons: Seasons, exog: Floats) -> Floats | None:
        count = exog.shape[1]
        if len(y) < count + _SPARE_ROWS or (self.log and y.min() <= 0):
            return None
        season = seasons[0] if seasons and len(y) >= 3 * seasons[0] + count else 1
        slopes = _slopes(np.log(y) if self.log else y, exog, season)
        means = exog.mean(axis=0)
        effect = ((exog - means) * slopes).sum(axis=1)
        remainder = self.remainder.fit(self._without(y, effect), seasons)
        return np.concatenate([slopes, means, remainder])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int, exog: Floats) -> Floats:
        count = exog.shape[1]
        slopes, means, remainder = np.split(parameters, [count, 2 * count])
        effect = ((exog - means) * slopes).sum(axis=1)
        effect_ahead = sliding_window_view(effect[start:], h)
        with np.errstate(all="ignore"):  # a wild regressor overflows, and the expert then sleeps
            unexplained = self._without(y, effect[: len(y)])
            forecasts = self.remainder.forward(remainder, unexplained, start, h)
            return self._without(forecasts, -effect_ahead)

"""Regression on known regressors, with another expert for what they leave."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from boats.experts.compiled.autoregression import solve
from boats.native.compile import Floats, kernel


@kernel
def _slopes(y: Floats, exog: Floats, season: int) -> Floats:
    """Cochrane-Orcutt, after taking a trend and each season's mean out of every column."""
    n, count = exog.shape
    data, sizes = np.empty((count + 1, n)), np.zeros(count + 1)
    for c in range(count + 1):
        column, means = data[c], np.zeros(season)
        for t in range(n):
            column[t] = exog[t, c] - exog[0, c] if c < count else y[t] - y[0]
            sizes[c] += column[t] ** 2 / n
            means[t % season] += column[t] / ((n - t % season + season - 1) // season)
        moment, spread, times = 0.0, 1e-12, np.empty(n)
        for t in range(n):
            times[t] = t // season - ((n - t % season + season - 1) // season - 1) / 2
            column[t] -= means[t % season]
            moment, spread = moment + times[t] * column[t], spread + times[t] ** 2
        for t in range(n):
            column[t] -= moment / spread * times[t]
    rho, slopes = 0.0, np.zeros(count)
    for _ in range(4):
        gram, slopes = np.zeros((count, count)), np.zeros(count)
        for i in range(count):
            for t in range(1, n):
                value = data[i, t] - rho * data[i, t - 1]
                slopes[i] += value * (data[count, t] - rho * data[count, t - 1])
                for j in range(count):
                    gram[i, j] += value * (data[j, t] - rho * data[j, t - 1])
            # A regressor that is constant, or a copy of the season, gets a slope of 0.
            gram[i, i] += 1e-3 * sizes[i] if sizes[i] > 0 else 1.0
        solve(gram, slopes)
        product, square, last = 0.0, 1e-300, 0.0
        for t in range(n):
            rest = data[count, t]
            for i in range(count):
                rest -= slopes[i] * data[i, t]
            product, square, last = product + rest * last, square + rest * rest, rest
        rho = min(max(product / square, 0.0), 1.0)
    return slopes


@dataclass(frozen=True)
class Regression:
    """With `log`, the effects are shares of the level, and only a positive series suits it."""

    name: str
    remainder: Any
    log: bool = False
    prior: float = 1.0
    uses_exog = True

    def _without(self, y: Floats, effect: Floats) -> Floats:
        return y / np.exp(effect) if self.log else y - effect

    def fit(self, y: Floats, seasons: tuple[int, ...], exog: Floats) -> Floats | None:
        if len(y) < exog.shape[1] + 6 or (self.log and y.min() <= 0):
            return None
        season = seasons[0] if seasons and len(y) >= 3 * seasons[0] + exog.shape[1] else 1
        slopes, centre = _slopes(np.log(y) if self.log else y, exog, season), exog.mean(axis=0)
        rest = self.remainder.fit(self._without(y, ((exog - centre) * slopes).sum(axis=1)), seasons)
        return np.concatenate([slopes, centre, rest])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int, exog: Floats) -> Floats:
        slopes, centre, rest = np.split(parameters, [exog.shape[1], 2 * exog.shape[1]])
        effect = ((exog - centre) * slopes).sum(axis=1)
        ahead = np.lib.stride_tricks.sliding_window_view(effect[start:], h)
        with np.errstate(all="ignore"):  # a wild regressor overflows, and the expert then sleeps
            made = self.remainder.forward(rest, self._without(y, effect[: len(y)]), start, h)
            return self._without(made, -ahead)

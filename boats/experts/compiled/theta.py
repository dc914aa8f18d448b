"""The dynamic optimised Theta method of Fiorucci, Pellegrini, Louzada, Petropoulos and Koehler."""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust, smoothing
from boats.experts.compiled.smoothing import ALPHA, DRIFT, HEAD, LEVEL, LONG, SHORT
from boats.native.compile import Floats, kernel

_GAINS = 0.1 + 0.9 * np.linspace(0, 1, 10) ** 1.5
_BACKCAST = 50  # values that are smoothed backwards for the first level


@kernel
def _fit(y: Floats, adjustment: Floats, gains: Floats) -> Floats:
    """Each step is forecast with the slope known before it, so a share of it must be earned."""
    z, n = adjust.apply(adjustment, y), len(y)
    slopes, total, moment = np.zeros(n + 1), 0.0, 0.0
    for t in range(1, n):
        total, moment = total + (z[t] - z[0]), moment + t * (z[t] - z[0])
        slopes[t + 1] = smoothing.running_slope(total, moment, t)
    head, least = np.zeros(HEAD), np.inf
    head[SHORT] = head[LONG] = 1
    for alpha in gains:
        first = z[min(n, _BACKCAST) - 1]
        for t in range(min(n, _BACKCAST) - 2, -1, -1):
            first += alpha * (z[t] - first)
        level, lag, squares, cross, pull = first, 0.0, 0.0, 0.0, 0.0
        for t in range(n):
            error, drift = z[t] - level, slopes[t] * (lag + 1)
            squares, cross, pull = squares + error**2, cross + error * drift, pull + drift**2
            level, lag = level + alpha * error, (1 - alpha) * (lag + 1)
        share = min(max(cross / pull, 0.0), 1.0) if pull > 0 else 0.0
        loss = squares - 2 * share * cross + share**2 * pull
        if loss < least:
            least, head[ALPHA], head[DRIFT], head[LEVEL] = loss, alpha, share, first
    return adjust.joined(head, adjustment)


@dataclass(frozen=True)
class DynamicTheta:
    name: str
    level_off: bool = True
    prior: float = 1.0

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats | None:
        adjustment = adjust.estimate_if_clear(y, seasons)
        return None if adjustment is None else _fit(y, adjustment, _GAINS)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return smoothing.forward(parameters, y, start, h, self.level_off)

"""The dynamic optimised Theta method of Fiorucci, Pellegrini, Louzada, Petropoulos and Koehler."""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust, least_squares, smoothing_filter
from boats.experts.compiled.smoothing_filter import ALPHA, DRIFT, HEAD, LEVEL, LONG, SHORT
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, inner, kernel

_GAINS = 0.1 + 0.9 * np.linspace(0, 1, 10) ** 1.5
_BACKCAST = 50  # values that are smoothed backwards for the first level


@inner
def _known_slopes(z: Floats) -> Floats:
    """Element t is the least-squares slope of the first t values."""
    slopes = np.zeros(len(z) + 1)
    total = 0.0
    moment = 0.0
    for t in range(1, len(z)):
        total += z[t] - z[0]
        moment += t * (z[t] - z[0])
        slopes[t + 1] = least_squares.running_slope(total, moment, t)
    return slopes


@inner
def _first_level(z: Floats, gain: float) -> float:
    last = min(len(z), _BACKCAST) - 1
    level = z[last]
    for t in range(last - 1, -1, -1):
        level += gain * (z[t] - level)
    return level


@inner
def _best_share(z: Floats, slopes: Floats, gain: float, level: float) -> tuple[float, float]:
    """The share of the slope, from 0 to 1, with the least squared error, and that error."""
    delay = 0.0  # the steps by which the level trails a straight line
    error_squares = 0.0
    products = 0.0
    drift_squares = 0.0
    for t in range(len(z)):
        error = z[t] - level
        drift = slopes[t] * (delay + 1)
        error_squares += error**2
        products += error * drift
        drift_squares += drift**2
        level += gain * error
        delay = (1 - gain) * (delay + 1)
    share = min(max(products / drift_squares, 0.0), 1.0) if drift_squares > 0 else 0.0
    return share, error_squares - 2 * share * products + share**2 * drift_squares


@kernel
def _fit(y: Floats, adjustment: Floats, gains: Floats) -> Floats:
    """Each step is forecast with the slope known before it, so a share of it must be earned."""
    z = adjust.apply(adjustment, y)
    slopes = _known_slopes(z)
    head = np.zeros(HEAD)
    head[SHORT] = 1
    head[LONG] = 1
    least_loss = np.inf
    for gain in gains:
        level = _first_level(z, gain)
        share, loss = _best_share(z, slopes, gain, level)
        if loss < least_loss:
            least_loss = loss
            head[ALPHA] = gain
            head[DRIFT] = share
            head[LEVEL] = level
    return adjust.joined(head, adjustment)


@dataclass(frozen=True)
class DynamicTheta:
    """Simple smoothing with a drift. Its parameters are those of the smoothing filter."""

    name: str
    level_off: bool = True
    prior: float = 1.0
    early_season: bool = False  # whether a season may come from under two cycles
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        adjustment = adjust.estimate_if_clear(y, seasons, self.early_season)
        if adjustment is None:
            return None
        return _fit(y, adjustment, _GAINS)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return smoothing_filter.forward(parameters, y, start, h, self.level_off)

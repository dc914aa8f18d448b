"""Exponential smoothing in state-space form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from boats.experts.classical.base import Adjusted, short_season
from boats.native.compile import Floats


@dataclass(frozen=True)
class ETS(Adjusted):
    """Additive ETS, which `log` makes multiplicative.

    With `seasonal`, a season of at most 12 adapts over time. Any other is taken out beforehand.
    """

    trend: bool = True
    damped: bool = True
    seasonal: bool = True
    log: bool = False
    name: str = "ets"

    _fewest = 10

    def _own_season(self, seasons: tuple[int, ...], n: int) -> int:
        return short_season(seasons, n) if self.seasonal else 1

    def _model(self, z: Floats, season: int, initial: Floats) -> Any:
        from statsmodels.tsa.exponential_smoothing.ets import ETSModel

        return ETSModel(
            z,
            trend="add" if self.trend else None,
            damped_trend=self.trend and self.damped,
            seasonal="add" if season > 1 else None,
            seasonal_periods=season if season > 1 else None,
            initialization_method="known",
            initial_level=initial[0],
            initial_trend=initial[1] if self.trend else None,
            initial_seasonal=initial[2:] if season > 1 else None,
        )

    def _fit(self, z: Floats, season: int) -> Floats:
        from statsmodels.tsa.exponential_smoothing.initialization import _initialization_heuristic

        kinds = {"trend": "add", "seasonal": "add" if season > 1 else None}
        level, slope, cycle = _initialization_heuristic(z, seasonal_periods=season, **kinds)
        initial = np.r_[level, slope, cycle if season > 1 else 0.0]
        model = self._model(z, season, initial)
        return np.r_[initial, model.fit(disp=False, maxiter=30, return_params=True)]

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        initial, gains = np.split(parameters, [2 + season])
        # `smooth` only runs forward. A state is the level, any trend, then any season.
        states = np.asarray(self._model(z, season, initial).smooth(gains, return_raw=True)[1])
        steps, origins = np.arange(1, h + 1), np.arange(start - 1, len(z))[:, None]
        damping = gains[-1] if self.trend and self.damped else 1.0
        out = states[origins, 0] + self.trend * states[origins, int(self.trend)] * np.cumsum(
            damping**steps
        )
        return out + states[origins - (-steps % season), -1] if season > 1 else out

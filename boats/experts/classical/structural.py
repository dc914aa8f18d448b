"""Structural time series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from boats import checks
from boats.experts.classical.base import Adjusted, every_origin, short_season
from boats.native.compile import Floats

_LEVELS = ("local level", "local linear deterministic trend", "local linear trend", "smooth trend")


@dataclass(frozen=True)
class UnobservedComponents(Adjusted):
    """With `seasonal`, a season of at most 12 adapts. Any other is taken out beforehand."""

    level: str = "local linear trend"
    seasonal: bool = True
    log: bool = False
    name: str = "structural"

    def __post_init__(self) -> None:
        if self.level not in _LEVELS:
            raise checks.unknown("level", self.level, _LEVELS)

    def _own_season(self, seasons: tuple[int, ...], n: int) -> int:
        return short_season(seasons, n) if self.seasonal else 1

    def _model(self, z: Floats, season: int) -> Any:
        from statsmodels.tsa.statespace import structural

        return structural.UnobservedComponents(
            z, self.level, seasonal=season * (season > 1) or None
        )

    def _fit(self, z: Floats, season: int) -> Floats:
        model = self._model(z, season)
        start = 0.3 * 0.3 ** np.arange(model.k_params)
        options = {"disp": False, "return_params": True, "low_memory": True}
        return np.asarray(model.fit(start, maxiter=25, factr=1e12, pgtol=1e-3, **options))

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        return every_origin(self._model(z, season), parameters, start, h)

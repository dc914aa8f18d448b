"""Structural time series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from boats import checks
from boats.experts.classical.base import every_origin, maximise_likelihood, short_season
from boats.experts.classical.predictive import Predictive, state_space_variances
from boats.experts.protocol import Seasons
from boats.native.compile import Floats

if TYPE_CHECKING:
    from statsmodels.tsa.statespace.mlemodel import MLEModel

_LEVELS = ("local level", "local linear deterministic trend", "local linear trend", "smooth trend")


@dataclass(frozen=True)
class UnobservedComponents(Predictive):
    """A structural time series model, from statsmodels.

    Parameters
    ----------
    level : str, default "local linear trend"
        The kind of trend, as statsmodels names it: "local level", "local linear trend",
        "local linear deterministic trend" or "smooth trend".
    seasonal : bool, default True
        Whether a season of at most 12 adapts over time. Any other is taken out beforehand.
    log : bool, default False
        Whether to model the logs, where the series is positive.
    name : str, default "structural"
        The expert's column in the output.
    """

    level: str = "local linear trend"
    seasonal: bool = True
    log: bool = False
    name: str = "structural"

    def __post_init__(self) -> None:
        if self.level not in _LEVELS:
            raise checks.unknown("level", self.level, _LEVELS)

    def _own_season(self, seasons: Seasons, n: int) -> int:
        return short_season(seasons, n) if self.seasonal else 1

    def _model(self, z: Floats, season: int) -> "MLEModel":
        from statsmodels.tsa.statespace import structural

        return structural.UnobservedComponents(
            z, self.level, seasonal=season if season > 1 else None
        )

    def _fit(self, z: Floats, season: int) -> Floats:
        model = self._model(z, season)
        return maximise_likelihood(model, guess=0.3 * 0.3 ** np.arange(model.k_params))

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        return every_origin(self._model(z, season), parameters, start, h)

    def _variances(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        return state_space_variances(self._model(z, season), parameters, start, h)

"""ARIMA, and SARIMAX with regressors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.experts.classical.base import (
    LONGEST_FIT,
    Adjusted,
    every_origin,
    quietly,
    short_season,
)
from boats.experts.compiled import adjust
from boats.native.compile import Floats


def _check_orders(expert: Any) -> None:
    for name in ("order", "seasonal_order"):
        given = getattr(expert, name)
        if np.shape(given) != (3,):
            raise InputError(f"{name} must be three whole numbers (p, d, q), not {given!r}.")
        object.__setattr__(expert, name, tuple(checks.whole_number(name, k, 0, 50) for k in given))


def _model(z: Floats, order: Any, seasonal: Any, season: int, **options: Any) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    seasonal = (*seasonal, season) if season > 1 else (0, 0, 0, 0)
    return SARIMAX(z, order=order, seasonal_order=seasonal, concentrate_scale=True, **options)


def _estimate(model: Any) -> Floats:
    if not model.k_params:
        return np.empty(0)
    start = np.nan_to_num(model.start_params)
    start[model.k_exog :] = 0.0  # statsmodels' own guess fails on short series
    options = {"disp": False, "return_params": True, "low_memory": True}
    return np.asarray(model.fit(start, maxiter=25, factr=1e12, pgtol=1e-3, **options))


@dataclass(frozen=True)
class ARIMA(Adjusted):
    """`seasonal_order` applies to a season of at most 12. Any other is taken out beforehand.

    `drift` is the share of the mean change that goes on, if the series is differenced once.
    """

    order: tuple[int, int, int] = (0, 1, 1)
    seasonal_order: tuple[int, int, int] = (0, 1, 1)
    drift: float = 1.0
    log: bool = False
    name: str = "arima"

    def __post_init__(self) -> None:
        _check_orders(self)
        checks.number("drift", self.drift)

    def _own_season(self, seasons: tuple[int, ...], n: int) -> int:
        return short_season(seasons, n) if any(self.seasonal_order) else 1

    def _fit(self, z: Floats, season: int) -> Floats:
        seasonal = self.seasonal_order[1] * (season > 1)
        differences, lag = self.order[1] + seasonal, season if seasonal else 1
        mean = z.mean() if differences == 0 else 0.0
        slope = self.drift * (z[lag:] - z[:-lag]).mean() / lag if differences == 1 else 0.0
        rest = z - mean - slope * np.arange(len(z))
        model = _model(rest, self.order, self.seasonal_order, season, simple_differencing=True)
        return np.r_[mean, slope, _estimate(model)]

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        line = parameters[0] + parameters[1] * np.arange(len(z) + h)
        model = _model(z - line[: len(z)], self.order, self.seasonal_order, season)
        ahead = np.lib.stride_tricks.sliding_window_view(line[start:], h)
        return every_origin(model, parameters[2:], start, h) + ahead


@dataclass(frozen=True)
class SARIMAX:
    """Regression on the columns in `exog`, with ARIMA errors."""

    order: tuple[int, int, int] = (1, 1, 1)
    seasonal_order: tuple[int, int, int] = (0, 1, 1)
    name: str = "sarimax"
    uses_exog = True

    def __post_init__(self) -> None:
        _check_orders(self)

    @property
    def _errors(self) -> ARIMA:
        return ARIMA(self.order, self.seasonal_order, drift=0.0)

    def fit(self, y: Floats, seasons: tuple[int, ...], exog: Floats) -> Floats | None:
        if len(y) < exog.shape[1] + 12:
            return None
        season = self._errors._own_season(seasons, len(y))
        others = adjust.two_seasons(seasons if season == 1 else ())

        def adjusted(column: Floats) -> Floats:
            column = column - column.mean()  # centred, so that its seasons are additive
            adjustment = adjust.estimate(column, *others, False, 0.0)
            return (adjust.apply(adjustment, column) * adjustment[adjust.SCALE])[-LONGEST_FIT:]

        z, *columns = (adjusted(column) for column in (y, *exog.T))
        x, slopes = np.transpose(columns), np.zeros(exog.shape[1])
        sizes = (x[season:] - x[:-season]).std(axis=0)
        used = sizes > 1e-9 * np.abs(exog).max(axis=0)
        if used.any() and z.std() > 0:
            data = {"exog": x[:, used] / sizes[used], "simple_differencing": True}
            with quietly():
                model = _model(z / z.std(), self.order, self.seasonal_order, season, **data)
                slopes[used] = _estimate(model)[: used.sum()] * z.std() / sizes[used]
        rest = self._errors.fit(y - (exog * slopes).sum(axis=1), seasons)
        return None if rest is None else np.r_[slopes, rest]

    def forward(self, parameters: Floats, y: Floats, start: int, h: int, exog: Floats) -> Floats:
        slopes, rest = np.split(parameters, [exog.shape[1]])
        effect = (exog * slopes).sum(axis=1)
        ahead = np.lib.stride_tricks.sliding_window_view(effect[start:], h)
        return self._errors.forward(rest, y - effect[: len(y)], start, h) + ahead

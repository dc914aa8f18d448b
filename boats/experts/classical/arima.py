"""ARIMA, and SARIMAX with regressors."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boats import checks
from boats.errors import InputError
from boats.experts import niches
from boats.experts.classical.base import (
    LONGEST_FIT,
    every_origin,
    maximise_likelihood,
    quietly,
    seasons_to_remove,
    short_season,
)
from boats.experts.classical.predictive import Predictive, state_space_variances
from boats.experts.compiled import adjust
from boats.experts.protocol import Seasons
from boats.native.compile import Floats

if TYPE_CHECKING:
    from statsmodels.tsa.statespace.mlemodel import MLEModel

Order = tuple[int, int, int]

# ARIMA's own parameters: this head, then statsmodels' coefficients. Stores hold this layout.
MEAN = 0
SLOPE = 1
HEAD = 2

_HIGHEST_ORDER = 50
_SPARE_ROWS = 12  # beyond one for each regressor


def _check_orders(expert: "ARIMA | SARIMAX") -> None:
    for name in ("order", "seasonal_order"):
        given = getattr(expert, name)
        if np.shape(given) != (3,):
            raise InputError(f"{name} must be three whole numbers (p, d, q), not {given!r}.")
        order = tuple(
            checks.whole_number(name, component, 0, _HIGHEST_ORDER) for component in given
        )
        object.__setattr__(expert, name, order)


def _model(
    expert: "ARIMA | SARIMAX",
    z: Floats,
    season: int,
    *,
    exog: Floats | None = None,
    simple_differencing: bool = False,
    concentrate_scale: bool = True,
) -> "MLEModel":
    from statsmodels.tsa.statespace import sarimax

    return sarimax.SARIMAX(
        z,
        exog=exog,
        order=expert.order,
        seasonal_order=(*expert.seasonal_order, season) if season > 1 else (0, 0, 0, 0),
        concentrate_scale=concentrate_scale,
        simple_differencing=simple_differencing,
    )


def _estimate(model: "MLEModel") -> Floats:
    if not model.k_params:
        return np.empty(0)
    guess = np.zeros(model.k_params)  # statsmodels' own guess fails on short series
    if model.k_exog:
        guess[: model.k_exog] = np.nan_to_num(model.start_params[: model.k_exog])
    return maximise_likelihood(model, guess)


@dataclass(frozen=True)
class ARIMA(Predictive):
    """A seasonal ARIMA model of fixed orders, from statsmodels.

    Parameters
    ----------
    order : tuple of int, default (0, 1, 1)
        The orders (p, d, q) of autoregression, differencing and moving average.
    seasonal_order : tuple of int, default (0, 1, 1)
        The orders (P, D, Q) for a season of at most 12. Any other is taken out beforehand.
    drift : float, default 1.0
        The share of the mean change that goes on, if the series is differenced once.
    log : bool, default False
        Whether to model the logs, where the series is positive.
    name : str, default "arima"
        The expert's column in the output.
    early_season : bool, default False
        Whether to take out a season from under two whole cycles, if it clearly repeats.
    sparing : bool, default False
        Whether to sleep on small counts, on long series, and on those without a strong season
        (for a seasonal model) or without momentum (for any other), as it does in `"standard"`.

    Examples
    --------
    A random walk with drift:

    >>> import numpy as np
    >>> from boats.experts import ARIMA
    >>> expert = ARIMA(order=(0, 1, 0), name="walk")
    >>> y = np.array([1.0, 4, 5, 6, 10, 11, 12, 15])
    >>> expert.forward(expert.fit(y, seasons=()), y, start=8, h=3).round(3)
    array([[17., 19., 21.]])
    """

    order: Order = (0, 1, 1)
    seasonal_order: Order = (0, 1, 1)
    drift: float = 1.0
    log: bool = False
    name: str = "arima"
    early_season: bool = False
    # The model is the same either way, so a pool may list it both by name and in a preset.
    sparing: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        _check_orders(self)
        checks.number("drift", self.drift)

    def _own_season(self, seasons: Seasons, n: int) -> int:
        return short_season(seasons, n) if any(self.seasonal_order) else 1

    def _suits(self, y: Floats, adjusted: Floats, season: int) -> bool:
        if not self.sparing:
            return True
        if len(y) > niches.LONGEST or not niches.is_smooth_enough(y):
            return False
        if any(self.seasonal_order):
            return niches.has_strong_season(y, season)
        return niches.has_momentum(adjusted)

    def _fit(self, z: Floats, season: int) -> Floats:
        _, differences, _ = self.order
        _, seasonal_differences, _ = self.seasonal_order
        lag = 1
        if season > 1 and seasonal_differences:
            differences += seasonal_differences
            lag = season
        mean = z.mean() if differences == 0 else 0.0
        slope = self.drift * (z[lag:] - z[:-lag]).mean() / lag if differences == 1 else 0.0
        detrended = z - mean - slope * np.arange(len(z))
        model = _model(self, detrended, season, simple_differencing=True)
        return np.r_[mean, slope, _estimate(model)]

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        line = parameters[MEAN] + parameters[SLOPE] * np.arange(len(z) + h)
        model = _model(self, z - line[: len(z)], season)
        line_ahead = sliding_window_view(line[start:], h)
        return every_origin(model, parameters[HEAD:], start, h) + line_ahead

    def _variances(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        line = parameters[MEAN] + parameters[SLOPE] * np.arange(len(z))
        # A concentrated scale would come from all of `z`, so the shocks get a variance of 1.
        model = _model(self, z - line, season, concentrate_scale=False)
        return state_space_variances(model, np.r_[parameters[HEAD:], 1.0], start, h)


@dataclass(frozen=True)
class SARIMAX:
    """Regression on the columns in `exog`, with ARIMA errors, from statsmodels.

    Parameters
    ----------
    order : tuple of int, default (1, 1, 1)
        The errors' orders (p, d, q) of autoregression, differencing and moving average.
    seasonal_order : tuple of int, default (0, 1, 1)
        The orders (P, D, Q) for a season of at most 12. Any other is taken out beforehand.
    name : str, default "sarimax"
        The expert's column in the output.
    """

    order: Order = (1, 1, 1)
    seasonal_order: Order = (0, 1, 1)
    name: str = "sarimax"
    uses_exog = True
    quantile_prior = Predictive.quantile_prior

    def __post_init__(self) -> None:
        _check_orders(self)

    @property
    def _errors(self) -> ARIMA:
        return ARIMA(self.order, self.seasonal_order, drift=0.0)

    def _slopes(self, y: Floats, seasons: Seasons, exog: Floats) -> Floats:
        """A regressor that does not vary, once its seasons are out, gets a slope of 0."""
        season = self._errors._own_season(seasons, len(y))
        short, long = seasons_to_remove(seasons, season)
        target = _without_seasons(y, short, long)
        regressors = np.transpose([_without_seasons(column, short, long) for column in exog.T])
        scales = (regressors[season:] - regressors[:-season]).std(axis=0)
        used = scales > 1e-9 * np.abs(exog).max(axis=0)
        slopes = np.zeros(exog.shape[1])
        if used.any() and target.std() > 0:
            scaled = regressors[:, used] / scales[used]
            with quietly():
                model = _model(
                    self, target / target.std(), season, exog=scaled, simple_differencing=True
                )
                slopes[used] = _estimate(model)[: used.sum()] * target.std() / scales[used]
        return slopes

    def fit(self, y: Floats, seasons: Seasons, exog: Floats) -> Floats | None:
        """Estimate the regressors' slopes, then the model of what they leave.

        Parameters
        ----------
        y : numpy.ndarray
            The values so far, as floats without gaps.
        seasons : tuple of int
            The season lengths above 1, shortest first.
        exog : numpy.ndarray
            A row of regressors for each value of `y`.

        Returns
        -------
        numpy.ndarray or None
            The parameters, or None if the series is too short.
        """
        if len(y) < exog.shape[1] + _SPARE_ROWS:
            return None
        slopes = self._slopes(y, seasons, exog)
        errors = self._errors.fit(y - (exog * slopes).sum(axis=1), seasons)
        return None if errors is None else np.r_[slopes, errors]

    def forward(self, parameters: Floats, y: Floats, start: int, h: int, exog: Floats) -> Floats:
        """Forecast from every origin, with the parameters held fixed.

        Parameters
        ----------
        parameters : numpy.ndarray
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin.
        h : int
            The number of steps to forecast.
        exog : numpy.ndarray
            A row of regressors for each value of `y`, and `h` more.

        Returns
        -------
        numpy.ndarray
            `len(y) - start + 1` rows of `h` forecasts. Row i sees only `y[:start + i]`.
        """
        slopes, errors = np.split(parameters, [exog.shape[1]])
        effect = (exog * slopes).sum(axis=1)
        effect_ahead = sliding_window_view(effect[start:], h)
        return self._errors.forward(errors, y - effect[: len(y)], start, h) + effect_ahead

    def quantiles(
        self, parameters: Floats, y: Floats, start: int, h: int, probabilities: Floats, exog: Floats
    ) -> Floats | None:
        """Give the quantiles of the predictive law, which takes the slopes as known.

        Parameters
        ----------
        parameters : numpy.ndarray
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin.
        h : int
            The number of steps to forecast.
        probabilities : numpy.ndarray
            The quantiles that are wanted, each between 0 and 1.
        exog : numpy.ndarray
            A row of regressors for each value of `y`, and `h` more.

        Returns
        -------
        numpy.ndarray or None
            The shape is `(len(y) - start + 1, h, len(probabilities))`, and row i sees only
            `y[:start + i]`. None if the regressors left a constant series to fit.
        """
        slopes, errors = np.split(parameters, [exog.shape[1]])
        effect = (exog * slopes).sum(axis=1)
        quantiles = self._errors.quantiles(errors, y - effect[: len(y)], start, h, probabilities)
        if quantiles is None:
            return None
        return quantiles + sliding_window_view(effect[start:], h)[:, :, None]


def _without_seasons(column: Floats, short: int, long: int) -> Floats:
    """The values that a fit sees, seasonally adjusted and in their own units."""
    centred = column - column.mean()  # so that its seasons are additive
    adjustment = adjust.estimate(centred, short, long, False, 0.0)
    adjusted = adjust.apply(adjustment, centred) * adjustment[adjust.SCALE]
    return adjusted[-LONGEST_FIT:]

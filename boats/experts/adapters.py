"""Models of other libraries as experts. boats imports those libraries only when they are used."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from boats import checks
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, Integers

_SPARE_ROWS = 3  # beyond the longest lag
_LEVEL_DECIMALS = 9
_ANY_LEVEL = 80.0


class StatsForecastModel(Protocol):
    """What boats needs of a statsforecast model."""

    @property
    def fit(self) -> Callable[..., "StatsForecastModel"]: ...

    @property
    def forecast(self) -> Callable[..., Mapping[str, ArrayLike]]: ...


class Regressor(Protocol):
    """What boats needs of a scikit-learn regressor."""

    def fit(self, features: Floats, target: Floats, /) -> "Regressor": ...

    def predict(self, features: Floats, /) -> ArrayLike: ...


@dataclass(frozen=True)
class StatsForecast:
    """Any statsforecast model as an expert.

    Parameters
    ----------
    model : statsforecast model
        For example `AutoETS(season_length=12)`. One without `forward` is refitted at every origin.
    name : str, optional
        The expert's column in the output. The default is the model's alias.
    uses_exog : bool, default False
        Whether the model gets the regressors.
    """

    model: StatsForecastModel
    name: str = ""
    uses_exog: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or str(self.model))

    def fit(self, y: Floats, seasons: Seasons, exog: Floats | None = None) -> StatsForecastModel:
        """Fit a copy of the model, which has its own season length.

        Parameters
        ----------
        y : numpy.ndarray
            The values so far, as floats without gaps.
        seasons : tuple of int
            The season lengths above 1, shortest first.
        exog : numpy.ndarray, optional
            A row of regressors for each value of `y`.

        Returns
        -------
        statsforecast model
            The copy. It is left unfitted if it has no `forward`.
        """
        model = copy.deepcopy(self.model)
        return model.fit(y=y, X=exog) if hasattr(model, "forward") else model

    def forward(
        self,
        parameters: StatsForecastModel,
        y: Floats,
        start: int,
        h: int,
        exog: Floats | None = None,
    ) -> Floats:
        """Forecast from every origin, with one call of the model for each.

        Parameters
        ----------
        parameters : statsforecast model
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin.
        h : int
            The number of steps to forecast.
        exog : numpy.ndarray, optional
            A row of regressors for each value of `y`, and `h` more.

        Returns
        -------
        numpy.ndarray
            `len(y) - start + 1` rows of `h` forecasts. Row i sees only `y[:start + i]`.
        """
        return np.array([answer["mean"] for answer in _answers(parameters, y, start, h, exog)])

    def quantiles(
        self,
        parameters: StatsForecastModel,
        y: Floats,
        start: int,
        h: int,
        probabilities: Floats,
        exog: Floats | None = None,
    ) -> Floats | None:
        """Read quantiles off the model's intervals. Its point forecast stands for the median.

        Parameters
        ----------
        parameters : statsforecast model
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin.
        h : int
            The number of steps to forecast.
        probabilities : numpy.ndarray
            The quantiles that are wanted, each between 0 and 1.
        exog : numpy.ndarray, optional
            A row of regressors for each value of `y`, and `h` more.

        Returns
        -------
        numpy.ndarray or None
            The shape is `(len(y) - start + 1, h, len(probabilities))`, and row i sees only
            `y[:start + i]`. None if the model has no intervals.
        """
        levels = [round(abs(200 * float(one) - 100), _LEVEL_DECIMALS) for one in probabilities]
        keys = [_key(one, level) for one, level in zip(probabilities, levels, strict=True)]
        # Even for the median alone, an interval shows whether the model has a law.
        asked = sorted(set(levels) - {0.0}) or [_ANY_LEVEL]
        try:
            answers = _answers(parameters, y, start, h, exog, level=asked)
        except Exception as error:
            if "prediction_intervals" in str(error):  # statsforecast has no class for this error
                return None
            raise
        return np.array([np.column_stack([answer[key] for key in keys]) for answer in answers])


def _key(probability: float, level: float) -> str:
    """Where statsforecast puts a quantile."""
    if level == 0:
        return "mean"
    return f"lo-{level}" if probability < 0.5 else f"hi-{level}"


def _answers(
    model: StatsForecastModel,
    y: Floats,
    start: int,
    h: int,
    exog: Floats | None,
    **options: list[float],
) -> list[Mapping[str, ArrayLike]]:
    """What the model says at each origin."""
    predict = getattr(model, "forward", model.forecast)
    answers = []
    for end in range(start, len(y) + 1):
        known = {} if exog is None else {"X": exog[:end], "X_future": exog[end : end + h]}
        answers.append(predict(y=y[:end].copy(), h=h, **known, **options))
    return answers


class FittedRegressor(NamedTuple):
    """A regressor, with the lags and the standardisation that it was fitted on."""

    regressor: Regressor
    lags: Integers
    mean: float
    scale: float


@dataclass(frozen=True)
class Sklearn:
    """Any scikit-learn regressor on past values, applied step by step.

    Values are standardised on the fitting window.

    Parameters
    ----------
    regressor : scikit-learn regressor
        It is cloned for each fit.
    lags : int or iterable of int, optional
        How many of the last values are features, or which. The default is 1, 2, 3 and each season.
    name : str, optional
        The expert's column in the output. The default is the name of the regressor's class.
    uses_exog : bool, default False
        Whether the regressors in `exog` are features too.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from boats.experts import Sklearn
    >>> expert = Sklearn(LinearRegression(), lags=1)
    >>> y = np.arange(10.0)
    >>> expert.forward(expert.fit(y, seasons=()), y, start=10, h=2).round(6)
    array([[10., 11.]])
    """

    regressor: Regressor
    lags: int | Iterable[int] | None = None
    name: str = ""
    uses_exog: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or type(self.regressor).__name__)
        if self.lags is not None:
            object.__setattr__(self, "lags", _listed_lags(self.lags))

    def fit(
        self, y: Floats, seasons: Seasons, exog: Floats | None = None
    ) -> FittedRegressor | None:
        """Fit a clone of the regressor to forecast one step ahead.

        Parameters
        ----------
        y : numpy.ndarray
            The values so far, as floats without gaps.
        seasons : tuple of int
            The season lengths above 1, shortest first.
        exog : numpy.ndarray, optional
            A row of regressors for each value of `y`.

        Returns
        -------
        tuple or None
            The clone with its lags and scaling, or None if the series is too short for the lags.
        """
        from sklearn.base import clone

        usable = [season for season in seasons if 2 * season <= len(y)]
        lags = np.array(self.lags or sorted({1, 2, 3, *usable}))
        if len(y) < lags.max() + _SPARE_ROWS:
            return None
        mean = y.mean()
        scale = y.std() or 1.0
        standardised = (y - mean) / scale
        times = np.arange(lags.max(), len(y))
        features = standardised[times[:, None] - lags]
        if exog is not None:
            features = np.hstack([features, exog[times]])
        regressor = clone(self.regressor).fit(features, standardised[times])
        return FittedRegressor(regressor, lags, mean, scale)

    def forward(
        self, parameters: FittedRegressor, y: Floats, start: int, h: int, exog: Floats | None = None
    ) -> Floats:
        """Forecast from every origin, feeding each step's forecast into the next.

        Parameters
        ----------
        parameters : tuple
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin.
        h : int
            The number of steps to forecast.
        exog : numpy.ndarray, optional
            A row of regressors for each value of `y`, and `h` more.

        Returns
        -------
        numpy.ndarray
            `len(y) - start + 1` rows of `h` forecasts. Row i sees only `y[:start + i]`.
        """
        regressor, lags, mean, scale = parameters
        origins = np.arange(start, len(y) + 1)
        longest = lags.max()
        paths = np.empty((len(origins), longest + h))
        paths[:, :longest] = (y[origins[:, None] + np.arange(-longest, 0)] - mean) / scale
        for step in range(h):
            features = paths[:, longest + step - lags]
            if exog is not None:
                features = np.hstack([features, exog[origins + step]])
            paths[:, longest + step] = np.ravel(regressor.predict(features))
        return mean + scale * paths[:, longest:]


def _listed_lags(lags: int | Iterable[int]) -> tuple[int, ...]:
    if not np.iterable(lags):
        return tuple(range(1, checks.whole_number("lags", lags) + 1))
    return tuple(checks.whole_number("A lag", lag) for lag in cast(Iterable[int], lags))

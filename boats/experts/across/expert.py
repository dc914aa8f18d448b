"""`Panel`: one model for all the series."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from boats.errors import InputError
from boats.experts.across import network
from boats.experts.across.design import Design
from boats.experts.across_protocol import PanelParameters, PanelSeries
from boats.experts.adapters import Regressor
from boats.native.compile import Floats

FEWEST_SERIES = 20
_FEWEST_VALUES = 600
_EPOCHS = 10  # rows that training sees, for each value in the sample
_STEP_RANGE = (150, 1600)
_WARM_SHARE = 0.6  # of those steps, when the weights of the cutoff before are the start
_LARGEST_OUTCOME = 30.0  # in scales. A regressor's square loss would follow a wild one.
_CLEAR_SEASON = 0.1  # the spread of the shared season's factors


class _Fitted(NamedTuple):
    design: Design
    regressor: Regressor


class Prediction(NamedTuple):
    mean: Floats  # [origins, h]
    quantiles: Floats  # [origins, h, probabilities]


@dataclass(frozen=True)
class Panel:
    """One model that is fitted across the series, on their scaled past, calendar and regressors.

    It sleeps on a panel of fewer than 20 series or 600 values.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        For example LightGBM's. The default is a small neural network, which also offers quantiles
        and is saved with the run. A regressor is copied and fitted again in each update.
    name : str, default "panel"
        The expert's column in the output.
    prior : float, default 10.0
        Its initial weight. The default is about a third of that of the `"fast"` experts together.
    quantile_prior : float, default 4.0
        The initial weight of its quantiles.
    uses_exog : bool, optional
        Whether it learns from the regressors. By default it does, if the run has any.

    Examples
    --------
    >>> import boats
    >>> from sklearn.linear_model import Ridge
    >>> boats.experts.Panel(Ridge(), name="ridge").name
    'ridge'
    """

    regressor: Regressor | None = None
    name: str = "panel"
    prior: float = field(default=10.0, kw_only=True)
    quantile_prior: float = field(default=4.0, kw_only=True)
    uses_exog: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        has_methods = hasattr(self.regressor, "fit") and hasattr(self.regressor, "predict")
        if self.regressor is not None and (isinstance(self.regressor, type) or not has_methods):
            raise InputError(
                f"Panel needs a regressor with fit and predict, such as Ridge(), not "
                f"{self.regressor!r}."
            )

    def fit_panel(
        self, series: Sequence[PanelSeries], h: int, previous: Floats | None
    ) -> PanelParameters:
        """Train on a sample of the series' windows.

        Parameters
        ----------
        series : sequence of PanelSeries
            The panel up to a cutoff.
        h : int
            The number of steps that will be forecast.
        previous : numpy.ndarray or None
            The network of the cutoff before, from which training goes on.

        Returns
        -------
        object
            The parameters, or None if the panel is too small.
        """
        values = sum(int(one.is_observed.sum()) for one in series)
        if len(series) < FEWEST_SERIES or values < _FEWEST_VALUES:
            return None
        design = Design.of(series)
        features, outcomes = design.training_rows(series, h)
        if len(outcomes) < _FEWEST_VALUES // 2:  # nearly all of the panel is zeros
            return None
        if self.regressor is not None:
            regressor = copy.deepcopy(self.regressor)
            outcomes = outcomes.clip(-_LARGEST_OUTCOME, _LARGEST_OUTCOME)
            regressor.fit(features.astype(np.float64), outcomes.astype(np.float64))
            return _Fitted(design, regressor)
        steps = float(np.clip(_EPOCHS * values / network.BATCH, *_STEP_RANGE))
        weights = network.untrained(design.width)
        if previous is not None and len(Design.unpacked(previous)[1]) == len(weights):
            weights = Design.unpacked(previous)[1]
            steps *= _WARM_SHARE
        weights = network.train(weights, features, outcomes, round(steps))
        return np.concatenate([design.packed(), weights])

    def forward_panel(
        self, parameters: PanelParameters, series: Sequence[PanelSeries], h: int
    ) -> list[Floats]:
        """Forecast each series from each of its origins.

        Parameters
        ----------
        parameters : object
            What `fit_panel` returned.
        series : sequence of PanelSeries
            The series to forecast.
        h : int
            The number of steps to forecast.

        Returns
        -------
        list of numpy.ndarray
            For each series, `len(y) - start + 1` rows of `h` forecasts.
        """
        if self.regressor is None:
            return [predict(parameters, one, h, np.empty(0)).mean for one in series]
        return [_regress(parameters, one, h) for one in series]


def _regress(fitted: _Fitted, series: PanelSeries, h: int) -> Floats:
    pieces = [
        rows.base + rows.scale * np.ravel(fitted.regressor.predict(rows.features))
        for rows in fitted.design.rows_ahead(series, h)
    ]
    return np.concatenate(pieces).reshape(-1, h)


def _interpolation(probabilities: Floats) -> Floats:
    """[the network's quantiles, those asked]: straight lines against the normal law's."""
    known = ndtri(network.PROBABILITIES)
    asked = ndtri(probabilities)
    below = np.clip(np.searchsorted(known, asked) - 1, 0, len(known) - 2)
    share = (asked - known[below]) / (known[below + 1] - known[below])
    weights = np.zeros((len(known), len(asked)))
    weights[below, np.arange(len(asked))] = 1 - share
    weights[below + 1, np.arange(len(asked))] = share
    return weights


def predict(parameters: Floats, series: PanelSeries, h: int, probabilities: Floats) -> Prediction:
    """The network's mean and quantiles, in one pass."""
    design, weights = Design.unpacked(parameters)
    pieces = [
        rows.base[:, None] + rows.scale[:, None] * network.predict(weights, rows.features)
        for rows in design.rows_ahead(series, h)
    ]
    values = np.concatenate(pieces).reshape(-1, h, 1 + len(network.PROBABILITIES))
    return Prediction(values[..., 0], values[..., 1:] @ _interpolation(probabilities))


def has_clear_season(parameters: Floats) -> bool:
    """Whether the series share a season that a new one, which cannot show it yet, will have too."""
    design, _ = Design.unpacked(parameters)
    return bool(design.usual_season.std() > _CLEAR_SEASON)

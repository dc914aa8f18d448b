"""What an expert is that learns from many series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boats.native.compile import Booleans, Floats

Times: TypeAlias = NDArray[np.datetime64] | NDArray[np.int64]
PanelParameters: TypeAlias = Any  # whatever `fit_panel` returns: only that expert reads it


@dataclass(frozen=True)
class PanelSeries:
    """One series, as a `PanelExpert` gets it.

    In a fit, every array has a row for each value. In a forecast, `times`, `holidays` and `exog`
    have `h` more rows.

    Parameters
    ----------
    y : numpy.ndarray
        The values, as floats. Gaps are filled from the past.
    is_observed : numpy.ndarray
        False where a value was filled in, so that it should not be learnt as an outcome.
    seasons : tuple of int
        The season lengths above 1, shortest first. All the series of a call have the same.
    times : numpy.ndarray
        Each step's time on the local clock as `datetime64`, or its number if times are numbers.
    holidays : numpy.ndarray
        How many of the run's holidays fall in each step.
    exog : numpy.ndarray
        A column for each regressor, and one for each common kind of a regressor of labels. It has
        no columns unless the expert declares `uses_exog = True`.
    start : int
        The number of values at the first origin to forecast from. The last is `len(y)`.
    """

    y: Floats
    is_observed: Booleans
    seasons: tuple[int, ...]
    times: Times
    holidays: Floats
    exog: Floats
    start: int


@runtime_checkable
class PanelExpert(Protocol):  # numpydoc ignore=PR01
    """A forecaster that is fitted on many series, and forecasts a block of them at once.

    Any object with `name`, `fit_panel` and `forward_panel` is one. boats fits it at a few cutoffs,
    on a sample of the series that is cut off there, and uses a fit only from its cutoff on.

    Notes
    -----
    It may declare `prior`, `uses_exog` and `quantile_prior`, as an `Expert` does. It may offer
    quantiles with a method `quantiles_panel(parameters, series, h, probabilities)`, whose arrays
    have one more axis than those of `forward_panel`, for the probabilities.
    """

    @property
    def name(self) -> str:
        """The expert's column in the output."""

    def fit_panel(
        self, series: Sequence[PanelSeries], h: int, previous: Floats | None
    ) -> PanelParameters:
        """Estimate the parameters. A pretrained model returns an empty array.

        Parameters
        ----------
        series : sequence of PanelSeries
            A bounded sample of the panel up to the cutoff, in an order that the values decide.
        h : int
            The number of steps that will be forecast.
        previous : numpy.ndarray or None
            The parameters from the cutoff before, if they are a float array, to start from.

        Returns
        -------
        object
            The parameters, or None if the expert does not suit this panel. A one-dimensional float
            array is saved with the run. Anything else is fitted again in each update.
        """

    def forward_panel(
        self, parameters: PanelParameters, series: Sequence[PanelSeries], h: int
    ) -> Sequence[ArrayLike]:
        """Forecast each series from each of its origins, with the parameters held fixed.

        Parameters
        ----------
        parameters : object
            What `fit_panel` returned.
        series : sequence of PanelSeries
            Some of the panel's series. Which ones come together depends on the partitions, so
            one must not shape another's forecasts.
        h : int
            The number of steps to forecast.

        Returns
        -------
        sequence of numpy.ndarray
            For each series, `len(y) - start + 1` rows of `h` forecasts. Row i may see only
            `y[:start + i]`. A row of NaN means that the expert sleeps there.
        """


class PanelExpertWithQuantiles(PanelExpert, Protocol):
    def quantiles_panel(
        self,
        parameters: PanelParameters,
        series: Sequence[PanelSeries],
        h: int,
        probabilities: Floats,
    ) -> Sequence[ArrayLike]: ...

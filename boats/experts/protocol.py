"""What an expert is, and what else may stand in a pool."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from boats.experts.across_protocol import PanelExpert
from boats.native.compile import Floats

Parameters: TypeAlias = Any  # whatever an expert's `fit` returns: only that expert reads it
Seasons: TypeAlias = tuple[int, ...]
ForecastFunction: TypeAlias = Callable[..., ArrayLike]


@runtime_checkable
class Expert(Protocol):  # numpydoc ignore=PR01
    """A forecaster that holds no data: it is fitted once, then run forward.

    Any object with `name`, `fit` and `forward` is an expert. It need not inherit from this class.

    Notes
    -----
    An expert may also declare these attributes.

    - `prior`, a positive number, is its initial weight, unless the rule has a prior of its own.
      The default is 1.
    - `uses_exog = True` gives both methods the keyword `exog`: a row of regressors per value of
      `y`, and in `forward` `h` more rows.
    - `compiled = True` says that both methods are about as quick as a compiled loop, and start no
      threads. A pool of only such experts runs in larger blocks of series, and boats does not
      hold the numerical libraries to one thread for it.

    An expert that has quantiles of its own may offer them with a third method,
    `quantiles(parameters, y, start, h, probabilities)`. It gets what `forward` gets, `exog`
    included, and an array of probabilities. It returns an array of the shape
    `(len(y) - start + 1, h, len(probabilities))`, whose row i may see only `y[:start + i]`, or
    None if it has no quantiles for this series. The attribute `quantile_prior`, a positive
    number, is their initial weight. The default is 2.

    Examples
    --------
    >>> import numpy as np
    >>> from boats.experts import Expert
    >>> class LastValue:
    ...     name = "last_value"
    ...     prior = 2.0
    ...
    ...     def fit(self, y, seasons):
    ...         return np.empty(0)
    ...
    ...     def forward(self, parameters, y, start, h):
    ...         return np.repeat(y[start - 1 :, None], h, axis=1)
    >>> isinstance(LastValue(), Expert)
    True
    """

    @property
    def name(self) -> str:
        """The expert's column in the output."""

    def fit(self, y: Floats, seasons: Seasons) -> Parameters:
        """Estimate the parameters.

        Parameters
        ----------
        y : numpy.ndarray
            The values so far, as floats without gaps.
        seasons : tuple of int
            The season lengths above 1, shortest first.

        Returns
        -------
        object
            The parameters, or None if the expert does not suit this series. A one-dimensional
            float array is saved with the run. Anything else is fitted again, on the same values,
            when it is needed.
        """

    def forward(self, parameters: Parameters, y: Floats, start: int, h: int) -> Floats:
        """Forecast from every origin, with the parameters held fixed.

        Parameters
        ----------
        parameters : object
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin: at least as many as `fit` saw.
        h : int
            The number of steps to forecast.

        Returns
        -------
        numpy.ndarray
            `len(y) - start + 1` rows of `h` forecasts. Row i may see only `y[:start + i]`.
        """


class ExpertWithExog(Protocol):
    """An `Expert` that declares `uses_exog = True`."""

    @property
    def name(self) -> str: ...

    def fit(self, y: Floats, seasons: Seasons, exog: Floats) -> Parameters: ...

    def forward(
        self, parameters: Parameters, y: Floats, start: int, h: int, exog: Floats
    ) -> Floats: ...


class ExpertWithQuantiles(Expert, Protocol):
    """An `Expert` that offers quantiles of its own."""

    def quantiles(
        self, parameters: Parameters, y: Floats, start: int, h: int, probabilities: Floats
    ) -> Floats | None: ...


@dataclass(frozen=True)
class FunctionExpert:
    """A plain `f(y, h)`, or `f(y, h, exog)`, called once per origin."""

    function: ForecastFunction
    name: str

    @property
    def uses_exog(self) -> bool:
        try:
            return "exog" in inspect.signature(self.function).parameters
        except (TypeError, ValueError):
            return False

    @property
    def prior(self) -> object:
        return self._declared("prior", 1.0)

    @property
    def compiled(self) -> object:
        return self._declared("compiled", False)

    def _declared(self, attribute: str, default: object) -> object:
        if isinstance(self.function, functools.partial):
            default = getattr(self.function.func, attribute, default)
        return getattr(self.function, attribute, default)

    def at(self, y: Floats, h: int, exog: Floats | None) -> Floats:
        """The forecasts from the end of `y`. The function gets copies, which it may spoil."""
        extra = {} if exog is None else {"exog": exog[: len(y) + h].copy()}
        values = np.asarray(self.function(y.copy(), h, **extra), dtype=np.float64)
        if values.size != h:
            raise ValueError(f"returned {values.size} values for a horizon of {h}")
        return values.reshape(h)

    def fit(self, y: Floats, seasons: Seasons, exog: Floats | None = None) -> Floats:
        return np.empty(0)

    def forward(
        self, parameters: Floats, y: Floats, start: int, h: int, exog: Floats | None = None
    ) -> Floats:
        return np.array([self.at(y[:end], h, exog) for end in range(start, len(y) + 1)])


@dataclass(frozen=True)
class Column:
    """Ready-made forecasts in a column of the input."""

    name: str
    compiled = True  # there is nothing to compute


@dataclass(frozen=True)
class Retired:
    """An expert that an update no longer lists. It keeps its record, and sleeps."""

    name: str
    compiled = True  # there is nothing to compute


@dataclass(frozen=True)
class Missing:
    """A stored run's custom expert that has not been passed again."""

    name: str


PoolMember: TypeAlias = Expert | ExpertWithExog | PanelExpert | Column | Retired | Missing
# A string is the name of a preset, of a built-in expert or of a column.
ExpertLike: TypeAlias = str | Expert | ExpertWithExog | PanelExpert | ForecastFunction
ExpertsLike: TypeAlias = ExpertLike | Sequence[ExpertLike]

"""What an expert is."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from boats.native.compile import Floats


@runtime_checkable
class Expert(Protocol):
    """A forecaster that holds no data: it is fitted once, then run forward.

    `y` is a float array without gaps. An expert with `uses_exog = True` also gets the keyword
    `exog`: a row of regressors per value of `y`, and in `forward` `h` more rows.
    """

    @property
    def name(self) -> str:
        """The expert's column in the output."""

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Any:
        """Return the parameters, or None if the expert does not suit this series.

        `seasons` holds the season lengths above 1, shortest first. A one-dimensional float array
        is saved with the run. Anything else is fitted again, on the same values, when needed.
        """

    def forward(self, parameters: Any, y: Floats, start: int, h: int) -> Floats:
        """Return `len(y) - start + 1` rows of `h` forecasts. Row i sees `y[:start + i]` only.

        `start` is at least the number of values that `fit` saw.
        """


@dataclass(frozen=True)
class FunctionExpert:
    """A plain `f(y, h)`, or `f(y, h, exog)`, called once per origin."""

    function: Callable[..., Any]
    name: str

    @property
    def uses_exog(self) -> bool:
        try:
            return "exog" in inspect.signature(self.function).parameters
        except (TypeError, ValueError):
            return False

    def at(self, y: Floats, h: int, exog: Floats | None) -> Floats:
        """The forecasts from the end of `y`. The function gets copies, which it may spoil."""
        extra = {} if exog is None else {"exog": exog[: len(y) + h].copy()}
        values = np.asarray(self.function(y.copy(), h, **extra), dtype=np.float64)
        if values.size != h:
            raise ValueError(f"returned {values.size} values for a horizon of {h}")
        return values.reshape(h)

    def fit(self, y: Floats, seasons: tuple[int, ...], exog: Floats | None = None) -> Floats:
        return np.empty(0)

    def forward(
        self, parameters: Any, y: Floats, start: int, h: int, exog: Floats | None = None
    ) -> Floats:
        return np.array([self.at(y[:end], h, exog) for end in range(start, len(y) + 1)])


@dataclass(frozen=True)
class Column:
    """Ready-made forecasts in a column of the input."""

    name: str


@dataclass(frozen=True)
class Retired:
    """An expert that an update no longer lists. It keeps its record, and sleeps."""

    name: str


@dataclass(frozen=True)
class Missing:
    """A stored run's custom expert that has not been passed again."""

    name: str

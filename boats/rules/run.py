"""What `aggregate` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boats.errors import InputError
from boats.losses import AnyLoss
from boats.native.compile import Floats
from boats.rules.base import Names, Rule
from boats.rules.learner import Learner, Rows, make_spans


def as_floats(name: str, values: Any) -> Floats:
    """A user's array, list or frame as floats, with NaN for whatever marks a missing value."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        elif hasattr(values, "iloc"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        dtype = np.asarray(values).dtype
        if dtype.kind in "cmM":  # complex numbers, durations and dates
            raise TypeError(f"found {dtype}")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


@dataclass(frozen=True, eq=False)
class Run:
    """What `aggregate` returns. Row t is what was used before `y[t]` was seen.

    With several series, each array has one more axis in front.

    Parameters
    ----------
    forecast : ndarray of shape (T,)
        The combined forecasts.
    weights : ndarray of shape (T, M)
        The weights behind them, 0 for a sleeping expert.
    y : ndarray of shape (T,)
        The outcomes.
    experts : ndarray of shape (T, M)
        The experts' forecasts.
    _learner : Learner
        Private: the rule with its loss.
    _states : ndarray
        Private: what the rule had learnt by the end.

    Examples
    --------
    >>> import boats
    >>> run = boats.aggregate([1, 1, 1], [[1, 3], [1, 3], [1, 3]], rule="boa")
    >>> run.weights[-1].round(2)
    array([0.83, 0.17])
    >>> run.predict([[2, 4]]).round(1)
    array([2.5])
    """

    forecast: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    y: Floats = field(repr=False)
    experts: Floats = field(repr=False)
    _learner: Learner = field(repr=False)
    _states: Floats = field(repr=False)

    @property
    def rule(self) -> Rule:
        """The rule that was run, with its settings."""
        return self._learner.rule

    @property
    def loss(self) -> AnyLoss:
        """The loss that the rule learnt from."""
        return self._learner.loss

    @property
    def delay(self) -> int:
        """How many rows later an outcome was known."""
        return self._learner.delay

    @property
    def _names(self) -> Names:
        return self._learner.names

    @cached_property
    def final_weights(self) -> Floats:
        """The weights after the last outcome, with every expert awake."""
        series = len(self._states)
        experts = self.weights.shape[-1]
        # Each series issues one more row, and learns nothing from it.
        rows = Rows(y=np.full(series, np.nan), x=np.zeros((series, experts)))
        row = np.arange(series)
        spans = make_spans(learn_from=row, issue_from=row, learn_until=row, issue_until=row + 1)
        out = self._learner.outputs(series)
        self._learner.run(rows, spans, self._states.copy(), out)
        return out.weights.reshape(*self.y.shape[:-1], experts)

    @cached_property
    def batch_weights(self) -> Floats:
        """The paper's batch version: the mean of the weights over rounds 0 to n."""
        rounds = (~np.isnan(self.forecast)).sum(axis=-1) + 1
        return (self.weights.sum(axis=-2) + self.final_weights) / np.expand_dims(rounds, -1)

    def _in_order(self, forecasts: Any) -> ArrayLike:
        """A frame, or one of its rows, with the experts in the order that the run knows."""
        if not hasattr(forecasts, "iloc"):
            return forecasts
        names = list(self._names)
        given = list(forecasts.keys())
        unnamed = list(range(len(names)))
        if given == names or (unnamed in (names, given) and set(given) != set(names)):
            return forecasts
        if len(given) != len(names) or set(given) != set(names):
            raise InputError(f"forecasts has the columns {given}, but the run learnt on {names}.")
        return forecasts.loc[names] if forecasts.ndim == 1 else forecasts[names]

    def predict(self, forecasts: ArrayLike) -> Floats:
        """Apply the batch weights to new rows.

        Parameters
        ----------
        forecasts : array_like of shape (M,), (N, M) or (S, N, M)
            The experts' forecasts; the last shape is for a run on several series. The weight of
            an expert that gives NaN goes to the others. If the run learnt from a frame, the
            columns of a frame are matched by name.

        Returns
        -------
        ndarray
            One combined forecast per row.
        """
        x = as_floats("forecasts", self._in_order(forecasts))
        weights = self.batch_weights
        if self.y.ndim == 1:
            fits = x.ndim in (1, 2)
        else:
            fits = x.ndim == 3 and len(x) == len(weights)
            weights = weights[:, None]
        if not fits or x.shape[-1] != weights.shape[-1]:
            raise InputError(
                f"forecasts has shape {x.shape}, but the run learnt on {self.experts.shape}."
            )
        if np.isinf(x).any():
            raise InputError("forecasts holds an infinity. Use NaN for a missing value.")
        awake_weight = np.where(np.isnan(x), 0.0, weights).sum(axis=-1)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nansum(x * weights, axis=-1) * weights.sum(axis=-1) / awake_weight

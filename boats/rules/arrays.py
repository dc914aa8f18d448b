"""Aggregation on plain arrays: all rows at once, or one at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats
from boats.rules import Rule, resolve_rule
from boats.rules.learner import Learner, Rows
from boats.losses import AnyLoss, resolve_loss


def _floats(name: str, values: Any) -> Floats:
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        elif hasattr(values, "iloc"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError(f"found {np.asarray(values).dtype}")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


@dataclass(frozen=True, eq=False)
class Run:
    """What `aggregate` returns. Row t is what was used before `y[t]` was seen."""

    forecast: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    y: Floats = field(repr=False)
    experts: Floats = field(repr=False)
    _learner: Learner = field(repr=False)
    _states: Floats = field(repr=False)

    @property
    def rule(self) -> Rule:
        return self._learner.rule

    @property
    def loss(self) -> AnyLoss:
        return self._learner.loss

    @property
    def delay(self) -> int:
        return self._learner.delay

    @cached_property
    def final_weights(self) -> Floats:
        """The weights after the last outcome, with every expert awake."""
        count, m = len(self._states), self.weights.shape[-1]
        at, out = np.arange(count), self._learner.outputs(count)
        rows = Rows(np.full(count, np.nan), np.zeros((count, m)))
        self._learner.run(rows, np.stack([at, at, at, at + 1], axis=1), self._states, out)
        return out.weights.reshape(*self.y.shape[:-1], m)

    @cached_property
    def batch_weights(self) -> Floats:
        """The paper's batch version: the mean of the weights over rounds 0 to n."""
        rounds = (~np.isnan(self.forecast)).sum(axis=-1) + 1
        return (self.weights.sum(axis=-2) + self.final_weights) / np.expand_dims(rounds, -1)

    def predict(self, forecasts: ArrayLike) -> Floats:
        """Apply the batch weights to new rows. A sleeper's weight goes to those awake."""
        x, weights = _floats("forecasts", forecasts), self.batch_weights
        if self.y.ndim == 2:
            weights = weights[:, None]
        fits = x.ndim in (1, 2) if self.y.ndim == 1 else x.ndim == 3 and len(x) == len(weights)
        if not fits or x.shape[-1] != weights.shape[-1]:
            raise InputError(
                f"forecasts has shape {x.shape}, but the run learnt on {self.experts.shape}."
            )
        if np.isinf(x).any():
            raise InputError("forecasts holds an infinity. Use NaN for a missing value.")
        awake = np.where(np.isnan(x), 0.0, weights).sum(axis=-1)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nansum(x * weights, axis=-1) * weights.sum(axis=-1) / awake


def aggregate(
    y: ArrayLike, forecasts: ArrayLike, rule: Any = "auto", loss: Any = "square", *, delay: int = 1
) -> Run:
    """Combine `forecasts` [T, M] of `y` [T], or [S, T, M] of [S, T], online.

    A NaN forecast is a sleeping expert, and a NaN in `y` teaches nothing. `y[t]` is known
    `delay` rows later.

    >>> aggregate([1, 1, 1], [[1, 3], [1, 3], [1, 3]], rule="boa").forecast.round(2)
    array([2.  , 1.54, 1.34])
    """
    outcomes, x = _floats("y", y), _floats("forecasts", forecasts)
    if outcomes.ndim not in (1, 2) or x.shape[:-1] != outcomes.shape or x.size == 0:
        raise InputError(
            f"y has shape {outcomes.shape} and forecasts {x.shape}. They must be [T] and [T, M], "
            "or [S, T] and [S, T, M], and not empty."
        )
    m, length = x.shape[-1], outcomes.shape[-1]
    names = list(getattr(forecasts, "columns", range(m)))
    learner = Learner(
        resolve_rule(rule), resolve_loss(loss), names, checks.whole_number("delay", delay)
    )
    starts = np.arange(0, outcomes.size, length)
    spans = np.stack([starts, starts, starts + length, starts + length], axis=1)
    states, out = np.zeros((len(starts), learner.state_size)), learner.outputs(outcomes.size)
    learner.run(Rows(outcomes.reshape(-1), x.reshape(-1, m)), spans, states, out)
    shaped = out.forecast.reshape(outcomes.shape), out.weights.reshape(x.shape)
    return Run(*shaped, outcomes, x, learner, states)


class Mixture:
    """Combine named experts one step at a time.

    >>> mix = Mixture(["gam", "arima"], rule="boa")
    >>> mix.update({"gam": 1, "arima": 3}, y=1)
    >>> round(mix.predict([1, 3]), 2)
    1.54
    """

    def __init__(self, experts: Sequence[Any] | int, rule: Any = "auto", loss: Any = "square"):
        self.experts = list(range(experts) if isinstance(experts, int) else experts)
        repeated = len(set(self.experts)) < len(self.experts)
        if isinstance(experts, str) or not self.experts or repeated:
            raise InputError(f"experts must be a list of distinct names, not {experts!r}.")
        self._learner = Learner(resolve_rule(rule), resolve_loss(loss), self.experts)
        self._state = np.zeros((1, self._learner.state_size))

    @property
    def weights(self) -> dict[Any, float]:
        """The weights of the next forecast, if every expert is awake."""
        weights = self._step(np.zeros(len(self.experts)), np.nan)[1]
        return dict(zip(self.experts, weights.tolist(), strict=True))

    def predict(self, x: Any) -> float:
        """The combined forecast. `x` is in the experts' order or by name; NaN or absent sleeps."""
        return self._step(x, np.nan)[0]

    def update(self, x: Any, y: float) -> None:
        """Learn from one row's forecasts and its outcome."""
        self._state = self._step(x, y)[2]

    def _step(self, x: Any, y: Any) -> tuple[float, Floats, Floats]:
        if isinstance(x, Mapping) or hasattr(x, "iloc"):
            for name in x.keys():  # noqa: SIM118 (a Series iterates over its values)
                if name not in self.experts:
                    raise checks.unknown("expert", name, self.experts)
            x = [x.get(name, np.nan) for name in self.experts]
        values, outcome = _floats("x", x), _floats("y", y)
        if values.shape != (len(self.experts),) or outcome.size != 1:
            raise InputError(
                f"Give one forecast for each of {len(self.experts)} experts, and one y."
            )
        state, out = self._state.copy(), self._learner.outputs(1)
        rows = Rows(outcome.reshape(1), values[None])
        self._learner.run(rows, np.array([[0, 0, 1, 1]]), state, out)
        return float(out.forecast[0]), out.weights[0], state

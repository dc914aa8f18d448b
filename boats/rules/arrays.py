"""Aggregation on plain arrays: all rows at once, or one at a time."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from boats import checks
from boats.errors import InputError
from boats.losses import LossLike, resolve_loss
from boats.rules import RuleLike, resolve_rule
from boats.rules.learner import Learner, Rows, make_spans
from boats.rules.run import Run, as_floats
from boats.rules.stepping import Step, Stepper

Forecasts: TypeAlias = ArrayLike | Mapping[str, float]  # one row, in order or by name


def aggregate(
    y: ArrayLike,
    forecasts: ArrayLike,
    rule: RuleLike = "auto",
    loss: LossLike = "square",
    *,
    delay: int = 1,
) -> Run:
    """Combine the experts' forecasts online, each row from the outcomes before it.

    Parameters
    ----------
    y : array_like of shape (T,) or (S, T)
        The outcomes of one series, or of S series. A NaN teaches nothing.
    forecasts : array_like of shape (T, M) or (S, T, M)
        The forecasts of M experts. A NaN is a sleeping expert. A frame's columns name the experts.
    rule : str or Rule, default "auto"
        How to weight the experts: a name, or an object from `boats.rules`.
    loss : str, Pinball or Loss, default "square"
        What to minimise: "square", "absolute", "percentage", "pinball:0.9", or an object.
    delay : int, default 1
        How many rows later `y[t]` is known.

    Returns
    -------
    Run
        The combined forecasts and the weights behind them.

    Examples
    --------
    >>> import boats
    >>> boats.aggregate([1, 1, 1], [[1, 3], [1, 3], [1, 3]], rule="boa").forecast.round(2)
    array([2.  , 1.54, 1.34])
    """
    outcomes = as_floats("y", y)
    x = as_floats("forecasts", forecasts)
    if outcomes.ndim not in (1, 2) or x.shape[:-1] != outcomes.shape or x.size == 0:
        raise InputError(
            f"y has shape {outcomes.shape} and forecasts {x.shape}. They must be [T] and [T, M], "
            "or [S, T] and [S, T, M], and not empty."
        )
    length, experts = x.shape[-2:]
    names = list(getattr(forecasts, "columns", range(experts)))
    learner = Learner(
        resolve_rule(rule), resolve_loss(loss), names, delay=checks.whole_number("delay", delay)
    )
    starts = np.arange(0, outcomes.size, length)
    stops = starts + length
    spans = make_spans(learn_from=starts, issue_from=starts, learn_until=stops, issue_until=stops)
    states = np.zeros((len(starts), learner.state_size))
    out = learner.outputs(outcomes.size)
    learner.run(Rows(outcomes.reshape(-1), x.reshape(-1, experts)), spans, states, out)
    forecast = out.forecast.reshape(outcomes.shape)
    weights = out.weights.reshape(x.shape)
    return Run(forecast, weights, outcomes, x, learner, states)


class Mixture:
    """Combine named experts one step at a time.

    Parameters
    ----------
    experts : sequence or int
        The experts' names, or how many there are.
    rule : str or Rule, default "auto"
        How to weight the experts: a name, or an object from `boats.rules`.
    loss : str, Pinball or Loss, default "square"
        What to minimise: "square", "absolute", "percentage", "pinball:0.9", or an object.

    Examples
    --------
    >>> import boats
    >>> mixture = boats.Mixture(["gam", "arima"], rule="boa")
    >>> mixture.update({"gam": 1, "arima": 3}, y=1)
    >>> round(mixture.predict([1, 3]), 2)
    1.54
    """

    def __init__(
        self, experts: Sequence[Hashable] | int, rule: RuleLike = "auto", loss: LossLike = "square"
    ) -> None:
        names = range(experts) if isinstance(experts, int) else experts
        self.experts: list[Hashable] = list(names)
        repeated = len(set(self.experts)) < len(self.experts)
        if isinstance(experts, str) or not self.experts or repeated:
            raise InputError(f"experts must be a list of distinct names, not {experts!r}.")
        self._learner = Learner(resolve_rule(rule), resolve_loss(loss), self.experts)
        self._state = np.zeros((1, self._learner.state_size))

    @property
    def weights(self) -> dict[Hashable, float]:
        """The weights of the next forecast, if every expert is awake."""
        weights = self._step(np.zeros(len(self.experts)), np.nan).weights
        return dict(zip(self.experts, weights.tolist(), strict=True))

    def predict(self, x: Forecasts) -> float:
        """Combine one row of forecasts, and learn nothing from it.

        Parameters
        ----------
        x : sequence or mapping of float
            The forecasts, in the experts' order or by name. An expert that is NaN or absent sleeps.

        Returns
        -------
        float
            The combined forecast, or NaN if every expert sleeps.
        """
        return self._step(x, np.nan).forecast

    def update(self, x: Forecasts, y: float) -> None:
        """Learn from one row's forecasts and its outcome.

        Parameters
        ----------
        x : sequence or mapping of float
            The forecasts, in the experts' order or by name. An expert that is NaN or absent sleeps.
        y : float
            The outcome. A NaN teaches nothing.
        """
        self._state = self._step(x, y).state

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self._learner)

    def _step(self, x: Forecasts, y: float) -> Step:
        values = as_floats("x", self._in_order(x))
        outcome = as_floats("y", y)
        if values.shape != (len(self.experts),) or outcome.size != 1:
            raise InputError(
                f"Give one forecast for each of {len(self.experts)} experts, and one y."
            )
        return self._stepper.step(self._state, values, outcome.item())

    def _in_order(self, x: Any) -> ArrayLike:
        by_name = isinstance(x, Mapping) or hasattr(x, "iloc")
        if not by_name:
            return x
        for name in x.keys():  # noqa: SIM118 (a Series iterates over its values)
            if name not in self.experts:
                raise checks.unknown("expert", name, self.experts)
        return [x.get(name, np.nan) for name in self.experts]

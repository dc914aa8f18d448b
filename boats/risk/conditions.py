"""What the paper's theorems need of a run, and whether it meets their conditions."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.losses import AnyLoss, Loss, loss_range, losses, slopes
from boats.native.compile import Floats

Range: TypeAlias = tuple[float, float]
Comparator: TypeAlias = Hashable | Sequence[float] | Floats  # an expert, or fixed weights

_AVERAGED = "Both sides are weighted means of the experts' losses, not losses of mixed forecasts."


class WeightingRule(Protocol):
    @property
    def convex(self) -> bool: ...

    def _prior(self, names: Sequence[Hashable]) -> Floats: ...


@runtime_checkable
class FixedRateRule(Protocol):
    """`FixedBOA`, as the theorems see it."""

    def _learning_rates(self, names: Sequence[Hashable]) -> Floats: ...


@runtime_checkable
class AdaptiveRule(Protocol):
    """`PaperBOA`, as the theorems see it."""

    @property
    def c(self) -> int: ...


@runtime_checkable
class FinishedRun(Protocol):
    """`boats.Run`, as the theorems see it."""

    @property
    def y(self) -> Floats: ...
    @property
    def experts(self) -> Floats: ...
    @property
    def forecast(self) -> Floats: ...
    @property
    def weights(self) -> Floats: ...
    @property
    def rule(self) -> WeightingRule: ...
    @property
    def loss(self) -> AnyLoss: ...
    @property
    def delay(self) -> int: ...
    @property
    def _names(self) -> Sequence[Hashable]: ...


@dataclass(frozen=True)
class Bound:
    """One of the paper's bounds, evaluated on a run.

    Parameters
    ----------
    theorem : str
        The theorem's label in the paper's source, such as "th:reg".
    value : float
        The bound. It is infinite when a condition fails.
    regret : float
        The mixture's measured loss less the comparator's, in the unit of `value`.
    failures : tuple of str
        The conditions that the run does not meet.
    certified : bool
        Whether the proof is sound and every condition was verified, so that nothing is left to
        assume.
    remark : str, default ""
        What is assumed, or how to read the bound.
    """

    theorem: str
    value: float
    regret: float
    failures: tuple[str, ...]
    certified: bool
    remark: str = ""

    @property
    def holds(self) -> bool:
        """Whether the run meets every condition that can be checked."""
        return not self.failures


class Evidence:
    """The quantities in the theorems, measured on a run, and the conditions that it fails.

    `proved_for` names the rules' classes. If it is empty, any convex weights will do.
    """

    def __init__(
        self, run: FinishedRun, against: Comparator | None, proved_for: tuple[str, ...] = ()
    ) -> None:
        _check_run(run, proved_for)
        self.run = run
        self.failures: list[str] = []
        self.rounds, self.experts = run.experts.shape
        self.gradient = getattr(run.rule, "gradient", True)
        prior = run.rule._prior(run._names)
        self.prior = prior / prior.sum()

        complete = not np.isnan(run.experts + run.y[:, None]).any()
        self.require(run.delay == 1, "outcomes were delayed")
        self.require(complete, "a forecast or an outcome is missing")
        self.require(not (run.loss == "percentage" and (run.y == 0).any()), "an outcome is 0")

        expert_losses = losses(run.loss, run.experts, run.y[:, None])
        self.chosen_in_hindsight = against is None
        if against is None:
            against = int(np.nansum(expert_losses, axis=0).argmin())
        self.comparator = self._weights_of(against)  # the paper's π

        # The centred losses are the paper's ℓ: minus each expert's regret in each round.
        if self.gradient:
            slope = slopes(run.loss, run.forecast, run.y)
            self.centred = slope[:, None] * (run.experts - run.forecast[:, None])
            mixture_loss = losses(run.loss, run.forecast, run.y)
            comparator_loss = losses(run.loss, run.experts @ self.comparator, run.y)
            self._require_convex(mixture_loss, comparator_loss)
        else:
            mixture_loss = (run.weights * expert_losses).sum(axis=1)
            comparator_loss = expert_losses @ self.comparator
            self.centred = expert_losses - mixture_loss[:, None]
        self.regret = float((mixture_loss - comparator_loss).sum())
        self.squares = (self.centred**2).sum(axis=0)

    def _weights_of(self, against: Any) -> Floats:
        names = list(self.run._names)
        if np.ndim(against) == 0:
            if against in names:
                return np.eye(self.experts)[names.index(against)]
            if against in range(self.experts):
                return np.eye(self.experts)[against]
            raise checks.unknown("expert", against, names)
        weights = np.asarray(against, dtype=np.float64)
        sums_to_one = abs(weights.sum() - 1) < 1e-9
        if weights.shape != (self.experts,) or (weights < 0).any() or not sums_to_one:
            raise InputError("against must be an expert, or weights that sum to one.")
        return weights

    def _require_convex(self, mixture_loss: Floats, comparator_loss: Floats) -> None:
        """The gradient trick needs the loss to lie above its tangent at the comparator."""
        if isinstance(self.run.loss, Loss):
            slack = 1e-9 * (np.abs(mixture_loss) + np.abs(comparator_loss))
            below = comparator_loss - mixture_loss + slack < self.centred @ self.comparator
            self.require(not below.any(), "the loss is not convex")

    def require(self, met: bool | np.bool_, failure: str) -> None:
        if not met:
            self.failures.append(failure)

    def require_small_steps(self, rates: Floats, *, both_sides: bool = False) -> None:
        """The conversion to risk needs the side that the paper's condition leaves out."""
        centred = abs(self.centred) if both_sides else self.centred
        largest = np.nanmax(rates * centred, initial=0.0)
        self.require(largest <= 0.5, f"rate × centred loss reaches {largest:.3g}, above 1/2")

    def require_inside(self, bounds: Range) -> Range:
        low, high = checked_range(bounds)
        values = np.column_stack([self.run.y, self.run.experts])
        outside = (values < low) | (values > high)
        self.require(not outside.any(), "a value lies outside the bounds")
        return low, high

    def steps_are_always_small(self, rates: Floats, bounds: Range | None) -> bool:
        """Whether the rate's condition holds for anything that could happen within bounds."""
        if bounds is None or isinstance(self.run.loss, Loss):
            return False
        low, high = self.require_inside(bounds)
        largest_loss = loss_range(self.run.loss, low, high)
        if self.gradient and self.run.loss == "square":
            largest_loss *= 2  # the tangent falls twice as far as the parabola
        return bool(np.max(rates) * largest_loss <= 0.5)

    def learning_rates(self) -> Floats:
        if not isinstance(self.run.rule, FixedRateRule):
            raise InputError("Pass eta, a rate chosen before seeing the data.")
        return self.run.rule._learning_rates(self.run._names)

    def log_ratios(self) -> Floats:
        """log(comparator / prior), or 0 where the comparator has no weight."""
        return np.log(np.where(self.comparator > 0, self.comparator / self.prior, 1.0))

    def confidence_cost(self, confidence: float) -> float:
        """The paper's x. Choosing the comparator in hindsight costs a union bound."""
        alpha = 1 - checks.number("confidence", confidence, 0, 1)
        candidates = self.experts if self.chosen_in_hindsight else 1
        return math.log(candidates / alpha)

    def bound(
        self, theorem: str, value: float | Floats, *, certified: bool, remark: str = ""
    ) -> Bound:
        if not self.gradient:
            remark = f"{remark} {_AVERAGED}".strip()
        if self.failures:
            return Bound(theorem, math.inf, self.regret, tuple(self.failures), False, remark)
        return Bound(theorem, float(value), self.regret, (), certified, remark)


def _check_run(run: FinishedRun, proved_for: tuple[str, ...]) -> None:
    if not isinstance(run, FinishedRun) or run.y.ndim != 1:
        raise InputError("The bounds take the result of boats.aggregate for one series.")
    rule = type(run.rule).__name__
    if not run.rule.convex or (proved_for and rule not in proved_for):
        covered = " and ".join(proved_for) or "convex weights"
        raise InputError(f"This bound is proved for {covered}, not {rule}.")


def checked_range(bounds: Range) -> Range:
    if np.shape(bounds) != (2,):
        raise InputError(f"bounds must be (low, high), not {bounds!r}.")
    low = checks.number("The lower bound", bounds[0])
    high = checks.number("The upper bound", bounds[1], low)
    return low, high

"""The paper's theorems, evaluated on a finished run of `boats.aggregate`.

The paper counts n + 1 rounds, and writes ℓ for minus the regret of a round.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats
from boats.rules import FixedBOA, PaperBOA
from boats.rules.arrays import Run
from boats.losses import Loss, loss_range, losses, slopes

Limits = tuple[float, float]
_ROOT = math.sqrt(2) / (math.sqrt(2) - 1)


@dataclass(frozen=True)
class Bound:
    """`value` is infinite when a condition fails, and `failures` then says which.

    `regret` is the mixture's measured loss less the comparator's, in the unit of `value`.
    `certified` means that the proof is sound and that every condition was verified, so nothing is
    left to assume.
    """

    theorem: str
    value: float
    regret: float
    failures: tuple[str, ...]
    certified: bool
    remark: str = ""

    @property
    def holds(self) -> bool:
        return not self.failures


_UNSOUND = "The paper's bound: its proof leans on eq:cmsu, which is false."
_UNSEEN = "Assumes that |rate × centred loss| ≤ 1/2 also for outcomes that did not happen."
_AVERAGED = "Both sides are weighted means of the experts' losses, not losses of mixed forecasts."
_IID = "Assumes independent, identically distributed rows."


class _Facts:
    """What the theorems need of a run, and the conditions that it fails."""

    def __init__(self, run: Run, against: Any, rules: tuple[type, ...] = ()) -> None:
        if not isinstance(run, Run) or run.y.ndim != 1:
            raise InputError("The bounds take the result of boats.aggregate for one series.")
        if not run.rule.convex or (rules and type(run.rule) not in rules):
            proved = " and ".join(rule.__name__ for rule in rules) or "convex weights"
            raise InputError(f"This bound is proved for {proved}, not {type(run.rule).__name__}.")
        self.run, self.failures = run, list[str]()
        x, y = run.experts, run.y
        self.rounds, self.count = x.shape
        self.gradient = getattr(run.rule, "gradient", True)
        self.need(run.delay == 1, "outcomes were delayed")
        self.need(not np.isnan(x + y[:, None]).any(), "a forecast or an outcome is missing")
        each = losses(run.loss, x, y[:, None])
        self.need(not (run.loss == "percentage" and (y == 0).any()), "an outcome is 0")
        self.chosen = against is None
        self.pi = self._comparator(int(np.nansum(each, 0).argmin()) if self.chosen else against)
        if self.gradient:
            self.centred = slopes(run.loss, run.forecast, y)[:, None] * (x - run.forecast[:, None])
            own, theirs = losses(run.loss, run.forecast, y), losses(run.loss, x @ self.pi, y)
            # The gradient trick needs the loss to lie above its tangent at the comparator.
            slack = 1e-9 * (np.abs(own) + np.abs(theirs))
            below = isinstance(run.loss, Loss) and (theirs - own + slack < self.centred @ self.pi)
            self.need(not np.any(below), "the loss is not convex")
        else:
            own, theirs = (run.weights * each).sum(axis=1), each @ self.pi
            self.centred = each - own[:, None]
        self.regret, self.squares = float((own - theirs).sum()), (self.centred**2).sum(axis=0)
        prior = run.rule._prior(run._learner.names)
        self.prior = prior / prior.sum()

    def _comparator(self, against: Any) -> Floats:
        names = list(self.run._learner.names)
        if not np.ndim(against):
            if against not in names and against not in range(self.count):
                raise checks.unknown("expert", against, names)
            return np.eye(self.count)[names.index(against) if against in names else against]
        pi = np.asarray(against, dtype=np.float64)
        if pi.shape != (self.count,) or (pi < 0).any() or not abs(pi.sum() - 1) < 1e-9:
            raise InputError("against must be an expert, or weights that sum to one.")
        return pi

    def need(self, met: Any, failure: str) -> None:
        if not met:
            self.failures.append(failure)

    def rates(self) -> Floats:
        return np.array(self.run.rule._settings(self.run._learner.names))

    def need_small(self, rates: Any, both_sides: bool = False) -> None:
        """The conversion to risk needs the side that the paper's condition leaves out."""
        largest = np.nanmax(
            rates * (abs(self.centred) if both_sides else self.centred), initial=0.0
        )
        self.need(largest <= 0.5, f"rate × centred loss reaches {largest:.3g}, above 1/2")

    def always_small(self, rates: Any, bounds: Limits | None) -> bool:
        """Whether the rate's condition holds for anything that could happen within bounds."""
        if bounds is None or isinstance(self.run.loss, Loss):
            return False
        low, high = self.need_inside(bounds)
        most = loss_range(self.run.loss, low, high)
        return bool(np.max(rates) * most * (1 + self.gradient * (self.run.loss == "square")) <= 0.5)

    def need_inside(self, bounds: Limits) -> Limits:
        low, high = _limits(bounds)
        values = np.c_[self.run.y, self.run.experts]
        self.need(not ((values < low) | (values > high)).any(), "a value lies outside the bounds")
        return low, high

    def log_ratios(self) -> Floats:
        return np.log(np.where(self.pi > 0, self.pi / self.prior, 1.0))

    def surprise(self, confidence: float, tails: int = 1) -> float:
        """The paper's x. Choosing the comparator in hindsight costs a union bound."""
        alpha = 1 - checks.number("confidence", confidence, 0, 1)
        return math.log(tails * (self.count if self.chosen and tails == 1 else 1) / alpha)

    def adaptive_terms(self) -> tuple[Floats, Floats, float]:
        """log(1 / prior), the ranges E, and B."""
        c = self.run.rule.c  # type: ignore[attr-defined]
        self.need(self.gradient, "the gradient trick is off")
        self.need(self.count > 1 and self.rounds > 1, "it takes two experts and two rounds")
        ranges = np.maximum(np.abs(self.centred).max(axis=0), 2.0**-c)
        return np.maximum(-np.log(self.prior), 1e-300), ranges, _b(self.rounds, ranges.max(), c)

    def bound(self, theorem: str, value: Any, certified: bool, remark: str = "") -> Bound:
        failures = tuple(self.failures)
        remark = remark if self.gradient else f"{remark} {_AVERAGED}".strip()
        value = math.inf if failures else float(value)
        return Bound(theorem, value, self.regret, failures, certified and not failures, remark)


def _limits(bounds: Any) -> Limits:
    if np.shape(bounds) != (2,):
        raise InputError(f"bounds must be (low, high), not {bounds!r}.")
    low = checks.number("The lower bound", bounds[0])
    return low, checks.number("The upper bound", bounds[1], low)


def _b(rounds: int, extent: float, c: int) -> float:
    scales = max(math.log(extent) + c * math.log(2), 0.0)
    return math.log(1 + 0.5 * math.log(max(rounds - 1, 1)) + scales)


def regret_bound(run: Run, against: Any = None) -> Bound:
    """A bound on `regret`: `th:reg` or `th:ml` for `FixedBOA`, and `th:regad` for `PaperBOA`.

    `against` is an expert or fixed weights, and by default the best expert in hindsight.
    """
    facts = _Facts(run, against, (FixedBOA, PaperBOA))
    if isinstance(run.rule, PaperBOA):
        cost, ranges, b = facts.adaptive_terms()
        spread = np.sqrt(facts.squares) * (_ROOT * np.sqrt(cost) + b / np.sqrt(cost))
        value = 2 * facts.pi @ (spread + ranges * (4 * (cost + b) + 9))
        return facts.bound("th:regad", value, False, _UNSOUND)
    rates = facts.rates()
    facts.need_small(rates)
    several = np.ptp(rates) > 0
    facts.need(facts.gradient or not several, "the gradient trick is off")
    tilt = math.log((facts.prior @ (1 / rates)) / (facts.pi @ (1 / rates)))
    value = facts.pi @ (rates * facts.squares + (facts.log_ratios() + tilt) / rates)
    return facts.bound("th:ml" if several else "th:reg", value, True)


def conversion_bound(
    run: Run,
    against: Any = None,
    confidence: float = 0.95,
    *,
    eta: float | None = None,
    bounds: Limits | None = None,
) -> Bound:
    """`th:cr`: the mixture's total predictive risk less one expert's, from the measured regret.

    It holds for any rule with convex weights, at a rate `eta` chosen before seeing the data. By
    default that is the rate of a `FixedBOA`. With `bounds` its condition can be certified.
    """
    facts = _Facts(run, against)
    if np.ndim(against):
        raise InputError("This bound compares with one expert, not with weights.")
    if eta is None and not isinstance(run.rule, FixedBOA):
        raise InputError("Pass eta, a rate chosen before seeing the data.")
    j = int(facts.pi.argmax())
    rates = facts.rates() if eta is None else np.full(facts.count, checks.number("eta", eta, 0))
    facts.need_small(rates, both_sides=True)
    sure = facts.always_small(rates, bounds)
    value = -facts.centred[:, j].sum() + rates[j] * facts.squares[j]
    value += facts.surprise(confidence) / rates[j]
    return facts.bound("th:cr", value, sure, "" if sure else _UNSEEN)


def risk_bound(
    run: Run, against: Any = None, confidence: float = 0.95, *, bounds: Limits | None = None
) -> Bound:
    """The mixture's total predictive risk less the comparator's.

    It is `th:regcr` for `FixedBOA` with one rate, and `th:riskEt` for `PaperBOA`.
    """
    facts = _Facts(run, against, (FixedBOA, PaperBOA))
    x = facts.surprise(confidence)
    if isinstance(run.rule, PaperBOA):
        cost, ranges, b = facts.adaptive_terms()
        spread = np.sqrt(facts.squares) * (2 * _ROOT * np.sqrt(cost) + (2 * b + x) / np.sqrt(cost))
        value = 2 * facts.pi @ (spread + 2 * ranges * (2 * (cost + x + 2 * b) + 9))
        return facts.bound("th:riskEt", value, False, _UNSOUND)
    rates = facts.rates()
    facts.need(np.ptp(rates) == 0, "the experts have different rates")
    facts.need_small(rates, both_sides=True)
    sure = facts.always_small(rates, bounds)
    value = 2 * rates[0] * facts.pi @ facts.squares + (facts.pi @ facts.log_ratios() + x) / rates[0]
    return facts.bound("th:regcr", value, sure, "" if sure else _UNSEEN)


def fast_learning_rate(bounds: Limits) -> float:
    """The rate that `th:opt` prescribes for the square loss on values within `bounds`."""
    low, high = _limits(bounds)
    return 2 / (16 * (math.e - 1) * (2 * (high - low)) ** 2)


def fast_rate_bound(run: Run, bounds: Limits, confidence: float = 0.95) -> Bound:
    """The batch predictor's risk per round less the best expert's, for iid rows.

    It is `th:opt` for `FixedBOA`, and `th:list` for `PaperBOA`.
    """
    facts = _Facts(run, None, (FixedBOA, PaperBOA))
    low, high = facts.need_inside(bounds)
    facts.regret /= facts.rounds
    facts.need(run.loss == "square", "the loss is not the square loss, the strongly convex one")
    facts.need(np.ptp(facts.prior) == 0, "the prior is not uniform")
    x, log_count = facts.surprise(confidence, tails=2), math.log(facts.count)
    if isinstance(run.rule, PaperBOA):
        facts.adaptive_terms()
        slope = 2 * (high - low)
        b = _b(facts.rounds, slope * (high - low), run.rule.c)
        terms = (
            668 * log_count + 55 * (b + x / 2) ** 2 / (log_count or 1) + 4 * (9 + 2 * (x + 2 * b))
        )
        return facts.bound("th:list", slope**2 / 2 * terms / facts.rounds, False, _UNSOUND)
    rates, most = facts.rates(), fast_learning_rate(bounds)
    facts.need(facts.gradient, "the gradient trick is off")
    facts.need(np.ptp(rates) == 0, "the experts have different rates")
    facts.need(rates[0] <= most * (1 + 1e-12), f"the rate is above the prescribed {most:.3g}")
    return facts.bound("th:opt", (2 * log_count + 3 * x) / (rates[0] * facts.rounds), False, _IID)

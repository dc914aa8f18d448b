"""The paper's theorems, evaluated on a finished run of `boats.aggregate`.

The paper counts n + 1 rounds, and writes ℓ for minus the regret of a round.
"""

import math
from typing import NamedTuple

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats
from boats.risk.conditions import (
    AdaptiveRule,
    Bound,
    Comparator,
    Evidence,
    FinishedRun,
    Range,
    checked_range,
)

_PAPER_RULES = ("FixedBOA", "PaperBOA")
_DOUBLING = math.sqrt(2) / (math.sqrt(2) - 1)

_UNSOUND = "The paper's bound: its proof leans on eq:cmsu, which is false."
_UNSEEN = "Assumes that |rate × centred loss| ≤ 1/2 also for outcomes that did not happen."
_IID = "Assumes independent, identically distributed rows."


def regret_bound(run: FinishedRun, against: Comparator | None = None) -> Bound:
    """Bound the mixture's total loss less a comparator's.

    It is `th:reg` or `th:ml` for `FixedBOA`, and `th:regad` for `PaperBOA`.

    Parameters
    ----------
    run : Run
        What `boats.aggregate` returned for one series, with one of those two rules.
    against : str, int or sequence of float, optional
        An expert, or fixed weights that sum to one. By default, the best expert in hindsight.

    Returns
    -------
    Bound
        The bound, the measured regret, and any condition that failed.

    Examples
    --------
    >>> import boats
    >>> run = boats.aggregate([0.5] * 100, [[0.5, 1.0]] * 100, boats.rules.FixedBOA(0.5))
    >>> bound = boats.risk.regret_bound(run)
    >>> bound.theorem, bound.certified, bound.regret <= bound.value
    ('th:reg', True, True)
    """
    evidence = Evidence(run, against, _PAPER_RULES)
    comparator = evidence.comparator
    if isinstance(run.rule, AdaptiveRule):
        prior_cost, ranges, tuning_cost = _adaptive_terms(evidence, run.rule)
        factor = _DOUBLING * np.sqrt(prior_cost) + tuning_cost / np.sqrt(prior_cost)
        range_term = ranges * (4 * (prior_cost + tuning_cost) + 9)
        value = 2 * comparator @ (np.sqrt(evidence.squares) * factor + range_term)
        return evidence.bound("th:regad", value, certified=False, remark=_UNSOUND)
    rates = evidence.learning_rates()
    evidence.require_small_steps(rates)
    one_rate = np.ptp(rates) == 0
    evidence.require(evidence.gradient or one_rate, "the gradient trick is off")
    tilt = math.log((evidence.prior @ (1 / rates)) / (comparator @ (1 / rates)))
    value = comparator @ (rates * evidence.squares + (evidence.log_ratios() + tilt) / rates)
    return evidence.bound("th:reg" if one_rate else "th:ml", value, certified=True)


def conversion_bound(
    run: FinishedRun,
    against: Comparator | None = None,
    confidence: float = 0.95,
    *,
    eta: float | None = None,
    bounds: Range | None = None,
) -> Bound:
    """Bound the mixture's total predictive risk less one expert's, from the measured regret.

    It is `th:cr`, and holds for any rule with convex weights.

    Parameters
    ----------
    run : Run
        What `boats.aggregate` returned for one series.
    against : str or int, optional
        An expert. By default, the best one in hindsight.
    confidence : float, default 0.95
        The probability with which the bound holds.
    eta : float, optional
        A rate chosen before seeing the data. By default, the rate of the run's `FixedBOA`.
    bounds : (float, float), optional
        The lowest and highest possible value. With them the bound can be certified.

    Returns
    -------
    Bound
        The bound, the measured regret, and any condition that failed.
    """
    evidence = Evidence(run, against)
    if np.ndim(np.asarray(against)) > 0:
        raise InputError("This bound compares with one expert, not with weights.")
    if eta is None:
        rates = evidence.learning_rates()
    else:
        rates = np.full(evidence.experts, checks.number("eta", eta, 0))
    evidence.require_small_steps(rates, both_sides=True)
    certain = evidence.steps_are_always_small(rates, bounds)
    expert = int(evidence.comparator.argmax())
    value = -evidence.centred[:, expert].sum() + rates[expert] * evidence.squares[expert]
    value += evidence.confidence_cost(confidence) / rates[expert]
    return evidence.bound("th:cr", value, certified=certain, remark="" if certain else _UNSEEN)


def risk_bound(
    run: FinishedRun,
    against: Comparator | None = None,
    confidence: float = 0.95,
    *,
    bounds: Range | None = None,
) -> Bound:
    """Bound the mixture's total predictive risk less a comparator's.

    It is `th:regcr` for `FixedBOA` with one rate, and `th:riskEt` for `PaperBOA`.

    Parameters
    ----------
    run : Run
        What `boats.aggregate` returned for one series, with one of those two rules.
    against : str, int or sequence of float, optional
        An expert, or fixed weights that sum to one. By default, the best expert in hindsight.
    confidence : float, default 0.95
        The probability with which the bound holds.
    bounds : (float, float), optional
        The lowest and highest possible value. With them the bound can be certified.

    Returns
    -------
    Bound
        The bound, the measured regret, and any condition that failed.
    """
    evidence = Evidence(run, against, _PAPER_RULES)
    comparator = evidence.comparator
    confidence_cost = evidence.confidence_cost(confidence)
    if isinstance(run.rule, AdaptiveRule):
        prior_cost, ranges, tuning_cost = _adaptive_terms(evidence, run.rule)
        root = np.sqrt(prior_cost)
        factor = 2 * _DOUBLING * root + (2 * tuning_cost + confidence_cost) / root
        range_term = 2 * ranges * (2 * (prior_cost + confidence_cost + 2 * tuning_cost) + 9)
        value = 2 * comparator @ (np.sqrt(evidence.squares) * factor + range_term)
        return evidence.bound("th:riskEt", value, certified=False, remark=_UNSOUND)
    rates = evidence.learning_rates()
    evidence.require(np.ptp(rates) == 0, "the experts have different rates")
    evidence.require_small_steps(rates, both_sides=True)
    certain = evidence.steps_are_always_small(rates, bounds)
    rate = rates[0]
    divergence = comparator @ evidence.log_ratios()
    value = 2 * rate * comparator @ evidence.squares + (divergence + confidence_cost) / rate
    return evidence.bound("th:regcr", value, certified=certain, remark="" if certain else _UNSEEN)


def fast_learning_rate(bounds: Range) -> float:
    """Give the rate that `th:opt` prescribes for the square loss.

    Parameters
    ----------
    bounds : (float, float)
        The lowest and highest possible value of the outcomes and the forecasts.

    Returns
    -------
    float
        The `eta` to give `FixedBOA`.

    Examples
    --------
    >>> import boats
    >>> round(boats.risk.fast_learning_rate((0, 1)), 4)
    0.0182
    """
    low, high = checked_range(bounds)
    return 2 / (16 * (math.e - 1) * (2 * (high - low)) ** 2)


def fast_rate_bound(run: FinishedRun, bounds: Range, confidence: float = 0.95) -> Bound:
    """Bound the batch predictor's risk per round less the best expert's, for iid rows.

    It is `th:opt` for `FixedBOA`, and `th:list` for `PaperBOA`.

    Parameters
    ----------
    run : Run
        What `boats.aggregate` returned for one series, with one of those two rules.
    bounds : (float, float)
        The lowest and highest possible value of the outcomes and the forecasts.
    confidence : float, default 0.95
        The probability with which the bound holds.

    Returns
    -------
    Bound
        The bound, the measured regret per round, and any condition that failed.
    """
    evidence = Evidence(run, None, _PAPER_RULES)
    low, high = evidence.require_inside(bounds)
    evidence.regret /= evidence.rounds
    evidence.require(
        run.loss == "square", "the loss is not the square loss, the strongly convex one"
    )
    evidence.require(np.ptp(evidence.prior) == 0, "the prior is not uniform")
    alpha = 1 - checks.number("confidence", confidence, 0, 1)
    confidence_cost = math.log(2 / alpha)  # the theorem spends its probability on two events
    log_experts = math.log(evidence.experts)
    if isinstance(run.rule, AdaptiveRule):
        _require_adaptive(evidence)
        slope = 2 * (high - low)
        tuning_cost = _tuning_cost(evidence.rounds, slope * (high - low), run.rule)
        terms = 668 * log_experts
        terms += 55 * (tuning_cost + confidence_cost / 2) ** 2 / (log_experts or 1)
        terms += 4 * (9 + 2 * (confidence_cost + 2 * tuning_cost))
        value = slope**2 / 2 * terms / evidence.rounds
        return evidence.bound("th:list", value, certified=False, remark=_UNSOUND)
    rates = evidence.learning_rates()
    prescribed = fast_learning_rate(bounds)
    evidence.require(evidence.gradient, "the gradient trick is off")
    evidence.require(np.ptp(rates) == 0, "the experts have different rates")
    evidence.require(
        rates[0] <= prescribed * (1 + 1e-12), f"the rate is above the prescribed {prescribed:.3g}"
    )
    value = (2 * log_experts + 3 * confidence_cost) / (rates[0] * evidence.rounds)
    return evidence.bound("th:opt", value, certified=False, remark=_IID)


class _AdaptiveTerms(NamedTuple):
    prior_cost: Floats  # log(1 / prior)
    ranges: Floats  # the paper's E
    tuning_cost: float  # the paper's B


def _adaptive_terms(evidence: Evidence, rule: AdaptiveRule) -> _AdaptiveTerms:
    _require_adaptive(evidence)
    prior_cost = np.maximum(-np.log(evidence.prior), 1e-300)
    ranges = np.maximum(np.abs(evidence.centred).max(axis=0), 2.0**-rule.c)
    return _AdaptiveTerms(prior_cost, ranges, _tuning_cost(evidence.rounds, ranges.max(), rule))


def _require_adaptive(evidence: Evidence) -> None:
    enough = evidence.experts > 1 and evidence.rounds > 1
    evidence.require(evidence.gradient, "the gradient trick is off")
    evidence.require(enough, "it takes two experts and two rounds")


def _tuning_cost(rounds: int, largest_range: float, rule: AdaptiveRule) -> float:
    scales = max(math.log(largest_range) + rule.c * math.log(2), 0.0)
    return math.log(1 + 0.5 * math.log(max(rounds - 1, 1)) + scales)

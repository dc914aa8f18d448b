import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boats import InputError, Mixture, aggregate, risk
from boats.rules import FixedBOA


def bounded(rows=200, seed=0):
    random = np.random.default_rng(seed)
    return random.random(rows), random.random((rows, 3))


@given(
    seed=st.integers(0, 10**6),
    rates=st.lists(st.floats(0.001, 0.25), min_size=3, max_size=3),
    several=st.booleans(),
    gradient=st.booleans(),
    adversary=st.booleans(),
)
def test_regret_never_exceeds_the_bound(seed, rates, several, gradient, adversary):
    random, (y, x) = np.random.default_rng(seed), bounded(80, seed)
    rule = FixedBOA(
        rates if several else rates[0], gradient=gradient or several, prior=random.random(3) + 0.1
    )
    if adversary:  # the outcome is always the end furthest from the forecast
        mix, x = Mixture(3, rule), x.round()
        for t in range(len(y)):
            y[t] = mix.predict(x[t]) < 0.5
            mix.update(x[t], y[t])
    run = aggregate(y, x, rule)
    for against in (None, 0, 1, 2, random.dirichlet(np.ones(3))):
        bound = risk.regret_bound(run, against)
        assert bound.certified and bound.regret <= bound.value + 1e-9


def test_values_follow_the_printed_formulas():
    y, x = bounded()
    run, eta, surprise = aggregate(y, x, FixedBOA(0.1)), 0.1, math.log(20)
    centred = 2 * (run.forecast - y) * (x[:, 1] - run.forecast)
    squares = (centred**2).sum()
    assert risk.regret_bound(run, 1).value == pytest.approx(eta * squares + math.log(3) / eta)
    assert risk.regret_bound(run, 1).regret == pytest.approx(
        ((run.forecast - y) ** 2 - (x[:, 1] - y) ** 2).sum()
    )
    assert risk.risk_bound(run, 1).value == pytest.approx(
        2 * eta * squares + (math.log(3) + surprise) / eta
    )
    assert risk.conversion_bound(run, 1).value == pytest.approx(
        -centred.sum() + eta * squares + surprise / eta
    )
    assert (
        risk.risk_bound(run, 1, bounds=(0, 1)).certified and not risk.risk_bound(run, 1).certified
    )
    eta = risk.fast_learning_rate((0, 1))
    assert 1 / eta == pytest.approx(16 * (math.e - 1) * 2**2 / 2)
    fast = risk.fast_rate_bound(aggregate(y, x, FixedBOA(eta)), (0, 1))
    assert fast.value == pytest.approx((2 * math.log(3) + 3 * math.log(40)) / (eta * 200))


def test_the_adaptive_bounds_are_the_papers_and_never_certified():
    run = aggregate(*bounded(), "boa-paper")
    bounds = [risk.regret_bound(run), risk.risk_bound(run), risk.fast_rate_bound(run, (0, 1))]
    assert [bound.theorem for bound in bounds] == ["th:regad", "th:riskEt", "th:list"]
    assert all(b.holds and not b.certified and "paper's bound" in b.remark for b in bounds)
    assert bounds[0].regret < bounds[0].value < bounds[1].value


def test_failed_conditions_are_said():
    y, x = bounded()
    too_fast = risk.regret_bound(aggregate(y, x, FixedBOA(50)))
    assert (
        too_fast.value == math.inf
        and "above 1/2" in too_fast.failures[0]
        and not too_fast.certified
    )
    assert "delayed" in risk.regret_bound(aggregate(y, x, FixedBOA(0.1), delay=2)).failures[0]
    failures = risk.fast_rate_bound(aggregate(y, x, FixedBOA(0.1), "absolute"), (0, 0.9)).failures
    assert len(failures) == 3


@pytest.mark.parametrize("rule", ["boa", "auto", "uniform"])
def test_no_bound_is_offered_for_another_rule(rule):
    run = aggregate(*bounded(), rule)
    for function in (risk.regret_bound, risk.risk_bound, lambda r: risk.fast_rate_bound(r, (0, 1))):
        with pytest.raises(InputError, match="proved for"):
            function(run)


def test_the_conversion_needs_its_condition_on_both_sides():
    x = np.zeros((20, 2))
    x[9, 1] = 1e5
    run = aggregate(np.zeros(20), x, FixedBOA(0.1, gradient=False, prior=[1e-9, 1]), "absolute")
    assert risk.regret_bound(run, 0).holds and "weighted means" in risk.regret_bound(run, 0).remark
    assert not risk.risk_bound(run, 0).holds and not risk.conversion_bound(run, 0).holds

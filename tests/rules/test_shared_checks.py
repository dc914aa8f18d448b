"""Every rule in `boats.rules` is found, and passes one list of checks."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boats
from boats import aggregate, rules
from boats.rules.driver import for_one_lane
from boats.rules.learner import Learner, Rows, make_spans
from tests.rules import references
from tests.samples import arrays, with_experts

RULES = [getattr(rules, name)(*[0.02] * (name == "FixedBOA")) for name in rules.__all__]
every_rule = pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
robust = pytest.mark.parametrize("rule", ["boa", "auto"])


def holed(seed, rows=60):
    y, x = arrays(rows, seed=seed)
    random = np.random.default_rng(seed)
    x[:, 1:][random.random((rows, 3)) < 0.1] = np.nan
    y[random.random(rows) < 0.1] = np.nan
    return y, x


@every_rule
@pytest.mark.parametrize("loss", references.LOSSES)
@pytest.mark.parametrize(
    ("gradient", "delay", "prior"),
    [(True, 1, None), (False, 3, (1, 2, 3, 4)), (True, 2, (4, 1, 1, 2))],
)
def test_matches_the_reference(rule, loss, gradient, delay, prior):
    changes = {"prior": prior} | ({"gradient": gradient} if hasattr(rule, "gradient") else {})
    rule, (y, x) = dataclasses.replace(rule, **changes), holed(delay, 30)
    if not rule.convex and loss != "square":
        with pytest.raises(boats.InputError, match="square loss"):
            aggregate(y, x, rule, loss)
        return
    forecast, weights = references.run(rule, y, x, loss, delay)
    run = aggregate(y, x, rule, loss, delay=delay)
    # Ridge solves a system, and the grids of rates reach steep exponentials.
    limit = 1e-9 if rule.name in ("ridge", "ewa", "fixed-share") else 1e-12
    np.testing.assert_allclose(run.weights, weights, rtol=0, atol=limit)
    np.testing.assert_allclose(run.forecast, forecast, rtol=limit)


def test_a_rate_per_expert_matches_the_reference():
    rule, (y, x) = rules.FixedBOA([0.01, 0.03, 0.02, 0.05]), holed(0)
    np.testing.assert_allclose(
        aggregate(y, x, rule).weights, references.run(rule, y, x)[1], atol=1e-12
    )


@every_rule
@given(seed=st.integers(0, 10**6), power=st.integers(-30, 30), asleep=st.floats(0, 0.9))
def test_weights_are_valid(rule, seed, power, asleep):
    random = np.random.default_rng(seed)
    y, x = (random.standard_cauchy(shape) * 10.0**power for shape in (40, (40, 4)))
    x[random.random(x.shape) < asleep] = np.nan
    run, some = aggregate(y, x, rule), ~np.isnan(x).all(axis=1)
    assert np.isfinite(run.weights).all() and (run.weights[np.isnan(x)] == 0).all()
    assert (np.isfinite(run.forecast) == some).all()
    if rule.convex:
        assert (run.weights >= 0).all()
        np.testing.assert_allclose(run.weights.sum(axis=1), some, atol=1e-12)
    terms = np.nan_to_num(run.weights * x)[some]
    assert (abs(terms.sum(axis=1) - run.forecast[some]) <= 1e-12 * abs(terms).sum(axis=1)).all()


@every_rule
@given(cut=st.integers(5, 55), delay=st.integers(1, 5))
def test_later_data_changes_nothing_earlier(rule, cut, delay):
    y, x = holed(1)
    other_y, other_x = y.copy(), x.copy()
    other_y[cut - delay + 1 :], other_x[cut + 1 :] = -7.0, 99.0
    one, other = aggregate(y, x, rule, delay=delay), aggregate(other_y, other_x, rule, delay=delay)
    np.testing.assert_array_equal(one.weights[: cut + 1], other.weights[: cut + 1])


@every_rule
def test_step_by_step_equals_batch(rule):
    (y, x), mix, made = holed(2), boats.Mixture(list("abcd"), rule), []
    for outcome, row in zip(y, x, strict=True):
        made.append(mix.predict(row))
        mix.update(dict(zip("abcd", row, strict=True)), outcome)
    run = aggregate(y, x, rule)
    np.testing.assert_array_equal(made, run.forecast)
    np.testing.assert_array_equal(list(mix.weights.values()), run.final_weights)


@every_rule
def test_a_store_goes_on_where_it_stopped(rule, tmp_path):
    frame = with_experts()
    early = frame["ds"] < frame["ds"].median()
    boats.combine(frame[early], rule=rule, delay=2).save(tmp_path / "store")
    resumed = boats.load(tmp_path / "store").update(frame[~early])
    whole = boats.combine(frame, rule=rule, delay=2)
    np.testing.assert_array_equal(resumed.risk["risk"], whole.risk["risk"])


def span(learn_from, issue_from, learn_until, issue_until):
    return make_spans(
        learn_from=np.array([learn_from]),
        issue_from=np.array([issue_from]),
        learn_until=np.array([learn_until]),
        issue_until=np.array([issue_until]),
    )


# These two count every expert in their rates, asleep or not.
@pytest.mark.parametrize(
    "rule", [r for r in RULES if r.name not in ("boa-paper", "mlprod")], ids=lambda rule: rule.name
)
def test_an_added_expert_is_one_that_slept(rule):
    y, x = arrays()
    x[:30, 3] = np.nan
    before, after = (Learner(rule, "square", range(experts), delay=2) for experts in (3, 4))
    states = np.zeros((1, before.state_size))
    pending = before.run(Rows(y, x[:, :3]), span(0, 0, 28, 30), states, before.outputs(60))
    states, pending = after.widen(states, pending, 3)
    out = after.outputs(60)
    after.run(Rows(y, x), span(28, 30, 60, 60), states, out, pending)
    expected = aggregate(y, x, rule, delay=2).weights
    np.testing.assert_allclose(out.weights[30:], expected[30:], atol=1e-9)


def test_a_floor_holds_for_its_own_row_only():
    y, x = arrays()
    y, x = y - 20, x - 20
    learner = Learner(rules.Ridge(), "square", range(4))
    floor, out = np.tile([0.0, -np.inf], 30), learner.outputs(60)
    learner.run(Rows(y, x, floor=floor), span(0, 0, 60, 60), np.zeros((1, learner.state_size)), out)
    free = aggregate(y, x, "ridge").forecast
    assert (free[::2] < 0).any() and (free[1::2] < 0).any()
    np.testing.assert_array_equal(out.forecast, np.maximum(free, floor))


def test_the_kernel_is_given_no_array_of_another_type_or_length():
    y, x = arrays()
    learner = Learner(rules.BOA(), "square", range(4))
    states = np.zeros((1, learner.state_size))
    with pytest.raises(TypeError, match=r"Rows\.y"):
        learner.run(Rows(y.astype(int), x), span(0, 0, 60, 60), states, learner.outputs(60))
    with pytest.raises(ValueError, match="59 values"):
        learner.run(Rows(y, x, floor=y[1:]), span(0, 0, 60, 60), states, learner.outputs(60))


# Each rule would compile a kernel of its own. These are the most used and the most unlike.
@pytest.mark.parametrize(
    "rule", [rules.BOA(), rules.AutoBOA(), rules.MLprod(), rules.Ridge()], ids=lambda one: one.name
)
def test_the_kernel_of_one_lane_gives_the_same_bits(rule):
    length = 1000
    y, x = holed(1, length)
    x = np.column_stack([x, x[:, :3] + 1])  # both whole vectors and a remainder
    x[:600, 2] = np.nan
    learner = Learner(rule, "square", range(7), delay=3, levels=(80,), risk=True)

    def last_of(copies):
        starts = length * np.arange(copies)
        stops = starts + length
        spans = make_spans(
            learn_from=starts, issue_from=starts, learn_until=stops - 2, issue_until=stops
        )
        states = np.zeros((copies, learner.state_size))
        out = learner.outputs(copies * length)
        pending = learner.run(Rows(np.tile(y, copies), np.tile(x, (copies, 1))), spans, states, out)
        return [states[-1], pending[-2:], *(part[-length:] for part in out)]

    for alone, among_others in zip(last_of(1), last_of(2), strict=True):
        np.testing.assert_array_equal(alone, among_others)
    assert for_one_lane(type(rule).kernel).overloads


@pytest.mark.parametrize("says_what_is_known", [False, True])
def test_streams_of_any_length_and_delay_run_side_by_side(says_what_is_known):
    lengths = np.array([9, 0, 30, 1, 30, 17, 2, 25, 12, 0, 6])
    delays = np.array([1, 2, 3, 1, 7, 2, 5, 1, 4, 1, 9])
    stops = lengths.cumsum()
    starts = stops - lengths
    y, x = holed(3, stops[-1])
    known = np.arange(len(y)) + 1 - np.repeat(delays, lengths)
    rows = Rows(y, x, known) if says_what_is_known else Rows(y, x)
    learner = Learner(rules.AutoBOA(), "square", range(4))
    spans = make_spans(learn_from=starts, issue_from=starts, learn_until=stops, issue_until=stops)
    out = learner.outputs(len(y))
    learner.run(rows, spans, np.zeros((len(spans), learner.state_size)), out, overlap=delays)
    for start, stop, delay in zip(starts, stops, delays.tolist(), strict=True):
        if stop > start:
            alone = aggregate(y[start:stop], x[start:stop], delay=delay)
            np.testing.assert_array_equal(out.weights[start:stop], alone.weights)
            np.testing.assert_array_equal(out.forecast[start:stop], alone.forecast)


@every_rule
def test_a_series_does_not_depend_on_its_neighbours(rule):
    y, x = map(np.array, zip(*(holed(seed) for seed in range(11)), strict=True))
    x[3, :40, 2] = np.nan
    together = aggregate(y, np.asfortranarray(x), rule, delay=2)
    for s in (0, 3, 10):
        np.testing.assert_array_equal(
            together.weights[s], aggregate(y[s], x[s], rule, delay=2).weights
        )


@every_rule
def test_expert_order_does_not_matter(rule):
    (y, x), order = holed(3), [2, 0, 3, 1]
    shuffled = aggregate(y, x[:, order], rule).weights
    np.testing.assert_allclose(shuffled, aggregate(y, x, rule).weights[:, order], atol=1e-9)


@every_rule
def test_one_identical_and_perfect_experts(rule):
    y, x = arrays(400)
    if rule.convex:
        np.testing.assert_array_equal(aggregate(y, x[:, :1], rule).forecast, x[:, 0])
    twins = aggregate(y, x[:, [0, 0, 0]], rule).weights
    np.testing.assert_allclose(twins, twins[:, [0]] * np.ones(3))
    np.testing.assert_array_equal(aggregate(y, np.c_[y, y], rule).forecast, y)
    if rule.name != "uniform":
        assert aggregate(y, np.c_[y + 3, y, y + 5], rule).weights[-1].argmax() == 1


@every_rule
def test_batch_weights_average_rounds_0_to_n(rule):
    y, x = arrays()
    run, longer = aggregate(y[:-1], x[:-1], rule), aggregate(y, x, rule)
    np.testing.assert_allclose(run.batch_weights, longer.weights.mean(axis=0), atol=1e-14)
    np.testing.assert_allclose(run.predict(x), x @ run.batch_weights)


@pytest.mark.parametrize("rule", ["boa", "auto", "ogd", "ftrl", "mlewa"])
@pytest.mark.parametrize("unit", [1e-20, 3e-7, 7e9, 1e20])
def test_no_unit_enters(rule, unit):
    y, x = arrays(300)
    np.testing.assert_allclose(
        aggregate(y * unit, x * unit, rule).weights, aggregate(y, x, rule).weights, atol=1e-9
    )


@robust
@pytest.mark.parametrize("where", ["y", 0, 3])
@pytest.mark.parametrize("seed", range(5))
def test_recovers_from_one_wild_value(rule, where, seed):
    y, x = arrays(500, seed=seed)
    wild_y, wild_x = y.copy(), x.copy()
    (wild_y if where == "y" else wild_x[:, where])[100] = 1e6
    clean, hit = (
        ((aggregate(*data, rule).forecast - y)[200:] ** 2).mean()
        for data in ((y, x), (wild_y, wild_x))
    )
    assert hit <= 1.05 * clean


@pytest.mark.parametrize(
    "rule", [r for r in RULES if r._caps_late_experts], ids=lambda rule: rule.name
)
def test_a_late_expert_must_earn_its_weight(rule):
    y, x = arrays(600)
    late = np.arange(600) >= 300
    poor = aggregate(y, np.c_[x, np.where(late, y + 30, np.nan)], rule)
    assert poor.weights[300:, -1].max() < 0.2 and poor.weights[300, -1] <= 0.02 + 1e-12
    if rule.name in ("boa", "auto"):
        good = aggregate(y, np.c_[x, np.where(late, y, np.nan)], rule)
        assert good.weights[-1].argmax() == 4

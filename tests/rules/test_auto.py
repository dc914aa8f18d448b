"""The default rule on many kinds of sequence, and on wild values."""

import numpy as np
import pytest

from boats import aggregate
from boats.rules import AutoBOA
from tests.rules import references

ROUNDS = 600
EXPERTS = 8


def ordinary(random, noise=None):
    """Experts of about equal skill."""
    truth = 500 + 100 * np.sin(np.arange(ROUNDS) / 9)
    errors = random.normal(size=(ROUNDS, EXPERTS + 1)) if noise is None else noise
    return truth + 10 * errors[:, -1], truth[:, None] + 30 * errors[:, :-1]


def rare_events(random):
    y, x = ordinary(random)
    events = (random.random(ROUNDS) < 0.05) * random.uniform(300, 500, ROUNDS)
    x[:, 3] += events
    return y + events, x


def breaks(random):
    y, x = ordinary(random)
    is_best = np.arange(ROUNDS)[:, None] // 150 == np.arange(EXPERTS)
    return y, np.where(is_best, x, x + 150)


def heavy_tails(random):
    return ordinary(random, random.standard_t(2.5, (ROUNDS, EXPERTS + 1)))


def ties(random):
    y, x = ordinary(random)
    return y.round(-1), x[:, [0, 0, 0, 1, 1, 1, 2, 2]].round(-1)


def sleepers(random):
    y, x = ordinary(random)
    x[:, 1:][random.random((ROUNDS, EXPERTS - 1)) < 0.4] = np.nan
    return y, x


def one_far_from_the_herd(random):
    y, x = ordinary(random)
    x[:, 1:] += 2000
    return y, x


def one_clearly_best(random):
    y, x = ordinary(random)
    x[:, 0] = y + random.normal(0, 5, ROUNDS)
    return y, x


def wild_forecasts(random):
    y, x = ordinary(random)
    x[20:, 1:][random.random((ROUNDS - 20, EXPERTS - 1)) < 0.01] *= 1000
    return y, x


KINDS = [rare_events, breaks, heavy_tails, ties, sleepers]
KINDS += [one_far_from_the_herd, one_clearly_best, wild_forecasts]


@pytest.mark.parametrize("kind", KINDS)
def test_it_comes_close_to_the_best_expert_or_beats_it(kind):
    ratios = []
    for seed in range(10):
        y, x = kind(np.random.default_rng(seed))
        later = slice(ROUNDS // 2, None)  # the first events can only be learnt from
        best = np.nanmin(((x - y[:, None])[later] ** 2).mean(axis=0))
        ratios.append(np.sqrt(((aggregate(y, x).forecast - y)[later] ** 2).mean() / best))
    assert np.mean(ratios) < 1.15 and max(ratios) < 1.5


@pytest.mark.parametrize("kind", [rare_events, one_far_from_the_herd, wild_forecasts])
@pytest.mark.parametrize("loss", ["square", "absolute"])
def test_large_values_match_the_reference(kind, loss):
    y, x = (values[:120] for values in kind(np.random.default_rng(1)))
    x[70, 2] = 1e6
    _, weights = references.run(AutoBOA(), y, x, loss)
    assert weights[70, 2] == 0
    np.testing.assert_allclose(aggregate(y, x, loss=loss).weights, weights, atol=1e-9)


def test_a_wild_forecast_has_no_say_in_its_own_round():
    y, x = one_clearly_best(np.random.default_rng(0))
    x[300, 0] *= 100
    run = aggregate(y, x)
    assert run.weights[299, 0] > 0.7 and run.weights[300, 0] == 0
    assert np.abs(run.forecast - y)[300:].max() < 60


def test_an_expert_that_was_right_far_out_is_heard_the_next_time():
    y, x = ordinary(np.random.default_rng(0))
    y[[100, 200]] += 5000
    x[[100, 200], 3] += 5000
    weights = aggregate(y, x).weights
    assert weights[100, 3] == 0 and weights[200, 3] > weights[99, 3]

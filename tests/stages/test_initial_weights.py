"""The evidence of a fit, and the initial weights that follow from it."""

import numpy as np
import pandas as pd
import pytest

import boats
from boats.experts.asking import evidence
from boats.experts.asking.contract import Reads, Traits
from boats.experts.asking.windows import Window
from boats.jobs.forecast.weight.priors import initial_weights


def window_of(y, counts=None):
    counts = np.ones(len(y), bool) if counts is None else counts
    return Window(0, len(y), len(y) + 1, len(y), 0, 0, y, ~counts, counts / y.mean())


def last_value(y, start, h):
    return np.repeat(y[start - 1 :, None], h, axis=1)


def test_the_loss_is_a_mean_of_log_squared_errors_that_fade():
    y = 50 + np.random.default_rng(0).normal(size=100).cumsum()
    emphasis = np.exp(-(np.arange(30)[::-1] + 0.5) / 10)
    logs = [
        np.log(np.average(((y[70:] - y[70 - k : -k]) / y.mean()) ** 2, weights=emphasis))
        for k in (1, 2, 4)
    ]
    expected = np.average(logs, weights=[1, 2**-0.5, 0.5])
    assert evidence.log_loss(last_value, window_of(y), (), h=7) == pytest.approx(expected)
    assert evidence.worth(window_of(y), ()) == pytest.approx(emphasis.sum() * np.r_[0.1, 1])


def test_a_long_pause_does_not_wipe_the_evidence_out():
    y = np.arange(1.0, 201)
    paused = evidence.worth(window_of(y, counts=y <= 110), ())
    assert paused == pytest.approx(evidence.worth(window_of(y), ()))


def test_hours_that_move_together_count_for_few():
    noise = np.random.default_rng(0).normal(size=1000)
    apart, together = (evidence.worth(window_of(500 + y), (24,)) for y in (noise, noise.cumsum()))
    assert apart[1] > 45 and together[1] < 8


def traits(reads=Reads.CLEANED, uses_regressors=False, **more):
    return Traits(reads, uses_regressors, False, False, True, **more)


def shares(pool, losses, worth=10.0, has_long_steps=False):
    weights = initial_weights(
        np.ones(len(pool)),
        pool,
        np.array([losses]),
        np.array([[worth / 10, worth]]),
        np.array([has_long_steps]),
    )[0]
    return weights / weights.sum()


@pytest.mark.parametrize(("has_long_steps", "odds"), [(False, 4), (True, 0.5)])
def test_a_hypothesis_has_its_odds_however_many_experts_stand_for_it(has_long_steps, odds):
    pool = [traits(holds_level=True), *[traits()] * 9]
    found = shares(pool, [-20.0] * 10, has_long_steps=has_long_steps)
    assert found[0] == pytest.approx(odds / (odds + 1), abs=0.002)


def test_the_evidence_of_a_tuned_expert_counts_for_a_tenth():
    found = shares([traits(is_untuned=True), *[traits()] * 4], [-9.2, -9.2, -9.0, -9.0, -9.0])
    np.testing.assert_allclose(found[:2] / found[2], np.exp([2, 0.2]), rtol=0.01)


def test_an_expert_that_the_evidence_rules_out_can_come_back():
    found = shares([traits(is_untuned=True)] * 2, [-9.0, 0.0], worth=60)
    assert found[1] == pytest.approx(0.0005, rel=0.01)


def test_a_custom_expert_keeps_its_share():
    found = shares([traits(), traits(), traits(Reads.REAL)], [-9.0, 0.0, np.nan])
    assert found[2] == pytest.approx(1 / 3, abs=0.001)


def daily(y):
    ids = np.arange(len(y)).repeat(y.shape[1])
    times = np.tile(pd.date_range("2022-01-03", periods=y.shape[1]), len(y))
    return pd.DataFrame({"unique_id": ids, "ds": times, "y": y.ravel()})


@pytest.mark.parametrize(("rate", "length"), [(4, 400), (50, 28), (0.3, 800)])
def test_steady_counts_are_forecast_as_well_as_by_a_plain_mean(rate, length):
    y = np.random.default_rng(0).poisson(rate, (40, length))
    forecasts = boats.forecast(daily(y), 14, "fast").forecasts["forecast"]
    plain = y[:, -length // 4 :].mean(axis=1)
    assert np.abs(forecasts - rate).mean() < 1.15 * np.abs(plain - rate).mean()


def test_chance_zeros_are_no_season():
    random = np.random.default_rng(0)
    y = (random.random((40, 900)) < 0.04) * random.gamma(4, 10, (40, 900)).round()
    forecasts = boats.forecast(daily(y), 28, "fast").forecasts
    assert (forecasts.groupby("unique_id")["forecast"].mean() > 1.6 / 3).all()

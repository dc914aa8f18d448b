"""Trends that compound or end, and seasons from under two cycles, against their known truth."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import boats
from boats.experts import pool, presets
from boats.experts.compiled import adjust, early_season

CURVE = presets.BY_NAME["curve"]
YEAR = np.array([0.6, 0.65, 0.8, 0.9, 1.0, 1.2, 1.4, 1.35, 1.05, 0.9, 0.85, 1.3])
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])


def frame(y, freq):
    ds = pd.date_range("2016-01-01", periods=len(y), freq=freq)
    return pd.DataFrame({"unique_id": "a", "ds": ds, "y": y})


def noisy(truth, share, seed=0):
    return truth * (1 + share * np.random.default_rng(seed).normal(size=len(truth)))


def error(truth, freq, h, noise, experts="fast"):
    result = boats.forecast(frame(noisy(truth, noise)[:-h], freq), h=h, experts=experts)
    assert "implausible" not in set(result.notes["kind"])
    return np.abs(result.forecasts["forecast"] - truth[-h:]).sum() / truth[-h:].sum()


def logistic(n, middle, width):
    return 1000 / (1 + np.exp((middle - np.arange(n)) / width))


@pytest.mark.parametrize(
    ("truth", "freq", "h"),
    [
        (1.05 ** np.arange(60), "MS", 12),
        (1.05 ** np.arange(60) * np.resize(YEAR, 60), "MS", 12),
        (0.99 ** np.arange(260) * np.resize(WEEK, 260), "D", 60),
        (logistic(1000, 400, 50), "D", 180),
        (logistic(90, 30, 4) * np.resize(YEAR, 90), "MS", 18),
    ],
)
def test_a_clear_curve_is_continued(truth, freq, h):
    assert error(truth, freq, h, noise=0.01) < 0.02


@pytest.mark.parametrize("depth", [0, 100])
def test_a_clean_line_is_continued(depth):
    """Its latest values hardly tell it from a damped trend, so the two share the weight."""
    truth = 200 + 5.0 * np.arange(72) + depth * np.resize(YEAR, 72)
    assert error(truth, "MS", 12, noise=0.01) < 0.035


@pytest.mark.parametrize("experts", ["fast", "standard"])
@pytest.mark.parametrize(
    ("cycle", "n", "freq"),
    [
        (YEAR, 16, "MS"),
        (YEAR, 23, "MS"),
        (WEEK, 11, "D"),
        (2 + np.sin(np.r_[:52] / 8.276), 75, "W"),
    ],
)
def test_a_season_is_found_in_under_two_cycles(cycle, n, freq, experts):
    truth = np.resize(cycle, n + 12) * np.linspace(100, 115, n + 12)
    assert error(truth, freq, 12, noise=0.03, experts=experts) < 0.07


@pytest.mark.parametrize(("season", "n"), [(7, 11), (12, 17), (12, 22), (52, 80), (365, 600)])
def test_noise_trends_and_events_are_rarely_taken_for_an_early_season(season, n):
    random = np.random.default_rng(0)
    time = np.arange(n) / n
    step = 20.0 * (time > 0.5)
    event = 30.0 * (np.arange(n) == season - 1)
    for shape in (0 * time, 30 * time, 30 * time**3, step, event):
        found = [early_season.repeats(shape + random.normal(size=n), season, 1) for _ in range(200)]
        assert np.mean(found) < 0.06


def test_an_expert_of_an_earlier_store_still_waits_for_two_cycles():
    y = noisy(np.resize(YEAR, 22), 0.01)
    described = pool.describe(presets.BY_NAME["aggregated"])
    del described["early_season"]
    stored = pool.rebuild(described, {})
    assert stored.fit(y, (12,))[1 + adjust.SHORT] == 1
    assert dataclasses.replace(stored, early_season=True).fit(y, (12,))[1 + adjust.SHORT] == 12


def test_the_curves_get_next_to_no_weight_on_nearly_all_random_walks():
    walks = 100 + np.random.default_rng(0).normal(0.5, 1, (200, 60)).cumsum(axis=1)
    panel = pd.concat(frame(y, "MS").assign(unique_id=i) for i, y in enumerate(walks))
    weights = boats.forecast(panel, 6, "fast").weights
    assert (weights["curve"] + weights["line"] > 0.1).mean() < 0.05


def test_the_curve_never_looks_ahead():
    boats.experts.check_expert(CURVE, y=noisy(1.05 ** np.arange(60), 0.01), seasons=())


def test_the_long_mean_is_the_mean_of_all_that_has_not_broken():
    mean = presets.BY_NAME["long_mean"]
    y = np.random.default_rng(0).normal(100, 5, 400)
    assert mean.forward(mean.fit(y, ()), y, 400, 1)[0, 0] == pytest.approx(y.mean(), abs=0.3)
    y[340:] += 30
    assert mean.forward(mean.fit(y, ()), y, 400, 1)[0, 0] == pytest.approx(130, abs=2)


def test_growth_compounds_only_for_as_long_as_it_has_been_seen():
    y = 1.05 ** np.arange(100)
    forecasts = CURVE.forward(CURVE.fit(y[:30], ()), y[:30], 30, 70)[0]
    np.testing.assert_allclose(forecasts[:7], y[30:37])
    assert forecasts[31] < y[61]
    np.testing.assert_allclose(np.diff(forecasts[31:], 2), 0, atol=1e-9)

"""The kernels that are arranged for speed, beside plain versions of them."""

import numpy as np
import pandas as pd
import pytest

import boats
from boats.cleaning import medians
from boats.experts.compiled import adjust, decomposition, smoothing_filter
from boats.experts.compiled.smoothing import Smoothing
from boats.native.compile import kernel
from boats.quantiles import errors, state
from boats.risk.naive_errors import typical_errors

LOGS = np.array([1.0, 0, 1, 0, 1, 1, 0, 0])  # an adjustment that only takes logs


def test_quantiles_and_nearby_medians_are_numpys():
    random = np.random.default_rng(0)
    for n in [*range(1, 30), 500]:
        for values in (random.normal(size=n), random.poisson(1.0, n) * 1.0, np.arange(n * 1.0)):
            values[1:][random.random(n - 1) < 0.1] = np.nan
            for share in (0.0, 0.05, 0.5, 0.8, 1.0):
                found = medians.quantile(values, 0, n, 1, share, np.empty(n))
                assert found == pytest.approx(np.nanquantile(values, share))
    values = random.normal(size=400)
    values[::50] = np.nan
    nearby = kernel(medians.median_nearby.py_func)
    expected = pd.Series(values).rolling(7, min_periods=1, center=True).median()
    np.testing.assert_allclose([nearby(values, t, np.empty(7)) for t in range(400)], expected)


@pytest.mark.parametrize("h", [1, 7, 8, 9, 19])
def test_logs_are_undone_as_numpy_would_at_any_length(h):
    powers = np.random.default_rng(h).normal(scale=30, size=(5, h))
    powers[:, 0] = [np.nan, np.inf, -np.inf, 800, -800]
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(adjust.undo(LOGS, powers.copy(), 3), np.exp(powers), rtol=1e-15)


@pytest.mark.parametrize("season", [2, 7, 16, 24, 168, 365])
def test_shrinking_a_season_scales_its_fourier_terms(season):
    indices = np.random.default_rng(season).normal(size=season)
    signal = (indices**2).sum() / (season - 1)
    noise = 0.3 * signal
    terms = np.fft.rfft(indices)
    power = np.abs(terms) ** 2 / season
    if season <= decomposition.LONGEST_SHORT_SEASON:
        factors = np.maximum(1 - 2 * noise / (power + signal), 0)
    else:
        factors = np.maximum(1 - (1 + np.log(np.r_[1, 1 : len(power)]) / 2) * noise / power, 0.7**4)
    factors[0] = 0
    decomposition.shrink(indices, noise)
    np.testing.assert_allclose(indices, np.fft.irfft(factors * terms, season), atol=1e-11)


@pytest.mark.parametrize("seasons", [(), (3,), (3, 12)])
def test_the_search_scores_the_errors_that_the_filter_makes(seasons):
    y = 50 + np.random.default_rng(0).normal(size=60).cumsum()
    fixed = {"beta": (0.3, 0.3), "phi": (0.9, 0.9), "gamma": (0.2, 0.2), "rho": (0.4, 0.4)}
    fitted = Smoothing("all", **fixed).fit(y, seasons)
    adjustment = fitted[smoothing_filter.HEAD :]
    z = adjust.apply(adjustment, y)
    plain = np.r_[fitted[: smoothing_filter.HEAD], 0, 0, 1, 0, 1, 1, 0, 0]
    first = plain[smoothing_filter.LEVEL] + 0.9 * plain[smoothing_filter.TREND]
    gains = 0.03 + 0.97 * np.linspace(0, 1, 8) ** 1.5
    losses = []
    for plain[smoothing_filter.ALPHA] in gains:
        one_step = np.r_[first, smoothing_filter.forward(plain, z, 1, 1, False)[:-1, 0]]
        losses.append(np.abs(z - one_step).sum())
    expected = np.average(gains, weights=(min(losses) / np.array(losses)) ** len(y))
    assert fitted[smoothing_filter.ALPHA] == pytest.approx(expected, rel=1e-8)


def test_a_series_that_is_changed_in_place_is_adjusted_again():
    y = np.tile([1.0, 2.0, 3.0], 10)
    expert = Smoothing("level")
    expert.fit(y, (3,))
    y[:] = y[::-1]
    np.testing.assert_allclose(expert.forward(expert.fit(y, (3,)), y, 30, 3), [[3, 2, 1]])


@pytest.mark.parametrize(("h", "season"), [(1, 1), (9, 1), (9, 4), (5, 12), (40, 7)])
def test_typical_errors_are_discounted_means_of_naive_ones(h, season):
    y = -np.random.default_rng(0).random(30)  # negative values rule out growth

    def mean_change(origin, lag, prior=None):
        changes = np.abs(y[lag:origin] - y[: max(origin - lag, 0)])
        weights = 0.97 ** np.arange(len(changes))[::-1]
        return (changes @ weights + (prior or 0)) / (weights.sum() + (prior is not None))

    expected = np.empty((h, 28))
    for step, row in np.ndindex(expected.shape):
        origin = 3 + row
        naive = mean_change(origin, step + 1, mean_change(origin, 1) * np.sqrt(step + 1))
        expected[step, row] = min(naive, mean_change(origin, (step // season + 1) * season, naive))
    np.testing.assert_allclose(typical_errors(y, 3, h, season), expected)


def test_a_scaled_error_falls_in_the_bin_whose_edges_hold_it():
    edges = errors.BIN_UNIT * np.sinh(np.linspace(-1, 1, state.BINS + 1) * errors.BIN_REACH)
    scaled = np.r_[np.random.default_rng(0).uniform(-20, 20, 5000), np.inf, -np.inf]
    found = [errors.bin_of.py_func(error) for error in scaled]
    np.testing.assert_array_equal(found, np.digitize(scaled, edges[1:-1]))


@pytest.mark.parametrize(("days", "first_day"), [(9, 0), (10, 1), (14, 0), (14, 6)])
def test_hours_show_their_weekend_within_two_weeks(days, first_day):
    times = pd.date_range(f"2024-01-0{1 + first_day}", periods=24 * (days + 7), freq="h")
    by_hour = 100 + 50 * np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    mean = by_hour * np.where(times.day_of_week >= 5, 0.6, 1)
    y = mean * np.random.default_rng(0).normal(1, 0.03, len(mean))
    history = pd.DataFrame({"unique_id": 0, "ds": times, "y": y})[:-168]
    forecast = boats.forecast(history, 168, "fast").forecasts["forecast"]
    assert np.abs(forecast - mean[-168:]).mean() < 0.06 * mean.mean()

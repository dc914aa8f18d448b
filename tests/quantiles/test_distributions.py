"""Quantiles on series whose true law is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import boats
from boats.quantiles import values

POOL = ["seasonal_naive", "log_reverting", "flat", "tsb"]


def panel(draw, series=60, rows=300, seed=0):
    random = np.random.default_rng(seed)
    days = pd.date_range("2023-01-02", periods=rows)
    frames = [
        pd.DataFrame({"unique_id": s, "ds": days, "y": draw(random, rows)}) for s in range(series)
    ]
    return pd.concat(frames, ignore_index=True)


def ahead(frame, h=7, **options):
    return boats.forecast(frame, h, POOL, **options).forecasts


def test_normal_noise_gets_its_quantiles():
    asked = [0.025, 0.1, 0.5, 0.9, 0.975]
    found = ahead(panel(lambda random, n: random.normal(100, 10, n)), quantiles=asked)
    reached = stats.norm(100, 10).cdf(found.filter(like="forecast-q")).mean(axis=0)
    np.testing.assert_allclose(reached, asked, atol=0.02)


def test_skewed_noise_gets_a_skewed_interval():
    law = stats.lognorm(0.6, scale=100)
    found = ahead(panel(lambda random, n: law.rvs(n, random_state=random)), level=80)
    assert law.cdf(found["forecast-lo-80"]).mean() == pytest.approx(0.1, abs=0.035)
    assert law.cdf(found["forecast-hi-80"]).mean() == pytest.approx(0.9, abs=0.025)


@pytest.mark.parametrize("quiet_level", [50, 1000], ids=["by level", "by season alone"])
def test_quiet_days_get_narrower_intervals(quiet_level):
    def draw(random, rows):
        is_busy = np.arange(rows) % 7 < 5
        return random.normal(np.where(is_busy, 1000, quiet_level), np.where(is_busy, 100, 5))

    found = ahead(panel(draw, 30), level=80)
    width = found["forecast-hi-80"] - found["forecast-lo-80"]
    is_busy = found["ds"].dt.weekday < 5
    assert width[is_busy].median() == pytest.approx(256, rel=0.2)
    assert width[~is_busy].median() < width[is_busy].median() / 4


@pytest.mark.parametrize(("before", "after"), [(5, 20), (20, 5)])
def test_intervals_follow_recent_volatility(before, after):
    def draw(random, rows):
        return random.normal(500, np.where(np.arange(rows) < rows - 45, before, after))

    found = ahead(panel(draw, 30), level=80)
    width = (found["forecast-hi-80"] - found["forecast-lo-80"]).median()
    assert 0.75 < width / (2.563 * after) < 1.6


@pytest.mark.parametrize("mean", [0.3, 4])
def test_counts_get_the_whole_numbers_of_their_law(mean):
    found = ahead(panel(lambda random, n: random.poisson(mean, n), 30), quantiles=[0.5, 0.9])
    for column, quantile in (("forecast-q50", 0.5), ("forecast-q90", 0.9)):
        assert (found[column] % 1 == 0).all()
        assert (found[column] == stats.poisson(mean).ppf(quantile)).mean() > 0.45
        assert abs(found[column] - stats.poisson(mean).ppf(quantile)).mean() < 0.6


@pytest.mark.parametrize(("loss", "column"), [("pinball:0.9", "q90"), ("absolute", "q50")])
def test_the_forecast_is_the_losss_quantile_and_the_risk_scores_it(loss, column):
    frame = panel(lambda random, n: random.exponential(10, n), 3, 120)
    result = boats.forecast(frame, 3, POOL, backtest=True, loss=loss, quantiles=[0.5, 0.9])
    rows = result.forecasts
    assert rows["forecast"].equals(rows[f"forecast-{column}"])
    for model in ("forecast", "flat"):
        miss = rows["y"] - rows[model]
        each = np.maximum(0.9 * miss, -0.1 * miss) if column == "q90" else miss.abs()
        expected = each.groupby([rows["unique_id"], rows["horizon"]]).mean()
        np.testing.assert_allclose(result.risk.query("model == @model")["risk"], expected)


def test_totals_have_quantiles_of_their_own():
    frame = panel(lambda random, n: random.poisson(5, n), 40)
    result = boats.forecast(frame, 14, POOL, backtest=True, quantiles=[0.9], cumulative=True)
    rows = result.forecasts
    future = rows[rows["y"].isna()]
    assert (future.groupby("unique_id")["forecast-q90"].diff().dropna() >= 0).all()
    last = future[future["horizon"] == 14]
    assert stats.poisson(70).cdf(last["forecast-q90"]).mean() == pytest.approx(0.9, abs=0.05)
    assert last["forecast"].mean() == pytest.approx(70, rel=0.03)
    scored = rows[rows["y"].notna() & (rows["horizon"] == 14) & (rows["unique_id"] == 0)]
    expected = frame[frame["unique_id"] == 0].set_index("ds")["y"].rolling(14).sum()
    assert scored["y"].tolist() == expected[scored["ds"]].tolist()


def test_a_total_passes_over_days_that_never_have_a_row():
    frame = panel(lambda random, n: random.normal(100, 5, n), 1, 140)
    result = boats.forecast(frame[frame["ds"].dt.weekday != 2], 7, POOL, cumulative=True, level=80)
    assert result.forecasts["forecast"].iloc[-1] == pytest.approx(600, rel=0.05)
    assert result.risk.query("model == 'forecast'")["n"].min() > 50


def test_combine_learns_its_quantiles_from_its_errors():
    frame = panel(lambda random, n: random.normal(0, 3, n), 30).assign(a=1.0, b=-1.0)
    rows = boats.combine(frame, quantiles=[0.1, 0.9]).forecasts
    rows = rows[rows["ds"] > "2023-03-01"]
    assert (rows["y"] <= rows["forecast-q10"]).mean() == pytest.approx(0.1, abs=0.02)
    assert (rows["y"] <= rows["forecast-q90"]).mean() == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_the_value_experts_equal_numpy_and_scipy(seed):
    random = np.random.default_rng(seed)
    quantiles = np.sort(random.uniform(0, 1, 5))
    out = np.empty(5)
    ordered = np.sort(random.normal(size=20))
    values.empirical.py_func(ordered, 20, 8, quantiles, out)
    np.testing.assert_allclose(out, np.quantile(ordered, quantiles, method="weibull"))
    mean = random.uniform(0.1, 30)
    totals = np.zeros(7)
    totals[[values.FORECASTS, values.SQUARED_ERROR]] = 1e12, 2e12
    values.negative_binomial.py_func(mean, totals, quantiles, out)
    np.testing.assert_array_equal(out, stats.nbinom(mean, 0.5).ppf(quantiles))

"""Series that have two awkward things at once, and a known true mean."""

import numpy as np
import pandas as pd
import pytest

import boats

pytestmark = pytest.mark.filterwarnings("ignore::boats.NotesWarning")

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])
YEAR = np.array([0.6, 0.65, 0.8, 0.9, 1.0, 1.2, 1.4, 1.35, 1.05, 0.9, 0.85, 1.3])


def months(count):
    ds = pd.date_range("2016-01", periods=count, freq="MS")
    return ds, 200 * YEAR[ds.month - 1] * (1 + np.arange(count) / 100)


def days(start, end):
    ds = pd.date_range(start, end)
    return ds, 500 * WEEK[ds.day_of_week]


def error(ds, truth, h, promo=None, noise=0.03):
    """The total error of the last h forecasts, as a share of their true total."""
    y = truth * np.random.default_rng(1).normal(1, noise, len(ds))
    y[-h:] = np.nan
    frame = pd.DataFrame({"ds": ds, "y": y, "promo": promo})
    result = boats.forecast(frame, h, "fast", exog=[] if promo is None else ["promo"])
    return np.abs(result.forecasts["forecast"] - truth[-h:]).sum() / truth[-h:].sum()


def promotions(count):
    return np.random.default_rng(0).random(count) < 0.15


def test_growth_compounds_beside_a_regressor():
    ds, _ = months(60)
    promo = promotions(60)
    assert error(ds, 100 * 1.05 ** np.arange(60) * (1 + 0.4 * promo), 12, promo, 0.01) < 0.02


def test_a_season_of_under_two_cycles_shows_beside_a_regressor():
    ds, truth = months(34)
    promo = promotions(34)
    assert error(ds, truth * (1 + 0.4 * promo), 12, promo) < 0.07


@pytest.mark.parametrize("starts_with_promotion", [False, True])
def test_promotions_neither_hide_nor_explain_a_lockdown(starts_with_promotion):
    ds, truth = months(84)
    promo = promotions(84)
    promo[50:54] = False
    promo[51:53] = starts_with_promotion
    truth[51:54] *= 0.1
    assert error(ds, truth * (1 + 0.4 * promo), 12, promo) < 0.04


def test_a_promotion_keeps_its_size_after_a_stock_out():
    ds, truth = days("2024-01-01", "2024-04-30")
    promo = promotions(len(ds))
    promo[-45:-25:2] = promo[-14::2] = True
    truth[-45:-24] = 0
    assert error(ds, truth * (1 + promo), 14, promo) < 0.03


@pytest.mark.parametrize(
    ("start", "chosen", "factor"),
    [("2023-01-01", [12], 1.5), ("2022-01-01", [11, 12], 0.6), ("2022-01-01", [12], 3)],
)
def test_daily_sales_step_with_whole_months(start, chosen, factor):
    ds, truth = days(start, "2025-01-10")
    assert error(ds, truth * np.where(ds.month.isin(chosen), factor, 1), 80) < 0.03


def test_one_low_month_does_not_come_back():
    ds, truth = days("2023-01-01", "2024-12-31")
    assert error(ds, truth * np.where((ds.year == 2023) & (ds.month == 12), 0.3, 1), 45) < 0.03


def slow_sellers(rates):
    rng = np.random.default_rng(0)
    ds = pd.date_range("2023-01-02", periods=len(rates) - 7)
    frame = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": ds, "y": rng.poisson(rates[:-7])}) for i in range(20)
    )
    found = boats.forecast(frame, 7, "fast").forecasts["forecast"].to_numpy().reshape(20, 7)
    return np.abs(found - rates[-7:]).mean() / rates.mean()


def test_a_slow_seller_does_not_chase_its_noise():
    assert slow_sellers(np.full(420, 0.3)) < 0.16


def test_a_slow_seller_keeps_a_clear_week():
    assert slow_sellers(np.tile([0.1, 0.1, 0.1, 0.2, 0.6, 1.8, 1.2], 14)) < 0.47


def test_a_stock_out_does_not_make_half_a_day_look_whole():
    ds = pd.date_range("2024-01-01", "2024-03-16 12:00", freq="20min")
    ds = ds[(ds < "2024-02-20") | (ds > "2024-03-13")]
    result = boats.forecast(pd.DataFrame({"ds": ds, "y": 1}), 1, "fast", resample="sum", freq="D")
    assert result.forecasts["ds"].tolist() == [pd.Timestamp("2024-03-16")]


@pytest.mark.parametrize(
    ("end", "freq", "holidays", "is_noted"),
    [
        ("2024-12-20", "D", ["2022-12-25", "2023-12-25"], True),
        ("2024-06-20", "D", ["2022-12-25", "2023-12-25"], False),
        ("2024-12-20", "D", ["2023-12-25", "2024-12-25"], False),
        ("2024-12-20", "D", "GB", False),
        ("2024-01-01", "YS", "GB", True),
        ("2024-12-01", "MS", "GB", False),
    ],
)
def test_holidays_that_cannot_serve_leave_a_note(end, freq, holidays, is_noted):
    frame = pd.DataFrame({"ds": pd.date_range(end=end, periods=30, freq=freq), "y": 1.0})
    result = boats.forecast(frame, 14, ["naive"], holidays=holidays)
    assert ("holidays" in set(result.notes["kind"])) == is_noted

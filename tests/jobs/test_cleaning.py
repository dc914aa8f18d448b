"""Shut times and things that happened once, at several steps, sizes and positions."""

import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import same

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])
YEAR = np.array([0.6, 0.65, 0.8, 0.9, 1.0, 1.2, 1.4, 1.35, 1.05, 0.9, 0.85, 1.3])
SIZES = {"MS": (72, 12), "W-MON": (190, 13), "D": (420, 14), "h": (700, 24)}  # values, horizon


class Shop:
    """A series with a known mean. Tests change `y`, and `mean` if the change is to last."""

    def __init__(self, freq, seed=0, noise=0.03, zone=None):
        self.n, self.h = SIZES[freq]
        self.ds = ds = pd.date_range("2019-03-04", periods=self.n + self.h, freq=freq, tz=zone)
        shape = {
            "MS": YEAR[ds.month - 1],
            "W-MON": 1 + 0.3 * np.sin(ds.day_of_year / 58.1),
            "D": WEEK[ds.day_of_week],
            "h": 1 + 0.5 * np.sin(ds.hour / 24 * 2 * np.pi),
        }[freq]
        self.mean = 200 * np.asarray(shape) * np.linspace(1, 1.2, len(ds))
        self.y = self.mean * (1 + noise * np.random.default_rng(seed).normal(size=len(ds)))

    def scale(self, steps, factor):
        self.y[steps] *= factor
        self.mean[steps] *= factor

    def rows(self, first=0, stop=None):
        return pd.DataFrame({"ds": self.ds, "y": self.y})[first : stop or self.n].dropna()

    def forecast(self, **options):
        return boats.forecast(self.rows(), self.h, "fast", **options)

    def error(self, result):
        truth = pd.Series(self.mean, self.ds)[result.forecasts["ds"]].to_numpy()
        return np.abs(result.forecasts["forecast"] - truth).sum() / truth.sum()


def kinds(result):
    return result.notes["kind"].tolist()


every_step = pytest.mark.parametrize("freq", SIZES)


@every_step
@pytest.mark.parametrize("noise", [0.01, 0.1, 0.25])
def test_a_clean_series_gets_no_note(freq, noise):
    assert kinds(Shop(freq, noise=noise).forecast()) == []


@every_step
@pytest.mark.parametrize("step", [3, 40, -8, -2])
@pytest.mark.parametrize("factor", [0, 4])
def test_a_lone_value_hardly_moves_the_forecast(freq, step, factor):
    shop = Shop(freq, seed=abs(step))
    clean = shop.forecast().forecasts["forecast"]
    shop.y[step % shop.n] *= factor
    result = shop.forecast()
    np.testing.assert_allclose(result.forecasts["forecast"], clean, rtol=0.04)
    assert kinds(result) == ["one_off"]
    assert str(shop.ds[step % shop.n].date()) in result.notes["message"][0]


@pytest.mark.parametrize(("freq", "length"), [("MS", 3), ("W-MON", 10), ("D", 21), ("h", 60)])
@pytest.mark.parametrize("since", [1, 4, 11, 40])
@pytest.mark.parametrize("factor", [0, 0.1, 0.4])
def test_a_lockdown_does_not_come_back(freq, length, since, factor):
    shop = Shop(freq, seed=since)
    shop.y[shop.n - since - length : shop.n - since] *= factor
    result = shop.forecast()
    assert shop.error(result) < 0.04 and kinds(result) == ["one_off"]


@every_step
def test_zeros_before_a_launch_are_left_out(freq):
    shop = Shop(freq)
    launch = shop.n * 2 // 5
    shop.y[:launch] = 0
    result = shop.forecast()
    without = boats.forecast(shop.rows(launch), shop.h, "fast")
    np.testing.assert_allclose(result.forecasts["forecast"], without.forecasts["forecast"], 0.01)
    assert kinds(result) == ["launch"]


@every_step
@pytest.mark.parametrize("factor", [0, 0.3, 0.6])
def test_a_doubtful_last_value_is_questioned(freq, factor):
    shop = Shop(freq)
    shop.y[shop.n - 1] *= factor
    result = shop.forecast()
    assert shop.error(result) < 0.04 and kinds(result) == ["doubtful"]


@pytest.mark.parametrize(("freq", "steps"), [("MS", 3), ("W-MON", 3), ("D", 4), ("h", 7)])
@pytest.mark.parametrize("factor", [0.3, 0.6, 2])
@pytest.mark.parametrize("later", [0, 20])
def test_a_new_level_is_followed(freq, steps, factor, later):
    shop = Shop(freq)
    shop.scale(slice(shop.n - steps - later, None), factor)
    result = shop.forecast()
    assert shop.error(result) < 0.06 and kinds(result) == ["new_level"]


@every_step
@pytest.mark.parametrize("start", [2, 40, -12])
def test_a_gap_does_not_bend_the_season(freq, start):
    shop = Shop(freq)
    shop.y[start % shop.n :][:7] = np.nan
    result = shop.forecast()
    assert shop.error(result) < 0.04 and kinds(result) == ["gap"]


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize(("freq", "zone"), [("D", None), ("h", None), ("h", "Europe/Berlin")])
def test_shut_times_get_no_demand(freq, zone, value):
    shop = Shop(freq, zone=zone)
    is_shut = (shop.ds.day_of_week == 2) | ((shop.ds.hour > 18) & (freq == "h"))
    shop.scale(is_shut, 0)
    shop.y[is_shut] = value
    result = shop.forecast(level=95)
    rows = result.forecasts.set_index("ds")[["forecast", "forecast-lo-95", "forecast-hi-95"]]
    expected = pd.Series(is_shut, shop.ds)[rows.index]
    assert (
        expected.any() and (rows[expected] == 0).all().all() and (rows[~expected] > 0).all().all()
    )
    assert shop.error(result) < 0.03 and kinds(result) == ["shut"]


@pytest.mark.parametrize("opens", [True, False])
def test_a_day_opens_or_shuts(opens):
    shop = Shop("D")
    is_recent = np.arange(len(shop.ds)) >= shop.n - 28
    shop.scale((shop.ds.day_of_week == 6) & (is_recent != opens), 0)
    assert shop.error(shop.forecast()) < 0.03
    result = boats.forecast(shop.rows(0, shop.n - 28), shop.h, "fast")
    result = result.update(shop.rows(shop.n - 28))
    assert shop.error(result) < 0.03 and "Sundays" in result.notes["message"][0]


@pytest.mark.parametrize("rate", [0.05, 0.3, 1, 3, 8])
def test_a_slow_sellers_zeros_are_its_own(rate):
    ds = pd.date_range("2023-01-01", periods=400)
    y = np.random.default_rng(1).poisson(rate, 400 * 20)
    frame = pd.DataFrame({"unique_id": np.repeat(range(20), 400), "ds": np.tile(ds, 20), "y": y})
    assert set(kinds(boats.forecast(frame, 1, "naive"))) <= {"stopped"}


def test_a_slow_sellers_long_stock_out_is_left_out():
    shop = Shop("D")
    shop.y = np.random.default_rng(0).poisson(3, len(shop.y)).astype(float)
    shop.y[shop.n - 33 : shop.n - 3] = 0
    result = shop.forecast()
    assert result.forecasts["forecast"].mean() == pytest.approx(3, rel=0.25)
    assert kinds(result) == ["one_off"]


def test_peaks_that_recur_or_have_a_cause_are_kept():
    shop = Shop("D")
    shop.scale(np.arange(10, shop.n, 37), 3)
    assert kinds(shop.forecast()) == []
    shop = Shop("D")
    promotion = np.isin(np.arange(len(shop.ds)), [300, shop.n + 2])
    shop.scale(promotion, 3)
    frame = pd.DataFrame({"ds": shop.ds, "y": shop.y, "on": promotion})
    frame.loc[shop.n :, "y"] = np.nan
    assert kinds(boats.forecast(frame, shop.h, "fast", exog="on")) == []


def troubled(seed):
    """A short daily series with a bit of everything, at random places."""
    random = np.random.default_rng(seed)
    shop = Shop("D", seed)
    shop.n = 130
    if seed % 2:
        shop.y[(shop.ds.day_of_week == 6) & (np.arange(len(shop.y)) < random.integers(70, 160))] = 0
    shop.y[: random.choice([0, 10, 70])] = 0
    for factor in (0, 0.2, 3, np.nan):
        shop.y[random.integers(50, 125) :][: random.choice([1, 2, 5, 12])] *= factor
    return shop


@pytest.mark.parametrize("seed", range(16))
def test_no_forecast_depends_on_later_values(seed):
    shop = troubled(seed)
    shop.y[shop.n - 1] = 200
    options = {"backtest": True, "level": 80}
    before = boats.forecast(shop.rows(), 3, "fast", **options).forecasts
    for cut in (75, 90, 105, 120):
        other = troubled(seed)
        other.y[cut:] = troubled(seed + 101).y[cut:]
        other.y[shop.n - 1] = 100
        after = boats.forecast(other.rows(), 3, "fast", **options).forecasts
        early = [rows[rows["cutoff"] < shop.ds[cut]].drop(columns="y") for rows in (before, after)]
        assert len(early[0])
        pd.testing.assert_frame_equal(*early, check_exact=True)


@pytest.mark.parametrize("seed", range(8))
def test_nightly_updates_equal_one_update(seed):
    shop = troubled(seed)
    first = nightly = boats.forecast(shop.rows(0, 60), 3, "fast", level=80)
    for day in np.flatnonzero(~np.isnan(shop.y[: shop.n])):
        if day >= 60:
            nightly = nightly.update(shop.rows(day, day + 1))
    both = first.update(shop.rows(60))
    same(nightly, both, ["forecasts", "weights", "risk"])


def test_each_finding_is_told_once(tmp_path):
    shop = Shop("D")
    shop.scale(shop.ds.day_of_week == 6, 0)
    shop.y[[100, 395]] = 0
    result = boats.forecast(shop.rows(0, 390), 3, "fast", refit_every=4)
    assert kinds(result) == ["shut", "one_off"]
    result.save(tmp_path)
    result = boats.load(tmp_path)
    told = []
    for day in range(390, 405):
        result = result.update(shop.rows(day, day + 1))
        told += kinds(result)
    assert told == ["doubtful", "one_off"]


def test_a_one_off_counts_in_the_risk_but_does_not_teach():
    shop = Shop("D")
    first = boats.forecast(shop.rows(), 1, "fast", level=80)
    results = [first.update(shop.rows(shop.n, shop.n + 1).assign(y=y)) for y in (2e3, 9e3)]
    cleaned = [result.forecasts.drop(columns=["raw", "raw_mean"]) for result in results]
    experts = [name for name in first.experts if name in cleaned[0]]
    pd.testing.assert_frame_equal(cleaned[0][experts], cleaned[1][experts])
    # The experts of the real values do see it, with the little weight that they had before.
    assert cleaned[0]["forecast"][0] == pytest.approx(cleaned[1]["forecast"][0], rel=0.02)
    total = [result.risk["risk"][0] * result.risk["n"][0] for result in (first, results[1])]
    assert total[1] - total[0] == pytest.approx((9e3 - first.forecasts["forecast"][0]) ** 2)

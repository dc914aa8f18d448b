"""Series that shops and grids really have, with the forecast that a person would make."""

import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import same

WEEK = np.array([0.8, 0.8, 0.9, 1, 1.3, 1.7, 0.5])


def daily(y, **columns):
    return pd.DataFrame({"ds": pd.date_range("2023-01-02", periods=len(y)), "y": y, **columns})


def sales(rows, factor=1.0, seed=0):
    mean = 50 * np.resize(WEEK, rows) * factor
    return mean, np.random.default_rng(seed).poisson(mean).astype(float)


def office_load(end, freq="h"):
    ds = pd.date_range(end=end, periods=1200, freq=freq, tz="Europe/Berlin")
    mean = 500.0 + 300 * ((ds.hour >= 7) & (ds.hour < 18))
    heat = np.random.default_rng(1).random(len(ds))
    y = mean + np.random.default_rng(0).normal(0, 5, len(ds))
    return pd.DataFrame({"ds": ds, "y": y, "heat": heat}), mean


@pytest.mark.parametrize("freq", ["h", "30min"])
@pytest.mark.parametrize(
    "end", ["2025-03-30 22:00", "2025-04-02", "2025-10-26 22:00", "2025-10-29"]
)
def test_the_daily_pattern_follows_the_local_clock(end, freq):
    frame, mean = office_load(end, freq)
    made = boats.forecast(frame[:-48], 48, "fast").forecasts
    assert made["ds"].tolist() == frame["ds"][-48:].tolist()
    np.testing.assert_allclose(made["forecast"], mean[-48:], atol=20)


@pytest.mark.parametrize("end", ["2025-03-30 10:00", "2025-10-26 10:00"])
def test_hourly_updates_across_a_clock_change_equal_one_update(end):
    frame, _ = office_load(end)

    def rows(low, high):
        chosen = frame[low : high + 3]
        return chosen.assign(y=chosen["y"].mask(chosen.index >= high))

    options = {"exog": "heat", "refit_every": 1, "level": 80, "backtest": True}
    first = later = boats.forecast(rows(900, 1184), 3, ["naive", "steady", "regression"], **options)
    for row in range(1184, 1197):  # it sees one hour at a time, so it cannot look ahead
        later = later.update(rows(row, row + 1))
    both = first.update(rows(1184, 1197))
    same(later, both, ["risk"])
    assert later.forecasts["forecast"].tolist() == both.forecasts["forecast"][-6:].tolist()


@pytest.mark.parametrize("since", [0, 230])
def test_promotions_count_whenever_they_began(since):
    days = np.arange(407)
    promotion = ((days % 30 < 4) & (days > since) | (days > 403)).astype(float)
    mean, y = sales(407, 1 + 2 * promotion)
    made = boats.forecast(
        daily(np.where(days < 400, y, np.nan), on=promotion), 7, "fast", exog="on"
    )
    np.testing.assert_allclose(made.forecasts["forecast"], mean[400:], rtol=0.25)


def test_empty_regressor_cells_are_counted_by_name():
    frame = daily(np.r_[sales(40)[1], np.nan], on=np.r_[1, [np.nan] * 30, np.ones(10)])
    (message,) = boats.forecast(frame, 1, "fast", exog="on").notes["message"]
    assert "'on' is empty in 30 past" in message


def test_a_discontinued_product_stops_and_can_return():
    y = sales(300)[1] * (np.arange(300) < 260)
    stopped = boats.forecast(daily(y), 7, "fast")
    assert not stopped.forecasts["forecast"].any() and stopped.notes["kind"].tolist() == ["stopped"]
    back = stopped.update(daily(np.r_[y, sales(7)[1]])[300:])
    assert back.forecasts["forecast"].mean() > 45 and back.notes["kind"].tolist() == ["one_off"]


def test_a_pause_like_earlier_ones_is_no_stop():
    y = np.resize(np.r_[sales(20)[1], np.zeros(20)], 200)
    result = boats.forecast(daily(y), 7, "fast", season_length=40)
    assert result.notes["kind"].tolist() == ["shut"] and result.forecasts["forecast"].min() > 15


@pytest.mark.parametrize(("y", "top"), [([42, 65], 76.5), ([1, 10], 14.5), ([40, 52, 66], 92)])
def test_a_few_values_start_no_runaway_trend(y, top):
    result = boats.forecast(daily(y), 28)
    assert result.forecasts[result.experts].max().max() == top


@pytest.mark.parametrize("seed", range(3))
def test_a_one_off_has_no_anniversary_but_a_yearly_peak_has(seed):
    mean, y = sales(848, seed=seed)
    y[465] = 3000
    np.testing.assert_allclose(
        boats.forecast(daily(y[:820]), 28).forecasts["forecast"], mean[820:], rtol=0.3
    )
    y[99] = 3000  # the same date, before a leap day
    assert boats.forecast(daily(y[:820]), 28, "fast").forecasts["forecast"][10] > 500


def test_one_odd_date_does_not_make_a_weekly_series_daily():
    ds = pd.date_range("2024-01-01", periods=30, freq="W-MON").to_series()
    ds.iloc[20] += pd.Timedelta(days=1)
    frame = pd.DataFrame({"ds": ds.to_numpy(), "y": 700.0})
    result = boats.forecast(frame, 2, "fast")
    assert result.forecasts["ds"].diff()[1].days == 7
    assert "but not 2024-05-13 and 2024-05-21" in result.notes["message"][0]
    assert boats.forecast(frame, 2, "fast", freq="D").forecasts["ds"].diff()[1].days == 1


def test_a_mistyped_date_is_dropped_when_the_series_goes_on(tmp_path):
    y = sales(70)[1]
    frame = pd.concat([daily(y).assign(unique_id=name) for name in "abc"], ignore_index=True)
    day = [frame[frame["ds"] == ds] for ds in frame["ds"][60:63]]
    first = boats.forecast(frame[frame.index % 70 < 60], 3, "fast", level=80)
    typo = day[0].assign(
        ds=day[0]["ds"].mask(day[0]["unique_id"] == "b", pd.Timestamp("2024-03-03"))
    )
    first.update(typo).save(tmp_path)
    mended, clean = boats.load(tmp_path).update(day[1]), first.update(day[0]).update(day[1])
    assert mended.notes["kind"].tolist() == ["mistyped", "gap"]
    assert f"{y[60]:g} at 2024-03-03" in mended.notes["message"][0]
    made, expected = (result.update(day[2]).forecasts for result in (mended, clean))
    assert made["ds"].equals(expected["ds"])
    np.testing.assert_allclose(made["forecast"], expected["forecast"], rtol=0.15)
    pd.testing.assert_frame_equal(made.drop([3, 4, 5]), expected.drop([3, 4, 5]), check_exact=True)


def test_a_gap_that_is_filled_in_keeps_the_value_after_it():
    frame = daily(sales(90)[1])
    ahead = boats.forecast(frame[:60], 3, "fast").update(frame[89:])
    assert ahead.update(frame[60:85]).notes["kind"].tolist() == ["late"]
    assert ahead.update(frame.iloc[[60, 61, 89]]).notes["kind"].tolist() == ["late"]

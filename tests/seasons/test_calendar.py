"""The calendar's effects, on made-up series whose true mean is known."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from typer.testing import CliRunner

import boats
from boats.calendars import day_groups, features
from boats.calendars.clock import Clock
from boats.calendars.steps import Calendar
from boats.cli.commands import app
from boats.experts import parameters
from boats.jobs.forecast.prepare import diagnosis
from boats.seasons.estimation import estimate

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])
YEAR = np.array([0.6, 0.65, 0.8, 0.9, 1.0, 1.2, 1.4, 1.35, 1.05, 0.9, 0.85, 1.3])
GOOD_FRIDAYS = pd.to_datetime([easter(year) for year in range(2010, 2027)]) - pd.Timedelta(days=2)
CHRISTMASES = pd.to_datetime([f"{year}-12-25" for year in range(2010, 2027)])
FEW = ["naive", "steady", "seasonal_naive"]


def on(days, factor):
    return lambda ds: np.where(ds.tz_localize(None).normalize().isin(days), factor, 1)


def in_week_of(days, factor, first=0):
    def effect(ds):
        week = [(ds + pd.Timedelta(days=first + later)).isin(days) for later in range(7)]
        return np.where(np.any(week, axis=0), factor, 1)

    return effect


def in_month_of_easter(ds):
    return np.where(ds.to_period("M").isin(GOOD_FRIDAYS.to_period("M")), 1.3, 1)


def by_day_only(ds):
    return np.where((ds.hour > 7) & (ds.hour < 20), on(GOOD_FRIDAYS, 0.4)(ds), 1)


def in_lockdown(ds):
    return np.where((ds > "2021-03-20") & (ds < "2021-07"), 0.1, on(CHRISTMASES, 0.1)(ds))


def around_easter(ds):
    eve = on(GOOD_FRIDAYS - pd.Timedelta(days=1), 1.5)
    sunday = on(GOOD_FRIDAYS + pd.Timedelta(days=2), 0)
    return on(GOOD_FRIDAYS, 0.4)(ds) * eve(ds) * sunday(ds)


def advent(ds):
    return np.where(ds.isocalendar()["week"].between(47, 51), 1.6, 1)


def series(start, end, freq, effect, zone=None, noise=0.02):
    ds = pd.date_range(start, end, freq=freq, tz=zone)
    season = YEAR[ds.month - 1] if freq in ("MS", "ME") else WEEK[ds.day_of_week]
    truth = 100 * season * np.asarray(effect(ds), float)
    y = truth * np.random.default_rng(0).normal(1, noise, len(ds))
    return pd.DataFrame({"ds": ds, "y": y}), truth


def easter_series():
    return series("2021-01-01", "2024-04-07", "D", on(GOOD_FRIDAYS, 0.4))[0]


KINDS = {
    "shut at Christmas": ("2022-01", "2024-12-31", "D", on(CHRISTMASES, 0), 14, None),
    "on business days": ("2019-01", "2024-12-31", "B", on(CHRISTMASES, 2), 10, None),
    "after a lockdown": ("2020-01", "2024-12-31", "D", in_lockdown, 14, None),
    "around Easter": ("2022-01", "2024-04-07", "D", around_easter, 14, "GB"),
    "seen once": ("2023-01", "2024-04-07", "D", on(GOOD_FRIDAYS, 0.4), 14, "ES-MD"),
    "unnamed": ("2021-01", "2024-04-07", "D", around_easter, 14, [*GOOD_FRIDAYS, *CHRISTMASES]),
    "Easter week": ("2021-01", "2024-05", "W-MON", in_week_of(GOOD_FRIDAYS, 1.5), 13, "GB"),
    "week ending": ("2021-01", "2024-05", "W-SUN", in_week_of(GOOD_FRIDAYS, 0.6, -6), 13, "GB"),
    "Easter in March": ("2018-01", "2024-12-31", "ME", in_month_of_easter, 12, "GB"),
    "the first": ("2023-06", "2024-06-10", "D", lambda ds: 1 + (ds.day == 1), 56, None),
    "month end": ("2023-01", "2024-06-10", "B", lambda ds: 1 + ds.is_month_end, 44, None),
    "week 53": ("2016-01", "2022-01-30", "W-MON", advent, 26, None),
    "winter": ("2022-01", "2025-02", "W-MON", lambda ds: ds.month >= 11, 52, None),
    "summer days": ("2021-01", "2024-09-30", "D", lambda ds: ds.month.isin([6, 7]), 150, None),
    "summer months": ("2021-01", "2024-12", "MS", lambda ds: ds.month.isin([6, 7, 8]), 12, None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_true_mean_is_forecast(kind):
    start, end, freq, effect, h, holidays = KINDS[kind]
    frame, truth = series(start, end, freq, effect)
    found = boats.forecast(frame[:-h], h, "fast", holidays=holidays).forecasts["forecast"]
    assert np.abs(found - truth[-h:]).max() < 10


def test_a_holiday_has_its_own_hours_on_the_local_clock():
    frame, truth = series("2022-03-01", "2024-03-30", "h", by_day_only, "America/Toronto")
    found = boats.forecast(frame[:-48], 48, "steady", holidays="CA").forecasts["forecast"]
    assert np.abs(found / truth[-48:] - 1).max() < 0.1


@pytest.mark.parametrize("periods", [False, True])
def test_february_has_29_days_in_a_leap_year(periods):
    ds = pd.date_range("2021-01", "2023-12", freq="MS")
    frame = pd.DataFrame({"ds": ds.to_period("M") if periods else ds, "y": 10 * ds.days_in_month})
    found = boats.forecast(frame, 4, "fast").forecasts["forecast"]
    np.testing.assert_allclose(found, [310, 290, 310, 300], rtol=1e-3)


def test_the_first_trading_day_follows_a_custom_calendar():
    step = pd.offsets.CustomBusinessDay(holidays=["2023-01-02", "2023-05-01", "2024-01-01"])
    ds = pd.date_range("2023-01-01", "2023-12-28", freq=step)
    frame = pd.DataFrame({"ds": ds, "y": np.where(ds.to_period("M").duplicated(), 100, 200)})
    found = boats.forecast(frame, 3, "fast", freq=step).forecasts["forecast"]
    np.testing.assert_allclose(found, [100, 200, 100], rtol=0.01)


def test_a_payment_on_the_first_and_nothing_else():
    ds = pd.date_range("2023-01-01", "2024-05-29")
    frame = pd.DataFrame({"ds": ds, "y": np.where(ds.day == 1, 100, 0)})
    found = boats.forecast(frame, 4, "fast").forecasts["forecast"]
    np.testing.assert_allclose(found, [0, 0, 100, 0], atol=1)


def test_a_series_that_has_been_negative_gets_amounts():
    frame, _ = series("2023-01", "2024-05-20", "D", lambda ds: 1)
    frame["y"] -= 100 + 500 * (frame["ds"].dt.day == 25)
    found = boats.forecast(frame, 5, "fast").forecasts["forecast"]
    np.testing.assert_allclose(found, [-20, -10, 0, 30, -450], atol=5)


def test_a_day_that_a_regressor_marks_is_not_counted_twice():
    marked = CHRISTMASES.union(GOOD_FRIDAYS)
    frame, truth = series("2021-01", "2024-12-25", "D", on(marked, 0.6))
    frame["closed"] = frame["ds"].isin(marked)
    frame.loc[frame.index[-3:], "y"] = np.nan
    result = boats.forecast(frame, 3, "log_regression", exog=["closed"])
    np.testing.assert_allclose(result.forecasts["forecast"], truth[-3:], rtol=0.1)


@pytest.mark.parametrize(("freq", "length"), [("D", 1100), ("W", 200), ("MS", 60)])
def test_noise_one_offs_and_a_launch_have_no_effects(freq, length):
    seconds = pd.date_range("2018-01", periods=length + 12, freq=freq).as_unit("s").asi8
    described = features.describe(seconds, Calendar("tick"), Clock("date", "s"), "GB")
    for seed in range(10):
        rng = np.random.default_rng(seed)
        y = rng.normal(100, 3, length)
        assert estimate(y, described) is None
        y[rng.integers(length)] = 500
        y[length // 2 : length // 2 + length // 20] = 0
        y[: length // 3] = 0
        assert estimate(y, described) is None


def test_days_of_the_year_agree_with_pandas():
    ds = pd.date_range("1967-01-01", "1973-01-01")
    expected = ds.day_of_year - 1 - (ds.is_leap_year & (ds.day_of_year > 59))
    days = ds.to_numpy().astype("M8[D]").view(np.int64)
    np.testing.assert_array_equal(day_groups.day_of_year(days), expected)


CAUSAL = ["around Easter", "Easter in March", "week 53", "winter", "summer days"]


@pytest.mark.parametrize("kind", CAUSAL)
def test_later_values_change_no_earlier_forecast(kind):
    start, end, freq, effect, _, holidays = KINDS[kind]
    frame, _ = series(start, end, freq, effect)
    cut = len(frame) * 9 // 10
    changed = frame.assign(y=frame["y"].where(frame.index < cut, -7.0))
    earlier = []
    for one in (frame, changed):
        found = boats.forecast(one, 3, FEW, backtest=True, holidays=holidays).forecasts
        earlier.append(found[found["cutoff"] < frame["ds"][cut]].drop(columns="y"))
    assert len(earlier[0])
    pd.testing.assert_frame_equal(*earlier, check_exact=True)


@pytest.mark.parametrize("kind", CAUSAL)
def test_two_updates_equal_one(kind):
    start, end, freq, effect, h, holidays = KINDS[kind]
    frame, _ = series(start, end, freq, effect)
    half = len(frame) // 2
    first = boats.forecast(frame[:half], min(h, 14), FEW, holidays=holidays)
    stepwise = first.update(frame[half:-2]).update(frame[-2:]).forecasts
    at_once = first.update(frame[half:]).forecasts
    last = min(h, 14)
    np.testing.assert_array_equal(stepwise["forecast"][-last:], at_once["forecast"][-last:])


def test_a_fit_from_before_the_effects_does_not_count_them_twice(monkeypatch):
    frame, _ = series("2019-01", "2023-12-20", "D", on(CHRISTMASES, 2))
    with monkeypatch.context() as patch:
        patch.setattr(diagnosis, "estimate", lambda *arguments: None)
        old = boats.forecast(frame[:-1], 7, "steady")
        expected = old.update(frame[-1:]).forecasts
    pd.testing.assert_frame_equal(old.update(frame[-1:]).forecasts, expected)


def test_a_fit_is_marked_as_adjusted_or_not():
    fits = [np.ones(3), None]
    assert parameters.is_plain_fit(parameters.pack(fits))
    assert not parameters.is_plain_fit(parameters.pack(fits, is_adjusted=True))
    assert len(parameters.unpack(parameters.pack(fits, is_adjusted=True), 2)[0]) == 3


def good_friday_of(forecasts):
    return forecasts[forecasts["ds"].astype(str) == "2024-03-29"]["forecast"].iloc[-1]


@pytest.mark.parametrize("holidays", ["gb", pd.DataFrame({"ds": GOOD_FRIDAYS, "name": "Friday"})])
def test_holidays_reach_later_years_through_dask_and_a_store(holidays, tmp_path):
    frame = easter_series().assign(unique_id="a")
    lazy = dd.from_pandas(frame[:600], npartitions=2)
    boats.forecast(lazy, 14, FEW, holidays=holidays, scheduler="sync").save(tmp_path)
    found = boats.load(tmp_path).update(frame[600:-14]).forecasts
    assert good_friday_of(found) == pytest.approx(52, rel=0.05)


@pytest.mark.parametrize("given", ["GB", "days.csv", ",".join(GOOD_FRIDAYS.strftime("%F"))])
def test_the_flag(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    easter_series()[:-14].to_csv("sales.csv", index=False)
    pd.DataFrame({"ds": GOOD_FRIDAYS, "name": "Good Friday"}).to_csv("days.csv", index=False)
    command = ["forecast", "sales.csv", "--horizon", "14", "--experts", "steady"]
    printed = CliRunner().invoke(app, [*command, "--holidays", given]).stdout
    (tmp_path / "out.csv").write_text(printed)
    assert good_friday_of(pd.read_csv("out.csv")) == pytest.approx(52, rel=0.05)


@pytest.mark.parametrize("in_file", [False, True])
def test_a_workflow_takes_dates_that_are_added_later(in_file, tmp_path):
    frame = easter_series()
    for name, rows, last_year in (("a", frame[:-20], 2023), ("b", frame[-20:-14], 2024)):
        days = GOOD_FRIDAYS[GOOD_FRIDAYS.year <= last_year]
        pd.DataFrame({"ds": days}).to_csv(tmp_path / "days.csv", index=False)
        written = '"days.csv"' if in_file else f"[{', '.join(days.strftime('%F'))}]"
        lines = ['job = "forecast"', 'input = "sales-*.csv"', 'store = "store"', "[options]"]
        lines += ["h = 14", 'experts = "steady"', f"holidays = {written}"]
        (tmp_path / "w.toml").write_text("\n".join(lines))
        rows.to_csv(tmp_path / f"sales-{name}.csv", index=False)
        ran = CliRunner().invoke(app, ["run", str(tmp_path / "w.toml")])
        assert ran.exit_code == 0, ran.output
    assert good_friday_of(boats.load(tmp_path / "store").forecasts) == pytest.approx(52, rel=0.05)


@pytest.mark.parametrize(
    ("holidays", "cause"),
    [
        ("Narnia", "Unknown country 'Narnia'"),
        ("", "Unknown country"),
        ("ES-ZZ", "ES has: AN"),
        (["01/05/2024"], "not a date like"),
        ([datetime.date(2024, 1, 1), pd.NaT], "not a date like"),
        (True, "takes a country"),
        (pd.DataFrame({"day": ["2024-01-01"]}), "'ds' and 'name'"),
    ],
)
def test_bad_holidays_are_refused_by_cause(holidays, cause):
    with pytest.raises(boats.InputError, match=cause):
        boats.forecast(easter_series(), holidays=holidays)


def test_holidays_need_dates():
    with pytest.raises(boats.InputError, match="holidays needs dates"):
        boats.forecast(pd.DataFrame({"ds": range(9), "y": 1.0}), holidays="GB")

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

import boats
from boats.calendars import frequency
from boats.calendars.clock import Clock
from boats.workflow import run, spec

DAYS_OFF = ["2024-01-15", "2024-02-01", "2024-02-02", "2024-02-29", "2024-03-19", "2024-12-31"]
TRADING = offsets.CDay(calendar=USFederalHolidayCalendar())
STEPS = [
    (TRADING, (5, 261)),
    (offsets.CDay(weekmask="Wed Thu Fri Sat", holidays=DAYS_OFF), (4, 209)),
    (offsets.CDay(calendar=np.busdaycalendar("1111110", DAYS_OFF)), (6, 313)),
    (offsets.CDay(2, holidays=DAYS_OFF), ()),
    (offsets.BusinessHour(), (8, 40)),
    (offsets.BusinessHour(2, start="08:00", end="18:00"), (5, 25)),
    (offsets.BusinessHour(start="22:00", end="04:00"), (6, 30)),
    (offsets.BusinessHour(start="09:30", end="16:00"), ()),
    (offsets.BusinessHour(start=["08:00", "14:00"], end=["12:00", "17:00"]), (7, 35)),
    (offsets.CustomBusinessHour(weekmask="1111110", holidays=DAYS_OFF, end="13:00"), (4, 24)),
    (offsets.CBMonthEnd(holidays=DAYS_OFF), (12,)),
    (offsets.CBMonthBegin(3, weekmask="Sun Mon Tue", holidays=DAYS_OFF), (4,)),
]


def rows(times, y=1.0):
    return pd.DataFrame({"unique_id": "a", "ds": times, "y": y})


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(("step", "seasons"), STEPS)
def test_steps_are_those_of_pandas(step, seasons, zone):
    times = pd.Series(pd.date_range("2024-01-08", periods=400, freq=step, tz=zone))
    clock = Clock.of(times).with_open_times(step)
    ticks = clock.ticks(times)
    calendar = frequency.choose(step, clock, ticks, None)
    steps = np.arange(-50, 350)
    assert calendar.times(clock, ticks[50], steps).tolist() == ticks.tolist()
    placed, exact = calendar.place(clock, ticks[50], ticks)
    assert placed.tolist() == steps.tolist() and exact.all()
    assert calendar.seasons(clock) == seasons


@pytest.mark.parametrize("step", [STEPS[number][0] for number in (0, 1, 9, 10)])
def test_a_store_an_update_dask_and_cutoffs(step, tmp_path):
    times = pd.date_range("2024-01-08", periods=48, freq=step)
    frame = rows(times, np.arange(48.0))
    first = boats.forecast(frame[:30], 8, "naive", freq=step)
    lazy = boats.forecast(dd.from_pandas(frame[:30], npartitions=2), 8, "naive", freq=step)
    assert lazy.compute().forecasts["ds"].tolist() == times[30:38].tolist()
    first.save(tmp_path / "store")
    later = boats.load(tmp_path / "store").update(frame[30:40])
    assert later.forecasts["ds"].tolist()[-8:] == times[40:].tolist()
    assert later.notes.empty
    made = frame[3:].assign(cutoff=times[:-3], one=1.0, two=2.0)
    boats.combine(made[:20], freq=step).save(tmp_path / "mix")
    assert set(boats.load(tmp_path / "mix").update(made[20:]).forecasts["horizon"]) == {3}


def test_holidays_are_stored_once(tmp_path):
    times = pd.date_range("2024-01-08", periods=9, freq=TRADING)
    frame = pd.concat(rows(times).assign(unique_id=number) for number in range(50))
    result = boats.forecast(frame, 1, "naive", freq=TRADING)
    result.save(tmp_path)
    tables = [pd.read_parquet(path) for path in tmp_path.rglob("*.parquet")]
    saved = {name for table in tables for name in table.get("calendar", [])}
    assert saved == {"business 1 0"}


@pytest.mark.parametrize("step", [STEPS[number][0] for number in (0, 1, 9)])
def test_a_holiday_does_not_shift_the_week(step):
    times = pd.date_range(end="2024-02-22 12:00", periods=200, freq=step)
    y = 10.0 * (times.day_of_week + 1) + times.hour
    week = len(times[times > times[-1] - pd.Timedelta(days=21)])
    options = (
        {"freq": step, "season_length": 24} if "Hour" in type(step).__name__ else {"freq": step}
    )
    found = boats.forecast(rows(times, y)[:-week], week, "seasonal_naive", **options).forecasts
    assert found["forecast"].tolist() == pytest.approx(y[-week:].tolist())


def test_hours_named_after_their_ends_and_a_range_from_closing_time():
    ends = pd.date_range("2024-01-08", periods=24, freq="bh") + pd.Timedelta(hours=1)
    for times in (ends, pd.date_range("2024-01-08 17:00", periods=24, freq="bh")):
        found = boats.forecast(rows(times[:14]), 10, "naive", freq="bh").forecasts
        assert found["ds"].tolist() == times[14:].tolist()


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("Sun-Thu", offsets.CDay(weekmask="Sun Mon Tue Wed Thu")),
        ("mon,wed except 2024-02-05", offsets.CDay(weekmask="Mon Wed", holidays=["2024-02-05"])),
        (
            "Fri-Sat 20:00-24:00",
            offsets.CustomBusinessHour(weekmask="Fri Sat", start="20:00", end="00:00"),
        ),
        ("CBME Mon-Sat", offsets.CBMonthEnd(weekmask="1111110")),
    ],
)
def test_open_times_in_a_workflow(text, step, tmp_path):
    times = pd.date_range("2024-01-08", periods=12, freq=step)
    (tmp_path / "w.toml").write_text(
        'job = "forecast"\ninput = "*.csv"\nstore = "store"\n'
        f'[options]\nh = 5\nexperts = "naive"\nfreq = "{text}"'
    )
    for count in (6, 7):
        rows(times[:count]).to_csv(tmp_path / "rows.csv", index=False)
        run.run(spec.read(tmp_path / "w.toml", print), print)
    assert boats.load(tmp_path / "store").forecasts["ds"].tolist()[-5:] == times[7:].tolist()


@pytest.mark.parametrize(
    ("freq", "message"),
    [
        ("Mon-Fri except Wed", "freq has 'Wed'"),
        ("Mon-Fri except 2024-02-30", "cannot be"),
        ("C 09:00-12:00", "no step of hours"),
        ("09:00-12:00 11:00-13:00", "cannot be"),
        (TRADING, "2024-01-13 does not lie on .{,150}$"),
    ],
)
def test_open_times_that_do_not_fit(freq, message):
    with pytest.raises(boats.InputError, match=message):
        boats.forecast(rows(pd.date_range("2024-01-08", periods=9)), 1, "naive", freq=freq)


@pytest.mark.filterwarnings("ignore::boats.NotesWarning")
def test_receipts_are_gathered_into_open_days():
    days = pd.date_range("2024-01-08", periods=24, freq=STEPS[1][0])
    receipts = rows(days[:20].repeat(2) + pd.to_timedelta([10, 15] * 20, unit="h"))
    found = boats.forecast(receipts, 4, "naive", freq=STEPS[1][0], resample="sum", until=days[19])
    assert found.forecasts["ds"].tolist() == days[20:].tolist()
    assert set(found.forecasts["forecast"]) == {2}

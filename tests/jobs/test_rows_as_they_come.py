"""resample, missing and until. The reference is pandas' resampling, or zeros written out."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boats
from boats import InputError
from boats.workflow import run, spec
from tests.samples import history, same


def last_value(y, h):
    return np.full(h, y[-1])


def forecast(frame, h=2, **options):
    return boats.forecast(frame, h, [last_value], **options)


def learnt(result, series=0):
    return result._view().outcomes(series)


def receipts(start, days, per_day=40, seed=0, names="a", zone=None):
    """A shop that is open from nine to six."""
    random = np.random.default_rng(seed)
    count = int(days * per_day)
    moments = np.sort(random.uniform(0, days, count))
    seconds = moments // 1 * 86400 + 9 * 3600 + moments % 1 * 9 * 3600
    times = pd.Timestamp(start) + pd.to_timedelta(seconds.round(), unit="s")
    ids = random.choice(list(names), count)
    y = random.integers(1, 5, count).astype(float)
    return pd.DataFrame({"unique_id": ids, "ds": times.tz_localize(zone), "y": y})


def by_pandas(frame, freq, method="sum"):
    return frame.set_index("ds")["y"].resample(freq).agg(method)


def assert_learnt(result, expected, series=0):
    found = learnt(result, series)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("zone", [None, "Europe/London"])
@pytest.mark.parametrize("method", ["sum", "mean"])
@pytest.mark.parametrize("freq", ["D", "W", "W-WED", "MS", "ME", "QS", "B"])
def test_whole_steps_equal_pandas_and_part_steps_are_left_out(freq, method, zone):
    frame = receipts("2022-01-15", 563.4, zone=zone)[20:]  # from a Saturday noon to a Tuesday noon
    result = forecast(frame.sample(frac=1, random_state=0), freq=freq, resample=method)
    expected = by_pandas(frame, freq, method)
    assert_learnt(result, expected[1:-1])
    assert result.forecasts["ds"][0] == expected.index[-1]
    assert list(result.notes["kind"]).count("partial_step") == 2


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("freq", ["D", "W", "MS"])
def test_a_shop_that_has_shut_for_the_night_is_not_cut_off(freq, seed):
    frame = receipts("2024-01-01", 91, seed=seed)  # to Sunday 31 March
    result = forecast(frame, freq=freq, resample="sum")
    assert_learnt(result, by_pandas(frame, freq))
    assert "partial_step" not in set(result.notes["kind"])


@pytest.mark.parametrize(
    ("rows", "freq", "last", "is_whole"),
    [
        ("D", "MS", "2024-03-31", True),
        ("D", "MS", "2024-03-30", False),
        ("B", "MS", "2024-03-29", True),  # a Friday
        ("B", "MS", "2024-03-28", False),
        ("h", "D", "2024-03-31 23:00", True),
        ("h", "D", "2024-03-31 22:00", False),
        ("15min", "h", "2023-01-09 10:45", True),
        ("15min", "h", "2023-01-09 10:30", False),
        ("MS", "QS", "2024-12-01", True),
        ("MS", "QS", "2024-11-01", False),
    ],
)
@pytest.mark.parametrize("method", ["sum", "last"])
def test_regular_readings_cover_their_step_to_the_last(rows, freq, last, is_whole, method):
    times = pd.date_range("2023-01-01", last, freq=rows)
    frame = pd.DataFrame({"ds": times, "y": np.arange(len(times)) % 11.0})
    expected = by_pandas(frame, freq, method)
    result = forecast(frame, freq=freq, resample=method)
    assert_learnt(result, expected if is_whole else expected[:-1])


def test_until_says_that_a_step_is_whole_and_later_rows_wait():
    frame = receipts("2024-01-01", 80.3)
    result = forecast(frame, freq="D", resample="sum", until="2024-03-21")
    assert_learnt(result, by_pandas(frame, "D"))
    early = forecast(frame, freq="D", resample="sum", until="2024-03-10")
    assert early.forecasts["ds"][0] == pd.Timestamp("2024-03-11")
    assert_learnt(early.update(frame[:0], until="2024-03-21"), by_pandas(frame, "D"))


@pytest.mark.parametrize("dates_only", [False, True])
@pytest.mark.parametrize("freq", ["D", "W"])
def test_files_that_split_and_repeat_steps_lose_nothing_and_count_nothing_twice(
    freq, dates_only, tmp_path
):
    frame = receipts("2024-01-01", 126, names="ab")
    if dates_only:
        frame = frame.assign(ds=frame["ds"].dt.normalize(), y=np.arange(len(frame)) % 97.0)
    result = forecast(frame[:3010], freq=freq, resample="sum")
    for start, stop in [(3010, 3500), (3500, 3511), (0, 3511), (3511, len(frame))]:
        result.save(tmp_path)
        result = boats.load(tmp_path, [last_value]).update(frame[start:stop])
    for series, name in enumerate("ab"):
        assert_learnt(result, by_pandas(frame[frame["unique_id"] == name], freq), series)


def test_a_workflow_adds_up_overlapping_files(tmp_path):
    frame = receipts("2024-01-01", 70, names="ab")
    lines = ['job = "forecast"', 'input = "*.csv"', 'store = "s"', "[options]", "h = 2"]
    lines += ['experts = ["naive"]', 'freq = "D"', 'resample = "sum"']
    (tmp_path / "w.toml").write_text("\n".join(lines))
    frame[:1000].to_csv(tmp_path / "1.csv", index=False)
    frame[800:2010].to_csv(tmp_path / "2.csv", index=False)
    run.run(spec.read(tmp_path / "w.toml", print), print)
    frame[800:].to_csv(tmp_path / "2.csv", index=False)  # the export has grown
    (tmp_path / "w.toml").write_text("\n".join([*lines, "until = 2024-03-11"]))
    run.run(spec.read(tmp_path / "w.toml", print), print)
    expected = by_pandas(frame[frame["unique_id"] == "a"], "D")
    expected[pd.Timestamp("2024-03-11")] = 0
    assert_learnt(boats.load(tmp_path / "s"), expected)


def slow_sellers():
    random = np.random.default_rng(0)
    full = history(4, 200, "D", 7).assign(y=random.poisson(np.repeat([3, 0.3, 0.3, 0.02], 200)))
    full.loc[full["ds"] == full["ds"].max(), "y"] = [1, 0, 0, 0]
    launched = full.groupby("unique_id")["y"].cumsum() > 0
    return full[launched], full[full["y"] > 0]


def test_no_row_means_zero_up_to_the_panels_end_on_any_engine():
    full, sold = slow_sellers()
    expected = boats.forecast(full, 3, "fast", level=80)
    same(boats.forecast(sold, 3, "fast", level=80, missing="zero"), expected)
    scattered = dd.from_pandas(sold.sample(frac=1, random_state=0), npartitions=3, sort=False)
    same(boats.forecast(scattered, 3, "fast", level=80, missing="zero").compute(), expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_silent_series_gets_its_zeros_in_an_update(lazy, tmp_path):
    full, sold = slow_sellers()
    forecast(sold[sold["ds"] < "2020-07-15"], missing="zero").save(tmp_path)
    later = boats.load(tmp_path, [last_value], lazy=lazy).update(sold[sold["ds"] >= "2020-07-15"])
    later = later.compute()
    assert (later.forecasts.groupby("unique_id")["ds"].min() == "2020-07-19").sum() == 4
    assert_learnt(later, full[full["unique_id"] == "s03"].set_index("ds")["y"], 3)


def test_a_mistyped_year_does_not_move_the_panels_end():
    _, sold = slow_sellers()
    typo = sold[-1:].assign(ds=pd.Timestamp("2021-07-01"))
    result = forecast(pd.concat([sold, typo]), missing="zero")
    assert set(result.forecasts["ds"].astype(str)) == {"2020-07-19", "2020-07-20"}
    assert list(result.notes["kind"]) == ["mistyped"]


def test_omitted_zeros_are_noticed_but_shut_days_are_not():
    _, sold = slow_sellers()
    notes = forecast(sold, freq="D").notes.query("kind == 'missing_zeros'")
    assert {"s01", "s02"} <= set(notes["unique_id"]) and 'missing="zero"' in notes["message"].iloc[
        0
    ]
    shop = history(1, 200, "D", 7).round({"y": 0})
    shop = shop[shop["ds"].dt.dayofweek >= 3]
    assert "missing_zeros" not in set(forecast(shop).notes["kind"])


@pytest.mark.parametrize("form", [lambda ds: ds, lambda ds: ds.dt.to_period("M")])
def test_until_starts_every_forecast_after_it(form):
    frame = history(2, 30)[:-4]
    frame = frame.assign(ds=form(frame["ds"]))
    result = forecast(frame, 1, until="2022-04-20")
    assert {str(time)[:7] for time in result.forecasts["ds"]} == {"2022-05"}
    assert result.forecasts["forecast"][0] == frame["y"][27]
    assert list(result.notes["kind"]) == ["after_until", "gap"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, 'Duplicate.*resample="sum"'),
        ({"resample": "sum"}, "needs the length of a step"),
        ({"resample": "total", "freq": "D"}, "sum, count, mean, last"),
        ({"resample": "sum", "freq": "D", "until": "01/02/2024"}, "until='01/02/2024'"),
        ({"resample": "sum", "freq": "D", "until": 20240201}, "until=20240201"),
    ],
)
def test_bad_input_names_its_remedy(options, message):
    frame = history(1, 30, "D")
    with pytest.raises(InputError, match=message):
        forecast(pd.concat([frame, frame]), **options)


@pytest.mark.parametrize(
    ("freq", "odd"),
    [
        ("W-MON", "2020-03-03"),
        ("D", "2020-01-10 10:30"),
        ("D", "2202-01-10"),
        ("D", "1920-01-10"),
        ("MS", "2020-06-03"),
        ("MS", "2020-06-15"),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_one_odd_time_stops_no_series(freq, odd, lazy):
    frame = history(3, 40, freq)
    spoilt = pd.concat([frame, frame[:1].assign(ds=pd.Timestamp(odd))], ignore_index=True)
    result = forecast(dd.from_pandas(spoilt, npartitions=2) if lazy else spoilt).compute()
    same(result, forecast(frame), ["forecasts", "risk"])
    assert result.notes[["unique_id", "kind"]].values.tolist() == [["s00", "mistyped"]]
    alone = forecast(spoilt[spoilt["unique_id"] == "s00"])
    same(alone, forecast(frame[frame["unique_id"] == "s00"]), ["forecasts", "risk"])
    assert alone.notes["kind"].tolist() == ["mistyped"]


def test_a_series_beyond_repair_is_skipped_and_keeps_its_state():
    frame = history(2, 40, "D")
    old = frame["ds"] < "2020-02-01"
    first = forecast(frame[old])
    new = frame[~old]
    spoilt = new.assign(
        ds=new["ds"].where(new["unique_id"] == "s01", new["ds"] + pd.DateOffset(years=99))
    )
    later = first.update(spoilt)
    assert later.notes[["unique_id", "kind"]].values.tolist() == [["s00", "skipped"]]
    assert set(later.forecasts["unique_id"]) == {"s01"}
    same(later.update(new), first.update(new), ["risk"])


@pytest.mark.parametrize("offers", [[0.0, 1.0], [None, "flyer"]])
def test_a_day_with_a_plan_and_no_receipt_sold_nothing(offers):
    plan = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=14), "offer": offers * 7})
    sales = plan[1:12:2].assign(y=3.0)
    rows = pd.concat([sales, plan])
    options = {"resample": "sum", "freq": "D", "exog": ["offer"]}
    expected = [3, 0] * 5 + [3]
    assert learnt(forecast(rows, **options)).tolist() == expected
    first = forecast(pd.concat([sales[:4], plan]), **options)
    assert learnt(first.update(pd.concat([sales[4:], plan]))).tolist() == expected
    for frame in (rows, dd.from_pandas(rows.reset_index(drop=True), npartitions=2)):
        past = boats.evaluate(frame, 2, experts=[last_value], windows=1, **options)
        assert past.forecasts["y"].tolist() == [0, 3]


def test_the_note_on_a_regressor_says_how_to_give_it_for_days_without_a_receipt():
    plan = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=14), "offer": [0.0, 1.0] * 7})
    rows = pd.concat([plan[1:12:2].assign(y=3.0), plan[12:]])
    notes = forecast(rows, resample="sum", freq="D", exog=["offer"]).notes
    assert notes["message"].str.endswith("give it in a row without 'y'.").any()

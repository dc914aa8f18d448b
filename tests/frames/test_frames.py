import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import boats
from boats import InputError
from boats.frames import ids as series_ids
from tests.samples import history, same, with_cutoffs, with_experts


def test_row_order_does_not_matter_and_the_frame_is_untouched():
    frame = with_experts()
    shuffled = frame.sample(frac=1, random_state=0)
    before, result = shuffled.copy(), boats.combine(frame)
    same(boats.combine(shuffled), result)
    pd.testing.assert_frame_equal(shuffled, before)
    result.forecasts.loc[:, ["y", "a"]] = 0.0
    pd.testing.assert_frame_equal(frame, with_experts())
    frame.loc[:, "b"] = 0.0
    assert result.forecasts["b"].equals(with_experts()["b"])


@pytest.mark.parametrize(
    ("column", "dtype"),
    [
        *[
            ("unique_id", kind)
            for kind in (object, "string", "category", pd.ArrowDtype(pa.string()))
        ],
        *[
            ("ds", kind)
            for kind in ("M8[s]", "M8[ns]", "timestamp[us][pyarrow]", "date32[pyarrow]")
        ],
    ],
)
def test_ids_and_times_come_back_in_their_type(column, dtype, tmp_path):
    frame = with_experts().astype({column: dtype})
    result = boats.combine(frame)
    pd.testing.assert_series_equal(result.forecasts[column], frame[column])
    assert result.forecasts["forecast"].equals(boats.combine(with_experts()).forecasts["forecast"])
    assert boats.forecast(frame, 2, "naive").forecasts[column].dtype == frame[column].dtype
    result.save(tmp_path)
    assert boats.load(tmp_path).update(frame).risk["n"].tolist() == [40] * 12


@pytest.mark.parametrize("dtype", ["Float64", "float32", "double[pyarrow]", object])
def test_any_numeric_type_is_read(dtype):
    frame = with_experts()
    frame[list("yabc")] = (
        frame[list("yabc")].astype("float32").astype(float).mask(frame[list("yabc")] > 115)
    )
    same(boats.combine(frame.astype(dict.fromkeys("yabc", dtype))), boats.combine(frame))


def test_ids_of_several_columns_and_of_mixed_types():
    frame = with_experts(4)
    number = frame.pop("unique_id").str[1:].astype(int)
    pairs = boats.combine(frame.assign(shop=number // 2, item=number % 2), id_col=["shop", "item"])
    mixed = boats.combine(frame.assign(unique_id=number.map({0: 1, 1: 2, 2: "1", 3: "2"})))
    assert pairs.experts == list("abc") and pairs.risk["risk"].equals(mixed.risk["risk"])
    assert mixed.risk["unique_id"].unique().tolist() == [1, 2, "1", "2"]


def test_an_index_can_hold_ids_and_times():
    frame = history().rename(columns={"unique_id": "shop", "ds": "day"})
    expected = boats.forecast(frame, 2, "fast", id_col="shop", time_col="day")
    same(boats.forecast(frame.set_index(["shop", "day"]), 2, "fast"), expected)
    alone = boats.forecast(frame[:48].set_index("day")["y"], 2, "fast").forecasts
    pd.testing.assert_frame_equal(alone, expected.forecasts[:2].drop(columns="shop"))
    assert boats.forecast(pd.Series([1.0, 2, 3]), 2, "naive").forecasts["ds"].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("freq", "season", "zone"),
    [
        ("MS", 12, None),
        ("ME", 12, "Europe/Paris"),
        ("BME", 12, None),
        ("BMS", 12, None),
        ("QS-FEB", 4, None),
        ("QE", 4, None),
        ("YE", 1, None),
        ("W-WED", 52, None),
        ("B", 5, None),
        ("D", 7, "America/New_York"),
        ("h", 24, "Europe/Paris"),
        ("30min", 48, None),
        ("SMS", 24, None),
    ],
)
def test_the_calendar_is_inferred_and_a_gap_shifts_nothing(freq, season, zone):
    times = pd.date_range("2024-03-26", periods=115, freq=freq, tz=zone)
    y = pd.Series(10.0 + np.arange(115) % season, times)
    past = y[:110].drop(times[[107] if freq != "SMS" else []])
    for given in (None, freq):
        result = boats.forecast(past, 5, "seasonal_naive", freq=given)
        assert result.forecasts["ds"].tolist() == times[110:].tolist()
        # Taking out the lengths of the quarters and putting them back can cost the last bit.
        assert result.forecasts["forecast"].tolist() == pytest.approx(y[110:].tolist(), rel=1e-14)
        assert result.notes["kind"].tolist() == ["gap"] * (freq != "SMS")


@pytest.mark.parametrize(
    ("old", "new"), [("M", "ME"), ("Q", "QE"), ("H", "h"), ("15T", "15min"), ("A", "YE")]
)
def test_old_aliases_work(old, new):
    frame = history(1, 20, new)
    same(boats.forecast(frame, 2, "naive", freq=old), boats.forecast(frame, 2, "naive"))


def test_periods_and_spaced_integers_continue():
    periods = pd.Series(np.arange(12.0) % 4, pd.period_range("2020Q1", periods=12, freq="Q"))
    made = boats.forecast(periods, 2, "seasonal_naive").forecasts
    assert made["ds"].astype(str).tolist() == ["2023Q1", "2023Q2"] and made[
        "forecast"
    ].tolist() == [0, 1]
    assert boats.forecast(pd.Series([1.0] * 4, [0, 5, 10, 20]), 1, "naive").forecasts["ds"][0] == 25


def test_series_have_their_own_ends_and_a_short_one_borrows_the_calendar():
    frame = history(3, 30).drop(index=[*range(1, 30), 58, 59])
    made = boats.forecast(frame, 1, "fast").forecasts
    assert made["ds"].astype(str).tolist() == ["2020-02-01", "2022-05-01", "2022-07-01"]


def test_each_horizon_learns_only_what_its_cutoff_knew():
    frame = with_cutoffs()
    made = boats.combine(frame).forecasts
    for k in (1, 2, 3):
        rows = frame[frame["ds"] - frame["cutoff"] == pd.Timedelta(days=k)].drop(columns="cutoff")
        alone = boats.combine(rows, delay=k).forecasts["forecast"]
        np.testing.assert_array_equal(made["forecast"][made["horizon"] == k], alone)
    sparse = frame[frame["cutoff"].dt.day % 2 == 0]
    cut = pd.Timestamp("2020-01-20")
    runs = [
        boats.combine(f).weights
        for f in (sparse, sparse.assign(y=sparse["y"].mask(sparse["ds"] > cut, 0)))
    ]
    pd.testing.assert_frame_equal(*(weights[weights["cutoff"] <= cut] for weights in runs))


def mistyped(frame):
    return frame.assign(ds=frame["ds"].mask(frame.index == 5, pd.Timestamp("2202-01-06")))


def test_a_lone_series_goes_on_without_a_mistyped_year():
    result = boats.forecast(mistyped(with_experts())[:40], 2, "naive")
    assert len(result.forecasts) == 2 and result.notes["kind"].tolist() == ["mistyped", "gap"]
    assert "row at 2202-01-06" in result.notes["message"][0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: boats.combine(pd.concat([f, f[41:42]])), "Duplicate.*'s01' at 2020-01-02"),
        (lambda f: boats.combine(f.assign(b=np.inf)), "'b' is infinite"),
        (lambda f: boats.combine(f[:0]), "empty"),
        (lambda f: boats.combine(f.assign(forecast=1.0)), "named like a column of the output"),
        (
            lambda f: boats.combine(f.assign(b=f["b"].astype(object).mask(f.index == 3, "x"))),
            "'x' at index 3",
        ),
        (lambda f: boats.combine(f.drop(columns=list("abc"))), "no expert"),
        (lambda f: boats.combine(f.rename(columns={"y": "Y"})), "target_col"),
        (lambda f: boats.combine(f.assign(unique_id=None)), "missing value"),
        (lambda f: boats.combine(f.assign(ds="01/02/2024")), "not dates like"),
        (lambda f: boats.combine(f.assign(cutoff=f["ds"].max())), "is after that time"),
        (lambda f: boats.combine(f, level=0.95), "percentages"),
        (lambda f: boats.combine(f, bounds=(1, 0)), "low below high"),
        (lambda f: boats.combine(f, scheduler="gpu"), "Unknown scheduler"),
        (lambda f: boats.combine(f.to_numpy()), "aggregate"),
        (lambda f: boats.forecast(f, 10**9), "10,000"),
        (lambda f: boats.forecast(f, 2, "standart"), "Did you mean 'standard'"),
        (lambda f: boats.forecast(f, 2, freq="MS"), "does not lie on"),
        (lambda f: boats.forecast(f, 2, freq="often"), "not a frequency"),
        (lambda f: boats.forecast(f[:1], 2), "Pass freq"),
        (lambda f: boats.forecast(f.assign(y=np.nan), 2), "no values"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(with_experts())


@pytest.mark.parametrize("freq", [None, "MS"])
def test_month_end_cutoffs_count_whole_months(freq):
    frame = history(1, 12).assign(a=1.0)
    ends = [frame.assign(cutoff=frame["ds"] - pd.offsets.MonthEnd(k)) for k in (1, 2)]
    assert boats.combine(pd.concat(ends), freq=freq).forecasts["horizon"].tolist() == [2, 1] * 12


def test_local_days_in_utc_are_not_taken_for_hours():
    days = pd.date_range("2024-03-20", periods=30, tz="Europe/Paris").tz_convert("UTC")
    with pytest.raises(InputError, match="tz_convert"):
        boats.forecast(pd.Series(1.0, days), 2)


@pytest.mark.parametrize("run", [1, 50])
def test_text_ids_are_ranked_alike_in_long_runs_and_short_ones(run):
    numbers = np.random.default_rng(0).integers(40, size=12_000 // run).repeat(run)
    column = pd.Series([f"id-{number:02}" for number in numbers], dtype="string[pyarrow]")
    in_two_chunks = pd.concat([column[:7010], column[7010:]])
    ranks = series_ids.number(in_two_chunks.to_frame("id"))
    np.testing.assert_array_equal(ranks, np.unique(numbers, return_inverse=True)[1])
    column[11_000] = None
    with pytest.raises(boats.InputError, match="missing value"):
        series_ids.number(column.to_frame("id"))

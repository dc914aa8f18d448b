"""Counted events, steps whose start matters, and codes for a missing value."""

from dataclasses import replace

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boats
from boats.store import settings
from tests.jobs.test_rows_as_they_come import assert_learnt, by_pandas, forecast, learnt, receipts
from tests.samples import same


@pytest.mark.parametrize("y", [None, "a receipt's number", np.nan])
def test_a_count_equals_a_sum_of_ones(y):
    frame = receipts("2024-01-01", 60, per_day=3, names="ab")
    bare = frame.drop(columns="y") if y is None else frame.assign(y=y)
    expected = forecast(frame[:120].assign(y=1), freq="D", resample="sum")
    for rows in (dd.from_pandas(bare[:120], npartitions=2), bare[:120]):
        found = forecast(rows, freq="D", resample="count").compute()
        same(found, expected)
    same(found.update(bare[120:]), expected.update(frame[120:].assign(y=1)))


def test_a_plan_is_not_counted_and_a_count_can_be_evaluated():
    events = receipts("2024-01-01", 40, per_day=5)
    plans = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=45), "offer": [0, 0, 1] * 15})
    frame = pd.concat([events, plans.assign(unique_id="a")])
    for rows, exog in ((frame, ["offer"]), (events.drop(columns="y"), [])):
        options = {"experts": "naive", "freq": "2D", "exog": exog}
        found = boats.evaluate(rows, 2, resample="count", **options)
        ones = pd.concat([events.assign(y=1), frame[len(events) :][: 45 * len(exog)]])
        same(found, boats.evaluate(ones, 2, resample="sum", **options), ["forecasts"])
        counts = by_pandas(events, "2D", "count")
        assert found.forecasts["y"].tolist() == counts[found.forecasts["ds"]].tolist()


@pytest.mark.parametrize("method", ["sum", "mean"])
@pytest.mark.parametrize(
    ("freq", "spacing"),
    [("40min", "5min"), ("45min", "5min"), ("2W", "D"), ("SME", "D"), ("2MS", "D")],
)
def test_steps_equal_those_of_pandas_through_a_change_of_clock(freq, spacing, method, tmp_path):
    times = pd.date_range("2024-03-30", periods=600, freq=spacing, tz="Europe/London")
    frame = pd.DataFrame({"ds": times, "y": np.arange(600) % 11.0})
    forecast(frame[:250], freq=freq, resample=method).save(tmp_path)
    result = boats.load(tmp_path).update(frame[250:], experts=["naive"])
    expected = by_pandas(frame, freq, method)
    found = learnt(result)
    assert len(found) >= len(expected) - 2
    assert_learnt(result, expected[found.index[0] : found.index[-1]])


def test_a_series_that_starts_later_shares_the_steps_of_a_panel_of_sums():
    days = pd.date_range("2024-01-02", periods=30)
    first = forecast(
        pd.DataFrame({"unique_id": "a", "ds": days, "y": 1}), freq="3D", resample="sum"
    )
    later = first.update(pd.DataFrame({"unique_id": "b", "ds": days[13:], "y": 1}))
    assert set(learnt(later, 1).index) < set(learnt(later, 0).index)


def test_an_older_store_goes_on_labelling_half_months_by_their_ends():
    rows = pd.DataFrame({"ds": pd.date_range("2024-01-01", "2024-04-30"), "y": 1})
    first = boats.forecast(rows.assign(unique_id="a"), 1, "naive", freq="SME", resample="sum")
    saved = settings.describe(first._contents.job)
    del saved["bins_as_format_2"]
    older = boats.Result(replace(first._contents, job=settings.rebuild(saved)))
    assert learnt(older.update(rows.assign(unique_id="b")), 1).tolist()[:4] == [15, 16, 15, 14]


@pytest.mark.parametrize(
    ("usual", "odd", "times", "is_noted"),
    [
        ((0, 12), -200, 5, True),
        ((2, 1500), -200, 5, True),
        ((-20, 30), 9999, 5, True),
        ((0, 12), -200, 2, False),
        ((0, 50), -1, 5, False),  # returns
        ((900, 1000), 0, 5, False),  # shut days
        ((0, 100), 100, 20, False),  # a ceiling
    ],
)
def test_a_recurring_value_far_outside_the_rest_is_noted(usual, odd, times, is_noted):
    values = np.random.default_rng(0).integers(*usual, 200).astype(float)
    values[np.arange(times) * 7] = odd
    frame = pd.DataFrame({"ds": range(200), "y": values, "x": values})
    notes = forecast(frame.assign(y=frame["y"][:-2]), exog=["x"]).notes
    noted = notes["message"][notes["kind"] == "missing_code"]
    assert len(noted) == 2 * is_noted and all(f"--na-values {odd}." in text for text in noted)

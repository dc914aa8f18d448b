"""Polars and Arrow frames give what the same rows give in pandas."""

import datetime

import pandas as pd
import pyarrow as pa
import pytest

import boats
from tests import samples

pl = pytest.importorskip("polars")
KINDS = {
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "table": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "batch": lambda frame: pa.record_batch(frame.to_dict("list")),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_function_takes_them(kind):
    convert = KINDS[kind]
    frame = samples.with_experts(2, 20)
    frame["ds"] = frame["ds"].dt.as_unit("us")
    early = frame[frame["ds"] < "2020-01-15"]
    samples.same(boats.combine(convert(frame)), boats.combine(frame))
    first = boats.forecast(early, 2, ["naive"])
    samples.same(boats.forecast(convert(early), 2, ["naive"]), first)
    samples.same(first.update(convert(frame)), first.update(frame))
    evaluations = (boats.evaluate(one, 2, 1, experts=["naive"]) for one in (convert(frame), frame))
    samples.same(*evaluations)


def test_dates_categories_decimals_and_nulls_keep_their_meaning():
    days = [datetime.date(2024, 1, day) for day in (1, 2, 3, 4)]
    frame = pl.DataFrame({"unique_id": "a", "ds": days, "y": [1, None, 3, 4]}).cast(
        {"unique_id": pl.Categorical, "y": pl.Decimal(9, 2)}
    )
    result = boats.forecast(frame, 1, ["seasonal_naive"])
    row = result.forecasts.iloc[0]
    assert (row["unique_id"], row["ds"], row["forecast"]) == ("a", pd.Timestamp("2024-01-05"), 4)
    assert result.notes["kind"].tolist() == ["gap"]


@pytest.mark.parametrize("first", [0, 2**100])
def test_integers_of_128_bits_stay_exact(first):
    ids = [first, first, first + 1, first + 1]
    columns = {"unique_id": ids, "ds": [1, 2, 1, 2], "y": [first + 3, first + 3, None, 5]}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Int128))
    found = boats.forecast(frame, 1, "naive").forecasts
    assert found["unique_id"].tolist() == [first, first + 1]
    assert found["forecast"].tolist() == pytest.approx([first + 3, 5])

"""A Dask frame gives what the same rows give in pandas, however its ids and times are stored."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import boats

LEVELS = {"007": 1.0, "7": 2.0, "b": 3.0}


def shops(times=range(6)):
    frames = [pd.DataFrame({"unique_id": shop, "ds": times, "y": y}) for shop, y in LEVELS.items()]
    return pd.concat(frames, ignore_index=True)


def by_id(forecasts):
    return dict(zip(forecasts["unique_id"], forecasts["forecast"], strict=True))


@pytest.mark.parametrize("ending", ["Z", "+05:30", "changing", ""])
def test_iso_times_with_zones(ending):
    hours = pd.date_range("2024-03-30 23:00", periods=6, freq="h", tz="Europe/Berlin")
    texts = [f"2024-03-01T0{hour}:00:00{ending}" for hour in range(6)]
    if ending == "changing":
        texts = [hour.isoformat() for hour in hours]
    frame = shops(texts).sort_values("ds", ignore_index=True)
    expected = boats.forecast(frame, 2, "naive").forecasts
    lazy = dd.from_pandas(frame, npartitions=6)
    for rows in (lazy, dd.concat([lazy[lazy["y"] < 0], lazy])):
        pd.testing.assert_frame_equal(
            boats.forecast(rows, 2, "naive").compute().forecasts, expected
        )


@pytest.mark.parametrize("reading", [{}, {"dtype_backend": "pyarrow"}])
@pytest.mark.parametrize("layout", ["mixed", "whole", "one file"])
@pytest.mark.parametrize("values", [["007", "7", "b"], [30, 20, 10]])
def test_dictionary_encoded_ids(values, layout, reading, tmp_path):
    frame = shops()
    frame["unique_id"] = np.repeat(values, 6)
    size = {"mixed": 4, "whole": 6, "one file": 18}[layout]
    for start in range(0, 18, size):
        table = pa.Table.from_pandas(frame[start : start + size], preserve_index=False)
        table = table.set_column(0, "unique_id", table["unique_id"].dictionary_encode())
        pa.parquet.write_table(table.replace_schema_metadata(), tmp_path / f"{start}.parquet")
    expected = dict(zip(values, LEVELS.values(), strict=True))
    eager = boats.forecast(pd.read_parquet(tmp_path, **reading), 1, "naive")
    assert by_id(eager.forecasts) == expected
    rows = dd.read_parquet(tmp_path, **reading)
    lazy = boats.forecast(rows, 1, "naive", partitioned=layout == "whole")
    assert by_id(lazy.forecasts.compute()) == expected
    assert by_id(lazy.compute().forecasts) == expected
    lazy.save(tmp_path / "store")
    later = boats.load(tmp_path / "store").update(frame[::6].assign(ds=6))
    assert by_id(later.forecasts) == expected and later.notes.empty


def test_hive_folders_as_the_manual_reads_them(tmp_path):
    shops().to_parquet(tmp_path, partition_cols=["unique_id"], index=False)
    as_text = {"flavor": "hive", "schema": pa.schema([("unique_id", pa.string())])}
    rows = dd.read_parquet(tmp_path, dataset={"partitioning": as_text})
    assert by_id(boats.forecast(rows, 1, "naive").compute().forecasts) == LEVELS


@pytest.mark.filterwarnings("ignore::boats.NotesWarning")
def test_an_id_with_a_hidden_character_leaves_one_note():
    frame = shops().replace({"unique_id": {"7": "b\xa0"}})
    eager = boats.forecast(frame, 1, "naive")
    lazy = boats.forecast(dd.from_pandas(frame, npartitions=3), 1, "naive").compute()
    for result in (eager, lazy, boats.combine(frame.assign(one=1.0, two=2.0))):
        assert result.notes[["unique_id", "kind"]].to_numpy().tolist() == [["b\xa0", "odd_id"]]
    assert eager.update(frame[::6].assign(ds=6)).notes.empty

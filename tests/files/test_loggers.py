"""Loggers' exports: the time in two columns, codes for missing values, and stray separators."""

import datetime
import io
import json
import random

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.workflow import run, spec

HEADER = "Date;Time;CO(GT);T;;,,\n"
AIR = (
    f"{HEADER}13/03/2004;22.00.00;2,6;13,6;;\n13/03/2004;23.00.00;-200;-200;;,,\n"
    "14/03/2004;00.00.00;-200,0;11;;,\n14/03/2004;01.00.00;2;11,2;;,\n;;;;;,,\n"
)
HOURS = list(pd.date_range("2004-03-13 22:00", periods=4, freq="h"))


def parse(data, wanted=None, **options):
    data = data.encode() if isinstance(data, str) else data
    return reading.parse(data, Wanted("forecast", **wanted or {}), ReadOptions(**options))


@pytest.mark.parametrize("time", [None, "Date", "Time", "Date+Time"])
def test_an_air_quality_file(time):
    table = parse(AIR, {"time": time, "target": "CO(GT)"}, na_values=[-200])
    assert table.ids == [] and table.frame[table.time].tolist() == HOURS
    np.testing.assert_array_equal(table.frame["CO(GT)"], [2.6, np.nan, np.nan, 2])


@pytest.mark.parametrize(
    "times",
    [("11:30 PM", "12:00 AM"), ("23.30", "0.00"), ("23:30:00,000", "00:00:00"), ("23h30", "0h00")],
)
def test_forms_of_a_time_of_day(times):
    table = parse("day;hour;y\n2024-01-01;{};1\n2024-01-01;{};2\n".format(*times))
    assert table.frame["day+hour"].dt.strftime("%d %H%M").tolist() == ["01 2330", "01 0000"]


def test_typed_dates_and_times_and_both_in_one_column():
    frame = pd.DataFrame({"date": [t.date() for t in HOURS], "time": [t.time() for t in HOURS]})
    data = frame.assign(y=np.float32([1, -999.9, 3, 4])).to_parquet()
    table = parse(data, na_values="-999.9")
    assert table.frame[table.time].tolist() == HOURS and table.frame["y"].count() == 3
    for day in ("13/03/2004", "2004-03-13"):
        assert parse(f"ds,y\n{day} 22.00.00,1\n").frame["ds"][0] == HOURS[0]


def test_a_time_beside_daily_rows_is_left_out_and_a_bad_one_is_named():
    assert parse("date,time,y\n2024-01-01,08:13,1\n2024-01-02,08:40,2\n").time == "date"
    with pytest.raises(boats.InputError, match=r"Line 3: '25\.00\.00' in the column 'Time'"):
        parse(AIR.replace("23.00", "25.00"))


def test_a_code_is_no_missing_id_or_time():
    frame = parse(
        "id,ds,y\nERR,9,ERR\nERR,10,9\nERR,11,ERR\nERR,12,1\n", na_values=["ERR", 9]
    ).frame
    assert frame.dropna().to_numpy().tolist() == [["ERR", 12, 1]] and frame["ds"][0] == 9


def test_the_flag_takes_a_negative_code():
    flags = ["--horizon", "1", "--experts", "naive", "--na-values", "-200,ERR"]
    done = CliRunner().invoke(app, ["forecast", "-", *flags], input="ds,y\n1,5\n2,-200\n3,ERR\n")
    assert pd.read_csv(io.StringIO(done.stdout))[["ds", "forecast"]].to_numpy().tolist() == [[2, 5]]


@pytest.mark.parametrize("columns", ['target_col = "T"\ntime_col = "Date"', ""])
def test_a_later_file_of_one_row_keeps_its_time_of_day(columns, tmp_path):
    (tmp_path / "w.toml").write_text(
        'job = "forecast"\ninput = "*.csv"\nstore = "store"\n[read]\nna_values = -200\n'
        f'{"" if columns else "wide = true"}\n[options]\nh = 1\nexperts = "naive"\n{columns}'
    )
    for name, text in {"1.csv": AIR, "2.csv": f"{HEADER}14/03/2004;02.00.00;3;12;;\n"}.items():
        (tmp_path / name).write_text(text)
        run.run(spec.read(tmp_path / "w.toml", print), print)
    assert set(boats.load(tmp_path / "store").forecasts["Date+Time"].dt.hour) == {3}


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_it_is_named(state):
    book = openpyxl.Workbook()
    hidden = book.create_sheet("cache")
    hidden.sheet_state = state

    def with_table(sheet, y):
        sheet.append(["ds", "y"])
        sheet.append([datetime.date(2024, 1, 1), y])
        book.save(file := io.BytesIO())
        return file.getvalue()

    with pytest.raises(boats.InputError, match="Only hidden sheets hold a table: cache"):
        parse(with_table(hidden, 9))
    data = with_table(book.active, 1)
    assert [parse(data, sheet=name).frame["y"][0] for name in (None, "cache")] == [1, 9]


def test_damaged_pandas_metadata_gives_no_traceback():
    table = pa.Table.from_pandas(pd.DataFrame({"y": [1.0, 2.0]}, pd.Index(HOURS[:2], name="ds")))

    def read(**metadata):
        pq.write_table(table.replace_schema_metadata(metadata), file := io.BytesIO())
        return parse(file.getvalue())

    for text in ("{", "[]", "{}", b"\xff"):
        with pytest.raises(boats.InputError, match="pandas metadata"):
            read(pandas=text)
    draw = random.Random(0).choice
    for _ in range(60):
        metadata = table.schema.pandas_metadata
        part = draw([metadata, *metadata["columns"]])
        part[draw(list(part))] = draw([None, 1, "x", "y", [], [1], {}, [{}], "category"])
        try:
            assert read(pandas=json.dumps(metadata)).frame.shape == (2, 2)
        except boats.InputError:
            continue

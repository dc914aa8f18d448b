"""Workbooks, read back by another library than the one that wrote them."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from boats import InputError
from boats.files import xlsx


def written(column, folder):
    xlsx.write({"forecasts": pd.DataFrame({"=name": column, "end": 1})}, folder / "out.xlsx")
    with zipfile.ZipFile(folder / "out.xlsx") as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")
    rows = CalamineWorkbook.from_path(folder / "out.xlsx").get_sheet_by_index(0).to_python()
    assert rows[0] == ["=name", "end"]
    return [row[0] for row in rows[1:]]


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_text_stays_as_it_is(dtype, tmp_path):
    texts = ["=1+1", "+A1", "@x", "#N/A", "007", " a\x1b[31m", "a\r\nb", "_x0041_", "ż"]
    assert written(pd.Series(texts, dtype=dtype), tmp_path) == texts


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        (pd.to_datetime(["2024-03-01"]), datetime.date(2024, 3, 1)),
        (pd.period_range("2024Q2", periods=1, freq="Q"), datetime.date(2024, 4, 1)),
        (
            pd.Series([datetime.date(2024, 3, 1)], dtype="date32[pyarrow]"),
            datetime.date(2024, 3, 1),
        ),
        (pd.DatetimeIndex(["2024-07-01 09:30"], tz="CET"), datetime.datetime(2024, 7, 1, 9, 30)),
        (pd.to_datetime(["1850-01-01"]), "1850-01-01"),
        ([2**60 + 1], str(2**60 + 1)),
        ([0.25], 0.25),
        ([np.inf], "inf"),
        ([np.nan], ""),
    ],
)
def test_dates_and_numbers_are_real_where_excel_can_hold_them(column, cell, tmp_path):
    assert written(column, tmp_path) == [cell]


@pytest.mark.parametrize(
    ("column", "cause"),
    [(range(2**20), "1,048,576 rows"), (["a" * 40_000], "40,000 characters")],
)
def test_what_does_not_fit_is_refused_and_spoils_no_file(column, cause, tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_text("earlier")
    with pytest.raises(InputError, match=f"weights has {cause}.*parquet"):
        xlsx.write({"weights": pd.DataFrame({"a": column})}, path)
    assert path.read_text() == "earlier"

"""Write frames as the sheets of a workbook, with real dates and no formulas."""

import datetime
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._write_only import WriteOnlyWorksheet

from boats.errors import InputError

MOST_ROWS = 1_048_575  # under the header
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767
_LARGEST_WHOLE = 10**15  # Excel keeps 15 digits
_FIRST_YEAR = 1900
_COLUMN_WIDTHS = (12, 60)
_INSTEAD = "Use --format csv or --format parquet."
# The format spells these as _x001B_, so text that already looks like that is spelt out too.
_SPELT_OUT = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each frame. A workbook that cannot be written leaves an earlier one as it was."""
    for name, frame in frames.items():
        _check_fits(name, frame)
    book = Workbook(write_only=True)
    for name, frame in frames.items():
        _fill(book.create_sheet(name), frame)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        book.save(unfinished)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _check_fits(name: str, frame: pd.DataFrame) -> None:
    texts = [frame[column] for column in frame.columns if frame[column].dtype.kind in "OU"]
    lengths = (len(_spelt(str(value))) for column in texts for value in column.unique())
    for count, most, what in (
        (len(frame), MOST_ROWS, "rows"),
        (len(frame.columns), _MOST_COLUMNS, "columns"),
        (max(lengths, default=0), _LONGEST_TEXT, "characters in a cell"),
    ):
        if count > most:
            raise InputError(
                f"The table of {name} has {count:,} {what}, and a sheet holds {most:,}. {_INSTEAD}"
            )


def _spelt(text: str) -> str:
    return _SPELT_OUT.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _text(sheet: WriteOnlyWorksheet, text: str) -> WriteOnlyCell:
    cell = WriteOnlyCell(sheet, _spelt(text))
    cell.data_type = "s"  # openpyxl would take "=1+1" for a formula, and "#N/A" for an error
    return cell


def _cell(sheet: WriteOnlyWorksheet, value: object) -> object:
    """What Excel cannot hold exactly as a number or a date goes in as text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isfinite(value):
        return value
    if pd.isna(value):
        return None
    if isinstance(value, int) and abs(value) < _LARGEST_WHOLE:
        return value
    if isinstance(value, datetime.date) and value.year >= _FIRST_YEAR:
        return value
    return _text(sheet, str(value))


def _values(column: pd.Series) -> pd.Series:
    """Excel knows no periods or zones, so it gets their first day and their local time."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind != "M":
        return column
    times = (
        pd.to_datetime(column.astype(object)) if hasattr(column.dtype, "pyarrow_dtype") else column
    )
    times = times.dt.tz_localize(None)
    return times.dt.date if times.equals(times.dt.normalize()) else times


def _fill(sheet: WriteOnlyWorksheet, frame: pd.DataFrame) -> None:
    columns = [_values(frame[name]) for name in frame.columns]
    header = [_text(sheet, str(name)) for name in frame.columns]
    for number, (cell, column) in enumerate(zip(header, columns, strict=True), start=1):
        cell.font = Font(bold=True)
        shown = [cell.value, *([] if column.dtype.kind == "f" else column.head(100))]
        width = max(len(str(value)) for value in shown) + 2
        sheet.column_dimensions[get_column_letter(number)].width = np.clip(width, *_COLUMN_WIDTHS)
    sheet.freeze_panes = "A2"
    sheet.append(header)
    for row in zip(*columns, strict=True):
        sheet.append([_cell(sheet, value) for value in row])

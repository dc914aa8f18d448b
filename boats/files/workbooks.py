"""From a workbook to a table of text cells, indexed by row number."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.files.cells import SAMPLE, find_header, tidy
from boats.files.options import ReadOptions

_FAULT = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')


def _cell_text(value: Any, mark: str) -> str:
    if isinstance(value, float):
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e16
            else repr(value).replace(".", mark)
        )
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _faulty_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Errors such as #DIV/0!, and formulas without a result. calamine reads both as empty."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = [name for name in archive.namelist() if re.match(r"xl/worksheets/.*xml$", name)]
        if not any(_FAULT.search(archive.read(name)) for name in sheets):
            return
    import openpyxl  # far slower, so only now

    def cells(data_only: bool) -> Iterator[Any]:
        table = openpyxl.load_workbook(io.BytesIO(data), True, data_only=data_only)[sheet]
        table.reset_dimensions()  # some programs write a wrong size
        return itertools.chain.from_iterable(table.iter_rows())

    for saved, written in zip(cells(True), cells(False), strict=True):
        if saved.data_type == "e" and saved.value:
            yield saved.row - 1, saved.column - 1, saved.value
        elif written.data_type == "f" and saved.value is None and saved.data_type == "n":
            yield written.row - 1, written.column - 1, "a formula that was never calculated"


def read(data: bytes, hints: ReadOptions) -> pd.DataFrame:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if hints.sheet is not None and hints.sheet not in book.sheet_names:
            raise checks.unknown("sheet", hints.sheet, book.sheet_names)
        names = book.sheet_names if hints.sheet is None else [hints.sheet]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
    except CalamineError as error:
        raise InputError(f"Cannot read the file as a workbook: {error}.") from None
    filled = [name for name, sheet in sheets.items() if sheet.height > 1 and sheet.width > 1]
    if len(filled) != 1:
        found = f"the sheets {', '.join(filled)}. Choose one with --sheet" if filled else "no table"
        raise InputError(f"The workbook has {found}.")
    rows = [
        [_cell_text(value, hints.decimal or ".") for value in row]
        for row in sheets[filled[0]].to_python(skip_empty_area=False)
    ]
    for row, column, text in _faulty_cells(data, filled[0]):
        # calamine leaves out the last rows and columns if it saw nothing in them.
        rows += [[""] * len(rows[0]) for _ in range(row + 1 - len(rows))]
        if column >= len(rows[0]):
            rows = [cells + [""] * (column + 1 - len(cells)) for cells in rows]
        rows[row][column] = text
    used = [k for k, row in enumerate(rows[:SAMPLE]) if "".join(row).strip()] or [0]
    at = used[find_header([rows[k] for k in used], len(rows[0]))]
    lines, columns = range(at + 2, len(rows) + 1), range(len(rows[0]))
    return tidy(pd.DataFrame(rows[at + 1 :], lines, columns, dtype="string[pyarrow]"), rows[at])

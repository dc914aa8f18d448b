"""From a workbook to a table of text cells, indexed by row number."""

import datetime
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.files import header, limits
from boats.files.options import ReadOptions

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from python_calamine import CalamineSheet

# In a sheet's XML: a cell of the type "error", or a formula with no value after it.
_FAULT = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')
_SHEET_FILE = re.compile(r"xl/worksheets/.*xml$")
_FILLED_CELL = re.compile(rb'<c r="(?P<column>[A-Z]{1,3})(?P<row>\d+)"[^>]*(?<!/)><[vfi]')
_LARGEST_EXACT = 1e16  # beyond this, a float's last digits mean nothing


class _Fault(NamedTuple):
    """A cell with an error such as #DIV/0!, or a formula without a result. Counted from 0."""

    row: int
    column: int
    text: str


def read(data: bytes, options: ReadOptions) -> pd.DataFrame:
    """The cells below the header, in the chosen sheet or in the only one with a table."""
    _check_size(data)
    name, sheet = _choose_sheet(data, options)
    mark = options.decimal or "."
    values = sheet.to_python(skip_empty_area=False)
    rows = [[_cell_text(value, mark) for value in row] for row in values]
    for fault in _faults(data, name):
        _write_fault(rows, fault)
    width = len(rows[0])
    sample = rows[: header.SAMPLE_ROWS]
    used = [position for position, row in enumerate(sample) if not header.is_blank(row)] or [0]
    header_row = used[header.find([rows[position] for position in used], width)]
    body = slice(header_row + 1, None)
    row_numbers = range(1, len(rows) + 1)
    table = pd.DataFrame(rows[body], row_numbers[body], range(width), dtype="string[pyarrow]")
    return header.name_columns(table, rows[header_row])


def _check_size(data: bytes) -> None:
    """A workbook is a zip file, and a sheet takes memory for every cell up to its farthest one."""
    from openpyxl.utils import column_index_from_string

    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_unpacked_size(sum(one.file_size for one in archive.infolist()), len(data))
            sheets = [archive.read(name) for name in filter(_SHEET_FILE.match, archive.namelist())]
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"Cannot read the file as a workbook: {error}.") from None
    for sheet in sheets:
        filled = _FILLED_CELL.findall(sheet)
        letters = {column.decode() for column, _ in filled}
        width = max(map(column_index_from_string, letters), default=0)
        height = max((int(row) for _, row in filled), default=0)
        if width * height > limits.MOST_SHEET_CELLS:
            raise InputError(
                f"A sheet reaches row {height:,} and column {width:,}, beyond the limit of "
                f"{limits.MOST_SHEET_CELLS:,} cells. Clear the cells outside the table."
            )


def _choose_sheet(data: bytes, options: ReadOptions) -> "tuple[str, CalamineSheet]":
    """A hidden sheet, such as one that an add-in keeps, is read only if it is named."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    chosen = options.sheet
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if chosen is not None and chosen not in book.sheet_names:
            raise checks.unknown("sheet", chosen, book.sheet_names)
        names = book.sheet_names if chosen is None else [chosen]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
    except CalamineError as error:
        raise InputError(f"Cannot read the file as a workbook: {error}.") from None
    filled = [name for name, sheet in sheets.items() if sheet.height > 1 and sheet.width > 1]
    if not filled:
        raise InputError("The workbook has no table.")
    if chosen is None:
        shown = [
            one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible
        ]
        hidden = ", ".join(name for name in filled if name not in shown)
        filled = [name for name in filled if name in shown]
        if not filled:
            raise InputError(f"Only hidden sheets hold a table: {hidden}. Choose one with --sheet.")
        if hidden:
            options.say(f"Left out the hidden sheet(s) {hidden}.")
    if len(filled) > 1:
        raise InputError(
            f"The workbook has the sheets {', '.join(filled)}. Choose one with --sheet."
        )
    return filled[0], sheets[filled[0]]


def _cell_text(value: object, decimal_mark: str) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < _LARGEST_EXACT:
        return str(int(value))
    return repr(value).replace(".", decimal_mark)


def _may_have_faults(data: bytes) -> bool:
    """A quick search of the XML, which spares most workbooks a slow second reading."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = filter(_SHEET_FILE.match, archive.namelist())
        return any(_FAULT.search(archive.read(name)) for name in sheets)


def _cells(data: bytes, sheet_name: str, formulas: bool) -> "Iterator[ReadOnlyCell]":
    """Every cell of a sheet, with either its formula or the result that was saved."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
    sheet = book[sheet_name]
    sheet.reset_dimensions()  # some programs write a wrong size
    return itertools.chain.from_iterable(sheet.iter_rows())


def _faults(data: bytes, sheet_name: str) -> Iterator[_Fault]:
    """calamine reads faulty cells as empty, so they would pass for missing values."""
    if not _may_have_faults(data):
        return
    results = _cells(data, sheet_name, formulas=False)
    sources = _cells(data, sheet_name, formulas=True)
    for result, source in zip(results, sources, strict=True):
        is_error = result.data_type == "e"
        is_formula = source.data_type == "f"
        has_no_result = result.value is None and result.data_type == "n"
        if is_error and result.value:
            yield _Fault(result.row - 1, result.column - 1, result.value)
        elif is_formula and has_no_result:
            yield _Fault(source.row - 1, source.column - 1, "a formula that was never calculated")


def _write_fault(rows: list[list[str]], fault: _Fault) -> None:
    """calamine leaves out the last rows and columns if it saw nothing in them, so add those."""
    while fault.row >= len(rows):
        rows.append([""] * len(rows[0]))
    while fault.column >= len(rows[0]):
        for row in rows:
            row.append("")
    rows[fault.row][fault.column] = fault.text

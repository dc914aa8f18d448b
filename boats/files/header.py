"""Find the header of a table of text cells, and name the columns after it."""

import re
from collections import Counter

import pandas as pd

from boats.errors import InputError
from boats.files import limits
from boats.frames import spelling

SAMPLE_ROWS = 200  # how far down a file the header is sought
_STARTS_A_VALUE = re.compile(r"[-+]?\d")
_PADDING = "[,;]*"  # a spreadsheet that took the wrong separator fills up each line with it


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()


def _first_table_row(filled: list[int], width: int) -> int:
    """The first row below any titles, from the count of filled cells in each row."""
    fullest = max(filled)
    usual = min(fullest, width)
    # One name may be absent, as above an index. A row of one cell is a title, if others have more.
    fewest = usual - 1 if usual > 2 else max(usual, 1)
    full_rows = (row for row, count in enumerate(filled) if count >= fewest)
    first_full = next(full_rows, filled.index(fullest))
    half_full = max(2, usual / 2)
    return next((row for row in range(first_full) if filled[row] > half_full), first_full)


def find(rows: list[list[str]], width: int) -> int:
    """The last row of names before the data. A title fills fewer cells than a header."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    header = _first_table_row(filled, width)
    for row in range(header + 1, len(rows) - 1):  # the last row is data
        has_values = any(_STARTS_A_VALUE.match(cell.strip()) for cell in rows[row])
        if has_values or filled[row] < filled[header]:
            break
        header = row
    return header


def name_columns(table: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    """Name the numbered columns, trim the cells, and drop what is wholly empty.

    The table's `attrs` list the columns that had a cell to trim.
    """
    padded = []
    trimmed = {}
    for position, column in table.items():
        limits.check_cells(column)
        trimmed[position] = column.str.strip()
        if (trimmed[position] != column).any():
            padded.append(position)
    given = dict(enumerate(" ".join(spelling.tidy(name).split()) for name in header))
    for position, column in trimmed.items():
        if re.fullmatch(_PADDING, given.get(position, "")) and column.str.fullmatch(_PADDING).all():
            given[position] = ""
            trimmed[position] = column.str.slice(0, 0)
    table = pd.DataFrame(trimmed)
    table = table[(table != "").any(axis=1)]
    names = {}
    for position in table.columns:
        if given.get(position):
            names[position] = given[position]
        elif (table[position] != "").any():
            names[position] = f"Unnamed: {position}"
    for name, count in Counter(names.values()).items():
        if count > 1:
            raise InputError(f"The header names the column {name!r} twice. Rename one.")
    table = table[list(names)].set_axis(list(names.values()), axis=1)
    table.attrs["trimmed"] = [names[position] for position in padded if position in names]
    return table

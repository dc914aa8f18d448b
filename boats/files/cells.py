"""From delimited text to a table of text cells, indexed by line number."""

import csv
import io
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from boats.errors import InputError
from boats.files import columns, header, limits
from boats.files.options import ReadOptions

_DELIMITERS = "\t;,|"  # a tie goes against the comma, which numbers also hold
_DECLARED_DELIMITER = re.compile(r'"?sep=(?P<delimiter>.)"?(?=\n)')  # Excel's first line
_SAMPLE_CHARACTERS = 2**22
_BLOCK_BYTES = 2**26


class _Row(NamedTuple):
    line: int  # the one that it ends on
    cells: list[str]


def from_text(text: str, options: ReadOptions) -> pd.DataFrame:
    """The cells below the header. The table's `attrs` say which delimiter parted them."""
    delimiter = options.delimiter
    declared = _DECLARED_DELIMITER.match(text)
    if declared:
        delimiter = delimiter or declared["delimiter"]
        text = text[declared.end() :]
    delimiter = delimiter or _guess_delimiter(text)
    rows, overlong_line = _first_rows(text, delimiter)
    if overlong_line:
        raise limits.long_cell(f"Line {overlong_line}")
    rows = [row for row in rows if not row.cells[0].startswith("# ")]
    if not rows:
        raise InputError("The file is empty, or a quote in it is never closed.")
    position = header.find([row.cells for row in rows], _usual_width(rows))
    header_line, names = rows[position]
    width = _body_width(names, rows[position + 1 :])
    table = header.name_columns(_split_body(text, header_line, delimiter, width), names)
    table.attrs["delimiter"] = delimiter
    return table


def _first_rows(text: str, delimiter: str) -> tuple[list[_Row], int | None]:
    """The first rows that hold something, and the line of a huge cell if one ended them."""
    reader = csv.reader(io.StringIO(text[:_SAMPLE_CHARACTERS]), delimiter=delimiter)
    rows: list[_Row] = []
    lines_read = 0
    try:
        for cells in reader:
            lines_read = reader.line_num
            if not header.is_blank(cells):
                rows.append(_Row(lines_read, cells))
            if len(rows) == header.SAMPLE_ROWS:
                break
    except csv.Error:
        return rows, lines_read + 1
    return rows, None


def _usual_width(rows: list[_Row]) -> int:
    """The commonest count of cells. A count of one wins only where there is no other."""
    counts = Counter(len(row.cells) for row in rows)
    widths = [width for width in counts if width > 1] or list(counts)
    return max(widths, key=lambda width: (counts[width], width), default=0)


def _guess_delimiter(text: str) -> str:
    def even_rows(delimiter: str) -> int:
        rows, _ = _first_rows(text, delimiter)
        width = _usual_width(rows)
        return sum(len(row.cells) == width for row in rows) if width > 1 else 0

    return max(_DELIMITERS, key=even_rows)


def _body_width(names: list[str], body: list[_Row]) -> int:
    """Rows may end in a delimiter that the header lacks, or the other way round."""
    width = _usual_width(body) or len(names)
    names_left_over = any(names[width:])
    values_left_over = any(not header.is_blank(row.cells[len(names) :]) for row in body)
    return len(names) if names_left_over or values_left_over else width


def _split_body(text: str, header_line: int, delimiter: str, width: int) -> pd.DataFrame:
    """The cells below the header, in numbered columns and indexed by line."""
    pieces = text.split("\n", header_line)
    body = pieces[header_line].encode() if len(pieces) > header_line else b""
    table, uneven_rows = _parse(body + b"\n", delimiter, width)
    for row in uneven_rows:
        if columns.is_total_label(row.text.partition(delimiter)[0].strip('" ')):
            raise InputError(
                f"Line {header_line + row.number} looks like a row of totals, and has "
                f"{row.actual_columns} cell(s) where the header has {width}. Remove it."
            )
        if row.text.strip(f" \t{delimiter}"):
            raise InputError(
                f"Line {header_line + row.number} has {row.actual_columns} cell(s), but the header "
                f"has {width}: {row.text[:60]!r}. Correct it, or name the separator with "
                "--delimiter."
            )
    skipped = [row.number - 1 for row in uneven_rows]
    lines = np.delete(np.arange(len(table) + len(skipped)), skipped) + header_line + 1
    if b'"' in body:  # a quoted cell may run over several lines
        breaks = sum(table[column].str.count("\n").to_numpy(int) for column in table.columns)
        lines += np.cumsum(breaks) - breaks
    return table.set_axis(lines)


def _parse(
    body: bytes, delimiter: str, width: int
) -> tuple[pd.DataFrame, list[pyarrow.csv.InvalidRow]]:
    """The rows that have `width` cells, and those that do not."""
    uneven_rows = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        uneven_rows.append(row)
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        if "straddl" in str(error):  # Arrow's word for a row that is longer than a block
            raise limits.long_cell("The file") from None
        raise InputError(f"Cannot split the file into cells: {error}") from None
    table = parsed.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
    return table.set_axis(range(width), axis=1), uneven_rows

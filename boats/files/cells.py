"""From delimited text to a table of text cells, indexed by line number."""

import csv
import io
import itertools
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from boats.errors import InputError
from boats.files.options import ReadOptions

SAMPLE = 200
_STARTS_A_VALUE = re.compile(r"[-+]?\d")


def _records(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The first records that hold something, each with the line that it ends on."""
    reader = csv.reader(io.StringIO(text[: 2**22]), delimiter=delimiter)
    try:
        rows = ((reader.line_num, row) for row in reader if "".join(row).strip())
        return list(itertools.islice(rows, SAMPLE))
    except csv.Error:
        return []


def _width(records: list[tuple[int, list[str]]]) -> int:
    counts = Counter(len(row) for _, row in records)
    return max(counts, key=lambda width: (counts[width] * (width > 1), width), default=0)


def _delimiter(text: str) -> str:
    def evenness(delimiter: str) -> int:
        records = _records(text, delimiter)
        width = _width(records)
        return sum(len(row) == width for _, row in records) * (width > 1)

    return max("\t;,|", key=evenness)  # a tie goes against the comma, which numbers also hold


def find_header(rows: list[list[str]], width: int) -> int:
    """The last row of names before the data. A title fills fewer cells than a header."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = min(max(filled, default=0), width)
    full = [k for k, count in enumerate(filled) if count >= max(min(2, usual), usual - 1, 1)]
    full = full or [filled.index(max(filled))]
    at = next(
        (k for k, count in enumerate(filled[: full[0]]) if count > max(2, usual / 2)), full[0]
    )
    while at + 2 < len(rows) and filled[at + 1] >= filled[at]:
        if any(_STARTS_A_VALUE.match(cell.strip()) for cell in rows[at + 1]):
            break
        at += 1
    return at


def tidy(table: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    table = table.apply(lambda column: column.str.strip()) if len(table) else table
    names = [" ".join(name.split()) for name in header] + [""] * (table.shape[1] - len(header))
    table = table[(table != "").any(axis=1)]
    kept = [k for k in table.columns if names[k] or (table[k] != "").any()]
    names = [names[k] or f"Unnamed: {k}" for k in kept]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"The header names the column {name!r} twice. Rename one.")
    return table[kept].set_axis(names, axis=1)


def from_text(text: str, hints: ReadOptions) -> pd.DataFrame:
    delimiter = hints.delimiter
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    delimiter = delimiter or _delimiter(text)
    records = [r for r in _records(text, delimiter) if not r[1][0].startswith("# ")]
    if not records:
        raise InputError("The file is empty, or a quote in it is never closed.")
    last, header = records[find_header([row for _, row in records], _width(records))]
    # Rows may end in a delimiter that the header lacks, or the other way round.
    body = [(line, row) for line, row in records if line > last]
    width = _width(body) or len(header)
    if any(header[width:]) or any("".join(row[len(header) :]).strip() for _, row in body):
        width = len(header)
    problems, skipped = [], []

    def refuse(row: Any) -> str:
        if row.text.strip(f" \t{delimiter}"):
            problems.append(row)
        skipped.append(row.number - 1)
        return "skip"

    names = [str(k) for k in range(width)]
    rest = [*text.split("\n", last), ""][last].encode() + b"\n"
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(rest),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**26),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=refuse,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        raise InputError(f"Cannot split the file into cells: {error}") from None
    if problems:
        row = problems[0]
        raise InputError(
            f"Line {last + row.number} has {row.actual_columns} cell(s), but the header has "
            f"{width}: {row.text[:60]!r}. Correct it, or name the separator with --delimiter."
        )
    table = parsed.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow")).set_axis(
        range(width), axis=1
    )
    lines = np.delete(np.arange(len(table) + len(skipped)), skipped) + last + 1
    if b'"' in rest:
        breaks = sum(table[k].str.count("\n").to_numpy(int) for k in table.columns)
        lines += np.cumsum(breaks) - breaks
    table = tidy(table.set_axis(lines), header)
    table.attrs["delimiter"] = delimiter
    return table

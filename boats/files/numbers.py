"""From text cells to numbers. The decimal mark is decided once for a whole file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from boats.errors import InputError
from boats.files.options import ReadOptions

MISSING = ["", "na", "n/a", "#n/a", "#na", "<na>", "nan", "null", "none", "-", "–", "—"]
_SPACES = "[ '’\u00a0\u202f\u2009]"


def _pattern(mark: str) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}|{_SPACES})\d{{3}})+"
    whole += rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # Indian grouping
    return rf"[-+]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


def _bare(cells: pd.Series) -> pd.Series:
    """The cells that hold a value, without currency signs or accountants' minus signs."""
    cells = cells[~cells.str.lower().isin(MISSING)]
    if cells.str.contains("[^-+0-9.,eE]").any():
        cells = cells.str.replace("−", "-").str.replace(
            "[ \u00a0]?[$€£¥][ \u00a0]?", "", regex=True
        )
        cells = cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    return cells


def _switches(values: pd.Series) -> pd.Series:
    """A column of only TRUE and FALSE, such as a promotion flag, as 1 and 0."""
    digits = {"true": "1", "false": "0"}
    if not len(values) or values.iloc[0].lower() not in digits:
        return values
    lower = values.str.lower()
    return lower.replace(digits) if lower.isin(list(digits)).all() else values


def share(cells: pd.Series) -> float:
    """The share of a column's values that are numbers: 1 if it has none."""
    values = _bare(cells)
    values = values.iloc[:: len(values) // 5000 + 1]
    either = f"(?:{_pattern('.')}|{_pattern(',')}|(?i:-?inf.*)|#.*[!?])"
    return float(values.str.fullmatch(either).mean()) if len(values) else 1.0


def _decimal_mark(columns: Sequence[pd.Series], delimiter: Any, hints: ReadOptions) -> str:
    votes, unclear = {".": 0, ",": 0}, None
    for values in columns:
        values = values[values.str.contains("[.,]")].iloc[:20_000]
        point, comma = (values.str.fullmatch(_pattern(mark)).to_numpy(bool) for mark in ".,")
        votes["."] += (point & ~comma).sum()
        votes[","] += (comma & ~point).sum()
        if unclear is None and (point & comma).any():
            unclear = values[point & comma]
    if votes["."] or votes[","] or unclear is None:
        return "," if votes[","] > votes["."] else "."
    value = unclear.iloc[0]
    if delimiter == ";" or "," in value:
        raise InputError(
            f"Line {unclear.index[0]}: {value!r} in {unclear.name!r} could have a decimal mark or "
            "a thousands separator. Name the decimal mark: --decimal . or --decimal ,"
        )
    return "."


def convert(table: pd.DataFrame, names: Sequence[str], hints: ReadOptions) -> dict[str, pd.Series]:
    columns = [_switches(_bare(table[name])) for name in names]
    mark = hints.decimal or _decimal_mark(columns, table.attrs.get("delimiter"), hints)
    converted = {}
    for name, values in zip(names, columns, strict=True):
        bad = ~values.str.fullmatch(_pattern(mark)).to_numpy(bool)
        if not bad.any():
            plain = values.str.replace(f"{_SPACES}|[{',' if mark == '.' else '.'}]", "", regex=True)
            numbers = pa.array(plain.str.replace(",", ".")).cast(pa.float64()).to_numpy()
            bad = np.isinf(numbers)
        if bad.any():
            line = values.index[bad.argmax()]
            raise InputError(
                f"Line {line}: {table.at[line, name]!r} in the column {name!r} is not a finite "
                f"number with the decimal mark {mark!r}. Correct it, or leave the cell empty."
            )
        converted[name] = pd.Series(numbers, values.index).reindex(table.index)
    return converted

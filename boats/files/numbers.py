"""From text cells to numbers. The decimal mark is decided once for a whole file."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from boats.errors import InputError
from boats.files.options import ReadOptions
from boats.frames.labels import codes

_MISSING = ["", "na", "n/a", "#n/a", "#na", "<na>", "nan", "null", "none", "-", "–", "—"]
_TRUTH_VALUES = {"true": "1", "false": "0"}
_CURRENCY = "[ \u00a0]?[$€£¥][ \u00a0]?"
_INFINITY_OR_EXCEL_ERROR = "(?i:-?inf.*)|#.*[!?]"
# For each decimal mark, what may stand between groups of digits.
_OTHER_MARK = {".": "[,]", ",": "[.]"}
_SPACES = "[ '’\u00a0\u202f\u2009]"
_SAMPLE_FOR_SHARE = 5000
_SAMPLE_FOR_MARK = 20_000


def convert(
    table: pd.DataFrame, names: Sequence[str], options: ReadOptions
) -> dict[str, pd.Series]:
    """The named columns of text as floats, with NaN for an empty cell."""
    columns = [_truth_as_digits(_bare_values(table[name])) for name in names]
    mark = options.decimal or _guess_decimal_mark(columns, table.attrs.get("delimiter"))
    return {
        name: _floats(values, table[name], mark)
        for name, values in zip(names, columns, strict=True)
    }


def labels(table: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.Series]:
    """Those of the named columns that hold labels, such as kinds of offer, and not numbers."""
    found = {}
    for name in names:
        if name not in table.columns or not pd.api.types.is_string_dtype(table[name].dropna()):
            continue
        cells = table[name].astype("string[pyarrow]").fillna("")
        lower = cells.str.lower()
        cells = cells.mask(lower.isin(_MISSING) & (lower != "none"))
        values = pd.Series(_bare_values(cells.dropna()).unique())
        is_flag = len(values) > 0 and values.str.lower().isin(list(_TRUTH_VALUES)).any()
        has_fault = values.str.fullmatch("#.*[!?]").any()
        if not is_flag and not has_fault and codes(cells) is not None:
            found[name] = cells
    return found


def share(cells: pd.Series) -> float:
    """The share of a column's values that are meant as numbers: 1 if it has no values."""
    values = _bare_values(cells)
    if not len(values):
        return 1.0
    sample = values.iloc[:: len(values) // _SAMPLE_FOR_SHARE + 1]
    any_number = f"(?:{_pattern('.')}|{_pattern(',')}|{_INFINITY_OR_EXCEL_ERROR})"
    return float(sample.str.fullmatch(any_number).mean())


def _pattern(mark: str) -> str:
    """The regular expression of a number with this decimal mark."""
    separator = _OTHER_MARK[mark]
    in_thousands = rf"[1-9]\d{{0,2}}(?:(?:{separator}|{_SPACES})\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"  # as in India: 12,34,567
    whole = rf"(?:\d+|{in_thousands}|{in_lakhs})"
    exponent = r"(?:[eE][-+]?\d+)"
    return rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+){exponent}?"


def _bare_values(cells: pd.Series) -> pd.Series:
    """The cells that hold a value, without currency signs or accountants' minus signs."""
    cells = cells[~cells.str.lower().isin(_MISSING)]
    if cells.str.contains("[^-+0-9.,eE]").any():
        cells = cells.str.replace("−", "-")
        cells = cells.str.replace(_CURRENCY, "", regex=True)
        cells = cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    return cells


def _truth_as_digits(values: pd.Series) -> pd.Series:
    """A column of only TRUE and FALSE, such as a promotion flag, as 1 and 0."""
    if not len(values) or values.iloc[0].lower() not in _TRUTH_VALUES:
        return values
    lower = values.str.lower()
    return lower.replace(_TRUTH_VALUES) if lower.isin(list(_TRUTH_VALUES)).all() else values


def _guess_decimal_mark(columns: Sequence[pd.Series], delimiter: str | None) -> str:
    """The mark that more values need. A value like 1.234 fits both, and so has no say."""
    need_point = 0
    need_comma = 0
    ambiguous = None
    for values in columns:
        marked = values[values.str.contains("[.,]")].head(_SAMPLE_FOR_MARK)
        fits_point = marked.str.fullmatch(_pattern(".")).to_numpy(bool)
        fits_comma = marked.str.fullmatch(_pattern(",")).to_numpy(bool)
        need_point += (fits_point & ~fits_comma).sum()
        need_comma += (fits_comma & ~fits_point).sum()
        if ambiguous is None and (fits_point & fits_comma).any():
            ambiguous = marked[fits_point & fits_comma]
    if need_point or need_comma or ambiguous is None:
        return "," if need_comma > need_point else "."
    value = ambiguous.iloc[0]
    if delimiter == ";" or "," in value:
        raise InputError(
            f"Line {ambiguous.index[0]}: {value!r} in {ambiguous.name!r} could have a decimal mark "
            "or a thousands separator. Name the decimal mark: --decimal . or --decimal ,"
        )
    return "."


def _floats(values: pd.Series, cells: pd.Series, mark: str) -> pd.Series:
    """A column's bare `values` as floats. Its `cells` are what an error quotes."""
    faulty = ~values.str.fullmatch(_pattern(mark)).to_numpy(bool)
    if not faulty.any():
        ungrouped = values.str.replace(f"{_SPACES}|{_OTHER_MARK[mark]}", "", regex=True)
        floats = pa.array(ungrouped.str.replace(",", ".")).cast(pa.float64()).to_numpy()
        faulty = np.isinf(floats)
    if faulty.any():
        line = values.index[faulty.argmax()]
        raise InputError(
            f"Line {line}: {cells.at[line]!r} in the column {cells.name!r} is not a finite "
            f"number with the decimal mark {mark!r}. Correct it, or leave the cell empty."
        )
    return pd.Series(floats, values.index).reindex(cells.index)

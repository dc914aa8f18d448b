"""The codes that a user has named for a missing value, such as -200 or ERR."""

import contextlib

import numpy as np
import pandas as pd

from boats.files import columns
from boats.files.options import ReadOptions


def without_texts(cells: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """The table with an empty cell wherever a code stands, letter for letter."""
    if not options.na_values:
        return cells
    cells = cells.copy(deep=False)
    for name in cells.columns:
        if columns.is_text(cells[name]):
            cells[name] = cells[name].mask(cells[name].isin(options.na_values), "")
    return cells


def without_numbers(column: pd.Series, options: ReadOptions) -> pd.Series:
    """Numbers with NaN for each code, however the file spelt it: -200 is also -200,0."""
    codes = []
    for code in options.na_values:
        with contextlib.suppress(ValueError):
            codes.append(float(code.replace("−", "-")))
    if not codes or not columns.is_numeric(column):
        return column
    values = column.astype("float64")
    if str(column.dtype).lower() == "float32":  # it holds -999.9 only roughly
        codes = np.array(codes, np.float32).tolist()
    return values.mask(values.isin(codes))

"""The quantile that each row of a long table is a forecast of."""

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.native.compile import Floats

OUTPUT_TYPE = "output_type"  # where a hubverse table says what kind of forecast a row is


def quantiles_of(frame: pd.DataFrame, quantile_col: ColumnName) -> Floats:
    """NaN for a row that is something else, such as a mean or a sample."""
    column = frame[quantile_col]
    codes, values = pd.factorize(column)
    texts = pd.Series([str(value).replace(",", ".") for value in values], dtype=object)
    # A 32-bit 0.1 is not the 64-bit one.
    digits = ".6g" if getattr(column.dtype, "itemsize", 8) == 4 else ".10g"
    found = pd.to_numeric(texts, errors="coerce")
    tidy = [float(format(value, digits)) if 0 < value < 1 else np.nan for value in found]
    quantiles = np.array([*tidy, np.nan])[codes]
    if OUTPUT_TYPE in frame.columns and quantile_col != OUTPUT_TYPE:
        codes, kinds = pd.factorize(frame[OUTPUT_TYPE])
        is_other = [str(kind).strip().lower() not in ("quantile", "") for kind in kinds]
        quantiles[np.array([*is_other, False])[codes]] = np.nan
    return quantiles

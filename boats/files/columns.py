"""What a column's name and values say about it."""

import re
from collections.abc import Sequence

import pandas as pd

from boats.errors import InputError
from boats.files import dates, numbers

_INDEX_NAME = re.compile(r"Unnamed: \d+|index|level_0|__index_level_\d+__")
_TOTAL_WORDS = (
    "(?:sub|grand)?total[se]?|totaal|totaux|totalt|sum|suma|summa|somme|(?:gesamt|zwischen)?summe|"
    "gesamt|insgesamt|(?:gesamt)?ergebnis|razem|итого|всего|合计|总计|小计|合計|總計|総計|小計|합계"
)
# Such as "Total", "Grand total:", "North Total" or "Total 2023", in any letter case.
TOTAL_LABEL = rf"(?:.*[ _-])?(?:{_TOTAL_WORDS})(?:[ :_].*)?"
_LEAST_SHARE_OF_NUMBERS = 1 / 3  # the other cells are then faults, which get an error


def simplified(name: str) -> str:
    """A name without its case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]+", "", str(name)).casefold()


def respell(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Give the wanted spelling to columns that differ from it only in case or spaces."""
    for name in names:
        if name in table.columns:
            continue
        others = [column for column in table.columns if column not in names]
        alike = [column for column in others if simplified(column) == simplified(name)]
        if len(alike) > 1:
            raise InputError(f"Both {alike[0]!r} and {alike[1]!r} could be {name!r}. Rename one.")
        if alike:
            table = table.rename(columns={alike[0]: name})
    return table


def is_saved_index(name: str) -> bool:
    """Whether the name is one that pandas gives to an index when it saves a frame."""
    return _INDEX_NAME.fullmatch(name) is not None


def is_total_label(text: str) -> bool:
    return re.fullmatch(TOTAL_LABEL, text, re.IGNORECASE) is not None


def has_digit(name: str) -> bool:
    """Whether the name could be a time, as in a table with a series in each row."""
    return re.search(r"\d", name) is not None and not is_total_label(name)


def is_text(column: pd.Series) -> bool:
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    return not is_categorical and pd.api.types.is_string_dtype(column)


def is_numeric(column: pd.Series) -> bool:
    """Whether the column holds numbers, or text that is meant as numbers."""
    if is_text(column):
        share = numbers.share(column.astype("string[pyarrow]").fillna(""))
        return share >= _LEAST_SHARE_OF_NUMBERS
    return column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column) in ("decimal", "empty")


def is_dated(column: pd.Series) -> bool:
    """Whether the column holds dates, or text that is meant as dates."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return len(column.cat.categories) > 0 and is_dated(column.cat.categories.to_series())
    if is_text(column):
        return dates.looks_like_dates(column.head(dates.SAMPLE_CELLS).tolist())
    return pd.api.types.infer_dtype(column) in ("datetime64", "datetime", "date", "period")

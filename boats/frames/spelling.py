"""Ids that look the same and are not, for a space or a character that cannot be seen."""

import re
import unicodedata

import pandas as pd

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_ANY_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_JOINERS = "\u200c\u200d"  # inside a word they are a part of its spelling, as in Persian


def tidy(text: str) -> str:
    """The text as it looks: trimmed, with plain spaces, and with each accent on its letter."""
    if text.isascii():
        return text.strip()
    text = _ANY_SPACE.sub(" ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text.strip().strip(f" {_JOINERS}"))


def untidy(column: pd.Series) -> dict[str, str]:
    """The column's values that `tidy` changes, and what each becomes."""
    if column.dtype.kind in "iufbM":
        return {}
    texts = [value for value in column.unique().tolist() if isinstance(value, str)]
    return {text: tidy(text) for text in texts if tidy(text) != text}


def replaced(column: pd.Series, spellings: dict[str, str]) -> pd.Series:
    """The column with some values spelt anew. Categories stay categories."""
    if not spellings:
        return column
    values = column.astype(object)
    values = values.mask(values.isin(list(spellings)), values.map(spellings))
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    return values.astype("category" if is_categorical else column.dtype)

"""Write frames so that text stays text: in a spreadsheet, and in a terminal."""

import csv
import re
from typing import TextIO

import pandas as pd

from boats.aliases import Place

_SIGNS = r"=+\-@＝＋－＠"  # some spreadsheets take the full-width ones too
_FORMULA = re.compile(rf'[\s"]*[{_SIGNS}]|\t')
# A spreadsheet that expects another separator starts a cell there, even within quotes.
_INNER_FORMULA = re.compile(rf'([;\t\n](?:[^\S\t\n]|")*)(?=[{_SIGNS}])')
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Control characters as their escapes, so that an id cannot drive a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def _escaped(value: object, terminal: bool) -> object:
    """A cell that neither a spreadsheet nor a terminal will act on."""
    if not isinstance(value, str):
        return value
    value = printable(value) if terminal else value.replace("\r", "\n")
    value = _INNER_FORMULA.sub(r"\1'", value)
    return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value


def write_csv(frame: pd.DataFrame, file: Place | TextIO, terminal: bool = False) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.copy(deep=False)
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(dtype):
            codes, values = pd.factorize(frame[name], use_na_sentinel=False)
            escaped = [_escaped(value, terminal) for value in values]
            safe[name] = pd.Index(escaped, dtype=object).take(codes)
    header = [_escaped(name, terminal) for name in frame.columns]
    safe.to_csv(file, index=False, header=header, lineterminator="\n")


def exact_csv(frame: pd.DataFrame) -> str:
    """For programs to read back, so all text stays as it is."""
    text = frame.to_csv(index=False, lineterminator="\n")
    if "\r" not in text:
        return text
    # Python quotes only the characters of the line ending, and a reader breaks at either.
    return frame.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)

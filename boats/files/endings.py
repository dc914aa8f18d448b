"""A text file that ends without a line break, whose last cell may have been cut short."""

import re
from typing import NamedTuple

import pandas as pd

from boats.errors import InputError
from boats.files.options import ReadOptions

_DECIMALS = re.compile(r"[-+]?[\d.,' ]*?\d[.,](\d+)|[-+]?\d+[.,]?")
_CELLS_COMPARED = 200
_CERTAIN_WITNESSES = 10


class OpenEnd(NamedTuple):
    """The last cell of such a file."""

    line: int
    column: str
    text: str
    is_short: bool  # some cell above it is longer
    witnesses: int  # how many numbers above it show that it lacks decimals, or else 0

    def __str__(self) -> str:
        return f"Line {self.line} ends in {self.text[-30:]!r} without a line break"


def _decimals(cell: str) -> int | None:
    """How many digits follow a number's mark, or None for what is no plain number."""
    number = _DECIMALS.fullmatch(cell)
    return len(number[1] or "") if number else None


def _witnesses(column: pd.Series) -> int:
    """The numbers above the last all have decimals and it has none, or all have equally more."""
    *above, own = map(_decimals, column.iloc[-_CELLS_COMPARED:])
    counts = [count for count in above if count is not None]
    if own is None or not counts or own >= min(counts):
        return 0
    return len(counts) if own == 0 or len(set(counts)) == 1 else 0


def find(text: str, cells: pd.DataFrame) -> OpenEnd | None:
    if text.rstrip(" \t").endswith("\n") or cells.empty:
        return None
    column = cells.iloc[:, -1]
    last = column.iloc[-1]
    is_short = bool(len(last) < column.str.len().max())
    return OpenEnd(int(column.index[-1]), str(column.name), last, is_short, _witnesses(column))


def check(end: OpenEnd | None, options: ReadOptions) -> None:
    """For a file that is read only once, so that there is no waiting for the rest of it."""
    if end is None:
        return
    if end.witnesses >= _CERTAIN_WITNESSES:
        raise InputError(
            f"{end}, and has fewer decimals than the numbers above it, so the file seems to be cut "
            "off. Fetch it again or, if it is whole, end it with a line break."
        )
    options.say(f"{end}. Read it as whole: check that the file was not cut off.")

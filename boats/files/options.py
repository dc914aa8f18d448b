"""What the user has said about a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields

from boats import checks
from boats.errors import InputError


def _is_delimiter(text: str) -> bool:
    return len(text) == 1 and text.isascii() and text not in '\n\r"'


def _codes(given: object) -> list[str]:
    """A workflow file may give one code or a list, and numbers without quotes."""
    codes = given if isinstance(given, list | tuple) else [given]
    if not all(type(code) in (str, int, float) for code in codes):
        raise InputError(f'na_values must be a list such as [-200, "ERR"], not {given!r}.')
    return [str(code).strip() for code in codes]


@dataclass
class ReadOptions:
    """How to read a file. Where an option is None, the reader works it out.

    Each is a flag of the command, and a key of a workflow's [read] table.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    date_format: str | None = None  # one of strptime's, or "excel" or "integer"
    sheet: str | None = None
    na_values: Sequence[str] = ()  # further codes for a missing value
    wide: bool = False  # each column is a series
    say: Callable[[str], None] = field(default=lambda line: None, repr=False)  # reports a choice

    def __post_init__(self) -> None:
        for option in fields(self):
            if option.type == str | None:
                checks.text(option.name, getattr(self, option.name))
        if self.delimiter in ("tab", "\\t"):
            self.delimiter = "\t"
        if self.delimiter is not None and not _is_delimiter(self.delimiter):
            raise checks.unknown("delimiter", self.delimiter, [",", ";", "tab", "|"])
        if self.decimal not in (None, ".", ","):
            raise checks.unknown("decimal mark", self.decimal, ["'.'", "','"])
        if self.date_order not in (None, "dmy", "mdy"):
            raise checks.unknown("date order", self.date_order, ["dmy", "mdy"])
        checks.flag("wide", self.wide)
        self.na_values = _codes(self.na_values)

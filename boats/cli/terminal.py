"""Messages and tables for a person at a terminal."""

import functools
import logging
import math
import sys
from collections.abc import Callable
from typing import TextIO

import pandas as pd

from boats.files.writing import printable


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def once() -> Callable[[str], None]:
    """Says each line only once, however many files give rise to it."""
    return functools.cache(say)


class _Compiling(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(record.getMessage())
        elif not self.said:
            self.said = True
            # Other options need other kernels, so this run need not be the last to compile.
            say(
                "Compiling the parts of boats that this machine has not run before. That can take "
                "a while, and they are kept for later runs."
            )


def announce_compiling() -> None:
    log = logging.getLogger("boats.compile")
    log.setLevel(logging.INFO)
    log.handlers = [_Compiling()]


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return printable(value)
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def show(title: str, frame: pd.DataFrame, file: TextIO | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(file=file or sys.stdout, highlight=False)
    console.width = console.width if console.is_terminal else 200
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for name, dtype in frame.dtypes.items():
        table.add_column(
            Text(printable(name)),
            justify="right" if dtype.kind in "iuf" else "left",
            overflow="fold",
        )
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(_cell(value)) for value in row))
    console.print(Text(f"\n{title}", style="bold"), table, sep="\n")

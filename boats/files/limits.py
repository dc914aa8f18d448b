"""How much the reader takes. What is larger is refused before it can fill the memory."""

from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from boats.errors import InputError

PARQUET = b"PAR1"  # the bytes that such a file starts with

MOST_BYTES = 2**30  # of text or a workbook, once unpacked
MOST_PARQUET_CELLS = 500_000_000
MOST_SHEET_CELLS = 50_000_000
LONGEST_CELL = 2**17  # in characters, as in Python's csv module
# Tables pack to about a tenth. A small file may unpack to this many bytes, whatever its ratio.
_ALWAYS_UNPACKED = 2**26
_HIGHEST_RATIO = 200
_CHUNK_BYTES = 2**24

USE_DASK = "Split it, or give it to boats.forecast or boats.combine as a Dask frame."


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"The file holds more than the limit of {MOST_BYTES:,} bytes. {USE_DASK}")


def check_unpacked_size(size: int, packed_size: int) -> None:
    check_size(size)
    if size > max(_ALWAYS_UNPACKED, _HIGHEST_RATIO * packed_size):
        raise InputError(
            f"The file unpacks to more than the limit of {_HIGHEST_RATIO} times its size. If it "
            "really is a table, save it as plain CSV."
        )


def read_stream(stream: BinaryIO | BufferedIOBase, packed_size: int | None = None) -> bytes:
    """All of a stream whose length is not known beforehand."""
    chunks = []
    size = 0
    for chunk in iter(lambda: stream.read(_CHUNK_BYTES), b""):
        chunks.append(chunk)
        size += len(chunk)
        check_unpacked_size(size, packed_size or size)
    return b"".join(chunks)


def read_file(path: Path) -> bytes:
    """A file's bytes. Parquet is limited by its cells instead."""
    with path.open("rb") as file:
        if not path.is_file():  # a pipe
            return read_stream(file)
        if file.read(len(PARQUET)) != PARQUET:
            check_size(path.stat().st_size)
        file.seek(0)
        return file.read()


def long_cell(place: str) -> InputError:
    return InputError(
        f"{place} has a cell longer than the limit of {LONGEST_CELL:,} characters. Shorten it, or "
        "close a quote that was left open."
    )


def check_cells(column: pd.Series) -> None:
    """Refuse a huge cell in a column of text that is indexed by line."""
    too_long = column.str.len() > LONGEST_CELL
    if too_long.any():
        raise long_cell(f"Line {too_long.idxmax()}")

"""Open a user's files, tell what kind each is, and read them into one typed long frame."""

import glob
import io
import os
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa

from boats.errors import InputError
from boats.files import cells, decoding, tables, workbooks
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.files.tables import Table
from boats.panel import ids as series_ids

__all__ = ["Table", "parse", "read"]

_STANDARD_INPUT = "-"
# The bytes that each kind of file starts with.
_PARQUET = b"PAR1"
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


def read(source: str, wanted: Wanted, options: ReadOptions) -> Table:
    """A file, a folder of Parquet files, a glob, or "-" for standard input."""
    first_path, *other_paths = _paths(source)
    first = _read_one(first_path, wanted, options)
    frames = [first.frame]
    for path in other_paths:
        table = _read_one(path, wanted, options)
        if table.names != first.names:
            raise InputError(f"{path} has other columns than {first_path}.")
        frames.append(table.frame)
    return first._replace(frame=series_ids.stack(frames))


def parse(data: bytes, wanted: Wanted, options: ReadOptions) -> Table:
    """A file's bytes. Its kind is told by its content, not by its name."""
    data = decoding.unzipped(data)
    parquet = data.startswith(_PARQUET)
    if parquet:
        table = _read_parquet(io.BytesIO(data))
    elif data.startswith((_XLSX, _XLS)):
        table = workbooks.read(data, options)
    else:
        table = cells.from_text(decoding.decode(data, options), options)
    return tables.typed(table, wanted, options, parquet)


def _paths(source: str) -> list[str]:
    if source == _STANDARD_INPUT or os.path.exists(source):
        return [source]
    paths = sorted(glob.glob(source, recursive=True))
    if not paths:
        raise InputError(f"There is no file {source}.")
    return paths


def _read_one(path: str, wanted: Wanted, options: ReadOptions) -> Table:
    """One file or folder, whose name is put in front of any error."""
    try:
        if os.path.isdir(path):
            return tables.typed(_read_parquet(path), wanted, options, parquet=True)
        data = sys.stdin.buffer.read() if path == _STANDARD_INPUT else Path(path).read_bytes()
        return parse(data, wanted, options)
    except (InputError, PermissionError) as error:
        name = "standard input" if path == _STANDARD_INPUT else path
        raise InputError(f"{name}: {error}") from None


def _read_parquet(source: str | io.BytesIO) -> pd.DataFrame:
    """The rows, numbered from 1. An index that has a name or dates becomes columns."""
    try:
        frame = pd.read_parquet(source)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read it as Parquet: {error}") from None
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = any(level.name not in (None, *frame.columns) for level in levels)
    dated = any(level.dtype.kind == "M" for level in levels)
    frame = frame.reset_index(drop=not (named or dated))
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return frame.rename(columns=lambda name: str(name).strip())

"""Parquet files, and the columns that Hive's layout keeps in the names of their folders."""

import io
from collections.abc import Mapping
from pathlib import Path, PurePath
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from boats.errors import InputError
from boats.files import limits
from boats.frames import ids as series_ids

FolderColumns = dict[str, str | None]

_HIVE_MISSING = "__HIVE_DEFAULT_PARTITION__"


def folder_columns(path: str | PurePath) -> FolderColumns:
    """The values in a path such as store=007/part.parquet. They stay text, as in a CSV file."""
    found: FolderColumns = {}
    for folder in PurePath(path).parent.parts:
        name, equals, value = folder.partition("=")
        if name and equals:
            found[unquote(name)] = None if value == _HIVE_MISSING else unquote(value)
    return found


def with_folder_columns(table: pd.DataFrame, values: FolderColumns) -> pd.DataFrame:
    """They are categories, so that one like year=2024 does not pass for a target or an expert."""
    absent = [name for name in values if name not in table.columns]
    added = {name: pd.Series(values[name], table.index, dtype="category") for name in absent}
    return table.assign(**added)


def files_in(folder: Path) -> dict[Path, FolderColumns]:
    """The files of a data set, without the hidden ones and the markers that writers leave."""
    found = {}
    for path in sorted(folder.rglob("*")):
        inner = path.relative_to(folder)
        is_hidden = any(name.startswith((".", "_")) for name in inner.parts)
        if path.is_file() and not is_hidden:
            found[path] = folder_columns(inner)
    if not found:
        raise InputError("The folder has no files.")
    return found


def read(files: Mapping[Path, FolderColumns] | Mapping[io.BytesIO, FolderColumns]) -> pd.DataFrame:
    """The rows of all the files, numbered from 1."""
    try:
        footers = map(pyarrow.parquet.read_metadata, files)
        cells = sum(footer.num_rows * footer.num_columns for footer in footers)
        if cells > limits.MOST_PARQUET_CELLS:
            raise InputError(
                f"It has {cells:,} cells, and the limit is {limits.MOST_PARQUET_CELLS:,}. "
                f"{limits.USE_DASK}"
            )
        frames = [with_folder_columns(_rows(file), values) for file, values in files.items()]
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read it as Parquet: {error}") from None
    if len({frozenset(frame.columns) for frame in frames}) > 1:
        raise InputError("Its Parquet files do not all have the same columns.")
    frame = series_ids.stack(frames)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _rows(file: Path | io.BytesIO) -> pd.DataFrame:
    try:
        frame = _with_index_as_columns(pd.read_parquet(file, partitioning=None))
    except (pa.ArrowException, OSError, MemoryError):
        raise
    except Exception as error:  # pandas and Arrow trust the metadata, and fail in many ways
        raise InputError(
            f"The pandas metadata in the Parquet file is damaged ({type(error).__name__}: "
            f"{error}). Write the file again."
        ) from None
    frame = frame.rename(columns=lambda name: str(name).strip())
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The file names the column {repeated!r} twice. Rename one.")
    frame.attrs = {}  # the reader keeps findings of its own there
    return frame


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Only an index that has a name or dates is kept."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = any(level.name not in (None, *frame.columns) for level in levels)
    dated = any(level.dtype.kind == "M" for level in levels)
    return frame.reset_index(drop=not (named or dated))

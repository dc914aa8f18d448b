"""Open a user's files, tell what kind each is, and read them into one typed long frame."""

import contextlib
import glob
import io
import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from boats.errors import InputError
from boats.files import cells, dates, decoding, endings, limits, parquet, tables, workbooks
from boats.files.endings import OpenEnd
from boats.files.options import ReadOptions
from boats.files.parquet import FolderColumns
from boats.files.roles import Wanted
from boats.files.tables import Table
from boats.frames import ids as series_ids

__all__ = ["Table", "parse", "read"]

_STANDARD_INPUT = "-"
_DATA = (".csv", ".tsv", ".gz", ".parquet", ".xlsx")  # and not a team's notes
# The bytes that each kind of file starts with.
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


def read(source: str, wanted: Wanted, options: ReadOptions) -> Table:
    """A file, a folder of Parquet files, a glob, or "-" for standard input."""
    paths = _paths(source)
    if wanted.job == "combine" and os.path.isdir(source):
        paths = _submissions(Path(source), wanted) or paths
    in_folders = _folder_columns(source, paths)
    if any(in_folders.values()) and all(map(_is_parquet, in_folders)):
        with _blaming(source):  # only all the files together show which column is the id
            return tables.typed(parquet.read(in_folders), wanted, options, parquet=True)
    first, *others = (_read_one(path, wanted, options, in_folders[Path(path)]) for path in paths)
    for path, table in zip(paths[1:], others, strict=True):
        if table.names != first.names:
            raise InputError(f"{path} has other columns than {paths[0]}.")
    return first._replace(frame=series_ids.stack([table.frame for table in (first, *others)]))


def parse(
    data: bytes, wanted: Wanted, options: ReadOptions, in_folders: FolderColumns | None = None
) -> Table:
    """A file's bytes. Its kind is told by its content, not by its name."""
    table, is_parquet, open_end = _cells(data, options)
    table = parquet.with_folder_columns(table, in_folders or {})
    return tables.typed(table, wanted, options, is_parquet)._replace(open_end=open_end)


def read_holidays(path: Path) -> pd.DataFrame:
    """A file's table of `ds` and `name`, with its dates read."""
    options = ReadOptions()
    try:
        table, is_parquet, _ = _cells(limits.read_file(path), options)
        if is_parquet or "ds" not in table.columns:
            return table
        return table.assign(ds=dates.convert(table["ds"], options))
    except (InputError, OSError) as error:
        raise InputError(
            f"Cannot read the holidays in {path}, which needs the columns ds and name, and dates "
            f"like 2024-12-25: {error}"
        ) from None


def _cells(data: bytes, options: ReadOptions) -> tuple[pd.DataFrame, bool, OpenEnd | None]:
    """A file's cells, whether they come typed from Parquet, and the last if it may be cut off."""
    is_zipped = data.startswith(decoding.GZIP)  # its checksum then shows that it is whole
    data = decoding.unzipped(data)
    if data.startswith(limits.PARQUET):
        return parquet.read({io.BytesIO(data): {}}), True, None
    if data.startswith((_XLSX, _XLS)):
        return workbooks.read(data, options), False, None
    text = decoding.decode(data, options)
    table = cells.from_text(text, options)
    return table, False, None if is_zipped else endings.find(text, table)


def _paths(source: str) -> list[str]:
    if source == _STANDARD_INPUT or os.path.exists(source):
        return [source]
    paths = sorted(glob.glob(source, recursive=True))
    if not paths:
        raise InputError(f"There is no file {source}.")
    return paths


def _submissions(folder: Path, wanted: Wanted) -> list[str]:
    """A hub's files, which are read one by one. None if the folder is a data set in Parquet."""
    with _blaming(str(folder)):
        files = parquet.files_in(folder)
    is_data_set = all(map(_is_parquet, files)) and (wanted.model is None or any(files.values()))
    return [] if is_data_set else [str(path) for path in files if path.suffix.lower() in _DATA]


def _folder_columns(source: str, paths: list[str]) -> dict[Path, FolderColumns]:
    """What each path holds in its folders' names, apart from those that the user typed in full."""
    typed = parquet.folder_columns(source)
    found = {}
    for path in paths:
        values = parquet.folder_columns(path).items()
        found[Path(path)] = {name: value for name, value in values if typed.get(name, "") != value}
    return found


def _is_parquet(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(len(limits.PARQUET)) == limits.PARQUET
    return False


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Put a file's name in front of any error."""
    try:
        yield
    except (InputError, PermissionError) as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: It does not fit in memory. {limits.USE_DASK}") from None


def _parse_once(
    data: bytes, wanted: Wanted, options: ReadOptions, in_folders: FolderColumns
) -> Table:
    table = parse(data, wanted, options, in_folders)
    endings.check(table.open_end, options)
    return table


def _read_one(path: str, wanted: Wanted, options: ReadOptions, in_folders: FolderColumns) -> Table:
    """One file or folder."""
    if path == _STANDARD_INPUT:
        with _blaming("standard input"):
            return _parse_once(limits.read_stream(sys.stdin.buffer), wanted, options, {})
    with _blaming(path):
        if not os.path.isdir(path):
            wanted = replace(wanted, folder=Path(path).absolute().parent.name)
            return _parse_once(limits.read_file(Path(path)), wanted, options, in_folders)
        frame = parquet.read(parquet.files_in(Path(path)))
        own_name = parquet.folder_columns(Path(Path(path).name, "file"))
        frame = parquet.with_folder_columns(frame, in_folders | own_name)
        return tables.typed(frame, wanted, options, parquet=True)

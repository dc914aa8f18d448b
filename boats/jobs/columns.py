"""Which columns of a frame are what, in a first run and in an update."""

import re
from collections.abc import Collection, Iterable

import pandas as pd

from boats.aliases import ColumnName
from boats.calendars.clock import Clock
from boats.errors import InputError
from boats.frames.reading import FrameLayout, is_numeric, require
from boats.jobs.options import Options, listed

# Other libraries' interval ends, and what is left of an index that was saved.
_BY_PRODUCTS = re.compile(r".*-(lo|hi)-[\d.]+|Unnamed: \d+|index|level_\d+|__index_level_\d+__")
_SAMPLE = 1000


def find_layout(frame: pd.DataFrame, options: Options, has_cutoff: bool) -> FrameLayout:
    ids = listed(options.id_col)
    if ids == ["unique_id"] and "unique_id" not in frame.columns:
        ids = []
    for name in ids:
        require(frame, name, "Name the id column in id_col.")
    require(frame, options.time_col, "Name the time column in time_col.")
    require(frame, options.target_col, "Name the column of outcomes in target_col.")
    clock = Clock.of(frame[options.time_col]).with_open_times(options.freq)
    return FrameLayout(tuple(ids), options.time_col, options.target_col, has_cutoff, clock)


def other_columns(frame: pd.DataFrame, layout: FrameLayout) -> list[ColumnName]:
    """All but the keys and the target."""
    return [name for name in frame.columns if name not in (*layout.keys, layout.target)]


def holds_numbers(column: pd.Series) -> bool:
    """Text that is mostly numbers is an expert with a bad cell, which must not pass for a label."""
    if is_numeric(column.dtype):
        return True
    if not (column.dtype == object or isinstance(column.dtype, pd.StringDtype)):
        return False
    values = column.dropna().iloc[:_SAMPLE].astype(object)
    if not len(values) or pd.api.types.infer_dtype(values) == "boolean":
        return False
    return pd.to_numeric(values, errors="coerce").notna().mean() >= 0.5


def numeric_columns(frame: pd.DataFrame, names: Iterable[ColumnName]) -> list[ColumnName]:
    """Those of `names` that hold numbers of the user's own."""
    own = [name for name in names if not _BY_PRODUCTS.fullmatch(str(name))]
    return [name for name in own if holds_numbers(frame[name])]


def _plain(name: ColumnName) -> str:
    return str(name).strip().casefold()


def check_target_is_not_renamed(
    frame: pd.DataFrame, target: ColumnName, known: Collection[ColumnName]
) -> None:
    """Refuse new rows whose outcomes may have come under another name.

    Such a column would be dropped or, in `combine`, join as an expert that knows the outcome.
    `known` has the columns whose part is certain.
    """
    if target in frame.columns and frame[target].notna().any():
        return
    certain = {str(name) for name in (target, *known)}
    strangers = [name for name in frame.columns if str(name) not in certain]
    if target in frame.columns:  # an empty one says that there are no outcomes yet
        strangers = [name for name in strangers if _plain(name) == _plain(target)]
    suspects = [name for name in numeric_columns(frame, strangers) if frame[name].notna().any()]
    if suspects:
        shown = ", ".join(map(repr, suspects))
        raise InputError(
            f"The new rows have no outcomes in {target!r}, but have numbers in {shown}, which "
            f"this run has not seen. If those are the outcomes, rename the column to {target!r}. "
            f"If not, add an empty column {target!r}."
        )

"""Check a frame once, and hand down sorted values plus offsets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import ColumnName, Frame
from boats.calendars.clock import Clock
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames import labels, ragged
from boats.frames.indexes import CUTOFF, flat, index_names
from boats.native.compile import Booleans, Floats, Integers

__all__ = [
    "CUTOFF",
    "FrameLayout",
    "InputRows",
    "describe_row",
    "flat",
    "index_names",
    "is_numeric",
    "join",
    "numbers",
    "read_rows",
    "require",
]


@dataclass(frozen=True)
class FrameLayout:
    """The columns that say which row is which."""

    ids: tuple[ColumnName, ...]
    time: ColumnName
    target: ColumnName
    cutoff: bool  # whether rows say when their forecasts were made
    clock: Clock
    cutoff_col: ColumnName = CUTOFF

    @property
    def keys(self) -> list[ColumnName]:
        """The columns that no two rows share."""
        keys = [*self.ids, self.time]
        return [*keys, self.cutoff_col] if self.cutoff else keys


@dataclass(frozen=True)
class InputRows:
    """Rows sorted by series, time and cutoff. Series s starts at offsets[s]."""

    ids: pd.DataFrame
    offsets: Integers
    time: Integers
    cutoff: Integers | None
    y: Floats  # the target
    x: Floats  # a column for each expert's forecasts, or for each regressor
    frame: pd.DataFrame | None = None  # the input, while its rows are these in this order
    # Two things that only `combine` has. With either, a series may have no rows of its own.
    outcomes: "InputRows | None" = (
        None  # of the same series. Their `cutoff` is when they were known.
    )
    left_out: Integers | None = None  # for each series, the rows of a long table that were not read

    @classmethod
    def empty(cls, ids: pd.DataFrame, layout: FrameLayout, columns: int) -> "InputRows":
        """No rows, and ids that have the types of `ids`."""
        none = np.empty(0, np.int64)
        return cls(
            ids=series_ids.take(ids, none),
            offsets=np.zeros(1, np.int64),
            time=none,
            cutoff=none if layout.cutoff else None,
            y=np.empty(0),
            x=np.empty((0, columns)),
        )

    @property
    def counts(self) -> Integers:
        """The number of rows in each series."""
        return np.diff(self.offsets)

    def take(self, series: Integers) -> "InputRows":
        """The given series. A run of neighbours is a view."""
        counts = self.offsets[series + 1] - self.offsets[series]
        rows: slice | Integers = slice(0)
        if len(series) and (np.diff(series) == 1).all():
            rows = slice(self.offsets[series[0]], self.offsets[series[-1] + 1])
        elif len(series):
            rows = ragged.ranges(self.offsets[series], counts)
        ids = series_ids.take(self.ids, series)
        return replace(
            self._rows(rows),
            ids=ids,
            offsets=ragged.offsets(counts),
            outcomes=None if self.outcomes is None else self.outcomes.take(series),
            left_out=None if self.left_out is None else self.left_out[series],
        )

    def among(self, ids: pd.DataFrame, places: Integers) -> "InputRows":
        """The same rows as series of `ids`, in which the own ones have these places."""

        def spread(values: Integers) -> Integers:
            return np.bincount(places, values, len(ids)).astype(np.int64)

        is_in_order = (np.diff(places) > 0).all()
        rows = self if is_in_order else self.take(np.argsort(places))
        left_out = None if self.left_out is None else spread(self.left_out)
        offsets = ragged.offsets(spread(self.counts))
        return replace(rows, ids=ids, offsets=offsets, left_out=left_out, frame=None)

    def with_ids(self, ids: pd.DataFrame) -> "InputRows":
        """The same series under other ids, which may sort differently."""
        return replace(self, ids=ids).take(np.argsort(series_ids.number(ids), kind="stable"))

    def _rows(self, rows: slice | Integers) -> "InputRows":
        cutoff = None if self.cutoff is None else self.cutoff[rows]
        return replace(
            self, time=self.time[rows], cutoff=cutoff, y=self.y[rows], x=self.x[rows], frame=None
        )


def join(pieces: Sequence[InputRows]) -> InputRows:
    """The rows of several disjoint sets of series."""
    joined = _stacked([input_rows for input_rows in pieces if len(input_rows.ids)] or pieces[:1])
    return joined.with_ids(joined.ids)


def _stacked(pieces: Sequence[InputRows]) -> InputRows:
    ids = series_ids.stack([input_rows.ids for input_rows in pieces])
    counts = np.concatenate([input_rows.counts for input_rows in pieces])
    time = np.concatenate([input_rows.time for input_rows in pieces])
    y = np.concatenate([input_rows.y for input_rows in pieces])
    x = np.concatenate([input_rows.x for input_rows in pieces])
    cutoffs = [input_rows.cutoff for input_rows in pieces if input_rows.cutoff is not None]
    cutoff = np.concatenate(cutoffs) if cutoffs else None
    outcomes = [input_rows.outcomes for input_rows in pieces if input_rows.outcomes is not None]
    left_out = [input_rows.left_out for input_rows in pieces if input_rows.left_out is not None]
    return replace(
        InputRows(ids, ragged.offsets(counts), time, cutoff, y, x),
        outcomes=_stacked(outcomes) if outcomes else None,
        left_out=np.concatenate(left_out) if left_out else None,
    )


def require(frame: Frame, name: ColumnName, remedy: str) -> None:
    """Refuse a frame that lacks a column, and say what to do about it."""
    if name not in frame.columns:
        raise InputError(f"{checks.unknown('column', name, frame.columns)} {remedy}")


def is_numeric(dtype: np.dtype | pd.api.extensions.ExtensionDtype) -> bool:
    """Whether a type holds real numbers. Truth values do not count."""
    return pd.api.types.is_numeric_dtype(dtype) and dtype.kind not in "bc"


def numbers(column: pd.Series) -> Floats:
    """A column as floats, with NaN for what is missing. Text must spell numbers."""
    if not (is_numeric(column.dtype) or column.dtype.kind == "b"):
        values = column.astype(object)
        converted = pd.to_numeric(values, errors="coerce")
        bad = (converted.isna() & values.notna()).to_numpy()
        if bad.any() or converted.dtype.kind == "c":
            row = int(bad.argmax())
            raise InputError(
                f"The column {column.name!r} must hold numbers, but has {values.iloc[row]!r} at "
                f"index {column.index[row]}."
            )
        column = converted
    return column.to_numpy(np.float64, na_value=np.nan)


def _matrix(
    frame: pd.DataFrame, columns: Sequence[ColumnName], regressors: Sequence[ColumnName] = ()
) -> Floats:
    """The columns as floats. One that the frame lacks is all NaN. `regressors` may hold labels."""
    all_present = all(name in frame.columns for name in columns)
    if len(columns) and all_present and all(frame[name].dtype == np.float64 for name in columns):
        return frame[list(columns)].to_numpy()  # a view, where pandas holds them together
    matrix = np.full((len(frame), len(columns)), np.nan, order="F")
    for position, name in enumerate(columns):
        if name in frame.columns:
            codes = labels.codes(frame[name]) if name in regressors else None
            matrix[:, position] = numbers(frame[name]) if codes is None else codes
    return matrix


def read_rows(
    frame: pd.DataFrame,
    layout: FrameLayout,
    columns: Sequence[ColumnName],
    on_repeats: str | None,
    regressors: Sequence[ColumnName] = (),
) -> InputRows:
    """Sort and check a frame's rows. An absent one of `columns`, or target, is all missing.

    `on_repeats` is the advice for a repeated time, or None if rows may share one.
    """
    ids = series_ids.decoded(frame[list(layout.ids)])
    series = series_ids.number(ids)
    input_rows = InputRows(
        ids=ids,  # cut down to a row per series below, once the order is known
        offsets=ragged.offsets(np.bincount(series)),
        time=layout.clock.ticks(frame[layout.time]),
        cutoff=layout.clock.ticks(frame[layout.cutoff_col]) if layout.cutoff else None,
        y=_matrix(frame, [layout.target])[:, 0],
        x=_matrix(frame, columns, regressors),
        frame=frame,
    )
    first_rows = input_rows.offsets[:-1]
    is_sorted = (series[1:] >= series[:-1]).all() and _rising(input_rows).all()
    if not is_sorted:
        within_series = (
            [input_rows.time] if input_rows.cutoff is None else [input_rows.cutoff, input_rows.time]
        )
        order = np.lexsort([*within_series, series])  # the last key counts most
        input_rows = input_rows._rows(order)
        first_rows = order[first_rows]
    input_rows = replace(input_rows, ids=series_ids.take(ids, first_rows))
    if on_repeats is not None:
        _check_times(input_rows, layout, on_repeats)
    _check_sizes(input_rows, layout, [layout.target], input_rows.y[:, None])
    _check_sizes(input_rows, layout, columns, input_rows.x)
    return input_rows


def _rising(input_rows: InputRows) -> Booleans:
    """For each row after the first: whether it starts a series or follows the row before."""
    rising = input_rows.time[1:] > input_rows.time[:-1]
    if input_rows.cutoff is not None:
        rising |= (input_rows.time[1:] == input_rows.time[:-1]) & (
            input_rows.cutoff[1:] > input_rows.cutoff[:-1]
        )
    rising[input_rows.offsets[1:-1] - 1] = True
    return rising


def describe_row(input_rows: InputRows, layout: FrameLayout, row: int) -> str:
    """A row as a message names it: by its series and its time."""
    series = int(np.searchsorted(input_rows.offsets, row, side="right")) - 1
    return (
        f"{series_ids.label(input_rows.ids, series)} at {layout.clock.show(input_rows.time[row])}"
    )


def _check_times(input_rows: InputRows, layout: FrameLayout, advice: str) -> None:
    """Refuse a repeated time."""
    rising = _rising(input_rows)
    if not rising.all():
        place = describe_row(input_rows, layout, int(rising.argmin()) + 1)
        remedy = "" if layout.ids else " If there are several series, name their column in id_col."
        raise InputError(f"Duplicate times: {place} has more than one row. {advice}{remedy}")


def _check_sizes(
    input_rows: InputRows, layout: FrameLayout, names: Sequence[ColumnName], values: Floats
) -> None:
    """Refuse a value so large that the rules would overflow."""
    # These two pass over NaN, and copy nothing.
    highest = np.fmax.reduce(values, axis=None, initial=0.0)
    lowest = np.fmin.reduce(values, axis=None, initial=0.0)
    if max(highest, -lowest) > checks.LARGEST:
        row, column = np.argwhere(np.abs(values) > checks.LARGEST)[0]
        raise InputError(
            f"The column {names[column]!r} is infinite or beyond {checks.LARGEST:g} for "
            f"{describe_row(input_rows, layout, row)}. Use NaN for a missing value."
        )

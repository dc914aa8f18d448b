"""Check a frame once, and hand down sorted values plus offsets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats, Integers
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.panel.clock import Clock

CUTOFF = "cutoff"


@dataclass(frozen=True)
class Layout:
    """The columns that say which row is which."""

    ids: tuple[Any, ...]
    time: Any
    target: Any
    cutoff: bool
    clock: Clock

    @property
    def keys(self) -> list[Any]:
        return [*self.ids, self.time, *[CUTOFF] * self.cutoff]


@dataclass(frozen=True)
class Panel:
    """Rows sorted by series, time and cutoff. Series s starts at offsets[s]."""

    ids: pd.DataFrame
    offsets: Integers
    time: Integers
    cutoff: Integers | None
    y: Floats
    x: Floats
    frame: pd.DataFrame | None = None  # the input, while its rows are these in this order

    @property
    def counts(self) -> Integers:
        return np.diff(self.offsets)

    def take(self, series: Integers) -> "Panel":
        """The given series. A run of neighbours is a view."""
        counts = self.offsets[series + 1] - self.offsets[series]
        rows: Any = slice(0)
        if len(series) and (np.diff(series) == 1).all():
            rows = slice(self.offsets[series[0]], self.offsets[series[-1] + 1])
        elif len(series):
            rows = ragged.ranges(self.offsets[series], counts)
        ids = series_ids.take(self.ids, series)
        return replace(self._rows(rows), ids=ids, offsets=ragged.offsets(counts))

    def with_ids(self, ids: pd.DataFrame) -> "Panel":
        """The same series under other ids, which may sort differently."""
        return replace(self, ids=ids).take(np.argsort(series_ids.number(ids), kind="stable"))

    def _rows(self, rows: Any) -> "Panel":
        cutoff = None if self.cutoff is None else self.cutoff[rows]
        return replace(
            self, time=self.time[rows], cutoff=cutoff, y=self.y[rows], x=self.x[rows], frame=None
        )


def join(panels: Sequence[Panel]) -> Panel:
    """One panel from several with disjoint series."""
    ids = series_ids.stack([panel.ids for panel in panels])
    counts, time, y, x = (
        np.concatenate([getattr(panel, name) for panel in panels])
        for name in ("counts", "time", "y", "x")
    )
    cutoffs = [panel.cutoff for panel in panels if panel.cutoff is not None]
    cutoff = np.concatenate(cutoffs) if cutoffs else None
    return Panel(ids, ragged.offsets(counts), time, cutoff, y, x).with_ids(ids)


def flat(data: Any, id_col: Any, time_col: Any, target_col: Any) -> pd.DataFrame:
    """A frame whose ids and times are columns, from a Series or a frame with them in its index."""
    if isinstance(data, pd.Series):
        data = data.to_frame(target_col)
        if data.index.nlevels == 1 and data.index.dtype.kind in "iu":
            data = data.rename_axis(time_col)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Give a pandas or Dask frame, or a pandas Series, not {type(data).__name__}. For "
            "arrays, use boats.aggregate."
        )
    if not data.columns.is_unique:
        raise InputError(
            f"The column {data.columns[data.columns.duplicated()][0]!r} appears twice."
        )
    ids = id_col if isinstance(id_col, list | tuple) else [id_col]
    wanted = [name for name in (*ids, time_col, CUTOFF) if name not in data.columns]
    index, names = data.index, list(data.index.names)
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    found = {name: levels[names.index(name)] for name in wanted if name and name in names}
    others = [level for level in levels if level.name not in (*found, *data.columns)]
    if time_col in wanted and time_col not in found and others:
        dated = [
            i for i, v in enumerate(others) if isinstance(v, pd.DatetimeIndex | pd.PeriodIndex)
        ]
        if dated or index.nlevels > 1:
            found[time_col] = others.pop(dated[-1] if dated else -1)
    if index.nlevels > 1 and len(others) == len(ids) == 1 and ids[0] not in (*found, *data.columns):
        found[ids[0] or "unique_id"] = others[0]
    if not found:
        return data
    data = data.reset_index(drop=True)
    return pd.concat([pd.DataFrame({k: v.array for k, v in found.items()}), data], axis=1)


def index_names(data: Any, id_col: Any, time_col: Any) -> tuple[Any, Any]:
    """The names under which an index brings ids and times, so that they go out under them."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return id_col, time_col
    columns, index = getattr(data, "columns", ()), data.index
    names = [name for name in index.names if name not in columns and name != CUTOFF]
    if time_col == "ds" and time_col not in (*columns, *names) and names:
        dated = [n for n in names if n and index.get_level_values(n).dtype.kind in "M"]
        last = dated[-1] if dated else names[-1]
        timed = dated or index.nlevels > 1 or isinstance(index, pd.PeriodIndex)
        time_col = last if last and (timed or isinstance(data, pd.Series)) else time_col
    rest = [name for name in names if name != time_col]
    if (
        id_col == "unique_id"
        and id_col not in (*columns, *names)
        and index.nlevels > 1
        and all(rest)
    ):
        id_col = rest[0] if len(rest) == 1 else rest or id_col
    return id_col, time_col


def require(frame: Any, name: Any, remedy: str) -> None:
    if name not in frame.columns:
        raise InputError(f"{checks.unknown('column', name, frame.columns)} {remedy}")


def is_numeric(dtype: Any) -> bool:
    return pd.api.types.is_numeric_dtype(dtype) and dtype.kind not in "bc"


def numbers(column: pd.Series) -> Floats:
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


def _matrix(frame: pd.DataFrame, columns: Sequence[Any]) -> Floats:
    if len(columns) and all(n in frame.columns and frame[n].dtype == np.float64 for n in columns):
        return frame[list(columns)].to_numpy()  # a view, where pandas holds them together
    x = np.full((len(frame), len(columns)), np.nan, order="F")
    for j, name in enumerate(columns):
        if name in frame.columns:
            x[:, j] = numbers(frame[name])
    return x


def to_panel(frame: pd.DataFrame, layout: Layout, columns: Sequence[Any]) -> Panel:
    """An absent one of `columns`, or an absent target, is all missing."""
    codes = series_ids.number(frame[list(layout.ids)])
    time = layout.clock.ticks(frame[layout.time])
    cutoff = layout.clock.ticks(frame[CUTOFF]) if layout.cutoff else None
    y = _matrix(frame, [layout.target])[:, 0]
    counts = np.bincount(codes)
    panel = Panel(frame, ragged.offsets(counts), time, cutoff, y, _matrix(frame, columns), frame)
    first = panel.offsets[:-1]
    if not (codes[1:] >= codes[:-1]).all() or not _rising(panel).all():
        order = np.lexsort((time, codes) if cutoff is None else (cutoff, time, codes))
        panel, first = panel._rows(order), order[first]
    panel = replace(panel, ids=series_ids.take(frame[list(layout.ids)], first))
    _check(panel, layout, columns)
    return panel


def _rising(panel: Panel) -> Any:
    """For each row after the first: whether it starts a series or follows the row before."""
    rising = panel.time[1:] > panel.time[:-1]
    if panel.cutoff is not None:
        rising |= (panel.time[1:] == panel.time[:-1]) & (panel.cutoff[1:] > panel.cutoff[:-1])
    rising[panel.offsets[1:-1] - 1] = True
    return rising


def _check(panel: Panel, layout: Layout, columns: Sequence[Any]) -> None:
    def place(row: Any) -> str:
        series = int(np.searchsorted(panel.offsets, row, side="right")) - 1
        return f"{series_ids.label(panel.ids, series)} at {layout.clock.show(panel.time[row])}"

    if not (rising := _rising(panel)).all():
        remedy = "" if layout.ids else " If there are several series, name their column in id_col."
        raise InputError(
            f"Duplicate times: {place(rising.argmin() + 1)} has more than one row. Drop or "
            f"aggregate the repeats.{remedy}"
        )
    if panel.cutoff is not None and (early := panel.time <= panel.cutoff).any():
        raise InputError(f"The cutoff of {place(early.argmax())} is not before that time.")
    for names, values in (([layout.target], panel.y[:, None]), (columns, panel.x)):
        high = np.fmax.reduce(values, axis=None, initial=0.0)
        if max(high, -np.fmin.reduce(values, axis=None, initial=0.0)) > checks.LARGEST:
            row, j = np.argwhere(np.abs(values) > checks.LARGEST)[0]
            raise InputError(
                f"The column {names[j]!r} is infinite or beyond {checks.LARGEST:g} for "
                f"{place(row)}. Use NaN for a missing value."
            )

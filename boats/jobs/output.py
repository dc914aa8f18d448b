"""What a block gives back: the four frames and the state."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from boats.jobs.job import NOTE_COLUMNS, Job
from boats.native.compile import Floats, Integers
from boats.panel import ids as series_ids
from boats.risk.bounds import risk_columns
from boats.rules.learner import Issued
from boats.losses import Loss, loss_range

FRAMES = ("forecasts", "weights", "risk", "notes")
_MOST_RUNS = 2000


class State(NamedTuple):
    """A row per series (per series and horizon with cutoffs), sorted. See docs/store.md."""

    ids: pd.DataFrame
    table: pa.Table

    def take(self, rows: Integers) -> "State":
        ids = series_ids.take(self.ids, rows)
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
        if not len(rows) or len(runs) > _MOST_RUNS:
            return State(ids, self.table.take(pa.array(rows, pa.int64())))
        # Arrow's take would first copy the whole table into one chunk.
        pieces = pa.concat_tables([self.table.slice(run[0], len(run)) for run in runs])
        columns = [pa.concat_arrays(column.chunks) for column in pieces.columns]
        return State(ids, pa.table(columns, self.table.column_names))

    def column(self, name: str) -> Any:
        return self.table[name].to_numpy()


class Output(NamedTuple):
    forecasts: pd.DataFrame
    weights: pd.DataFrame
    risk: pd.DataFrame
    notes: pd.DataFrame
    state: State


class Lines(NamedTuple):
    """The rows of `forecasts`, before they become frames."""

    series: Integers
    time: Integers
    cutoff: Integers | None
    horizon: Integers
    y: Floats
    x: Floats
    issued: Issued
    floor: Any = -math.inf  # of the intervals


class Notes(list[tuple[int, Any, str, str]]):
    """(series, expert, kind, message)"""

    def count_rows(self, series: Integers, kind: str, message: str) -> None:
        """One note per series in `series`, with how often it occurs there in place of {}."""
        for at, count in zip(*np.unique(series, return_counts=True), strict=True):
            self.append((int(at), None, kind, message.format(f"{count:,}")))


def _frame(ids: pd.DataFrame, series: Integers, columns: dict[Any, Any]) -> pd.DataFrame:
    keys = {name: ids[name].take(series).reset_index(drop=True) for name in ids.columns}
    return pd.DataFrame(keys | columns, copy=False)


def _text(values: Sequence[Any]) -> pd.Index:
    """pandas' own type for text, also when there are no values."""
    return pd.Index([*values, ""])[:-1]


def row_frames(
    job: Job, ids: pd.DataFrame, lines: Lines, given: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`given` is an input with the same rows. pandas 3 shares its columns until one is written."""
    layout, (low, high), names = job.layout, job.learner.bounds, list(job.names)
    keys = {layout.time: layout.clock.values(lines.time.copy())}
    if lines.cutoff is not None:
        keys["cutoff"] = layout.clock.values(lines.cutoff.copy())
    keys["horizon"] = lines.horizon
    if given is None or job.bounds or (given.dtypes[names] != np.float64).any():
        front = _frame(ids, lines.series, keys)
        experts = pd.DataFrame(np.clip(lines.x, low, high), columns=names, copy=False)
    else:
        given = given.reset_index(drop=True)
        front = pd.concat([given[list(layout.ids)], pd.DataFrame(keys, copy=False)], axis=1)
        experts = given[names]
    forecast = lines.issued.forecast
    own = {layout.target: lines.y.copy(), "forecast": forecast}
    for k, name in enumerate(job.interval_columns):
        end = forecast + (1 if k % 2 else -1) * lines.issued.widths[:, k // 2]
        own[name] = np.clip(end, np.maximum(low, lines.floor), high)
    weights = pd.DataFrame(lines.issued.weights, columns=names, copy=False)
    forecasts = pd.concat([front, pd.DataFrame(own, copy=False), experts], axis=1)
    return forecasts, pd.concat([front, weights], axis=1)


def risk_frame(
    job: Job,
    ids: pd.DataFrame,
    series: Integers,
    horizon: Integers,
    overlap: Integers,
    states: Floats,
    notes: Notes,
    replayed: Any = False,
) -> pd.DataFrame:
    outside, sums = job.learner.risk_totals(states)
    limit = loss_range(job.loss, *job.learner.bounds)
    floor = -math.inf if isinstance(job.loss, Loss) else 0.0
    columns = risk_columns(outside + replayed, sums, overlap, job.confidence, limit, floor)
    for at in np.unique(series[outside > 0]):
        notes.append(
            (at, None, "out_of_bounds", "An outcome lay outside the bounds: not certified.")
        )
    models = 1 + len(job.names)
    keys = {
        "horizon": np.repeat(horizon, models),
        "model": pd.Index(["forecast", *job.names]).take(np.tile(np.arange(models), len(series))),
    }
    return _frame(ids, np.repeat(series, models), keys | {k: v.ravel() for k, v in columns.items()})


def notes_frame(ids: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    rows = sorted(notes, key=lambda note: note[0])
    columns = {name: _text([row[k] for row in rows]) for k, name in enumerate(NOTE_COLUMNS, 1)}
    return _frame(ids, np.array([row[0] for row in rows], np.int64), columns)


def _in_order(ids: pd.DataFrame) -> Integers | None:
    codes = series_ids.number(ids)
    return None if (codes[1:] >= codes[:-1]).all() else np.argsort(codes, kind="stable")


def merge_frames(job: Job, frames: Sequence[pd.DataFrame], ordered: bool = False) -> pd.DataFrame:
    frame = series_ids.stack(frames)
    order = None if ordered or len(frames) == 1 else _in_order(frame[list(job.layout.ids)])
    return frame if order is None else series_ids.take(frame, order)


def merge_states(states: Sequence[State]) -> State:
    ids = series_ids.stack([state.ids for state in states])
    state, order = State(ids, pa.concat_tables([state.table for state in states])), _in_order(ids)
    return state if order is None else state.take(order)


def merge(job: Job, outputs: Sequence[Output], ordered: bool = False) -> Output:
    """One output, sorted by id, from those of disjoint sets of series."""
    forecasts, weights, risk, notes = (
        merge_frames(job, [output[k] for output in outputs], ordered) for k in range(4)
    )
    return Output(forecasts, weights, risk, notes, merge_states([o.state for o in outputs]))

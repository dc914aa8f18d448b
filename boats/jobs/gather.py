"""Lay a `combine` block's new rows and saved state side by side, stream by stream."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from boats.jobs import arrivals, streams
from boats.jobs.job import Job
from boats.jobs.output import Notes, State
from boats.jobs.streams import StreamRows
from boats.native.compile import Floats, Integers
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.panel.panel import Panel


@dataclass
class Gathered:
    """The streams of a block, with what the state knew of each."""

    ids: pd.DataFrame
    series: Integers
    horizon: Integers
    calendars: list[Any]  # per series
    states: Floats
    tickets: Floats
    frozen: Integers
    dropped: Integers
    replayed: Any  # an outcome came late, so the risk is not that of the issued forecasts
    merged: arrivals.Merged


def gather(
    job: Job, panel: Panel, state: State | None, fallback: str | None, notes: Notes
) -> Gathered:
    ids, own = panel.ids, np.arange(len(panel.ids))
    kept_series = kept_horizon = np.empty(0, np.int64)
    if state is not None:
        ids, kept_series, own = series_ids.align(state.ids, panel.ids)
    calendars: list[Any] = [None] * len(ids)
    if state is not None:
        kept_horizon = state.column("horizon")
        for s, name, anchor in zip(
            kept_series, state.column("calendar"), state.column("anchor"), strict=True
        ):
            calendars[s] = (name, int(anchor))
    x = panel.x
    if job.retired:
        x = np.where([name in job.retired for name in job.names], np.nan, x)
    new, origin = StreamRows(np.repeat(own, panel.counts), panel.time[:, None], panel.y, x), None

    if not job.layout.cutoff:
        series, kept_stream = np.arange(len(ids)), kept_series
        horizon = np.full(len(ids), job.delay)
    else:
        if panel.cutoff is None:  # outcomes alone, for every horizon that waits for them
            notes.count_rows(
                new.stream[~np.isin(new.stream, kept_series)],
                "unmatched",
                "Ignored {} outcome(s) of a series that has no forecasts yet.",
            )
            first, last = (
                np.searchsorted(kept_series, new.stream, side) for side in ("left", "right")
            )
            origin = ragged.owners(last - first)
            ahead = kept_horizon[ragged.ranges(first, last - first)]
            new = new.take(origin)
            new.keys = np.repeat(new.keys, 3, axis=1)
        else:
            known = [calendars[s] for s in own]
            steps, ahead = streams.place(job, panel, known, fallback)
            for s, calendar in zip(own, known, strict=True):
                calendars[s] = calendar
            new.keys = np.stack([panel.time, panel.cutoff, steps], axis=1)
        lengths, rank = np.unique(np.r_[kept_horizon, ahead], return_inverse=True)
        pairs, stream = np.unique(
            np.r_[kept_series, new.stream] * len(lengths) + rank, return_inverse=True
        )
        series, rank = np.divmod(pairs, max(len(lengths), 1))
        horizon, (kept_stream, new.stream) = lengths[rank], np.split(stream, [len(kept_series)])
        order = np.argsort(new.stream, kind="stable")
        new, origin = new.take(order), None if origin is None else origin[order]

    learner, count = job.learner, len(series)
    states, tickets = np.zeros((count, learner.state_size)), np.empty((0, learner.pending_size))
    frozen, dropped = np.zeros(count, np.int64), np.zeros((count, 3), np.int64)
    replayed = np.zeros(count, bool)
    nothing = np.zeros(len(new.y), bool)
    merged = arrivals.Merged(new, nothing, ~nothing, nothing)
    if state is not None:
        old = int(state.column("experts")[0])
        sums = ragged.unpack(state.table["sums"])[0].reshape(len(kept_stream), -1)
        tickets, frozen[kept_stream] = ragged.unpack(
            state.table["tickets"], width=learner.pending_size_for(old)
        )
        states[kept_stream], tickets = learner.widen(sums, tickets, old)
        dropped[kept_stream] = ragged.unpack(state.table["dropped"], np.int64, 3)[0]
        replayed[kept_stream] = state.column("replayed")
        y, sizes = ragged.unpack(state.table["y"])
        keys = ragged.unpack(state.table["keys"], np.int64, new.keys.shape[1])[0]
        x = np.full((len(y), len(job.names)), np.nan)
        x[:, :old] = ragged.unpack(state.table["x"], width=old)[0]
        kept = StreamRows(np.repeat(kept_stream, sizes), keys, y, x)
        merged = arrivals.merge(kept, new, frozen, dropped, series, notes, origin)
    return Gathered(
        ids, series, horizon, calendars, states, tickets, frozen, dropped, replayed, merged
    )

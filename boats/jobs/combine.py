"""`combine` on one block.

The state is a checkpoint some rows back, plus the rows since. Each run goes on from there, so
an outcome that arrives in a later file is learnt exactly as the batch would have learnt it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from boats.jobs import arrivals, streams
from boats.jobs.job import Job
from boats.jobs.output import Lines, Notes, Output, State, notes_frame, risk_frame, row_frames
from boats.jobs.streams import CUTOFF, TIME, StreamRows
from boats.native.compile import Floats, Integers
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.panel.panel import Panel
from boats.rules.learner import Issued, Rows

WINDOW = 50  # rows kept before a stream's latest outcome


@dataclass
class _Block:
    """The streams of a block, with what the state knew of each."""

    ids: pd.DataFrame
    series: Integers
    horizon: Integers
    calendars: list[Any]  # per series
    states: Floats
    tickets: Floats
    frozen: Integers
    dropped: Integers
    merged: arrivals.Merged


def run(job: Job, panel: Panel, state: State | None, fallback: str | None) -> Output:
    notes, learner = Notes(), job.learner
    block = _gather(job, panel, state, fallback, notes)
    rows, count = block.merged.rows, len(block.series)
    edges = ragged.offsets(np.bincount(rows.stream, minlength=count))
    starts, stops = edges[:-1], edges[1:]
    known = streams.known_before(job, rows, block.horizon, starts)
    scored = np.r_[0, np.flatnonzero(~np.isnan(rows.y)) + 1]
    resume = starts + block.frozen
    issued = np.maximum(resume, scored[np.searchsorted(scored, stops, side="right") - 1] - WINDOW)
    learnt = np.where(issued > resume, known[issued - 1], starts)

    out, overlap = learner.outputs(len(rows.y)), block.horizon + (job.delay - 1) * job.layout.cutoff
    if len(block.tickets):
        learner.reissue(block.tickets, ragged.ranges(starts, block.frozen), rows.x.copy(), out)
    given = Rows(rows.y, rows.x, known)
    spans = np.stack([starts, resume, learnt, issued], axis=1)
    tickets = learner.run(given, spans, block.states, out, block.tickets, overlap)
    final, spans = block.states.copy(), np.stack([learnt, issued, stops, stops], axis=1)
    learner.run(given, spans, final, out, tickets, overlap)

    _note_late_outcomes(block, known, notes)
    frames = row_frames(job, block.ids, _lines(job, block, out, notes))
    risk = risk_frame(job, block.ids, block.series, block.horizon, overlap, final, notes)
    tail, sizes = rows.take(ragged.ranges(learnt, stops - learnt)), stops - learnt
    calendars = [block.calendars[s] or ("", 0) for s in block.series.tolist()]
    table = {
        "horizon": block.horizon,
        "experts": np.full(count, len(job.names)),
        "calendar": pa.array([name for name, _ in calendars], pa.string()),
        "anchor": pa.array([anchor for _, anchor in calendars], pa.int64()),
        "sums": ragged.pack(block.states, np.ones(count, np.int64)),
        "tickets": ragged.pack(tickets, issued - learnt),
        "dropped": ragged.pack(
            block.dropped + streams.checksums(rows, starts, learnt), np.ones(count, np.int64)
        ),
        "keys": ragged.pack(tail.keys, sizes),
        "y": ragged.pack(tail.y, sizes),
        "x": ragged.pack(tail.x, sizes),
    }
    saved = State(series_ids.take(block.ids, block.series), pa.table(table))
    return Output(*frames, risk, notes_frame(block.ids, notes), saved)


def _gather(
    job: Job, panel: Panel, state: State | None, fallback: str | None, notes: Notes
) -> _Block:
    ids, own = panel.ids, np.arange(len(panel.ids))
    kept_series = kept_horizon = np.empty(0, np.int64)
    calendars: list[Any] = [None] * len(ids)
    if state is not None:
        ids, kept_series, own = series_ids.align(state.ids, panel.ids)
        kept_horizon, calendars = state.column("horizon"), [None] * len(ids)
        for s, name, anchor in zip(
            kept_series, state.column("calendar"), state.column("anchor"), strict=True
        ):
            calendars[s] = (name, int(anchor))
    x = panel.x
    if job.retired:
        x = np.where([name in job.retired for name in job.names], np.nan, x)
    new, origin = StreamRows(np.repeat(own, panel.counts), panel.time[:, None], panel.y, x), None

    if not job.layout.cutoff:
        series, horizon, kept_stream = (
            np.arange(len(ids)),
            np.full(len(ids), job.delay),
            kept_series,
        )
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
            origin, ahead = (
                ragged.owners(last - first),
                kept_horizon[ragged.ranges(first, last - first)],
            )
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
    states, tickets = np.zeros((count, learner.state_size)), np.empty((0, learner.ticket_size))
    frozen, dropped = np.zeros(count, np.int64), np.zeros((count, 3), np.int64)
    nothing = np.zeros(len(new.y), bool)
    merged = arrivals.Merged(new, nothing, ~nothing, nothing)
    if state is not None:
        old = int(state.column("experts")[0])
        sums = ragged.unpack(state.table["sums"])[0].reshape(len(kept_stream), -1)
        tickets, frozen[kept_stream] = ragged.unpack(
            state.table["tickets"], width=learner.ticket_size_for(old)
        )
        states[kept_stream], tickets = learner.widen(sums, tickets, old)
        dropped[kept_stream] = ragged.unpack(state.table["dropped"], np.int64, 3)[0]
        y, sizes = ragged.unpack(state.table["y"])
        keys = ragged.unpack(state.table["keys"], np.int64, new.keys.shape[1])[0]
        x = np.full((len(y), len(job.names)), np.nan)
        x[:, :old] = ragged.unpack(state.table["x"], width=old)[0]
        kept = StreamRows(np.repeat(kept_stream, sizes), keys, y, x)
        merged = arrivals.merge(kept, new, frozen, dropped, series, notes, origin)
    return _Block(ids, series, horizon, calendars, states, tickets, frozen, dropped, merged)


def _note_late_outcomes(block: _Block, known: Integers, notes: Notes) -> None:
    rows, was_kept, _, scored_now = block.merged
    assumed = np.zeros(len(block.series), np.int64)
    np.maximum.at(assumed, rows.stream[was_kept], known[was_kept])
    filled = np.flatnonzero(scored_now)
    notes.count_rows(
        block.series[rows.stream[filled[filled < assumed[rows.stream[filled]]]]],
        "late",
        "{} outcome(s) came later than delay allows. They were learnt in time order, so the risk "
        "scores the rows after them as if they had been on time.",
    )


def _lines(job: Job, block: _Block, out: Issued, notes: Notes) -> Lines:
    rows, fresh = block.merged.rows, block.merged.fresh
    if job.layout.cutoff or not fresh.all():
        chosen = np.flatnonzero(fresh)
        if job.layout.cutoff:
            keys = rows.keys[chosen]
            chosen = chosen[
                np.lexsort((keys[:, CUTOFF], keys[:, TIME], block.series[rows.stream[chosen]]))
            ]
        rows, out = rows.take(chosen), Issued(*(part[chosen] for part in out))
    series = block.series[rows.stream]
    notes.count_rows(
        series[np.isnan(out.forecast)], "no_forecast", "Every expert sleeps on {} row(s)."
    )
    if job.loss == "percentage":
        notes.count_rows(
            series[rows.y == 0], "zero_outcome", "{} outcome(s) of 0 have no percentage loss."
        )
    cutoff = rows.keys[:, CUTOFF] if job.layout.cutoff else None
    return Lines(
        series, rows.keys[:, TIME], cutoff, block.horizon[rows.stream], rows.y, rows.x, out
    )

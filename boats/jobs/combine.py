"""`combine` on one block.

The state is a checkpoint some rows back, plus the rows since. Each run goes on from there, so
an outcome that arrives in a later file is learnt exactly as the batch would have learnt it.
"""

import numpy as np
import pandas as pd
import pyarrow as pa

from boats.jobs import streams
from boats.jobs.gather import Gathered, gather
from boats.jobs.job import Job
from boats.jobs.output import Lines, Notes, Output, State, notes_frame, risk_frame, row_frames
from boats.jobs.streams import CUTOFF, TIME
from boats.native.compile import Integers
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.panel.panel import Panel
from boats.rules.learner import Issued, Rows

WINDOW = 50  # rows kept before a stream's latest outcome


def run(
    job: Job, panel: Panel, state: State | None, fallback: str | None, into: Issued | None
) -> Output:
    notes, learner = Notes(), job.learner
    block = gather(job, panel, state, fallback, notes)
    rows, count = block.merged.rows, len(block.series)
    edges = ragged.offsets(np.bincount(rows.stream, minlength=count))
    starts, stops = edges[:-1], edges[1:]
    known = streams.known_before(job, rows, block.horizon, starts)
    scored = np.r_[0, np.flatnonzero(~np.isnan(rows.y)) + 1]
    resume = starts + block.frozen
    issued = np.maximum(resume, scored[np.searchsorted(scored, stops, side="right") - 1] - WINDOW)
    learnt = np.where(issued > resume, known[issued - 1], starts)

    out = into or learner.outputs(len(rows.y))
    overlap = block.horizon + (job.delay - 1) * job.layout.cutoff
    if len(block.tickets):
        learner.reissue(block.tickets, ragged.ranges(starts, block.frozen), rows.x.copy(), out)
    given = Rows(rows.y, rows.x, known)
    spans = np.stack([starts, resume, learnt, issued], axis=1)
    tickets = learner.run(given, spans, block.states, out, block.tickets, overlap)
    final, spans = block.states.copy(), np.stack([learnt, issued, stops, stops], axis=1)
    learner.run(given, spans, final, out, tickets, overlap)

    if state is not None:
        _note_late_outcomes(block, known, notes)
    if job.layout.cutoff:
        _note_partial_outcomes(block, notes)
    lines = _lines(job, block, out, notes)
    frames = row_frames(job, block.ids, lines) if into is None else (pd.DataFrame(),) * 2
    risk = risk_frame(
        job, block.ids, block.series, block.horizon, overlap, final, notes, block.replayed
    )
    tail, sizes = rows.take(ragged.ranges(learnt, stops - learnt)), stops - learnt
    calendars = [block.calendars[s] or ("", 0) for s in block.series.tolist()]
    table = {
        "horizon": block.horizon,
        "replayed": block.replayed,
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


def _note_late_outcomes(block: Gathered, known: Integers, notes: Notes) -> None:
    rows, was_kept, _, scored_now = block.merged
    assumed = np.zeros(len(block.series), np.int64)
    np.maximum.at(assumed, rows.stream[was_kept], known[was_kept])
    overdue = np.arange(len(rows.y)) < assumed[rows.stream]
    block.replayed[rows.stream[overdue & (scored_now | ~was_kept)]] = True
    notes.count_rows(
        block.series[rows.stream[overdue & scored_now]],
        "late",
        "{} outcome(s) came later than delay allows. They were learnt in time order, so the risk "
        "scores the rows after them as if they had been on time.",
    )


def _note_partial_outcomes(block: Gathered, notes: Notes) -> None:
    rows, fresh = block.merged.rows, block.merged.fresh
    series, missing = block.series[rows.stream], np.isnan(rows.y)
    if missing.any():
        times = pd.MultiIndex.from_arrays([series, rows.keys[:, TIME]])
        notes.count_rows(
            series[missing & times.isin(times[fresh & ~missing])],
            "partial_outcome",
            "{} row(s) lack an outcome that another horizon has, and teach nothing. In an update, "
            "outcomes without a cutoff column reach every horizon.",
        )


def _lines(job: Job, block: Gathered, out: Issued, notes: Notes) -> Lines:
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

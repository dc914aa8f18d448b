"""`combine` on one block.

The state is a checkpoint some rows back, plus the rows since. Each run goes on from there, so
an outcome that arrives in a later file is learnt exactly as the batch would have learnt it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.jobs import frames, quantile_frames
from boats.jobs.combine import advice, distribution, pooled
from boats.jobs.combine.checksums import checksums
from boats.jobs.combine.gather import Gathered, gather
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.notes import Notes
from boats.jobs.output import Output
from boats.jobs.protocol import Block, Shared
from boats.native.compile import Booleans, Floats, Integers
from boats.quantiles.driver import QuantileStreams
from boats.quantiles.state import QuantileRows
from boats.rules.learner import Issued, Rows, make_spans
from boats.state.formats import codec
from boats.state.records import (
    CUTOFF,
    NO_CALENDAR,
    STEP,
    TIME,
    CombineState,
    LearnerState,
    Learnt,
    QuantileState,
    StreamRows,
)

RECENT_ROWS = 50  # rows kept before a stream's latest outcome


class _Position(NamedTuple):
    """For each stream, the first row that is not yet learnt, and the first not yet issued."""

    learnt: Integers
    issued: Integers


def run(job: CombineSetup, block: Block, shared: Shared, newest: bool = False) -> Output:
    """With `newest`, the rows given out are each series' newest, and not those that just came."""
    notes = Notes()
    streams = gather(job, block, shared, notes)
    notes.on_odd_ids(block, streams.ids)
    rows = streams.merged.rows
    edges = np.searchsorted(rows.stream, np.arange(len(streams.series) + 1))
    start = _Position(learnt=edges[:-1], issued=edges[:-1] + streams.learner.pending_counts)
    end = _Position(learnt=edges[1:], issued=edges[1:])
    known = _known_before(job, rows, streams.horizon, edges)
    checkpoint = _next_checkpoint(rows, known, start, end)

    is_replayed = np.zeros(len(streams.series), bool)
    if block.state:
        is_replayed = _note_late_outcomes(streams, known, notes)
    x = rows.x
    panel_weights = panel_mix = None
    if job.options.pooled:
        panel_weights = pooled.row_weights(job, streams, shared, known, start.learnt, is_replayed)
        panel_mix = pooled.PanelMix(job, panel_weights, rows.x)
        x = panel_mix.with_experts

    learner = job.learner
    issued = block.into or learner.outputs(len(rows))
    overlap = job.overlap(streams.horizon)
    if len(streams.learner.pending):
        places = ragged.ranges(start.learnt, streams.learner.pending_counts)
        learner.reissue(streams.learner.pending, places, x.copy(), issued)

    # Without cutoffs, the kernel can tell what is known from the delay alone.
    to_run = Rows(rows.y, x, known) if job.layout.cutoff else Rows(rows.y, x)

    def advance(state: Floats, pending: Floats, since: _Position, until: _Position) -> Floats:
        spans = make_spans(
            learn_from=since.learnt,
            issue_from=since.issued,
            learn_until=until.learnt,
            issue_until=until.issued,
        )
        return learner.run(to_run, spans, state, issued, pending, overlap)

    at_checkpoint = streams.learner.values
    pending = advance(at_checkpoint, streams.learner.pending, start, checkpoint)
    at_end = at_checkpoint.copy()
    advance(at_end, pending, checkpoint, end)
    outside, sums = learner.risk_sums(at_end)
    if panel_mix is not None:
        issued = panel_mix.folded(issued)
        sums = panel_mix.left_out(sums)
    learnt = Learnt(LearnerState(at_checkpoint, pending, checkpoint.issued - checkpoint.learnt))
    quantiles = None
    if job.quantile_learner is not None:
        given = distribution.quantile_rows(job, rows, issued.forecast, known)
        quantiles, learnt.quantiles = _add_quantiles(
            job, streams, given, (start, checkpoint, end), outside + streams.replayed
        )

    if job.layout.cutoff:
        _note_partial_outcomes(streams, notes)
    if newest:
        streams.merged.is_fresh = _are_newest(job, streams, end)
    forecasts = weights = pd.DataFrame()
    if block.into is None:
        fresh = _fresh_rows(job, streams, issued, quantiles)
        forecasts, weights = frames.row_frames(job, streams.ids, fresh)
    _note_unscored_rows(job, streams, issued, notes)
    scored = frames.ScoredStreams(streams.series, streams.horizon, overlap, streams.replayed)
    risk = frames.risk_frame(job, streams.ids, scored, outside, sums, notes)
    state = _state(streams, learnt, (start, checkpoint, end), panel_weights, shared)
    packed = codec.encode_combine(state, job.learners)
    tally = advice.tally(job, block, streams, np.diff(edges))
    return Output(forecasts, weights, risk, notes.frame(streams.ids), packed, tally)


def _are_newest(job: CombineSetup, streams: Gathered, end: _Position) -> Booleans:
    """The rows of a series' last cutoff, or else its last row and all after its last outcome."""
    rows = streams.merged.rows
    if job.layout.cutoff:
        cutoffs = pd.Series(rows.keys[:, CUTOFF])
        return np.asarray(cutoffs == cutoffs.groupby(streams.series[rows.stream]).transform("max"))
    stream_ends = end.issued[rows.stream]
    outcomes_so_far = np.cumsum(~np.isnan(rows.y))
    waits = np.isnan(rows.y) & (outcomes_so_far == outcomes_so_far[stream_ends - 1])
    return waits | (np.arange(len(rows)) == stream_ends - 1)


def _add_quantiles(
    job: CombineSetup,
    streams: Gathered,
    rows: QuantileRows,
    positions: tuple[_Position, _Position, _Position],
    uncertified: Floats,
) -> tuple[Floats, QuantileState]:
    """Every row's quantiles, and the state at the checkpoint."""
    learner = job.quantile_learner
    assert learner is not None
    start, checkpoint, end = positions
    quantiles = np.full((len(rows.y), len(job.quantiles)), np.nan)
    quantiles[ragged.ranges(start.learnt, start.issued - start.learnt)] = streams.pending_quantiles

    def advance(states: Floats, since: _Position, until: _Position) -> Floats:
        wait = job.overlap(streams.horizon)
        spans = QuantileStreams(since.learnt, since.issued, until.learnt, until.issued, wait)
        return learner.run(rows, spans, states, quantiles)

    at_checkpoint = advance(streams.quantile_states, start, checkpoint)
    at_end = advance(at_checkpoint, checkpoint, end)
    pending = quantiles[ragged.ranges(checkpoint.learnt, checkpoint.issued - checkpoint.learnt)]
    summary = quantile_frames.summarise(learner, at_end, uncertified)
    return quantiles, QuantileState(at_checkpoint, pending, summary)


def _known_before(
    job: CombineSetup, rows: StreamRows, horizon: Integers, edges: Integers
) -> Integers:
    """For each row, the end of the rows of its stream whose outcome is known at its cutoff."""
    delay = job.options.delay
    if not job.layout.cutoff:
        known = np.arange(1 - delay, len(rows) + 1 - delay)
        too_early = ragged.ranges(edges[:-1], np.minimum(np.diff(edges), delay - 1))
        known[too_early] = edges[rows.stream[too_early]]
        return known
    step = rows.keys[:, STEP]
    last_known_step = step - horizon[rows.stream] - (delay - 1)
    # Ranks, moved apart by stream, let one search serve all the streams.
    ranks = np.unique(np.r_[step, last_known_step], return_inverse=True)[1].reshape(2, -1)
    step_rank, known_rank = ranks + rows.stream * ranks.size
    return np.searchsorted(step_rank, known_rank, side="right")


def _next_checkpoint(
    rows: StreamRows, known: Integers, start: _Position, end: _Position
) -> _Position:
    after_outcomes = np.flatnonzero(np.r_[True, ~np.isnan(rows.y)])
    latest = after_outcomes[np.searchsorted(after_outcomes, end.issued, side="right") - 1]
    issued = np.maximum(start.issued, latest - RECENT_ROWS)
    learnt = np.where(issued > start.issued, known[issued - 1], start.learnt)
    return _Position(learnt, issued)


def _state(
    streams: Gathered,
    learnt: Learnt,
    positions: tuple[_Position, _Position, _Position],
    panel_weights: Floats | None,
    shared: Shared,
) -> CombineState:
    start, checkpoint, end = positions
    rows = streams.merged.rows
    recent = ragged.ranges(checkpoint.learnt, end.learnt - checkpoint.learnt)
    return CombineState(
        ids=series_ids.take(streams.ids, streams.series),
        horizon=streams.horizon,
        calendars=[streams.calendars.get(one, NO_CALENDAR) for one in streams.series.tolist()],
        replayed=streams.replayed,
        learnt=learnt,
        recent=rows.take(recent),
        checksums=streams.checksums + checksums(rows, start.learnt, checkpoint.learnt),
        panel_weights=None if panel_weights is None else panel_weights[recent],
        shared=shared.saved,
    )


def _note_late_outcomes(streams: Gathered, known: Integers, notes: Notes) -> Booleans:
    """Returns the streams that have one.

    An outcome is late if a forecast that was already issued should have learnt from it.
    """
    merged = streams.merged
    stream = merged.rows.stream
    assumed_known = np.zeros(len(streams.series), np.int64)
    np.maximum.at(assumed_known, stream[merged.was_kept], known[merged.was_kept])
    overdue = np.arange(len(stream)) < assumed_known[stream]
    is_replayed = np.zeros(len(streams.series), bool)
    is_replayed[stream[overdue & (merged.gained_outcome | ~merged.was_kept)]] = True
    streams.replayed |= is_replayed
    notes.count_rows(
        streams.series[stream[overdue & merged.gained_outcome]],
        "late",
        "{} outcome(s) came later than delay allows. They were learnt in time order, so the risk "
        "scores the rows after them as if they had been on time.",
    )
    return is_replayed


def _note_partial_outcomes(streams: Gathered, notes: Notes) -> None:
    rows = streams.merged.rows
    missing = np.isnan(rows.y)
    if not missing.any():
        return
    series = streams.series[rows.stream]
    times = pd.MultiIndex.from_arrays([series, rows.keys[:, TIME]])
    known_elsewhere = times.isin(times[streams.merged.is_fresh & ~missing])
    notes.count_rows(
        series[missing & known_elsewhere],
        "partial_outcome",
        "{} row(s) lack an outcome that another horizon has, and teach nothing. In an update, "
        "outcomes without a cutoff column reach every horizon.",
    )


def _note_unscored_rows(job: CombineSetup, streams: Gathered, issued: Issued, notes: Notes) -> None:
    rows = streams.merged.rows

    def note(chosen: Booleans, kind: str, message: str) -> None:
        series = streams.series[rows.stream[chosen & streams.merged.is_fresh]]
        notes.count_rows(series, kind, message)

    note(np.isnan(issued.forecast), "no_forecast", "Every expert sleeps on {} row(s).")
    if job.loss == "percentage":
        note(rows.y == 0, "zero_outcome", "{} outcome(s) of 0 have no percentage loss.")


def _fresh_rows(
    job: CombineSetup, streams: Gathered, issued: Issued, quantiles: Floats | None
) -> frames.IssuedRows:
    """The rows that are new or have gained a value, by series, time and cutoff."""
    rows = streams.merged.rows
    if job.layout.cutoff or not streams.merged.is_fresh.all():
        chosen = np.flatnonzero(streams.merged.is_fresh)
        if job.layout.cutoff:
            keys = rows.keys[chosen]
            series = streams.series[rows.stream[chosen]]
            chosen = chosen[np.lexsort((keys[:, CUTOFF], keys[:, TIME], series))]
        rows = rows.take(chosen)
        issued = frames.select(issued, chosen)
        quantiles = None if quantiles is None else quantiles[chosen]
    return frames.IssuedRows(
        series=streams.series[rows.stream],
        time=rows.keys[:, TIME],
        cutoff=rows.keys[:, CUTOFF] if job.layout.cutoff else None,
        horizon=streams.horizon[rows.stream],
        y=rows.y,
        x=rows.x,
        issued=issued,
        quantiles=quantiles,
    )

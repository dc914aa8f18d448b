"""`combine` on one block.

The state is a checkpoint some rows back, plus the rows since. Each run goes on from there, so
an outcome that arrives or is revised in a later file is learnt exactly as the batch would learn it.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.frames.reading import InputRows
from boats.jobs import quantile_frames
from boats.jobs.combine import advice, output, pooled
from boats.jobs.combine.checksums import checksums
from boats.jobs.combine.gather import Gathered, gather
from boats.jobs.combine.knowledge import KnownOutcomes
from boats.jobs.combine.replay import Positions, ReplayedBlock, replay
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.combine.tracks import Given, spans
from boats.jobs.notes import Notes
from boats.jobs.output import Output
from boats.jobs.protocol import Block, Shared
from boats.native.compile import Booleans, Floats, Integers
from boats.notes import combining
from boats.notes.results import NoForecast
from boats.rules.learner import Rows
from boats.state.packed import PackedState
from boats.state.records import CUTOFF, LATEST, NO_CALENDAR, TIME, CombineState, Learnt

Choice = Callable[[CombineSetup, Gathered], Booleans]  # of the rows to give out

_PANEL_SUMS = 1  # its place among the risk's models, after the mixture


def run(job: CombineSetup, block: Block, shared: Shared, choose: Choice | None = None) -> Output:
    """Without `choose`, the rows given out are those that are new or have a new value."""
    notes = Notes()
    streams = gather(job, block, shared, notes)
    notes.on_odd_ids(block, streams.ids)
    knowledge = KnownOutcomes(job, streams)
    positions = Positions.of(knowledge)
    is_fresh = streams.merged.is_fresh
    if streams.saved is not None:
        _note_late_outcomes(knowledge, notes)
        is_fresh |= job.has_versions & ~knowledge.stands

    standing, as_issued = _as_issued(knowledge, block)
    is_due = np.ones(len(is_fresh), bool)
    is_due[standing] = False
    replayed = replay(knowledge, positions, shared.panel_fit, is_due, block.into)
    for given, values in zip(replayed.given, as_issued, strict=True):
        given.write(standing, values)
    scores = [_score(knowledge, positions, replayed, place) for place in range(len(job.tracks))]

    forecasts = weights = pd.DataFrame()
    if block.into is None:
        chosen = is_fresh if choose is None else choose(job, streams)
        forecasts, weights = output.row_frames(job, streams, replayed.given, chosen)
    _note_untaught_rows(job, streams, replayed.given, is_fresh, notes)
    _note_wild_forecasts(job, streams, replayed.given, is_fresh, notes)
    risk = output.risk_frame(job, streams, scores, notes)
    if not block.is_update:
        advice.note_batches(job, streams, notes)
    # A pooled replay follows the other series too, so it may move at any time.
    must_hold = ~is_due | (job.scores_apart or job.is_pooled)
    packed = job.encode(_state(streams, replayed, positions, must_hold, shared))
    tally = advice.tally(job, block, streams)
    return Output(forecasts, weights, risk, notes.frame(streams.ids), packed, tally)


def run_on_state(job: CombineSetup, state: PackedState, choose: Choice) -> Output:
    """Any run goes over the rows that the state keeps, so one without new rows gives them."""
    return run(job, _without_rows(job, state), pooled.shared_as_saved(job, state), choose)


def _without_rows(job: CombineSetup, state: PackedState) -> Block:
    no_rows = InputRows.empty(state.ids, job.layout, len(job.columns))
    return Block(no_rows, state or None, is_update=True)


def all_kept(job: CombineSetup, streams: Gathered) -> Booleans:
    return streams.merged.was_kept


def newest(job: CombineSetup, streams: Gathered) -> Booleans:
    """The rows of a series' last cutoff, or else its last row and all after its last outcome."""
    rows = streams.merged.rows
    if job.layout.cutoff:
        cutoffs = pd.Series(rows.keys[:, CUTOFF])
        return np.asarray(cutoffs == cutoffs.groupby(streams.series[rows.stream]).transform("max"))
    first = np.minimum(streams.after_last_outcome, streams.edges[1:] - 1)
    return np.arange(len(rows)) >= first[rows.stream]


def _as_issued(knowledge: KnownOutcomes, block: Block) -> tuple[Integers, list[Floats]]:
    """The rows that a replay might not give as they were issued, and each track's values there."""
    job = knowledge.job
    streams = knowledge.streams
    merged = streams.merged
    saved = streams.saved
    if saved is None or block.state is None:
        return np.empty(0, np.int64), [np.empty((0, 0))] * len(job.tracks)
    kept = np.flatnonzero(merged.was_kept)
    held, values = saved.standing, saved.issued
    moves = np.isin(merged.rows.stream[kept], merged.rows.stream[merged.is_revised]) | job.is_pooled
    moves[held] = False
    if moves.any():
        held = np.union1d(held, np.flatnonzero(moves))
        values = [given.packed(held) for given in _replay_of_state(job, block.state)]
    stands = knowledge.stands[kept[held]]
    return kept[held[stands]], [one[stands] for one in values]


def _replay_of_state(job: CombineSetup, state: PackedState) -> list[Given]:
    """What was issued on the kept rows, before this update changed anything."""
    shared = pooled.shared_as_saved(job, state)
    streams = gather(job, _without_rows(job, state), shared, Notes())
    assert streams.saved is not None
    knowledge = KnownOutcomes(job, streams)
    replayed = replay(knowledge, Positions.of(knowledge), shared.panel_fit, streams.merged.was_kept)
    for given, values in zip(replayed.given, streams.saved.issued, strict=True):
        given.write(streams.saved.standing, values)
    return replayed.given


def _score(
    knowledge: KnownOutcomes, positions: Positions, replayed: ReplayedBlock, place: int
) -> tuple[Floats, Floats]:
    """A track's risk, as `Learner.risk_sums` gives it. Completes its state at the checkpoint."""
    track = knowledge.job.tracks[place]
    saved = replayed.at_checkpoint[place]
    at_end = replayed.at_end[place]
    if track.scorer is None:
        outside, sums = track.learner.risk_sums(at_end.mixture.values)
        sums = np.delete(sums, _PANEL_SUMS, axis=2) if track.is_pooled else sums
    else:
        outside, sums = _score_apart(knowledge, positions, replayed.given[place], saved, place)
    if track.quantile_learner and saved.quantiles and at_end.quantiles:
        uncertified = outside + knowledge.streams.replayed + track.has_versions
        saved.quantiles.summary = quantile_frames.summarise(
            track.quantile_learner, at_end.quantiles.values, uncertified
        )
    return outside, sums


def _score_apart(
    knowledge: KnownOutcomes, positions: Positions, given: Given, saved: Learnt, place: int
) -> tuple[Floats, Floats]:
    """The forecasts as they were issued, against the latest outcomes."""
    job = knowledge.job
    scorer = job.tracks[place].scorer
    state = saved.scores
    assert scorer is not None and state is not None
    rows = knowledge.streams.merged.rows
    x = np.column_stack([given.issued.forecast, job.x_of_track(rows.x, place)])
    scored = Rows(rows.y, x, knowledge.known)
    unused = scorer.outputs(len(rows))
    overlap = job.overlap(knowledge.streams.horizon)
    start, checkpoint, end = positions
    state.pending = scorer.run(
        scored, spans(start, checkpoint), state.values, unused, state.pending, overlap
    )
    state.pending_counts = checkpoint.issued - checkpoint.learnt
    at_end = state.values.copy()
    scorer.run(scored, spans(checkpoint, end), at_end, unused, state.pending, overlap)
    outside, sums = scorer.risk_sums(at_end)
    return outside, sums[:, :, 1:]


def _state(
    streams: Gathered,
    replayed: ReplayedBlock,
    positions: Positions,
    must_hold: Booleans,
    shared: Shared,
) -> CombineState:
    start, checkpoint, end = positions
    rows = streams.merged.rows
    recent = ragged.ranges(checkpoint.learnt, end.learnt - checkpoint.learnt)
    standing = np.flatnonzero(must_hold[recent])
    first_times = np.full(len(streams.ids), LATEST)
    np.minimum.at(first_times, streams.series, rows.keys[checkpoint.learnt, TIME])
    versions = streams.versions
    versions = versions.take(versions.time >= first_times[versions.series])
    return CombineState(
        ids=series_ids.take(streams.ids, streams.series),
        horizon=streams.horizon,
        calendars=[streams.calendars.get(one, NO_CALENDAR) for one in streams.series.tolist()],
        first_steps=streams.first_steps,
        replayed=streams.replayed,
        learnt=replayed.at_checkpoint,
        recent=rows.take(recent),
        checksums=streams.checksums + checksums(rows, start.learnt, checkpoint.learnt),
        standing=standing,
        issued=[given.packed(recent[standing]) for given in replayed.given],
        versions=versions._replace(series=np.searchsorted(streams.series, versions.series)),
        shared=shared.saved,
    )


def _note_late_outcomes(knowledge: KnownOutcomes, notes: Notes) -> None:
    """Also marks the streams whose risk is no longer that of the forecasts as first issued."""
    streams = knowledge.streams
    merged = streams.merged
    stream = merged.rows.stream
    streams.replayed[stream[knowledge.is_late]] = True
    if not knowledge.job.scores_apart:
        streams.replayed[stream[knowledge.was_due & merged.is_revised]] = True
    late = knowledge.is_late & merged.was_kept
    notes.count(streams.series[stream[late]], combining.LateOutcomes)


def _note_untaught_rows(
    job: CombineSetup, streams: Gathered, given: list[Given], is_fresh: Booleans, notes: Notes
) -> None:
    rows = streams.merged.rows
    missing = np.isnan(rows.y)
    if job.layout.cutoff and missing.any():
        series = streams.series[rows.stream]
        times = pd.MultiIndex.from_arrays([series, rows.keys[:, TIME]])
        known_elsewhere = times.isin(times[is_fresh & ~missing])
        notes.count(series[missing & known_elsewhere], combining.PartialOutcomes)
    lacks_forecast = np.any([np.isnan(one.issued.forecast) for one in given], axis=0)
    notes.count(streams.series[rows.stream[lacks_forecast & is_fresh]], NoForecast)
    if job.loss == "percentage":
        notes.count(streams.series[rows.stream[(rows.y == 0) & is_fresh]], combining.ZeroOutcomes)


def _note_wild_forecasts(
    job: CombineSetup, streams: Gathered, given: list[Given], is_fresh: Booleans, notes: Notes
) -> None:
    """With several tracks, the middle one speaks for all."""
    rows = streams.merged.rows
    place = len(given) // 2
    fresh = slice(None) if is_fresh.all() else np.flatnonzero(is_fresh)
    notes.on_wild_forecasts(
        job.rule,
        job.names,
        streams.series[rows.stream[fresh]],
        job.x_of_track(rows.x, place)[fresh],
        given[place].issued.weights[fresh, : len(job.names)],
    )

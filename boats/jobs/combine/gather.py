"""Lay a block's new rows and saved state side by side, in a stream per series and horizon."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames.reading import InputRows
from boats.jobs.combine import merging, versions
from boats.jobs.combine.horizons import Horizons
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.combine.versions import Matches
from boats.jobs.notes import Notes
from boats.jobs.protocol import Block, Shared
from boats.native.compile import Booleans, Integers
from boats.notes import combining
from boats.state.records import (
    CHECKSUM_WIDTH,
    CUTOFF,
    EARLIEST,
    LATEST,
    ROW_COUNT,
    STEP,
    TIME,
    AnchoredCalendar,
    CombineState,
    StreamRows,
    Versions,
)


@dataclass
class Gathered:
    """The streams of a block, with what the state knew of each."""

    ids: pd.DataFrame
    calendars: dict[int, AnchoredCalendar]  # by series
    series: Integers
    horizon: Integers
    first_steps: Integers
    pending_counts: Integers
    checksums: Integers
    replayed: Booleans
    merged: merging.Merged
    versions: Versions
    are_news: Booleans  # for each version
    saved: CombineState | None  # its rows and versions are numbered as the block's are
    of_saved: Integers  # the stream of each row of the state

    @cached_property
    def edges(self) -> Integers:
        """Where each stream's rows start, and then where the last one's end."""
        return np.searchsorted(self.merged.rows.stream, np.arange(len(self.series) + 1))

    @cached_property
    def after_last_outcome(self) -> Integers:
        """For each stream, the row after its last outcome. If it has none, one before its own."""
        after_outcomes = np.flatnonzero(np.r_[True, ~np.isnan(self.merged.rows.y)])
        return after_outcomes[np.searchsorted(after_outcomes, self.edges[1:], side="right") - 1]

    @cached_property
    def matches(self) -> Matches:
        rows = self.merged.rows
        return Matches.of(self.versions, self.series[rows.stream], rows.keys[:, TIME])


class _Streams(NamedTuple):
    series: Integers
    horizon: Integers
    of_saved: Integers
    new: StreamRows


class Aligned(NamedTuple):
    """A block's input and state, with one numbering of their series."""

    ids: pd.DataFrame
    in_input: Integers
    in_state: Integers  # the series of each row of the state
    saved: CombineState | None
    versions: Versions
    are_news: Booleans


def align(job: CombineSetup, block: Block) -> Aligned:
    ids = block.input_rows.ids
    in_input = np.arange(len(ids))
    in_state = np.empty(0, np.int64)
    saved = None
    saved_versions = Versions.none()
    if block.state:
        saved = job.decode(block.state)
        ids, in_state, in_input = series_ids.align(saved.ids, ids)
        saved.versions = saved.versions._replace(series=in_state[saved.versions.series])
        saved_versions = saved.versions
    new_versions = _new_versions(block.input_rows, in_input)
    return Aligned(ids, in_input, in_state, saved, *versions.joined(saved_versions, new_versions))


def gather(job: CombineSetup, block: Block, shared: Shared, notes: Notes) -> Gathered:
    input_rows = block.input_rows
    ids, in_input, in_state, saved, all_versions, are_news = align(job, block)
    saved_horizon = np.empty(0, np.int64)
    calendars = {}
    if saved is not None:
        saved_horizon = saved.horizon
        calendars = dict(zip(in_state.tolist(), saved.calendars, strict=True))
    if input_rows.left_out is not None:
        notes.count(np.repeat(in_input, input_rows.left_out), combining.LeftOutRows)

    # Until `_by_horizon` has numbered the streams, a row's stream is its series.
    new = _new_rows(job, input_rows, in_input)
    if job.layout.cutoff:
        horizons = Horizons(job.layout.clock, job.options.freq, shared.usual_calendar)
        steps, horizon = _place(input_rows, in_input, calendars, horizons)
        new.keys = np.stack([input_rows.time, np.asarray(input_rows.cutoff), steps], axis=1)
        streams = _by_horizon(new, horizon, in_state, saved_horizon)
    elif input_rows.counts.all():
        streams = _Streams(np.arange(len(ids)), np.full(len(ids), job.options.delay), in_state, new)
    else:
        streams = _by_horizon(new, np.full(len(new), job.options.delay), in_state, saved_horizon)

    count = len(streams.series)
    gathered = Gathered(
        ids=ids,
        calendars=calendars,
        series=streams.series,
        horizon=streams.horizon,
        first_steps=np.full(count, LATEST),
        pending_counts=np.zeros(count, np.int64),
        checksums=np.zeros((count, CHECKSUM_WIDTH), np.int64),
        replayed=np.zeros(count, bool),
        merged=merging.Merged.of(streams.new, np.zeros(len(new), bool)),
        versions=all_versions,
        are_news=are_news,
        saved=saved,
        of_saved=streams.of_saved,
    )
    if saved is not None:
        _add_saved(job, gathered, saved, notes)
    elif len(all_versions.y):
        rows = gathered.merged.rows
        latest = gathered.matches.among(versions.are_latest(all_versions))
        rows.y = rows.y.copy()  # the input's own may be read-only
        rows.y[latest.row] = all_versions.y[latest.version]
    if job.layout.cutoff:
        first_steps = gathered.merged.rows.keys[gathered.edges[:-1], STEP]
        gathered.first_steps = np.minimum(gathered.first_steps, first_steps)
    if are_news.any():
        _note_unused_versions(job, gathered, notes)
    return gathered


def _new_rows(job: CombineSetup, input_rows: InputRows, in_input: Integers) -> StreamRows:
    x = input_rows.x
    if job.retired:
        x = np.where([name in job.retired for name in job.columns], np.nan, x)
    return StreamRows(
        np.repeat(in_input, input_rows.counts), input_rows.time[:, None], input_rows.y, x
    )


def _new_versions(input_rows: InputRows, in_input: Integers) -> Versions:
    outcomes = input_rows.outcomes
    if outcomes is None:
        return Versions.none()
    as_of = np.full(len(outcomes.y), EARLIEST) if outcomes.cutoff is None else outcomes.cutoff
    found = Versions(np.repeat(in_input, outcomes.counts), outcomes.time, as_of, outcomes.y)
    return found.take(~np.isnan(found.y))


def _place(
    input_rows: InputRows,
    in_input: Integers,
    calendars: dict[int, AnchoredCalendar],
    horizons: Horizons,
) -> tuple[Integers, Integers]:
    """Each row's step and horizon. Adds the new series to `calendars`."""
    assert input_rows.cutoff is not None
    steps = np.empty(len(input_rows.time), np.int64)
    horizon = np.empty(len(input_rows.time), np.int64)
    for position in np.flatnonzero(input_rows.counts).tolist():
        series = int(in_input[position])
        rows = slice(input_rows.offsets[position], input_rows.offsets[position + 1])
        try:
            placed = horizons.place(
                calendars.get(series), input_rows.time[rows], input_rows.cutoff[rows]
            )
        except InputError as error:
            label = series_ids.label(input_rows.ids, position)
            raise InputError(f"Cannot count the horizons of {label}: {error}.") from None
        calendars[series] = placed.calendar
        steps[rows] = placed.steps
        horizon[rows] = placed.horizons
    return steps, horizon


def _by_horizon(
    new: StreamRows, new_horizon: Integers, saved_series: Integers, saved_horizon: Integers
) -> _Streams:
    """Number the pairs of series and horizon, and sort the new rows by them."""
    horizons, horizon_rank = np.unique(np.r_[saved_horizon, new_horizon], return_inverse=True)
    pair = np.r_[saved_series, new.stream] * len(horizons) + horizon_rank
    pairs, stream = np.unique(pair, return_inverse=True)
    series, horizon_rank = np.divmod(pairs, max(len(horizons), 1))
    new.stream = stream[len(saved_series) :]
    order = np.argsort(new.stream, kind="stable")
    return _Streams(series, horizons[horizon_rank], stream[: len(saved_series)], new.take(order))


def _add_saved(job: CombineSetup, gathered: Gathered, saved: CombineState, notes: Notes) -> None:
    of_saved = gathered.of_saved
    gathered.first_steps[of_saved] = saved.first_steps
    gathered.pending_counts[of_saved] = saved.learnt[0].mixture.pending_counts
    gathered.checksums[of_saved] = saved.checksums
    gathered.replayed[of_saved] = saved.replayed
    saved.recent.stream = of_saved[saved.recent.stream]
    kept = merging.Kept(saved.recent, gathered.series, gathered.pending_counts, gathered.checksums)
    gathered.merged, offered = merging.merge(kept, gathered.merged.rows, notes)

    # A version that was there before only fills a gap: the row may have had a correction since.
    latest = gathered.matches.among(versions.are_latest(gathered.versions))
    is_empty = np.isnan(gathered.merged.rows.y) & np.isnan(offered.y)
    applies = gathered.are_news[latest.version] | is_empty[latest.row] | job.has_versions
    offered.y[latest.row[applies]] = gathered.versions.y[latest.version[applies]]
    revisions = None if job.has_versions else job.options.revisions
    merging.accept(gathered.merged, offered, kept, revisions, notes)


def _by_series(gathered: Gathered, values: Integers, reduce: np.ufunc, start: int) -> Integers:
    """A value for each version, from those of its series' streams."""
    reduced = np.full(len(gathered.ids), start)
    reduce.at(reduced, gathered.series, values)
    return reduced[gathered.versions.series]


def _note_unused_versions(job: CombineSetup, gathered: Gathered, notes: Notes) -> None:
    """A table that reaches back before a series' forecasts, or on past them, needs no note."""
    found = gathered.versions
    keys = gathered.merged.rows.keys
    first_time = _by_series(gathered, keys[gathered.edges[:-1], TIME], np.minimum, LATEST)
    is_matched = np.zeros(len(found.y), bool)
    is_matched[gathered.matches.version] = True
    unmatched = gathered.are_news & ~is_matched & versions.are_latest(found)
    notes.count(
        found.series[unmatched & (first_time == LATEST)], combining.OutcomesWithoutForecasts
    )
    last_time = _by_series(gathered, keys[gathered.edges[1:] - 1, TIME], np.maximum, EARLIEST)
    runs_ahead = (found.time > last_time) & np.isin(found.series, found.series[is_matched])
    is_stray = unmatched & (found.time > first_time) & ~runs_ahead
    notes.count(found.series[is_stray], combining.UnmatchedOutcomes)

    has_let_go = _by_series(gathered, gathered.checksums[:, ROW_COUNT], np.maximum, 0) > 0
    is_older = unmatched & has_let_go & (found.time < first_time)
    if job.has_versions:
        # A hub sends all its versions every week, of which only the latest can be news.
        rows = gathered.merged.rows
        last_cutoffs = np.full(len(gathered.series), EARLIEST)
        kept = gathered.merged.was_kept
        np.maximum.at(last_cutoffs, rows.stream[kept], keys[kept, CUTOFF])
        is_older &= found.as_of > _by_series(gathered, last_cutoffs, np.maximum, EARLIEST)
        is_past = ~versions.are_learnt(found, job.options.revisions)
        notes.count(found.series[gathered.are_news & is_matched & is_past], combining.OldRevisions)
    notes.count(found.series[is_older], combining.RowsBeforeState)

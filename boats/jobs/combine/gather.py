"""Lay a block's new rows and saved state side by side, in a stream per series and horizon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.frames.reading import InputRows
from boats.jobs.combine import merging
from boats.jobs.combine.horizons import Horizons
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.notes import Notes
from boats.jobs.protocol import Block, Shared
from boats.native.compile import Booleans, Floats, Integers
from boats.state.formats import codec
from boats.state.records import (
    CHECKSUM_WIDTH,
    AnchoredCalendar,
    CombineState,
    LearnerState,
    StreamRows,
)


@dataclass
class Gathered:
    """The streams of a block, with what the state knew of each."""

    ids: pd.DataFrame
    calendars: dict[int, AnchoredCalendar]  # by series
    series: Integers
    horizon: Integers
    learner: LearnerState
    quantile_states: Floats
    pending_quantiles: Floats
    checksums: Integers
    replayed: Booleans
    merged: merging.Merged
    panel_weights: Floats | None = None  # with `pooled`: those of the rows that were kept


class _Streams(NamedTuple):
    series: Integers
    horizon: Integers
    of_saved: Integers  # the stream of each row of the state
    new: StreamRows
    source: Integers | None = None  # see `merging.merge`


def gather(job: CombineSetup, block: Block, shared: Shared, notes: Notes) -> Gathered:
    input_rows = block.input_rows
    ids = input_rows.ids
    in_input = np.arange(len(ids))
    in_state = np.empty(0, np.int64)
    saved_horizon = np.empty(0, np.int64)
    saved = None
    calendars = {}
    if block.state:
        saved = codec.decode_combine(block.state, job.learners, job.key_width)
        ids, in_state, in_input = series_ids.align(saved.ids, input_rows.ids)
        saved_horizon = saved.horizon
        calendars = dict(zip(in_state.tolist(), saved.calendars, strict=True))

    # Until `_by_horizon` has numbered the streams, a row's stream is its series.
    new = _new_rows(job, input_rows, in_input)
    if not job.layout.cutoff:
        streams = _Streams(np.arange(len(ids)), np.full(len(ids), job.options.delay), in_state, new)
    elif input_rows.cutoff is None:
        streams = _to_every_horizon(new, in_state, saved_horizon, job.key_width, notes)
    else:
        horizons = Horizons(job.layout.clock, job.options.freq, shared.usual_calendar)
        steps, horizon = _place(input_rows, in_input, calendars, horizons)
        new.keys = np.stack([input_rows.time, input_rows.cutoff, steps], axis=1)
        streams = _by_horizon(new, horizon, in_state, saved_horizon)

    count = len(streams.series)
    gathered = Gathered(
        ids=ids,
        calendars=calendars,
        series=streams.series,
        horizon=streams.horizon,
        learner=LearnerState(
            values=np.zeros((count, job.learner.state_size)),
            pending=np.empty((0, job.learner.pending_size)),
            pending_counts=np.zeros(count, np.int64),
        ),
        quantile_states=np.zeros(
            (count, job.quantile_learner.state_size if job.quantile_learner else 0)
        ),
        pending_quantiles=np.empty((0, len(job.quantiles))),
        checksums=np.zeros((count, CHECKSUM_WIDTH), np.int64),
        replayed=np.zeros(count, bool),
        merged=merging.Merged.all_new(streams.new),
    )
    if saved is not None:
        _add_saved(gathered, saved, streams, notes)
    return gathered


def _new_rows(job: CombineSetup, input_rows: InputRows, in_input: Integers) -> StreamRows:
    x = input_rows.x
    if job.retired:
        x = np.where([name in job.retired for name in job.names], np.nan, x)
    return StreamRows(
        np.repeat(in_input, input_rows.counts), input_rows.time[:, None], input_rows.y, x
    )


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
    for position, series in enumerate(in_input.tolist()):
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


def _to_every_horizon(
    outcomes: StreamRows,
    saved_series: Integers,
    saved_horizon: Integers,
    key_width: int,
    notes: Notes,
) -> _Streams:
    """Outcomes without a cutoff go to every horizon that their series has."""
    notes.count_rows(
        outcomes.stream[~np.isin(outcomes.stream, saved_series)],
        "unmatched",
        "Ignored {} outcome(s) of a series that has no forecasts yet.",
    )
    first = np.searchsorted(saved_series, outcomes.stream, "left")
    counts = np.searchsorted(saved_series, outcomes.stream, "right") - first
    source = ragged.owners(counts)
    copies = outcomes.take(source)
    copies.keys = np.repeat(copies.keys, key_width, axis=1)
    horizon = saved_horizon[ragged.ranges(first, counts)]
    return _by_horizon(copies, horizon, saved_series, saved_horizon, source)


def _by_horizon(
    new: StreamRows,
    new_horizon: Integers,
    saved_series: Integers,
    saved_horizon: Integers,
    source: Integers | None = None,
) -> _Streams:
    """Number the pairs of series and horizon, and sort the new rows by them."""
    horizons, horizon_rank = np.unique(np.r_[saved_horizon, new_horizon], return_inverse=True)
    pair = np.r_[saved_series, new.stream] * len(horizons) + horizon_rank
    pairs, stream = np.unique(pair, return_inverse=True)
    series, horizon_rank = np.divmod(pairs, max(len(horizons), 1))
    new.stream = stream[len(saved_series) :]
    order = np.argsort(new.stream, kind="stable")
    return _Streams(
        series=series,
        horizon=horizons[horizon_rank],
        of_saved=stream[: len(saved_series)],
        new=new.take(order),
        source=None if source is None else source[order],
    )


def _add_saved(gathered: Gathered, saved: CombineState, streams: _Streams, notes: Notes) -> None:
    learner = gathered.learner
    learner.values[streams.of_saved] = saved.learnt.mixture.values
    learner.pending = saved.learnt.mixture.pending
    learner.pending_counts[streams.of_saved] = saved.learnt.mixture.pending_counts
    if saved.learnt.quantiles is not None:
        gathered.quantile_states[streams.of_saved] = saved.learnt.quantiles.values
        gathered.pending_quantiles = saved.learnt.quantiles.pending
    gathered.checksums[streams.of_saved] = saved.checksums
    gathered.replayed[streams.of_saved] = saved.replayed
    gathered.panel_weights = saved.panel_weights
    saved.recent.stream = streams.of_saved[saved.recent.stream]
    kept = merging.Kept(saved.recent, streams.series, learner.pending_counts, gathered.checksums)
    gathered.merged = merging.merge(kept, streams.new, notes, streams.source)

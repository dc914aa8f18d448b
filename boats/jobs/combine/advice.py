"""Advice to a first run: that pooling may help, or that its forecasts may have come in batches."""

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.jobs.combine.gather import Gathered
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.notes import Notes
from boats.jobs.output import Tally
from boats.jobs.protocol import Block
from boats.native.compile import Booleans, Integers
from boats.notes.combining import SeemsBatched, ShortSeries
from boats.state.records import TIME

_FEW_OUTCOMES = 12  # the most that a short series has at any one horizon
_MANY_SERIES = 30
_ROWS_JUDGED = 240  # a series' latest
_FEWEST_ROWS_JUDGED = 48
_PERSISTENT = 0.5  # the correlation of successive errors. Forecasts one step ahead have little.


def tally(job: CombineSetup, block: Block, streams: Gathered) -> Tally:
    """The block's series, and the short ones if pooling could help them."""
    count = len(streams.ids)
    if job.options.pooled or block.is_update or not job.learns_weights:
        return Tally(count)
    rows = streams.merged.rows
    unknown = np.bincount(rows.stream[np.isnan(rows.y)], minlength=len(streams.series))
    outcomes = np.zeros(count, np.int64)
    np.maximum.at(outcomes, streams.series, np.diff(streams.edges) - unknown)
    short = np.flatnonzero((outcomes > 0) & (outcomes <= _FEW_OUTCOMES))
    if not len(short):
        return Tally(count)
    return Tally(count, short=len(short), first_short=series_ids.take(streams.ids, short[:1]))


def note(whole: Tally) -> pd.DataFrame | None:
    """A note needs a series, so it stands on the first short one."""
    if whole.first_short is None or whole.short < max(_MANY_SERIES, whole.series / 2):
        return None
    notes = Notes()
    notes.extend(0, [ShortSeries(whole.short, _FEW_OUTCOMES)])
    return notes.frame(whole.first_short)


def note_batches(job: CombineSetup, streams: Gathered, notes: Notes) -> None:
    """Without cutoffs, note each series whose forecasts seem to be older than `delay` says."""
    delay = job.options.delay
    rows = streams.merged.rows
    if job.layout.cutoff or not job.learns_weights or not len(rows):
        return
    counts = np.diff(streams.edges)
    ends = streams.edges[1:]
    waiting = ends - np.maximum(streams.after_last_outcome, streams.edges[:-1])
    is_ahead = (waiting > delay) & (waiting < counts) & ~np.isnan(rows.x[ends - 1]).all(axis=1)
    for stream in np.flatnonzero(is_ahead).tolist():
        notes.extend(streams.series[stream], [SeemsBatched(delay, int(waiting[stream]))])
    if delay > 1 or job.layout.clock.kind != "date":
        return
    # Daily forecasts are often made day by day, however their errors behave.
    last_step = rows.keys[ends - 1, TIME] - rows.keys[np.maximum(ends - 2, 0), TIME]
    is_fine = (counts >= _FEWEST_ROWS_JUDGED) & (2 * last_step <= job.layout.clock.per_day)
    judged = np.flatnonzero(is_fine & ~is_ahead)
    for stream in judged[_errors_persist(streams, judged)].tolist():
        notes.extend(streams.series[stream], [SeemsBatched(delay)])


def _errors_persist(streams: Gathered, judged: Integers) -> Booleans:
    """For these streams, whether the error of the experts' mean follows the one before it."""
    counts = np.minimum(np.diff(streams.edges)[judged], _ROWS_JUDGED)
    rows = streams.merged.rows.take(ragged.ranges(streams.edges[1:][judged] - counts, counts))
    owner = ragged.owners(counts)
    errors = pd.DataFrame(rows.x).mean(axis=1) - rows.y
    errors -= errors.groupby(owner).transform("mean")
    products = (errors * errors.groupby(owner).shift()).groupby(owner).sum()
    return np.asarray(products > _PERSISTENT * (errors**2).groupby(owner).sum(), bool)

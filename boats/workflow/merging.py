"""Merge the files that one run reads, as if they had come one by one."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from boats.calendars.clock import Clock
from boats.errors import InputError
from boats.files.reading import Table
from boats.frames import ids as series_ids
from boats.jobs.forecast.intake import events
from boats.jobs.notes import Notes
from boats.native.compile import Integers
from boats.notes.base import Note
from boats.notes.files import FilesDiffer, ReplacedByLaterFile
from boats.state.records import TimedRows

Merged = tuple[pd.DataFrame, pd.DataFrame | None]  # the rows, and notes on where files disagree


def merge(tables: list[Table], job: str, are_events: bool) -> Merged:
    if len(tables) == 1:
        return tables[0].frame, None
    time = tables[0].time
    dtypes = [table.frame[time].dtype for table in tables]
    if len({(dtype.kind, hasattr(dtype, "tz")) for dtype in dtypes}) > 1:
        raise InputError(f"The new files hold different kinds of time in {time!r}.")
    frame = series_ids.stack([table.frame for table in tables])
    if are_events:
        file = np.repeat(np.arange(len(tables)), [len(table.frame) for table in tables])
        return _merge_events(frame, file, tables[0])
    return _merge_steps(frame, tables[0]._replace(frame=frame), job)


def _notes_on(ids: pd.DataFrame, make: Callable[[int], Note]) -> pd.DataFrame | None:
    """A note for each series in `ids`, with its number of rows there."""
    series = series_ids.number(ids)
    notes = Notes()
    notes.count(series, make)
    owners = series_ids.take(ids, np.unique(series, return_index=True)[1])
    return notes.frame(owners) if notes else None


def _merge_steps(frame: pd.DataFrame, like: Table, job: str) -> Merged:
    keys = like.keys
    again = frame.duplicated(keys, keep=False) & frame[keys].notna().all(axis=1)
    if not again.any():
        return frame, None
    groups = frame[again].groupby(keys, observed=True, sort=False)
    settled = groups.last()
    if job == "combine" and like.target in frame.columns:
        # A forecast that comes with its outcome, or after it, may have seen it.
        rows = frame[again]
        is_open = rows[like.target].notna().groupby(groups.ngroup()).cumsum() == 0
        in_time = rows[is_open].groupby(keys, observed=True, sort=False).last()
        forecasts = in_time.reindex(settled.index).fillna(groups.first())
        settled = forecasts.assign(**{str(like.target): settled[like.target]})
    settled = settled.reset_index()
    disputed = settled[(groups.nunique() > 1).any(axis=1).to_numpy()]
    notes = _notes_on(disputed[like.ids], partial(FilesDiffer, are_forecasts=job == "combine"))
    return series_ids.stack([frame[~again], settled]), notes


def _merge_events(frame: pd.DataFrame, file: Integers, like: Table) -> Merged:
    """A file's events replace those of earlier files that they repeat."""
    if like.target not in frame.columns:
        return frame, None
    time = Clock.of(frame[like.time]).ticks(frame[like.time])
    y = frame[like.target].to_numpy(float, na_value=np.nan)
    series = series_ids.number(frame[like.ids])
    valued = np.flatnonzero(~np.isnan(y))
    valued = valued[np.lexsort((time[valued], file[valued], series[valued]))]

    def timed(rows: Integers) -> TimedRows:
        return TimedRows(time[rows], y[rows], np.empty((len(rows), 0)))

    dropped = np.zeros(len(frame), bool)
    doubtful = np.zeros(len(frame), bool)
    for own in np.split(valued, np.flatnonzero(np.diff(series[valued])) + 1):
        kept, *later_files = np.split(own, np.flatnonzero(np.diff(file[own])) + 1)
        for later in later_files:
            if time[later[0]] > time[kept[-1]]:
                kept = np.r_[kept, later]
                continue
            found = events.overlap(timed(kept), timed(later))
            dropped[kept[found.replaced]] = True
            doubtful[kept[found.replaced]] = found.changed > 0 or found.is_doubtful
            kept = np.r_[kept[~found.replaced], later]
            kept = kept[np.argsort(time[kept], kind="stable")]
    # Of the plans for one time, which are rows without a value, the last stands.
    plans = pd.DataFrame({"series": series, "time": time})
    dropped |= np.isnan(y) & plans.duplicated(keep="last").to_numpy()
    return frame[~dropped], _notes_on(frame[doubtful][like.ids], ReplacedByLaterFile)

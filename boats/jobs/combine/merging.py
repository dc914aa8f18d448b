"""Merge an update's rows into the recent rows that a `combine` state keeps.

The policy is in docs/workflows.md: the first value of a cell stands, and nothing is dropped
without a note.
"""

from dataclasses import dataclass

import numpy as np

from boats.frames import ragged
from boats.jobs.combine.checksums import checksums
from boats.jobs.notes import Notes
from boats.native.compile import Booleans, Integers
from boats.state.records import ROW_COUNT, TIME, StreamRows


@dataclass
class Merged:
    rows: StreamRows
    was_kept: Booleans  # the row comes from the state
    is_fresh: Booleans  # the row is new, or has gained a value
    gained_outcome: Booleans  # a kept row whose outcome has come now

    @classmethod
    def all_new(cls, rows: StreamRows) -> "Merged":
        none = np.zeros(len(rows), bool)
        return cls(rows, was_kept=none, is_fresh=~none, gained_outcome=none)

    def take(self, rows: Integers) -> "Merged":
        return Merged(
            self.rows.take(rows),
            self.was_kept[rows],
            self.is_fresh[rows],
            self.gained_outcome[rows],
        )


@dataclass
class Kept:
    """What the state holds of a block's streams."""

    rows: StreamRows
    series: Integers  # of each stream
    pending_counts: Integers  # each stream's first rows, which can no longer be issued again
    checksums: Integers

    def __post_init__(self) -> None:
        self.counts = np.bincount(self.rows.stream, minlength=len(self.series))
        self.starts = ragged.offsets(self.counts)[:-1]

    def last_time_among(self, counts: Integers) -> Integers:
        """For each stream, the last time among so many first rows. The least time if none."""
        last = np.clip(self.starts + counts - 1, 0, len(self.rows) - 1)
        return np.where(counts > 0, self.rows.keys[last, TIME], np.iinfo(np.int64).min)


def merge(kept: Kept, new: StreamRows, notes: Notes, source: Integers | None = None) -> Merged:
    """With `source`, the new rows are outcomes copied to every horizon, and it numbers them."""
    both = kept.rows.followed_by(new)
    order = np.lexsort((both.keys[:, TIME], both.stream))
    stream = both.stream[order]
    time = both.keys[order, TIME]
    twins = np.flatnonzero((stream[1:] == stream[:-1]) & (time[1:] == time[:-1]))
    originals = order[twins]
    repeats = order[twins + 1]

    was_kept = np.arange(len(both)) < len(kept.rows)
    merged = Merged(both, was_kept, is_fresh=~was_kept, gained_outcome=np.zeros(len(both), bool))
    _fill_from_repeats(merged, originals, repeats, kept, notes)
    is_new = merged.is_fresh & ~was_kept
    if source is not None:
        _note_unmatched(new, source, source[repeats - len(kept.rows)], kept, notes)
        is_new[:] = False
    elif len(kept.rows):
        is_new = _in_time(both, is_new, kept, notes)
    return merged.take(order[(was_kept | is_new)[order]])


def _fill_from_repeats(
    merged: Merged, originals: Integers, repeats: Integers, kept: Kept, notes: Notes
) -> None:
    """A row that comes again fills the empty cells of the kept one, and changes no other."""
    rows = merged.rows
    before = rows.take(originals)
    again = rows.take(repeats)
    had_y = ~np.isnan(before.y)
    had_x = ~np.isnan(before.x)
    has_y = ~np.isnan(again.y)
    has_x = ~np.isnan(again.x)
    # A forecast that comes after its outcome was scored may have seen it.
    was_scored = had_y & had_x.any(axis=1)
    is_pending = originals < (kept.starts + kept.pending_counts)[before.stream]
    takes_forecasts = ~was_scored & ~is_pending
    gains_y = has_y & ~had_y
    gains_x = has_x & ~had_x & takes_forecasts[:, None]
    changed = (has_x & ~gains_x & (before.x != again.x)).any(axis=1)
    changed |= has_y & had_y & (before.y != again.y)
    notes.count_rows(
        kept.series[before.stream[changed]],
        "changed",
        "{} row(s) came again with other values. The first values stand.",
    )
    rows.y[originals] = np.where(gains_y, again.y, before.y)
    rows.x[originals] = np.where(gains_x, again.x, before.x)
    merged.is_fresh[repeats] = False
    merged.is_fresh[originals] = gains_y | gains_x.any(axis=1)
    merged.gained_outcome[originals] = gains_y


def _note_unmatched(
    new: StreamRows, source: Integers, matched_sources: Integers, kept: Kept, notes: Notes
) -> None:
    unmatched = ~np.isin(source, matched_sources)
    first_copies = np.unique(source[unmatched], return_index=True)[1]
    notes.count_rows(
        kept.series[new.stream[unmatched][first_copies]],
        "unmatched",
        "Ignored {} outcome(s) that match no forecast among the rows that the state keeps.",
    )


def _in_time(rows: StreamRows, is_new: Booleans, kept: Kept, notes: Notes) -> Booleans:
    """The new rows that can still be learnt in time order."""
    time = rows.keys[:, TIME]
    series = kept.series[rows.stream]
    has_older_rows = kept.checksums[:, ROW_COUNT] > 0
    first_kept = kept.last_time_among(np.where(has_older_rows, 1, 0))
    older = is_new & (time < first_kept[rows.stream])
    _compare_older(rows.take(older), kept, notes)
    too_late = is_new & (time < kept.last_time_among(kept.pending_counts)[rows.stream])
    notes.count_rows(series[too_late & ~older], "too_old", "Ignored {} row(s) that came too late.")
    accepted = is_new & ~too_late
    late = accepted & (time < kept.last_time_among(kept.counts)[rows.stream])
    notes.count_rows(series[late], "late", "{} row(s) came late, and were learnt in time order.")
    return accepted


def _compare_older(older: StreamRows, kept: Kept, notes: Notes) -> None:
    """Rows from before the kept ones can only be compared as a whole, by their checksums."""
    edges = ragged.offsets(np.bincount(older.stream, minlength=len(kept.series)))
    found = checksums(older, edges[:-1], edges[1:])
    agree = ((found == kept.checksums) | (found == 0)).all(axis=1)
    complete = found[:, ROW_COUNT] >= kept.checksums[:, ROW_COUNT]
    series = kept.series[older.stream]
    notes.count_rows(
        series[(complete & ~agree)[older.stream]],
        "changed",
        "Ignored {} old row(s), of which some differ from what was learnt.",
    )
    notes.count_rows(
        series[~complete[older.stream]],
        "too_old",
        "Ignored {} row(s) from before the rows that the state keeps. If any is new or "
        "corrected, it has not been learnt.",
    )

"""Merge an update's rows and outcomes into the recent rows that a `combine` state keeps.

The policy is in docs/workflows.md. Nothing is dropped without a note.
"""

from dataclasses import dataclass

import numpy as np

from boats.frames import ragged
from boats.jobs.combine.checksums import checksums
from boats.jobs.notes import Notes
from boats.native.compile import Booleans, Floats, Integers
from boats.notes import combining
from boats.state.records import EARLIEST, ROW_COUNT, TIME, StreamRows


@dataclass
class Merged:
    rows: StreamRows
    was_kept: Booleans  # the row comes from the state
    # Each of these three is about a kept row.
    has_new_forecasts: Booleans
    gained_outcome: Booleans
    is_revised: Booleans

    @classmethod
    def of(cls, rows: StreamRows, was_kept: Booleans) -> "Merged":
        return cls(rows, was_kept, *np.zeros((3, len(rows)), bool))

    @property
    def is_fresh(self) -> Booleans:
        """Whether the row is new, or has a new value."""
        return ~self.was_kept | self.has_new_forecasts | self.gained_outcome | self.is_revised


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
        return np.where(counts > 0, self.rows.keys[last, TIME], EARLIEST)

    def first_times(self) -> Integers:
        """For each stream, the time before which it has let rows go. The least time if none."""
        return self.last_time_among(np.where(self.checksums[:, ROW_COUNT] > 0, 1, 0))


@dataclass
class Offered:
    """What an update says of the merged rows, before it is accepted."""

    y: Floats
    rows: Integers  # the kept rows that have come again
    x: Floats  # of those


def merge(kept: Kept, new: StreamRows, notes: Notes) -> tuple[Merged, Offered]:
    """The kept rows as they were, with the new ones among them."""
    both = kept.rows.followed_by(new)
    order = np.lexsort((both.keys[:, TIME], both.stream))
    stream = both.stream[order]
    time = both.keys[order, TIME]
    twins = np.flatnonzero((stream[1:] == stream[:-1]) & (time[1:] == time[:-1]))
    repeats = order[twins + 1]

    was_kept = np.arange(len(both)) < len(kept.rows)
    is_new = ~was_kept
    is_new[repeats] = False
    stays = (was_kept | _in_time(both, is_new, kept, notes))[order]
    merged = Merged.of(both.take(order[stays]), was_kept[order[stays]])
    is_of_staying = stays[twins]
    originals = (np.cumsum(stays) - 1)[twins[is_of_staying]]
    repeats = repeats[is_of_staying]
    y = np.full(len(merged.rows), np.nan)
    y[originals] = both.y[repeats]
    return merged, Offered(y, originals, both.x[repeats])


def accept(
    merged: Merged, offered: Offered, kept: Kept, revisions: int | None, notes: Notes
) -> None:
    """Write the offered values that may stand into the rows.

    `revisions` is None for dated versions, of which a row always shows the latest.
    """
    rows = merged.rows
    series = kept.series[rows.stream]
    had_y = ~np.isnan(rows.y) & merged.was_kept
    differs = ~np.isnan(offered.y) & (offered.y != rows.y)
    is_refused = np.zeros(len(rows), bool)
    if revisions is not None:
        so_far: Integers = np.cumsum(had_y)
        last_rows: Integers = np.searchsorted(rows.stream, rows.stream, "right") - 1
        later_outcomes = so_far[last_rows] - so_far
        is_refused = differs & had_y & (later_outcomes >= revisions)
        notes.count(series[differs & had_y & ~is_refused], combining.RevisedOutcomes)
    takes_y = differs & ~is_refused
    rows.y[takes_y] = offered.y[takes_y]
    merged.gained_outcome = takes_y & merged.was_kept & ~had_y
    merged.is_revised = takes_y & had_y

    # A forecast that comes once its outcome is known may have seen it.
    again = offered.rows
    before = rows.x[again]
    had_x = ~np.isnan(before)
    last_pending = kept.last_time_among(kept.pending_counts)[rows.stream[again]]
    is_open = rows.keys[again, TIME] > last_pending
    may_fill = is_open & ~(had_y[again] & had_x.any(axis=1))
    may_replace = is_open & np.isnan(rows.y[again])
    is_other = ~np.isnan(offered.x) & (offered.x != before)
    takes_x = is_other & np.where(had_x, may_replace[:, None], may_fill[:, None])
    rows.x[again] = np.where(takes_x, offered.x, before)
    merged.has_new_forecasts[again] = takes_x.any(axis=1)
    is_refused[again] |= (is_other & ~takes_x).any(axis=1)
    notes.count(series[again[(takes_x & had_x).any(axis=1)]], combining.Resubmitted)
    notes.count(series[is_refused], combining.FirstValuesStand)


def _in_time(rows: StreamRows, is_new: Booleans, kept: Kept, notes: Notes) -> Booleans:
    """The new rows that can still be learnt in time order."""
    time = rows.keys[:, TIME]
    series = kept.series[rows.stream]
    older = is_new & (time < kept.first_times()[rows.stream])
    _compare_older(rows.take(older), kept, notes)
    too_late = is_new & (time < kept.last_time_among(kept.pending_counts)[rows.stream])
    notes.count(series[too_late & ~older], combining.RowsTooLate)
    accepted = is_new & ~too_late
    late = accepted & (time < kept.last_time_among(kept.counts)[rows.stream])
    notes.count(series[late], combining.LateRows)
    return accepted


def _compare_older(older: StreamRows, kept: Kept, notes: Notes) -> None:
    """Rows from before the kept ones can only be compared as a whole, by their checksums."""
    edges = ragged.offsets(np.bincount(older.stream, minlength=len(kept.series)))
    found = checksums(older, edges[:-1], edges[1:])
    agree = ((found == kept.checksums) | (found == 0)).all(axis=1)
    complete = found[:, ROW_COUNT] >= kept.checksums[:, ROW_COUNT]
    series = kept.series[older.stream]
    notes.count(series[(complete & ~agree)[older.stream]], combining.OldRowsDiffer)
    notes.count(series[~complete[older.stream]], combining.RowsBeforeState)

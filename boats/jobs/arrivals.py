"""Merge an update's rows into the recent rows that a `combine` state keeps.

The policy is in docs/workflows.md: the first value of a cell stands, and nothing is dropped
without a note.
"""

from typing import Any, NamedTuple

import numpy as np

from boats.jobs.output import Notes
from boats.jobs.streams import TIME, StreamRows, checksums
from boats.native.compile import Integers
from boats.panel import ragged


class Merged(NamedTuple):
    rows: StreamRows
    was_kept: Any  # the row comes from the state
    fresh: Any  # the row is new, or has gained a value
    scored_now: Any  # a kept row that has gained its outcome


def _check_old(old: StreamRows, dropped: Integers, series: Integers, notes: Notes) -> None:
    """Rows from before the kept ones can only be compared as a whole, by their checksums."""
    ends = ragged.offsets(np.bincount(old.stream, minlength=len(series)))
    sums = checksums(old, ends[:-1], ends[1:])
    same = (sums == dropped) | (sums == 0)
    complete = sums[:, 0] >= dropped[:, 0]
    notes.count_rows(
        series[old.stream[(~same.all(axis=1) & complete)[old.stream]]],
        "changed",
        "Ignored {} old row(s), of which some differ from what was learnt.",
    )
    notes.count_rows(
        series[old.stream[~complete[old.stream]]],
        "too_old",
        "Ignored {} row(s) from before the rows that the state keeps. If any is new or "
        "corrected, it has not been learnt.",
    )


def merge(
    kept: StreamRows,
    new: StreamRows,
    frozen: Integers,
    dropped: Integers,
    series: Integers,
    notes: Notes,
    origin: Integers | None = None,
) -> Merged:
    """`frozen` counts each stream's first kept rows, which can no longer be issued again.

    With `origin`, the new rows are outcomes copied to every horizon, and numbers their source.
    """
    both = kept.join(new)
    order = np.lexsort((both.keys[:, TIME], both.stream))
    stream, time = both.stream[order], both.keys[order, TIME]
    twins = np.flatnonzero((stream[1:] == stream[:-1]) & (time[1:] == time[:-1]))
    first, second, count = order[twins], order[twins + 1], len(kept.y)
    starts = ragged.offsets(np.bincount(kept.stream, minlength=len(series)))[:-1]

    had_y, had_x = ~np.isnan(both.y[first]), ~np.isnan(both.x[first])
    has_y, has_x = ~np.isnan(both.y[second]), ~np.isnan(both.x[second])
    # A forecast that comes after its outcome was scored may have seen it.
    is_open = (~had_y | ~had_x.any(axis=1)) & (first >= (starts + frozen)[both.stream[first]])
    gains_y, gains_x = has_y & ~had_y, has_x & ~had_x & is_open[:, None]
    changed = (has_x & ~gains_x & (both.x[first] != both.x[second])).any(axis=1)
    changed |= has_y & had_y & (both.y[first] != both.y[second])
    notes.count_rows(
        series[both.stream[first[changed]]],
        "changed",
        "{} row(s) came again with other values. The first values stand.",
    )
    both.y[first[gains_y]] = both.y[second[gains_y]]
    both.x[first] = np.where(gains_x, both.x[second], both.x[first])
    was_kept = np.arange(len(both.y)) < count
    fresh, scored_now = ~was_kept, np.zeros(len(both.y), bool)
    fresh[second], fresh[first], scored_now[first] = False, gains_y | gains_x.any(axis=1), gains_y

    arrived = fresh & ~was_kept
    if origin is not None:
        matched = np.isin(origin, origin[second - count])
        lone = np.unique(origin[~matched], return_index=True)[1]
        notes.count_rows(
            series[new.stream[~matched][lone]],
            "unmatched",
            "Ignored {} outcome(s) that match no forecast among the rows that the state keeps.",
        )
        arrived[:] = False
    elif count:

        def kept_time(position: Integers) -> Integers:
            return kept.keys[np.clip(position, 0, count - 1), TIME][both.stream]

        time, sizes = both.keys[:, TIME], np.diff(np.r_[starts, count])
        old = arrived & (dropped[both.stream, 0] > 0) & (time < kept_time(starts))
        _check_old(both.take(old), dropped, series, notes)
        stale = arrived & (frozen[both.stream] > 0) & (time < kept_time(starts + frozen - 1))
        notes.count_rows(
            series[both.stream[stale & ~old]], "too_old", "Ignored {} row(s) that came too late."
        )
        arrived &= ~stale
        late = arrived & (sizes[both.stream] > 0) & (time < kept_time(starts + sizes - 1))
        notes.count_rows(
            series[both.stream[late]], "late", "{} row(s) came late, and were learnt in time order."
        )
    order = order[(was_kept | arrived)[order]]
    return Merged(both.take(order), was_kept[order], fresh[order], scored_now[order])

"""Steps that have no row: zeros that are implied, and gaps up to the end of the history."""

from dataclasses import replace

import numpy as np

from boats.calendars import frequency
from boats.errors import InputError
from boats.jobs.forecast.intake import events
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.forecast.unread import Unread
from boats.notes.base import Note
from boats.notes.intake import AfterPanel, AfterUntil
from boats.state.records import SeriesHistory, TimedRows

MOST_IMPLIED = 1_000_000


def up_to(
    timeline: Timeline, rows: TimedRows, end: int | None, is_given: bool, notes: list[Note]
) -> TimedRows:
    """The rows without the values after the end, which `is_given` by the user or else inferred."""
    if end is None:
        return rows
    after = (rows.time > end) & ~np.isnan(rows.y)
    if not after.any():
        return rows
    first = timeline.clock.show(rows.time[after][0])
    if is_given:
        notes.append(AfterUntil(int(after.sum()), first))
        return rows._replace(y=np.where(after, np.nan, rows.y))
    notes.append(AfterPanel(first, rows.y[after][0]))
    return rows.take(~after)


def _length_up_to(timeline: Timeline, series: SeriesHistory, end: int) -> int:
    """How many of the series' steps lie at or before the end."""
    step = int(timeline.place(series, np.array([end]))[0][0])
    if timeline.times(series, step, step + 1)[0] > end:
        step -= 1
    if step - len(series.y) > MOST_IMPLIED:
        raise InputError(
            f"more than {MOST_IMPLIED:,} steps lie between its rows and "
            f"{timeline.clock.show(end)}. Correct a mistyped date, or pass a longer freq"
        )
    return step + 1


def with_zeros(
    timeline: Timeline, series: SeriesHistory, rows: TimedRows, end: int, unread: Unread
) -> TimedRows:
    """The rows, and a 0 for each new step up to the end that has none and is not in doubt."""
    length = _length_up_to(timeline, series, end)
    steps, _ = timeline.place(series, rows.time)
    # Any number of steps may be empty here, but decades of them still show a mistyped year.
    frequency.check_gaps(timeline.clock, rows.time, steps, rows=None)
    times = timeline.times(series, len(series.y), max(length, len(series.y)))
    if unread.arrived:
        gaps = timeline.times(series, 0, len(series.y))[np.isnan(series.y)]
        # Of the steps before the kept events, it is no longer known which had any.
        times = np.r_[gaps[unread.is_settled(gaps) & (gaps >= series.events_from)], times]
    times = times[~np.isin(times, rows.time)]
    zeros = np.where(unread.is_in_doubt(times), np.nan, 0.0)
    unknown = np.full((len(times), rows.x.shape[1]), np.nan)
    return events.joined(rows, TimedRows(times, zeros, unknown))


def with_gaps(timeline: Timeline, series: SeriesHistory, end: int) -> SeriesHistory:
    """Lengthen a history that stops before the end, so that its forecast starts after that."""
    known = len(series.y)
    missing = _length_up_to(timeline, series, end) - known
    if not known or missing <= 0:
        return series
    return replace(series, y=np.r_[series.y, np.full(missing, np.nan)])

"""How new rows enter the history of a series. A function that takes `notes` adds to them."""

import reprlib
from dataclasses import replace

import numpy as np

from boats.calendars import frequency, offsets
from boats.errors import InputError
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.notes import intake as said
from boats.notes.base import Note
from boats.state.records import SeriesHistory, TimedRows, padded

MISTYPED_STEPS = 10


def begin(timeline: Timeline, rows: TimedRows) -> SeriesHistory:
    """The empty history of a new series that has at least one value."""
    first_value = np.isnan(rows.y).argmin()
    return SeriesHistory(
        calendar=timeline.calendar(rows.time),
        anchor=int(rows.time[first_value]),
        y=np.empty(0),
        x=np.empty((0, rows.x.shape[1])),
    )


def without_mistyped_end(
    timeline: Timeline, series: SeriesHistory, rows: TimedRows, notes: list[Note]
) -> SeriesHistory:
    """Drop a lone last value after a gap, if the series goes on from far before it.

    Its date was mistyped, and would otherwise stop all forecasts until then.
    """
    last = len(series.y) - 1
    if last <= MISTYPED_STEPS or not np.isnan(series.y[last - 1]) or np.isnan(series.y[last]):
        return series
    steps, exact = timeline.place(series, rows.time)
    steps = steps[exact & ~np.isnan(rows.y)]
    true_length = int(np.flatnonzero(~np.isnan(series.y))[-2]) + 1
    if not len(steps) or not true_length <= steps[-1] <= last - MISTYPED_STEPS:
        return series
    goes_on_at = timeline.show(series, steps[-1])
    notes.append(said.EndDropped(timeline.show(series, last), series.y[last], goes_on_at))
    return replace(series, y=series.y[:true_length])


def extended(
    timeline: Timeline, series: SeriesHistory, rows: TimedRows, notes: list[Note]
) -> SeriesHistory:
    """The series with these rows. A value for a past step replaces the one that was there."""
    rows, steps = _on_calendar(timeline, series, rows, notes)
    _check_gaps(timeline, series, rows.time, steps)
    y = _with_values(timeline, series, steps, rows.y, notes)
    x = series.x
    if rows.x.shape[1] and len(steps):
        x = _with_other_columns(series, steps, rows.x, len(y) > len(series.y), notes)
    return replace(series, y=y, x=x)


def _on_calendar(
    timeline: Timeline, series: SeriesHistory, rows: TimedRows, notes: list[Note]
) -> tuple[TimedRows, Integers]:
    """The rows that lie on the series' steps, and those steps."""
    steps, exact = timeline.place(series, rows.time)
    if not exact.all():
        stray = timeline.clock.show(rows.time[exact.argmin()])
        if not len(series.y):
            freq = reprlib.repr(timeline.options.freq)  # it may list thousands of holidays
            raise InputError(f"{stray} does not lie on the steps of freq={freq}")
        notes.append(said.OffCalendar(int((~exact).sum()), stray))
    early = exact & (steps < 0) & ~np.isnan(rows.y)
    if early.any():
        notes.append(said.BeforeStart(int(early.sum())))
    used = exact & (steps >= 0)
    return rows.take(used), steps[used]


def _check_gaps(
    timeline: Timeline, series: SeriesHistory, times: Integers, steps: Integers
) -> None:
    known = len(series.y)
    ahead = steps >= known
    if not ahead.any() or steps[-1] - known < ahead.sum():
        return
    rows = known + len(steps)
    times = times[ahead]
    steps = steps[ahead]
    if known:
        times = np.r_[timeline.times(series, known - 1, known), times]
        steps = np.r_[known - 1, steps]
    advice = 'missing="zero" or resample= for rows that are events'
    if timeline.options.resample or timeline.options.implies_zeros:
        advice = "a longer freq"
    frequency.check_gaps(timeline.clock, times, steps, rows, advice)


def check_future(timeline: Timeline, series: SeriesHistory) -> None:
    """Refuse a horizon whose times would overflow, as nanoseconds do in the year 2262."""
    known = len(series.y)
    h = timeline.options.h
    with offsets.within_range():
        times = timeline.times(series, max(known - 1, 0), known + h)
    if (times[1:] < times[:-1]).any():
        raise InputError(
            f"{h:,} steps reach beyond the latest time that its type can hold. Pass a shorter "
            'horizon, or convert the dates with .dt.as_unit("s")'
        )


def _with_values(
    timeline: Timeline, series: SeriesHistory, steps: Integers, y: Floats, notes: list[Note]
) -> Floats:
    has_value = ~np.isnan(y)
    if not has_value.any():
        return series.y
    steps = steps[has_value]
    y = y[has_value]
    known = len(series.y)
    if steps[0] < known:
        past = steps[steps < known]
        before = series.y[past]
        late = past[np.isnan(before)]
        changed = past[~np.isnan(before) & (before != y[steps < known])]
        if len(late):
            notes.append(said.LateValues(len(late), timeline.show(series, late[0])))
        if len(changed):
            notes.append(said.ChangedValues(len(changed), timeline.show(series, changed[0])))
    values = np.full(max(known, steps[-1] + 1), np.nan)
    values[:known] = series.y
    values[steps] = y
    return values


def _with_other_columns(
    series: SeriesHistory, steps: Integers, x: Floats, has_grown: bool, notes: list[Note]
) -> Floats:
    grid = padded(series.x, max(len(series.x), steps[-1] + 1), x.shape[1])
    before = grid[steps]
    given = ~np.isnan(x)
    differs = (given & ~np.isnan(before) & (before != x)).any(axis=1)
    is_past = steps < len(series.y)
    if past_changes := int((differs & is_past).sum()):
        notes.append(said.ChangedPastColumns(past_changes))
    future_changes = int((differs & ~is_past).sum())
    if future_changes and not has_grown:
        notes.append(said.ChangedPlan(future_changes))
    grid[steps] = np.where(given, x, before)
    return grid

"""How new rows enter the history of a series."""

import reprlib

import numpy as np

from boats.calendars import frequency
from boats.errors import InputError
from boats.experts import kinds
from boats.experts.runner import Note
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Booleans, Floats, Integers
from boats.state.records import SeriesState, TimedRows, unfitted

MISTYPED_STEPS = 10


def padded(x: Floats, rows: int, columns: int) -> Floats:
    """`x` cut or filled with NaN to that shape."""
    grid = np.full((rows, columns), np.nan)
    grid[: len(x), : x.shape[1]] = x[:rows]
    return grid


def begin(timeline: Timeline, rows: TimedRows) -> SeriesState:
    """The empty state of a new series that has at least one value."""
    first_value = np.isnan(rows.y).argmin()
    return SeriesState(
        calendar=timeline.calendar(rows.time),
        anchor=int(rows.time[first_value]),
        y=np.empty(0),
        x=np.empty((0, rows.x.shape[1])),
    )


def drop_mistyped_end(timeline: Timeline, series: SeriesState, rows: TimedRows) -> list[Note]:
    """Drop a lone last value after a gap, if the series goes on from far before it.

    Its date was mistyped, and would otherwise stop all forecasts until then. The forecasts that
    wait for outcomes after it go too.
    """
    last = len(series.y) - 1
    if last <= MISTYPED_STEPS or not np.isnan(series.y[last - 1]) or np.isnan(series.y[last]):
        return []
    steps, exact = timeline.place(series, rows.time)
    steps = steps[exact & ~np.isnan(rows.y)]
    true_length = int(np.flatnonzero(~np.isnan(series.y))[-2]) + 1
    if not len(steps) or not true_length <= steps[-1] <= last - MISTYPED_STEPS:
        return []
    message = (
        f"Dropped the value {series.y[last]:.15g} at {timeline.show(series, last)}, since the "
        f"series goes on at {timeline.show(series, steps[-1])}. "
        "If its date was right, send it again."
    )
    series.y = series.y[:true_length]
    series.first_origin = true_length + 1
    if series.fitted_length > true_length:
        series.fitted_length = true_length
        series.parameters = unfitted()
    return [Note(None, "mistyped", message)]


def extend(timeline: Timeline, series: SeriesState, rows: TimedRows) -> list[Note]:
    """Add rows to the series. A value for a past step replaces what the experts see there."""
    known = len(series.y)
    notes: list[Note] = []
    rows, steps = _on_calendar(timeline, series, rows, notes)
    _check_gaps(timeline, series, rows.time, steps)
    notes += _add_values(timeline, series, steps, rows.y)
    if rows.x.shape[1] and len(steps):
        notes += _add_other_columns(series, steps, rows.x, known)
    return notes


def _on_calendar(
    timeline: Timeline, series: SeriesState, rows: TimedRows, notes: list[Note]
) -> tuple[TimedRows, Integers]:
    """The rows that lie on the series' steps, and those steps."""
    steps, exact = timeline.place(series, rows.time)
    if not exact.all():
        stray = timeline.clock.show(rows.time[exact.argmin()])
        if not len(series.y):
            freq = reprlib.repr(timeline.options.freq)  # it may list thousands of holidays
            raise InputError(f"{stray} does not lie on the steps of freq={freq}")
        message = (
            f"Ignored {(~exact).sum()} row(s) off the series' calendar, first {stray}. "
            "If the first rows misled it, start again and pass freq."
        )
        notes.append(Note(None, "off_calendar", message))
    early = exact & (steps < 0) & ~np.isnan(rows.y)
    if early.any():
        message = f"Ignored {early.sum()} row(s) before the series' start."
        notes.append(Note(None, "too_old", message))
    used = exact & (steps >= 0)
    return rows.take(used), steps[used]


def _check_gaps(timeline: Timeline, series: SeriesState, times: Integers, steps: Integers) -> None:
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
    frequency.check_gaps(timeline.clock, times, steps, rows)


def _add_values(timeline: Timeline, series: SeriesState, steps: Integers, y: Floats) -> list[Note]:
    has_value = ~np.isnan(y)
    if not has_value.any():
        return []
    steps = steps[has_value]
    y = y[has_value]
    known = len(series.y)
    notes = []
    if steps[0] < known:
        past = steps < known
        notes += _notes_on_revisions(timeline, series, steps[past], y[past])
    history = np.full(max(known, steps[-1] + 1), np.nan)
    history[:known] = series.y
    history[steps] = y
    series.y = history
    return notes


def notes_on_gaps(
    timeline: Timeline, series: SeriesState, known: int, gaps: Booleans
) -> list[Note]:
    """`gaps` marks the steps after the first `known` that have no value and are not shut."""
    if not gaps.any():
        return []
    message = (
        f"{gaps.sum()} step(s) have no value, "
        f"first {timeline.show(series, known + gaps.argmax())}. "
        "The experts fill them in, and they are not scored."
    )
    return [Note(None, "gap", message)]


def _notes_on_revisions(
    timeline: Timeline, series: SeriesState, steps: Integers, y: Floats
) -> list[Note]:
    before = series.y[steps]
    late = np.isnan(before)
    changed = ~late & (before != y)
    notes = []
    for kind, verb, which in (("late", "came late", late), ("changed", "changed", changed)):
        if which.any():
            message = (
                f"{which.sum()} past value(s) {verb}, first at "
                f"{timeline.show(series, steps[which][0])}. The forecast takes them into account."
            )
            notes.append(Note(None, kind, message))
    return notes


def _add_other_columns(series: SeriesState, steps: Integers, x: Floats, known: int) -> list[Note]:
    """`known` is the length that the history had before this run."""
    grid = padded(series.x, max(len(series.x), steps[-1] + 1), x.shape[1])
    before = grid[steps]
    given = ~np.isnan(x)
    differs = (given & ~np.isnan(before) & (before != x)).any(axis=1)
    past_changes = (differs & (steps < known)).sum()
    future_changes = (differs & (steps >= known)).sum()
    notes = []
    if past_changes:
        notes.append(Note(None, "changed", f"Other columns changed in {past_changes} past row(s)."))
    if future_changes and len(series.y) == known:
        message = f"{future_changes} future row(s) changed. The forecast takes them into account."
        notes.append(Note(None, "changed", message))
    relabelled = given & (before != x) & (kinds.is_code(x) | kinds.is_code(before))
    if relabelled[steps < min(known, series.fitted_length)].any():
        series.parameters = unfitted()  # they have a place for each kind that the fit saw
    grid[steps] = np.where(given, x, before)
    series.x = grid
    return notes

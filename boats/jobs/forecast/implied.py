"""Steps that have no row: zeros that are implied, and gaps up to the end of the history."""

import numpy as np

from boats.calendars import frequency
from boats.errors import InputError
from boats.experts.runner import Note
from boats.jobs.forecast import events
from boats.jobs.forecast.timeline import Timeline
from boats.state.records import SeriesState, TimedRows

MOST_IMPLIED = 1_000_000
_MANY_GAPS = 0.1  # of the steps that are not shut
_FEWEST_GAPS = 5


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
        message = f"Ignored {after.sum():,} value(s) after until, first at {first}."
        notes.append(Note(None, "after_until", message))
        return rows._replace(y=np.where(after, np.nan, rows.y))
    message = (
        f"Ignored the value {rows.y[after][0]:.15g} at {first}, long after every other row of the "
        "panel. If its date is right, pass until."
    )
    notes.append(Note(None, "mistyped", message))
    return rows.take(~after)


def _length_up_to(timeline: Timeline, series: SeriesState, end: int) -> int:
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


def with_zeros(timeline: Timeline, series: SeriesState, rows: TimedRows, end: int) -> TimedRows:
    """The rows, and a 0 for each new step up to the end that has none."""
    length = _length_up_to(timeline, series, end)
    steps, _ = timeline.place(series, rows.time)
    # Any number of steps may be empty here, but decades of them still show a mistyped year.
    frequency.check_gaps(timeline.clock, rows.time, steps, rows=MOST_IMPLIED)
    times = timeline.times(series, len(series.y), max(length, len(series.y)))
    times = times[~np.isin(times, rows.time)]
    unknown = np.full((len(times), rows.x.shape[1]), np.nan)
    return events.joined(rows, TimedRows(times, np.zeros(len(times)), unknown))


def pad_with_gaps(timeline: Timeline, series: SeriesState, end: int) -> None:
    """Lengthen a history that stops before the end, so that its forecast starts after that."""
    known = len(series.y)
    missing = _length_up_to(timeline, series, end) - known
    if known and missing > 0:
        series.y = np.r_[series.y, np.full(missing, np.nan)]


def note_omitted_zeros(timeline: Timeline, series: SeriesState) -> list[Note]:
    """Counts with many gaps and never a 0 come from a file that has no row for "no sale"."""
    gaps = np.isnan(series.y)
    if gaps.sum() < _FEWEST_GAPS:
        return []
    values = series.y[~gaps]
    if (values == 0).any() or (values != np.round(values)).any():
        return []
    # A weekday or hour that never has a row is shut, and a long absence is something else.
    cycle = timeline.cycle_of_opening(series.calendar)
    phase = np.arange(len(gaps)) % cycle
    is_open = np.isin(phase, phase[~gaps])
    open_gaps = gaps[is_open]
    stretches = (np.diff(open_gaps.astype(int)) == 1).sum()
    if open_gaps.mean() < _MANY_GAPS or stretches < _FEWEST_GAPS:
        return []
    message = (
        f"{open_gaps.mean():.0%} of the steps have no row, and no value is 0. If no row means no "
        'sale, the forecast is too high: pass missing="zero".'
    )
    return [Note(None, "missing_zeros", message)]

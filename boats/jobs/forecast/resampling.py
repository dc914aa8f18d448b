"""Turn the events of a series into the whole steps that enter its history."""

import numpy as np

from boats.calendars.activity import Activity
from boats.calendars.bins import Bins
from boats.experts.runner import Note
from boats.jobs.coverage import Coverage
from boats.jobs.forecast import events
from boats.jobs.forecast.history import padded
from boats.jobs.forecast.timeline import Timeline
from boats.state.records import SeriesState, TimedRows

# Events are kept this long before the last whole step, so that late and repeated ones fit in.
KEPT_DAYS = 35
KEPT_STEPS = 35  # in place of days, for whole numbers and periods


class Resampler:
    """`x_methods` says how each other column is gathered."""

    def __init__(self, timeline: Timeline, coverage: Coverage, x_methods: list[str]) -> None:
        options = timeline.options
        assert options.resample is not None and options.freq is not None
        self._timeline = timeline
        self._clock = timeline.clock
        self._coverage = coverage
        self._method = options.resample
        self._x_methods = x_methods
        self._bins = Bins(options.freq, timeline.clock)

    def begin(self, rows: TimedRows) -> SeriesState:
        """The empty state of a new series. Its anchor moves on if its first step is left out."""
        labels = self._bins.of(rows.with_values().time[:1]).label
        no_rows = rows.take(slice(0))
        calendar = self._bins.calendar(labels)
        return SeriesState(calendar, int(labels[0]), no_rows.y, no_rows.x, events=no_rows)

    def steps(
        self, series: SeriesState, rows: TimedRows, notes: list[Note]
    ) -> tuple[TimedRows, int | None]:
        """The steps that the kept and new events make, and the label of the last whole one.

        A step that is not whole has no value, but keeps its regressors.
        """
        rows = self._without_old(series, rows, notes)
        if self._method == "last":
            self._note_ties(rows.with_values(), notes)
        merged = self._merged(series, rows, notes)
        valued = merged.with_values()
        open_from = self._coverage.open_from(self._bins, valued.time)
        if not len(series.y) and len(valued.time):
            self._choose_first_step(series, valued, open_from, notes)
        binned = self._bins.of(merged.time)
        steps = events.by_step(merged, binned.label, self._method, self._x_methods)
        if open_from is None:
            return steps, None
        last_whole, _, _ = self._bins.around(open_from - 1)
        is_open = steps.time > last_whole
        if self._method == "sum" and self._x_methods:
            # A row without a value only brings the other columns, so nothing happened in its step.
            steps.y[np.isnan(steps.y) & ~is_open] = 0.0
        if (rows.with_values().time >= open_from).any():
            first_open = steps.time[is_open & ~np.isnan(steps.y)][0]
            message = (
                f"The step {self._clock.show(first_open)} is only partly covered, so its rows do "
                "not count until the rest has come. If it is whole, pass until."
            )
            notes.append(Note(None, "partial_step", message))
        steps.y[is_open] = np.nan
        series.events = merged
        if len(series.y) or last_whole >= series.anchor:
            series.events_from = max(series.events_from, self._kept_from(open_from))
            series.events = merged.take(merged.time >= series.events_from)
        return steps.take(steps.time >= series.anchor), last_whole

    def _note_ties(self, rows: TimedRows, notes: list[Note]) -> None:
        tied = (np.diff(rows.time) == 0) & (np.diff(rows.y) != 0)
        if tied.any():
            message = (
                f"Rows with different values share a time, first "
                f"{self._clock.show(rows.time[tied.argmax()])}. The last in the order of the rows "
                "counts, and a Dask shuffle does not keep that order."
            )
            notes.append(Note(None, "repeated", message))

    def _kept_from(self, open_from: int) -> int:
        _, start, stop = self._bins.around(open_from - 1)
        if self._clock.kind != "date":
            return start - KEPT_STEPS * (stop - start)
        _, kept_start, _ = self._bins.around(min(start, stop - KEPT_DAYS * self._clock.per_day))
        return kept_start

    def _without_old(self, series: SeriesState, rows: TimedRows, notes: list[Note]) -> TimedRows:
        """Events from before the kept ones can only be compared with their steps' values."""
        is_old = rows.time < series.events_from
        if not is_old.any():
            return rows
        old = rows.take(is_old).with_values()
        steps = events.by_step(old, self._bins.of(old.time).label, self._method, self._x_methods)
        places, _ = self._timeline.place(series, steps.time)
        inside = (places >= 0) & (places < len(series.y))
        differs = ~np.isclose(steps.y[inside], series.y[places[inside]], rtol=1e-9, atol=0)
        if differs.any():
            message = (
                f"Ignored the rows of {differs.sum()} old step(s), first "
                f"{self._clock.show(steps.time[inside][differs][0])}, which do not give the "
                "values that were learnt. If any is new or corrected, start again."
            )
            notes.append(Note(None, "too_old", message))
        return rows.take(~is_old)

    def _merged(self, series: SeriesState, rows: TimedRows, notes: list[Note]) -> TimedRows:
        assert series.events is not None
        kept = series.events
        kept = kept._replace(x=padded(kept.x, len(kept.x), rows.x.shape[1]))
        earlier = kept.with_values()
        found = events.overlap(earlier, rows.with_values())
        if found.changed:
            message = f"{found.changed:,} row(s) came again with other values, which now stand."
            notes.append(Note(None, "changed", message))
        elif found.is_doubtful:
            message = (
                f"{found.replaced.sum():,} row(s) at "
                f"{self._clock.show(earlier.time[found.replaced][0])} were taken for repeats. If "
                "they are further events, send all the rows of that time together."
            )
            notes.append(Note(None, "repeated", message))
        # A row without a value is a plan, which stands until it is revised or its time has passed.
        latest = self._coverage.last_time(np.r_[earlier.time, rows.with_values().time])
        stands = np.isnan(kept.y) & ~np.isin(kept.time, rows.time) & (kept.time > latest)
        return events.joined(earlier.take(~found.replaced), kept.take(stands), rows)

    def _choose_first_step(
        self, series: SeriesState, valued: TimedRows, open_from: int | None, notes: list[Note]
    ) -> None:
        first_time = int(valued.time[0])
        series.anchor, start, stop = self._bins.around(first_time)
        if open_from is None or stop > open_from:
            return
        resolution = self._bins.resolution
        own = Activity.of(valued.time, resolution).earliest()
        if not self._coverage.starts_late(own, start, stop):
            return
        message = (
            f"Left out the step {self._clock.show(series.anchor)}, which is only partly covered."
        )
        notes.append(Note(None, "partial_step", message))
        later = valued.time[valued.time >= stop]
        is_zero_implied = self._timeline.options.implies_zeros
        series.anchor, _, _ = self._bins.around(
            stop if is_zero_implied or not len(later) else later[0]
        )
        series.events_from = stop

"""Turn the events of a series into the whole steps that enter its history."""

from dataclasses import replace

import numpy as np

from boats.calendars.activity import Activity
from boats.calendars.bins import Bins
from boats.jobs.coverage import Coverage
from boats.jobs.forecast.intake import events
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.forecast.unread import Unread
from boats.notes import intake as said
from boats.notes.base import Note
from boats.state.records import SeriesHistory, TimedRows, padded

# Events are kept this long before the last whole step, so that late and repeated ones fit in.
KEPT_DAYS = 35
KEPT_STEPS = 35  # in place of days, for whole numbers and periods


class Resampler:
    """For one series. `x_methods` says how each other column is gathered."""

    def __init__(
        self,
        timeline: Timeline,
        coverage: Coverage,
        x_methods: list[str],
        bins: Bins,
        unread: Unread,
    ) -> None:
        self._timeline = timeline
        self._clock = timeline.clock
        self._coverage = coverage
        self._method = str(timeline.options.resample)
        self._x_methods = x_methods
        self._bins = bins
        self.unread = unread.in_steps(lambda time: bins.around(time)[0])

    def begin(self, rows: TimedRows) -> SeriesHistory:
        """The empty history of a new series. Its anchor moves on if its first step is left out."""
        labels = self._bins.of(rows.with_values().time[:1]).label
        no_rows = rows.take(slice(0))
        calendar = self._bins.calendar(labels)
        return SeriesHistory(calendar, int(labels[0]), no_rows.y, no_rows.x, events=no_rows)

    def steps(
        self, series: SeriesHistory, rows: TimedRows, notes: list[Note]
    ) -> tuple[SeriesHistory, TimedRows, int | None]:
        """The series with its new events, the steps that they make, and the last whole one's label.

        A step that is not whole has no value, but keeps its regressors.
        """
        rows = self._without_old(series, rows, notes)
        if self._method == "last":
            self._note_ties(rows.with_values(), notes)
        merged = self._merged(series, rows, notes)
        valued = merged.with_values()
        open_from = self._coverage.open_from(self._bins, valued.time)
        if not len(series.y) and len(valued.time):
            series = self._from_first_whole_step(series, valued, open_from, notes)
        binned = self._bins.of(merged.time)
        steps = events.by_step(merged, binned.label, self._method, self._x_methods)
        if open_from is None:
            return series, steps, None
        last_whole, _, _ = self._bins.around(open_from - 1)
        is_open = steps.time > last_whole
        adds_events = self._timeline.options.adds_events
        is_in_doubt = self.unread.is_in_doubt(steps.time)
        if adds_events and self._x_methods:
            # A row without a value only brings the other columns, so nothing happened in its step.
            steps.y[np.isnan(steps.y) & ~is_open & ~is_in_doubt] = 0.0
        if (rows.with_values().time >= open_from).any():
            first_open = steps.time[is_open & ~np.isnan(steps.y)][0]
            notes.append(said.PartialLastStep(self._clock.show(first_open)))
        steps.y[is_open] = np.nan
        if adds_events and is_in_doubt.any() and self._bins.spans_days:
            steps.y[is_in_doubt] = np.nan  # the total may lack whole days
        events_from = series.events_from
        if len(series.y) or last_whole >= series.anchor:
            events_from = max(events_from, self._kept_from(open_from))
            merged = merged.take(merged.time >= events_from)
        series = replace(series, events=merged, events_from=events_from)
        return series, steps.take(steps.time >= series.anchor), last_whole

    def _note_ties(self, rows: TimedRows, notes: list[Note]) -> None:
        tied = (np.diff(rows.time) == 0) & (np.diff(rows.y) != 0)
        if tied.any():
            notes.append(said.TiedEvents(self._clock.show(rows.time[tied.argmax()])))

    def _kept_from(self, open_from: int) -> int:
        _, start, stop = self._bins.around(open_from - 1)
        if self._clock.kind != "date":
            return start - KEPT_STEPS * (stop - start)
        _, kept_start, _ = self._bins.around(min(start, stop - KEPT_DAYS * self._clock.per_day))
        return kept_start

    def _without_old(self, series: SeriesHistory, rows: TimedRows, notes: list[Note]) -> TimedRows:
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
            first = self._clock.show(steps.time[inside][differs][0])
            notes.append(said.OldEvents(int(differs.sum()), first))
        return rows.take(~is_old)

    def _merged(self, series: SeriesHistory, rows: TimedRows, notes: list[Note]) -> TimedRows:
        assert series.events is not None
        kept = series.events
        kept = kept._replace(x=padded(kept.x, len(kept.x), rows.x.shape[1]))
        earlier = kept.with_values()
        found = events.overlap(earlier, rows.with_values())
        if found.changed:
            notes.append(said.ChangedEvents(found.changed))
        elif found.is_doubtful:
            time = self._clock.show(earlier.time[found.replaced][0])
            notes.append(said.RepeatedEvents(int(found.replaced.sum()), time))
        # A row without a value is a plan, which stands until it is revised or its time has passed.
        latest = self._coverage.last_time(np.r_[earlier.time, rows.with_values().time])
        stands = np.isnan(kept.y) & ~np.isin(kept.time, rows.time) & (kept.time > latest)
        return events.joined(earlier.take(~found.replaced), kept.take(stands), rows)

    def _from_first_whole_step(
        self, series: SeriesHistory, valued: TimedRows, open_from: int | None, notes: list[Note]
    ) -> SeriesHistory:
        anchor, start, stop = self._bins.around(int(valued.time[0]))
        own = Activity.of(valued.time, self._bins.resolution).earliest()
        if (
            open_from is None
            or stop > open_from
            or not self._coverage.starts_late(own, start, stop)
        ):
            return replace(series, anchor=anchor)
        notes.append(said.PartialFirstStep(self._clock.show(anchor)))
        later = valued.time[valued.time >= stop]
        is_zero_implied = self._timeline.options.implies_zeros
        anchor, _, _ = self._bins.around(stop if is_zero_implied or not len(later) else later[0])
        return replace(series, anchor=anchor, events_from=stop)

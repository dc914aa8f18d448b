"""Take a run's rows for one series into its history, whatever form they come in."""

from typing import NamedTuple

import numpy as np

from boats.calendars.bins import Bins
from boats.calendars.steps import Grid
from boats.errors import InputError
from boats.jobs.coverage import Coverage
from boats.jobs.forecast.intake import extending, implied
from boats.jobs.forecast.intake.codes import likely_codes
from boats.jobs.forecast.intake.resampling import Resampler
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Integers
from boats.notes.base import Note
from boats.notes.intake import RowAtFault
from boats.state.records import SeriesHistory, TimedRows

_MOST_SUSPECTS = 8


class Taken(NamedTuple):
    series: SeriesHistory | None  # None if it stays as it was
    notes: tuple[Note, ...] = ()
    fault: str | None = None  # what was wrong with the rows that have been left out
    lost_steps: int = 0  # from the end of the saved history


class Taker:
    """With a `grid` the series are totals, whose rows are their whole histories in those steps."""

    def __init__(
        self, job: ForecastSetup, timeline: Timeline, coverage: Coverage, grid: Grid | None
    ) -> None:
        self._job = job
        self._timeline = timeline
        self._coverage = coverage
        self._grid = grid
        self._bins = None
        if job.options.resample and job.options.freq is not None:
            self._bins = Bins(job.options.freq, timeline.clock, job.bins_as_format_2)

    def take(self, saved: SeriesHistory | None, rows: TimedRows) -> Taken:
        if self._grid is not None:
            return self._take_total(saved, rows, self._grid)
        taken = self._take_all_or_all_but_one(saved, rows)
        assert taken.series is not None
        extending.check_future(self._timeline, taken.series)
        options = self._job.options
        if options.adds_events:  # an item with a high price would pass for a code
            return taken
        earlier = rows.y[:0] if saved is None else saved.y
        return taken._replace(notes=(*taken.notes, *likely_codes(rows, earlier, options.exog)))

    def _take_all_or_all_but_one(self, saved: SeriesHistory | None, rows: TimedRows) -> Taken:
        """If one row alone is at fault, the series goes on without it."""
        try:
            return self._take(saved, rows)
        except InputError as error:
            for suspect in _suspects(rows.time):
                others = rows.take(np.arange(len(rows.time)) != suspect)
                if saved is None and np.isnan(others.y).all():
                    continue
                try:
                    taken = self._take(saved, others)
                except InputError:
                    continue
                time = self._timeline.clock.show(rows.time[suspect])
                note = RowAtFault(time, rows.y[suspect], str(error))
                return taken._replace(notes=(*taken.notes, note))
            raise

    def _take_total(self, saved: SeriesHistory | None, rows: TimedRows, grid: Grid) -> Taken:
        timeline = self._timeline
        if saved is None:
            no_rows = rows.take(slice(0))
            first_time = int(rows.with_values().time[0])
            events = no_rows if self._bins is not None else None
            saved = SeriesHistory(grid.calendar, first_time, no_rows.y, no_rows.x, events)
        notes: list[Note] = []
        series = extending.extended(timeline, saved, rows.take(rows.time >= saved.anchor), notes)
        series = implied.with_gaps(timeline, series, grid.last_time(timeline.clock))
        return Taken(series, tuple(notes))

    def _resampler(self, bins: Bins, saved: SeriesHistory | None, rows: TimedRows) -> Resampler:
        """Steps such as 2W start with the series, or with the panel if its series end together."""
        if saved is not None:
            bins = bins.through(saved.anchor)
        elif self._coverage.began is not None:
            bins = bins.starting_at(self._coverage.began)
        else:
            bins = bins.starting_at(int(rows.with_values().time[0]))
        job = self._job
        return Resampler(self._timeline, self._coverage, job.gathering_methods, bins, job.unread)

    def _take(self, saved: SeriesHistory | None, rows: TimedRows) -> Taken:
        timeline = self._timeline
        notes: list[Note] = []
        unread = self._job.unread
        if self._bins is not None:
            resampler = self._resampler(self._bins, saved, rows)
            unread = resampler.unread
            series, rows, end = resampler.steps(saved or resampler.begin(rows), rows, notes)
            if self._coverage.end is None:
                end = None
        else:
            end = self._coverage.end
            rows = implied.up_to(timeline, rows, end, self._coverage.until is not None, notes)
            series = saved or extending.begin(timeline, rows)

        saved_length = len(series.y)
        if end is None:
            series = extending.without_mistyped_end(timeline, series, rows, notes)
        elif timeline.options.implies_zeros:
            rows = implied.with_zeros(timeline, series, rows, end, unread)
        lost_steps = saved_length - len(series.y)
        series = extending.extended(timeline, series, rows, notes)
        if end is not None:
            series = implied.with_gaps(timeline, series, end)
        return Taken(series, tuple(notes), lost_steps=lost_steps)


def _suspects(times: Integers) -> list[int]:
    """The rows that a mistyped time could be in: those at the ends, and beside the oddest gaps."""
    gaps = np.diff(times)
    if not len(gaps):
        return []
    _, kind, counts = np.unique(gaps, return_inverse=True, return_counts=True)
    oddest = np.lexsort((-gaps, counts[kind]))[: _MOST_SUSPECTS // 2].tolist()
    beside = [row for gap in oddest for row in (gap, gap + 1)]
    return list(dict.fromkeys([len(times) - 1, 0, *beside]))

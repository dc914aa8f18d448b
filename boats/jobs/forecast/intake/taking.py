"""Take a run's rows for one series into its history, whatever form they come in."""

from typing import NamedTuple

import numpy as np

from boats.calendars.steps import Grid
from boats.errors import InputError
from boats.jobs.coverage import Coverage
from boats.jobs.forecast.intake import extending, implied
from boats.jobs.forecast.intake.resampling import Resampler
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
        self, timeline: Timeline, coverage: Coverage, x_methods: list[str], grid: Grid | None
    ) -> None:
        self._timeline = timeline
        self._coverage = coverage
        self._grid = grid
        self._resampler = None
        if timeline.options.resample:
            self._resampler = Resampler(timeline, coverage, x_methods)

    def take(self, saved: SeriesHistory | None, rows: TimedRows) -> Taken:
        """If one row alone is at fault, the series goes on without it."""
        if self._grid is not None:
            return self._take_total(saved, rows, self._grid)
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
                return taken._replace(notes=(*taken.notes, note), fault=str(error))
            raise

    def _take_total(self, saved: SeriesHistory | None, rows: TimedRows, grid: Grid) -> Taken:
        timeline = self._timeline
        if saved is None:
            no_rows = rows.take(slice(0))
            first_time = int(rows.with_values().time[0])
            events = no_rows if self._resampler is not None else None
            saved = SeriesHistory(grid.calendar, first_time, no_rows.y, no_rows.x, events)
        notes: list[Note] = []
        series = extending.extended(timeline, saved, rows.take(rows.time >= saved.anchor), notes)
        series = implied.with_gaps(timeline, series, grid.last_time(timeline.clock))
        return Taken(series, tuple(notes))

    def _take(self, saved: SeriesHistory | None, rows: TimedRows) -> Taken:
        timeline = self._timeline
        notes: list[Note] = []
        if self._resampler is not None:
            series = saved or self._resampler.begin(rows)
            series, rows, end = self._resampler.steps(series, rows, notes)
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
            rows = implied.with_zeros(timeline, series, rows, end)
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

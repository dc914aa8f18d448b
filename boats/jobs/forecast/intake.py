"""Take a run's rows for one series into its history, whatever form they come in."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from boats.calendars.steps import Grid
from boats.errors import InputError
from boats.experts.runner import Note
from boats.jobs.coverage import Coverage
from boats.jobs.forecast import history, implied
from boats.jobs.forecast.resampling import Resampler
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.protocol import Shared
from boats.native.compile import Integers
from boats.state.records import SeriesState, TimedRows

_MOST_SUSPECTS = 8


class Taken(NamedTuple):
    series: SeriesState
    known: int  # the length that the history had before
    starts_afresh: bool  # its pending forecasts no longer stand
    notes: list[Note]
    fault: str | None = None  # what was wrong with a row that has been left out


class Intake:
    def __init__(self, timeline: Timeline, coverage: Coverage, x_methods: list[str]) -> None:
        self.timeline = timeline
        self.coverage = coverage
        self._resampler = None
        if timeline.options.resample:
            self._resampler = Resampler(timeline, coverage, x_methods)

    @classmethod
    def of(cls, job: ForecastSetup, shared: Shared) -> Self:
        clock = job.layout.clock
        timeline = Timeline(job.options, clock, shared.usual_calendar)
        return cls(timeline, shared.coverage or Coverage(clock, job.until), job.gathering_methods)

    @property
    def moves_every_series(self) -> bool:
        """Whether a series that has no new rows may still gain steps."""
        return self.coverage.end is not None

    def take(self, saved: SeriesState | None, rows: TimedRows) -> Taken:
        """`saved` is not changed. If one row alone is at fault, the series goes on without it."""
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
                message = (
                    f"Left out the row at {self.timeline.clock.show(rows.time[suspect])}, with "
                    f"the value {rows.y[suspect]:.15g}, since {error}."
                )
                taken.notes.append(Note(None, "mistyped", message))
                return taken._replace(fault=str(error))
            raise

    def take_sums(self, saved: SeriesState | None, rows: TimedRows, grid: Grid) -> Taken:
        """For a total, whose rows are its whole history in steps, as its parts now give it."""
        if saved is None:
            no_rows = rows.take(slice(0))
            first_time = int(rows.with_values().time[0])
            events = no_rows if self._resampler is not None else None
            saved = SeriesState(grid.calendar, first_time, no_rows.y, no_rows.x, events=events)
        series = replace(saved)
        notes = history.extend(self.timeline, series, rows.take(rows.time >= series.anchor))
        implied.pad_with_gaps(self.timeline, series, grid.last_time(self.timeline.clock))
        return Taken(series, len(saved.y), False, notes)

    def _take(self, saved: SeriesState | None, rows: TimedRows) -> Taken:
        timeline = self.timeline
        notes: list[Note] = []
        if self._resampler is not None:
            series = self._resampler.begin(rows) if saved is None else replace(saved)
            rows, end = self._resampler.steps(series, rows, notes)
            if self.coverage.end is None:
                end = None
        else:
            end = self.coverage.end
            rows = implied.up_to(timeline, rows, end, self.coverage.until is not None, notes)
            series = history.begin(timeline, rows) if saved is None else replace(saved)
        dropped = [] if end is not None else history.drop_mistyped_end(timeline, series, rows)
        known = len(series.y)
        if end is not None and timeline.options.implies_zeros:
            rows = implied.with_zeros(timeline, series, rows, end)
        notes += dropped + history.extend(timeline, series, rows)
        if end is not None:
            implied.pad_with_gaps(timeline, series, end)
        if not known and not timeline.options.implies_zeros:
            notes += implied.note_omitted_zeros(timeline, series)
        return Taken(series, known, bool(dropped), notes)


def _suspects(times: Integers) -> list[int]:
    """The rows that a mistyped time could be in: those at the ends, and beside the oddest gaps."""
    gaps = np.diff(times)
    if not len(gaps):
        return []
    _, kind, counts = np.unique(gaps, return_inverse=True, return_counts=True)
    oddest = np.lexsort((-gaps, counts[kind]))[: _MOST_SUSPECTS // 2].tolist()
    beside = [row for gap in oddest for row in (gap, gap + 1)]
    return list(dict.fromkeys([len(times) - 1, 0, *beside]))

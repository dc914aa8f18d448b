"""Calendar work for one block. Series often share their times, so answers are remembered."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from boats.jobs.forecast.options import ForecastOptions
from boats.native.compile import Booleans, Integers
from boats.panel import calendars, frequency
from boats.panel.calendars import Calendar
from boats.panel.clock import Clock
from boats.state.records import SeriesState

Answer = TypeVar("Answer")


class Timeline:
    def __init__(self, options: ForecastOptions, clock: Clock, usual_calendar: str | None) -> None:
        self.options = options
        self.clock = clock
        self._usual_calendar = usual_calendar
        self._answers: dict[Hashable, Any] = {}

    def _remembered(self, question: Hashable, work_out: Callable[[], Answer]) -> Answer:
        if question not in self._answers:
            self._answers[question] = work_out()
        return self._answers[question]

    def calendar(self, times: Integers) -> Calendar:
        """The calendar of a new series."""

        def choose() -> Calendar:
            freq = self.options.freq
            calendar = frequency.choose(freq, self.clock, times, self._usual_calendar)
            if freq is None:
                frequency.check_step(calendar, self.clock, times)
            return calendar

        return self._remembered(times.tobytes(), choose)

    def place(self, series: SeriesState, times: Integers) -> tuple[Integers, Booleans]:
        """Each time's step, and whether it lies exactly on it."""
        return self._remembered(
            ("place", series.calendar, series.anchor, times.tobytes()),
            lambda: series.calendar.place(self.clock, series.anchor, times),
        )

    def times(self, series: SeriesState, first: int, stop: int) -> Integers:
        """The times of the steps from `first` up to `stop`."""
        return self._remembered(
            ("times", series.calendar, series.anchor, first, stop),
            lambda: series.calendar.times(self.clock, series.anchor, np.arange(first, stop)),
        )

    def show(self, series: SeriesState, step: int | np.integer) -> str:
        return self.clock.show(self.times(series, int(step), int(step) + 1)[0])

    def seasons(self, calendar: Calendar) -> tuple[int, ...]:
        options = self.options
        if options.season_length is not None:
            return options.season_length
        if self.clock.kind == "integer" and isinstance(options.freq, str):
            return calendars.offset_seasons(calendars.to_offset(options.freq))
        return self._remembered(calendar, lambda: calendar.seasons(self.clock))

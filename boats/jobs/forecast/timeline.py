"""Calendar work for one block. Series often share their times, so answers are remembered."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from boats.calendars import features, frequency
from boats.calendars.clock import Clock
from boats.calendars.offsets import offset_seasons, to_offset
from boats.calendars.steps import Calendar
from boats.errors import InputError
from boats.experts.across_protocol import Times
from boats.jobs.forecast.options import ForecastOptions
from boats.native.compile import Booleans, Floats, Integers
from boats.seasons.features import Features
from boats.state.records import SeriesHistory

_FEWEST_REGULAR = 8  # fewer rows may be evenly spaced by chance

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
            if freq is None and self._takes_panel_calendar(times):
                return Calendar.parse(str(self._usual_calendar))
            calendar = frequency.choose(freq, self.clock, times, self._usual_calendar)
            if freq is None:
                frequency.check_step(calendar, self.clock, times)
            return calendar

        return self._remembered(times.tobytes(), choose)

    def _takes_panel_calendar(self, times: Integers) -> bool:
        """Where series end together, one has a step of its own only if it never skips one."""
        if not self.options.ends_together or self._usual_calendar is None:
            return False
        if not frequency.fits(Calendar.parse(self._usual_calendar), self.clock, times):
            return False
        if len(times) < _FEWEST_REGULAR:
            return True
        try:
            steps, _ = frequency.infer(self.clock, times).place(self.clock, int(times[0]), times)
        except InputError:
            return True
        return bool((np.diff(steps) > 1).any())

    def cycle_of_opening(self, calendar: Calendar) -> int:
        """The steps in a week, after which shut times repeat, or 1 for longer steps."""
        weekly = [season for season in self.seasons(calendar) if season % 7 == 0]
        return weekly[0] if weekly else 1

    def place(self, series: SeriesHistory, times: Integers) -> tuple[Integers, Booleans]:
        """Each time's step, and whether it lies exactly on it."""
        return self._remembered(
            ("place", series.calendar, series.anchor, times.tobytes()),
            lambda: series.calendar.place(self.clock, series.anchor, times),
        )

    def times(self, series: SeriesHistory, first: int, stop: int) -> Integers:
        """The times of the steps from `first` up to `stop`."""
        return self._remembered(
            ("times", series.calendar, series.anchor, first, stop),
            lambda: series.calendar.times(self.clock, series.anchor, np.arange(first, stop)),
        )

    def features(self, series: SeriesHistory, steps: int, by_local_clock: bool) -> Features | None:
        """What the calendar says of the first `steps` steps. See `local_hours` for that clock."""
        if self.clock.kind == "integer":
            return None

        def describe() -> Features | None:
            count = max(steps, features.SAMPLE)
            if by_local_clock:
                seconds = self._seconds_without_skips(series, count)
            else:
                seconds = features.local_seconds(self.clock, self.times(series, 0, count))
            return features.describe(seconds, series.calendar, self.clock, self.options.holidays)

        question = ("features", series.calendar, series.anchor, steps, by_local_clock)
        return self._remembered(question, describe)

    def dates(
        self, series: SeriesHistory, steps: int, by_local_clock: bool
    ) -> tuple[Times, Floats]:
        """The first steps' local times, and how many holidays fall in each."""

        def describe() -> tuple[Times, Floats]:
            if self.clock.kind == "integer":
                return self.times(series, 0, steps), np.zeros(steps)
            if by_local_clock:
                seconds = self._seconds_without_skips(series, steps + 1)
            else:
                seconds = features.local_seconds(self.clock, self.times(series, 0, steps + 1))
            holidays = features.holidays_between(seconds, self.options.holidays)
            return seconds[:-1].view("M8[s]"), holidays

        question = ("dates", series.calendar, series.anchor, steps, by_local_clock)
        return self._remembered(question, describe)

    def _seconds_without_skips(self, series: SeriesHistory, count: int) -> Integers:
        """The local times of the steps, if no change of clock or holiday made them skip."""
        even = replace(self.clock, zone=None)
        if even.opening:
            even = replace(even, opening=str(even.open_times.without_holidays))
        first = int(self.clock.wall(np.array([series.anchor]))[0])
        return features.local_seconds(even, series.calendar.times(even, first, np.arange(count)))

    def show(self, series: SeriesHistory, step: int | np.integer) -> str:
        return self.clock.show(self.times(series, int(step), int(step) + 1)[0])

    def seasons(self, calendar: Calendar) -> tuple[int, ...]:
        options = self.options
        if options.season_length is not None:
            return options.season_length
        if self.clock.kind == "integer" and isinstance(options.freq, str):
            return offset_seasons(to_offset(options.freq))
        return self._remembered(calendar, lambda: calendar.seasons(self.clock))

"""The regular steps that a series moves in: placing times on them, and their seasons."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from boats.calendars import offsets, open_times
from boats.calendars.clock import Clock
from boats.calendars.offsets import offset_seasons, to_offset
from boats.native.compile import Booleans, Integers

__all__ = [
    "BUSINESS_END",
    "BUSINESS_START",
    "MONTH_END",
    "Calendar",
    "Grid",
    "offset_seasons",
    "to_offset",
]

# Values of `Calendar.day` that stand for a day whose number changes from month to month.
MONTH_END = 31
BUSINESS_START = -1
BUSINESS_END = -2
# Its value for open hours that are named after their ends, such as 10:00 to 17:00.
AT_CLOSING = 1


@dataclass(frozen=True)
class Calendar:
    """Steps of `step` units, counted from an anchor, which is a series' first time.

    The unit is "tick" (elapsed time, or an integer), "wall" (ticks of the local clock),
    "business" (the clock's open days), "open" (its open hours), "month" (on the given `day`), or a
    pandas frequency's name.
    """

    unit: str
    step: int = 1
    day: int = 0

    def __str__(self) -> str:
        return f"{self.unit} {self.step} {self.day}"

    @classmethod
    def parse(cls, text: str) -> "Calendar":
        """The calendar that `str` wrote, as a store holds it."""
        unit, step, day = text.split()
        return cls(unit, int(step), int(day))

    def times(self, clock: Clock, anchor: int, steps: Integers) -> Integers:
        """The time of each step, in the clock's ticks."""
        units = steps * self.step
        if self.unit == "tick":
            return anchor + units
        start = int(clock.wall(np.array([anchor]))[0])
        if self.unit == "wall":
            return clock.from_wall(start + units)
        if self.unit == "open":
            at_closing = self.day == AT_CLOSING
            return clock.from_wall(
                clock.open_times.add_hours(start, units, clock.per_day, at_closing)
            )
        if self.unit not in ("business", "month"):
            return clock.from_wall(self._times_by_pandas(clock, start, steps))
        day_number, time_of_day = divmod(start, clock.per_day)
        first_day = np.datetime64(day_number, "D")
        if self.unit == "business":
            days = np.busday_offset(first_day, units, "forward", busdaycal=clock.open_times.days)
        else:
            days = self._day_in_each(clock, first_day.astype("M8[M]") + units.astype("m8[M]"))
        return clock.from_wall(days.view(np.int64) * clock.per_day + time_of_day)

    def _times_by_pandas(self, clock: Clock, start: int, steps: Integers) -> Integers:
        """Local times, where the unit is a pandas frequency."""
        offset = to_offset(self.unit)
        lowest = int(steps.min(initial=0))
        highest = int(steps.max(initial=0))
        with offsets.within_range():
            first = pd.Timestamp(start, unit=clock.unit) + lowest * offset
            grid = pd.date_range(first, periods=highest - lowest + 1, freq=offset)
            return grid.as_unit(clock.unit).asi8[steps - lowest]

    def _day_in_each(self, clock: Clock, months: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
        first = months.astype("M8[D]")
        last = (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")
        if self.day == BUSINESS_START:
            return np.busday_offset(first, 0, "forward", busdaycal=clock.open_times.days)
        if self.day == BUSINESS_END:
            return np.busday_offset(last, 0, "backward", busdaycal=clock.open_times.days)
        return np.minimum(first + np.timedelta64(self.day - 1, "D"), last)

    def place(self, clock: Clock, anchor: int, times: Integers) -> tuple[Integers, Booleans]:
        """Each time's step, and whether it lies exactly on it."""
        if self.unit == "tick":
            steps, rest = np.divmod(times - anchor, self.step)
            return steps, rest == 0
        steps = self._units_after_first(clock, clock.wall(np.r_[anchor, times])) // self.step
        return steps, self.times(clock, anchor, steps) == times

    def _units_after_first(self, clock: Clock, wall: Integers) -> Integers:
        """How many units lie between the first of these local times and each of the others."""
        days = (wall // clock.per_day).view("M8[D]")
        if self.unit == "business":
            return np.busday_count(days[0], days[1:], busdaycal=clock.open_times.days)
        if self.unit == "open":
            return clock.open_times.hours_after_first(wall, clock.per_day)
        if self.unit == "wall":
            units = wall
        elif self.unit == "month":
            units = days.astype("M8[M]").view(np.int64)
        else:
            earliest = pd.Timestamp(wall.min(), unit=clock.unit)
            latest = pd.Timestamp(wall.max(), unit=clock.unit)
            offsets.check_span(earliest, latest)
            with offsets.within_range():
                grid = pd.date_range(earliest, latest, freq=to_offset(self.unit))
            units = np.searchsorted(grid.as_unit(clock.unit).asi8, wall)
        return units[1:] - units[0]

    def seasons(self, clock: Clock) -> tuple[int, ...]:
        """The usual seasons' lengths in steps, such as 7 and 365 for days."""
        if clock.kind == "integer":
            return ()
        if clock.kind == "period":
            period = to_offset(clock.unit.removeprefix("period[").removesuffix("]"))
            return offset_seasons(period.base * self.step)
        if clock.opening:
            return clock.open_times.seasons()
        if self.unit in ("tick", "wall"):
            return offsets.seasons_of_seconds(self.step * offsets.DAY / clock.per_day)
        if self.unit == "month":
            return offsets.seasons_of_months(self.step)
        if self.unit == "business":
            return offsets.BUSINESS_DAY_SEASONS if self.step == 1 else ()
        offset = to_offset(self.unit)
        # A stored series with a calendar such as "bh" was fitted without seasons, and goes on so.
        return () if open_times.of_offset(offset) else offset_seasons(offset)


@dataclass(frozen=True)
class Grid:
    """The steps that all the series of a panel share, counted from the earliest."""

    calendar: Calendar
    anchor: int
    length: int
    known: int  # how many of them earlier runs had

    def steps(self, clock: Clock, times: Integers) -> Integers:
        distinct, places = np.unique(times, return_inverse=True)
        return self.calendar.place(clock, self.anchor, distinct)[0][places]

    def last_time(self, clock: Clock) -> int:
        return int(self.calendar.times(clock, self.anchor, np.array([self.length - 1]))[0])

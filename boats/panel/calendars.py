"""The regular steps that a series moves in: placing times on them, and their seasons."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.native.compile import Integers
from boats.panel.clock import Clock

MONTH_END, BUSINESS_START, BUSINESS_END = 31, -1, -2
_MONDAY = 4  # days after 1970-01-01
_OLD_ALIASES = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "AS": "YS", "BM": "BME", "BQ": "BQE"}
_OLD_ALIASES |= {"BA": "BYE", "BY": "BYE", "BAS": "BYS", "SM": "SME", "BH": "bh", "d": "D"}
_OLD_ALIASES |= {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns", "w": "W"}


def to_offset(freq: Any) -> pd.DateOffset:
    """A pandas frequency, including the aliases that pandas 3 dropped."""
    try:
        if isinstance(freq, str):
            name = freq.strip().lstrip("0123456789")
            stem, dash, anchor = name.partition("-")
            freq = freq.strip().removesuffix(name) + _OLD_ALIASES.get(stem, stem) + dash + anchor
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            offset = pd.tseries.frequencies.to_offset(freq)
        if offset.n < 1:
            raise ValueError("it does not move forward")
    except (ValueError, TypeError) as error:
        raise InputError(
            f"freq={freq!r} is not a frequency such as 'h', 'D', 'W' or 'MS'."
        ) from error
    return offset


def month_length(offset: pd.DateOffset) -> int:
    """The offset in months, or 0 if it is not made of them."""
    name = type(offset).__name__.removeprefix("Business").removeprefix("B")
    months = {"Month": 1, "Quarter": 3, "Year": 12}
    return offset.n * months.get(name.removesuffix("Begin").removesuffix("End"), 0)


def seconds(offset: pd.DateOffset) -> float:
    """The offset in seconds, or 0 if its length varies."""
    if isinstance(offset, pd.offsets.Day | pd.offsets.Week):
        return offset.n * 86400.0 * (7 if isinstance(offset, pd.offsets.Week) else 1)
    return offset.nanos / 1e9 if isinstance(offset, pd.offsets.Tick) else 0.0


def seasons_of(months: int = 0, length: float = 0.0, business: bool = False) -> tuple[int, ...]:
    """The usual seasons of a step of so many months or seconds."""
    if business:
        return (5, 261)
    if months:
        return (12 // months,) if 12 % months == 0 and months < 12 else ()
    day = 86400.0
    if length >= day or not length:
        return {1: (7, 365), 7: (52,), 14: (26,), 28: (13,)}.get(int(length / day), ())
    cycles = (day, 7 * day) if length >= 300 else (3600, day) if length >= 60 else (60, 3600)
    whole = [cycle / length for cycle in cycles]
    return tuple(round(m) for m in whole if m > 1.5 and abs(m - round(m)) < 1e-6)


def offset_seasons(offset: pd.DateOffset) -> tuple[int, ...]:
    if isinstance(offset, pd.offsets.SemiMonthBegin | pd.offsets.SemiMonthEnd) and offset.n == 1:
        return (24,)
    business = type(offset) is pd.offsets.BusinessDay and offset.n == 1
    return seasons_of(month_length(offset), seconds(offset), business)


@dataclass(frozen=True)
class Calendar:
    """Steps of `step` units, counted from a series' first time.

    The unit is "tick" (elapsed time, or an integer), "wall" (ticks of the local clock),
    "business" (weekdays), "month" (on the given `day`), or a pandas frequency's name.
    """

    unit: str
    step: int = 1
    day: int = 0

    def __str__(self) -> str:
        return f"{self.unit} {self.step} {self.day}"

    @classmethod
    def parse(cls, text: str) -> "Calendar":
        unit, step, day = text.split()
        return cls(unit, int(step), int(day))

    def times(self, clock: Clock, anchor: int, steps: Integers) -> Integers:
        if self.unit == "tick":
            return anchor + steps * self.step
        start = int(clock.wall(np.array([anchor]))[0])
        day, within = divmod(start, clock.per_day)
        if self.unit == "wall":
            return clock.from_wall(start + steps * self.step)
        if self.unit == "business":
            days = np.busday_offset(np.datetime64(day, "D"), steps * self.step, roll="forward")
        elif self.unit == "month":
            days = self._days(np.datetime64(day, "D").astype("M8[M]") + steps * self.step)
        else:
            first, low = pd.Timestamp(start, unit=clock.unit), min(int(steps.min(initial=0)), 0)
            offset, count = to_offset(self.unit), int(steps.max(initial=0)) - low + 1
            grid = pd.date_range(first + low * offset, periods=count, freq=offset)
            return clock.from_wall(grid.as_unit(clock.unit).asi8[steps - low])
        return clock.from_wall(days.view(np.int64) * clock.per_day + within)

    def _days(self, months: Any) -> Any:
        first, last = months.astype("M8[D]"), (months + 1).astype("M8[D]") - 1
        if self.day == BUSINESS_START:
            return np.busday_offset(first, 0, roll="forward")
        if self.day == BUSINESS_END:
            return np.busday_offset(last, 0, roll="backward")
        return np.minimum(first + (self.day - 1), last)

    def place(self, clock: Clock, anchor: int, times: Integers) -> tuple[Integers, Any]:
        """Each time's step, and whether it lies exactly on it."""
        if self.unit == "tick":
            steps, rest = np.divmod(times - anchor, self.step)
            return steps, rest == 0
        wall = clock.wall(np.r_[anchor, times])
        days = (wall // clock.per_day).view("M8[D]")
        if self.unit == "wall":
            units = wall[1:] - wall[0]
        elif self.unit == "business":
            units = np.busday_count(days[0], days[1:])
        elif self.unit == "month":
            months = days.astype("M8[M]").view(np.int64)
            units = months[1:] - months[0]
        else:
            low, high = (pd.Timestamp(tick, unit=clock.unit) for tick in (wall.min(), wall.max()))
            grid = pd.date_range(low, high, freq=to_offset(self.unit)).as_unit(clock.unit).asi8
            units = np.searchsorted(grid, wall[1:]) - np.searchsorted(grid, wall[0])
        steps = units // self.step
        return steps, self.times(clock, anchor, steps) == times

    def seasons(self, clock: Clock) -> tuple[int, ...]:
        if clock.kind == "integer":
            return ()
        if clock.kind == "period":
            unit = to_offset(clock.unit.removeprefix("period[").removesuffix("]"))
            return offset_seasons(unit.base * self.step)
        if self.unit in ("tick", "wall"):
            return seasons_of(length=self.step * 86400 / clock.per_day)
        if self.unit in ("month", "business"):
            business = self.unit == "business" and self.step == 1
            return seasons_of(self.step * (self.unit == "month"), business=business)
        return offset_seasons(to_offset(self.unit))


def is_weekend(days: Integers) -> Any:
    return (days - _MONDAY) % 7 >= 5

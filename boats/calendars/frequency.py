"""Find a series' calendar, from its times or from the `freq` that the user gave."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from boats.aliases import Frequency
from boats.calendars import offsets
from boats.calendars.clock import Clock
from boats.calendars.gaps import check_gaps, check_step
from boats.calendars.steps import AT_CLOSING, BUSINESS_END, BUSINESS_START, MONTH_END, Calendar
from boats.errors import InputError
from boats.native.compile import Integers

__all__ = ["FEWEST_TIMES", "check_gaps", "check_step", "choose", "commonest", "fits", "infer"]

FEWEST_TIMES = 4  # a shorter series takes the calendar of the rest of the panel, if it fits

# Gaps between dates, in days.
_FRIDAY_TO_MONDAY = 3
_WEEK = 7
_SHORTEST_HALF_MONTH = 13
_LONGEST_HALF_MONTH = 17
_SHORTEST_MONTH = 25  # a business month's start or end moves by a weekend

_HALF_MONTHS = (Calendar("SMS-15"), Calendar("SME-15"), Calendar("SMS-16"))
# Dates from 1800 to 2200 written as numbers, which jump at the turn of a month or a year.
_YEARS_AND_MONTHS = range(1800_01, 2200_12 + 1)
_YEARS_MONTHS_AND_DAYS = range(1800_01_01, 2200_00_00)
_SMALLEST_JUMP = 2024_02_01 - 2024_01_31


def choose(
    freq: "Frequency | None", clock: Clock, times: Integers, fallback: str | None
) -> Calendar:
    """The calendar of a series. `fallback` is the commonest one in its panel."""
    if freq is not None:
        return given(freq, clock, times)
    if len(times) < FEWEST_TIMES and fallback and fits(Calendar.parse(fallback), clock, times):
        return Calendar.parse(fallback)
    if len(times) > 1:
        return infer(clock, times)
    if clock.kind != "date":
        return _single_steps(clock)
    if fallback is None:
        raise InputError("one date does not tell its frequency. Pass freq")
    usual = Calendar.parse(fallback)
    monthly = _monthly(clock, times, usual.step) if usual.unit == "month" else None
    return monthly or Calendar("wall", clock.per_day)


def commonest(votes: Iterable[str]) -> str | None:
    """The calendar that most series have. A tie goes by name, whatever the series' order."""
    counts = Counter(votes)
    return min(counts, key=lambda name: (-counts[name], name), default=None)


def fits(calendar: Calendar, clock: Clock, times: Integers) -> bool:
    """Whether every time lies on a step of the calendar."""
    _, on_a_step = calendar.place(clock, int(times[0]), times)
    return bool(on_a_step.all())


def infer(clock: Clock, times: Integers) -> Calendar:
    """The coarsest calendar that holds two or more sorted, distinct times."""
    if clock.kind == "integer" and _look_like_dates(times):
        raise InputError("its times look like dates written as numbers. Convert them to dates")
    if clock.kind != "date":
        return Calendar("tick", _common_step(times))
    wall = clock.wall(times)
    step = _common_step(wall)
    if (np.diff(wall) > 0).all() and step % clock.per_day == 0:
        return _infer_from_days(clock, times, wall // clock.per_day)
    if _look_like_shifted_days(clock, times):
        raise InputError(
            "its times look like local days, moved by daylight saving. Convert them to the "
            "local zone (tz_convert), or to plain dates"
        )
    local = Calendar("wall", step)
    elapsed = Calendar("tick", _common_step(times))
    return local if local.step > elapsed.step and fits(local, clock, times) else elapsed


def given(freq: Frequency, clock: Clock, times: Integers) -> Calendar:
    """`freq` sets the length of a step. The series' own dates set the weekday or day of month."""
    if clock.kind != "date":
        return Calendar("tick", freq) if isinstance(freq, int) else _single_steps(clock)
    if clock.opening:
        return _of_open_times(clock, times)
    offset = offsets.to_offset(freq)
    months = offsets.month_length(offset)
    if months:
        day = _day_of_month(offset)
        return _monthly(clock, times, months, preferred_day=day) or Calendar("month", months, day)
    ticks = round(offsets.seconds(offset) * clock.per_day / offsets.DAY)
    if ticks:
        return _of_fixed_length(clock, times, ticks)
    if type(offset) is pd.offsets.BusinessDay:
        return Calendar("business", offset.n)
    return Calendar(offset.freqstr)


def _of_open_times(clock: Clock, times: Integers) -> Calendar:
    opening = clock.open_times
    if opening.is_monthly:
        day = BUSINESS_END if opening.name == "CBME" else BUSINESS_START
        return Calendar("month", opening.multiple, day)
    if not opening.is_hourly:
        return Calendar("business", opening.multiple)
    by_starts = Calendar("open", opening.multiple)
    by_ends = Calendar("open", opening.multiple, AT_CLOSING)
    return (
        by_ends if not fits(by_starts, clock, times) and fits(by_ends, clock, times) else by_starts
    )


def _common_step(values: Integers) -> int:
    """The longest step that divides every gap."""
    return int(np.gcd.reduce(np.diff(values)))


def _single_steps(clock: Clock) -> Calendar:
    """Steps of one period, or of 1."""
    if clock.kind == "period":
        return Calendar("tick", pd.api.types.pandas_dtype(clock.unit).freq.n)
    return Calendar("tick", 1)


def _of_fixed_length(clock: Clock, times: Integers, ticks: int) -> Calendar:
    """Days follow the local clock and hours the elapsed time, unless the times say otherwise."""
    local = Calendar("wall", ticks)
    elapsed = Calendar("tick", ticks)
    if ticks % clock.per_day == 0:
        return elapsed if clock.zone and not fits(local, clock, times) else local
    return local if clock.zone and not fits(elapsed, clock, times) else elapsed


def _day_of_month(offset: pd.DateOffset) -> int:
    """The `Calendar.day` of a frequency that is made of months."""
    name = type(offset).__name__
    at_end = name.endswith("End")
    if name.startswith("B"):
        return BUSINESS_END if at_end else BUSINESS_START
    return MONTH_END if at_end else 1


def _monthly(
    clock: Clock, times: Integers, months: int, preferred_day: int = MONTH_END
) -> Calendar | None:
    """The calendar in steps of so many months that holds the times, if there is one."""
    dates = (clock.wall(times) // clock.per_day).view("M8[D]")
    latest_day = int((dates - dates.astype("M8[M]")).view(np.int64).max()) + 1
    days = dict.fromkeys([preferred_day, MONTH_END, latest_day, BUSINESS_START, BUSINESS_END])
    candidates = (Calendar("month", months, day) for day in days)
    return next((calendar for calendar in candidates if fits(calendar, clock, times)), None)


def _infer_from_days(clock: Clock, times: Integers, days: Integers) -> Calendar:
    """The calendar of times that are whole days apart. `days` numbers their local dates."""
    gaps = np.diff(days)
    step = _common_step(days)
    months = days.view("M8[D]").astype("M8[M]").view(np.int64)
    if gaps.min() >= _SHORTEST_MONTH and (np.diff(months) > 0).all():
        monthly = _monthly(clock, times, _common_step(months))
        if monthly:
            return monthly
        if step < _WEEK:
            raise InputError(
                "its dates are a month or more apart but fall on changing days. Move them to the "
                "first of the month, or pass freq='D'"
            )
    if step == 1 and len(times) >= FEWEST_TIMES:
        if _are_business_days(days):
            return Calendar("business")
        if gaps.min() >= _SHORTEST_HALF_MONTH and gaps.max() <= _LONGEST_HALF_MONTH:
            for calendar in _HALF_MONTHS:
                if fits(calendar, clock, times):
                    return calendar
    return Calendar("wall", step * clock.per_day)


def _are_business_days(days: Integers) -> bool:
    """Whether most days follow one another, and weekends are passed over."""
    gaps = np.diff(days)
    spans_a_weekend = days[-1] - days[0] >= _WEEK or gaps.max() == _FRIDAY_TO_MONDAY
    return bool(spans_a_weekend and np.median(gaps) == 1 and np.is_busday(days.view("M8[D]")).all())


def _look_like_shifted_days(clock: Clock, times: Integers) -> bool:
    """Whether the times are whole days apart, but for some that are an hour out."""
    hours = np.diff(times) / (clock.per_day / 24)
    if len(times) < FEWEST_TIMES or hours.min() < 23:
        return False
    beyond_days = hours % 24
    return bool(np.isin(beyond_days, (0, 1, 23)).all() and (beyond_days == 0).any())


def _look_like_dates(numbers: Integers) -> bool:
    """Whether sorted numbers are like 202401 or 20240131."""
    first = int(numbers[0])
    last = int(numbers[-1])
    if first in _YEARS_AND_MONTHS and last in _YEARS_AND_MONTHS:
        months = numbers % 100
    elif first in _YEARS_MONTHS_AND_DAYS and last in _YEARS_MONTHS_AND_DAYS:
        months = numbers // 100 % 100
    else:
        return False
    return bool(((months >= 1) & (months <= 12)).all() and np.diff(numbers).max() >= _SMALLEST_JUMP)

"""Find a series' calendar, from its times or from the `freq` that the user gave."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.native.compile import Integers
from boats.panel import calendars
from boats.panel.calendars import Calendar
from boats.panel.clock import Clock

FEWEST_TIMES = 4  # a shorter series takes the calendar of the rest of the panel, if it fits
MOST_MISSING, MOST_MISSING_PER_ROW, LONGEST_GAP_YEARS = 5000, 20, 50


def _gcd(values: Integers) -> int:
    return int(np.gcd.reduce(np.diff(values)))


def fits(calendar: Calendar, clock: Clock, times: Integers) -> bool:
    return bool(calendar.place(clock, int(times[0]), times)[1].all())


def _monthly(clock: Clock, times: Integers, step: int, preferred: int = 0) -> Calendar | None:
    days = (clock.wall(times) // clock.per_day).view("M8[D]")
    day = int((days - days.astype("M8[M]")).view(np.int64).max()) + 1
    rules = (preferred, calendars.MONTH_END, day, calendars.BUSINESS_START, calendars.BUSINESS_END)
    candidates = (Calendar("month", step, rule) for rule in rules if rule)
    return next((calendar for calendar in candidates if fits(calendar, clock, times)), None)


def infer(clock: Clock, times: Integers) -> Calendar:
    """The coarsest calendar that holds two or more sorted, distinct times."""
    if clock.kind != "date":
        return Calendar("tick", _gcd(times) if clock.kind == "period" else _integer_step(times))
    wall, day = clock.wall(times), clock.per_day
    step = _gcd(wall)
    if step == 0 or step % day or (np.diff(wall) <= 0).any():
        hours = np.diff(times) / (day / 24)
        if (
            len(times) > 3
            and hours.min() >= 23
            and np.isin(hours % 24, (0, 1, 23)).all()
            and (hours % 24 == 0).any()
        ):
            raise InputError(
                "its times look like local days, moved by daylight saving. Convert them to the "
                "local zone (tz_convert), or to plain dates"
            )
        local = step > _gcd(times) and fits(Calendar("wall", step), clock, times)
        return Calendar("wall", step) if local else Calendar("tick", _gcd(times))
    days = wall // day
    gaps = np.diff(days)
    months = days.view("M8[D]").astype("M8[M]").view(np.int64)
    if gaps.min() >= 25 and (np.diff(months) > 0).all():
        if monthly := _monthly(clock, times, _gcd(months)):
            return monthly
        if step < 7 * day:
            raise InputError(
                "its dates are a month or more apart but fall on changing days. Move them to the "
                "first of the month, or pass freq='D'"
            )
    if step == day and len(times) > 3:
        spans_weekends = (days[-1] - days[0]) >= 7 or gaps.max() == 3
        if spans_weekends and np.median(gaps) == 1 and not calendars.is_weekend(days).any():
            return Calendar("business")
        if gaps.min() >= 13 and gaps.max() <= 17:
            halves = (Calendar("SMS-15"), Calendar("SME-15"), Calendar("SMS-16"))
            return next((c for c in halves if fits(c, clock, times)), Calendar("wall", step))
    return Calendar("wall", step)


def _integer_step(times: Integers) -> int:
    months = times % 100 if times[-1] < 10**6 else times // 100 % 100
    dated = 180001 <= times[0] <= times[-1] <= 220012 or 18000101 <= times[0] <= times[-1] < 22e6
    if dated and ((months >= 1) & (months <= 12)).all() and np.diff(times).max() >= 70:
        raise InputError("its times look like dates written as numbers. Convert them to dates")
    return _gcd(times)


def given(freq: Any, clock: Clock, times: Integers) -> Calendar:
    """`freq` sets the length of a step. The series' own dates set the weekday or day of month."""
    if clock.kind != "date":
        period = clock.kind == "period" and not isinstance(freq, int)
        multiple = pd.api.types.pandas_dtype(clock.unit).freq.n if period else 1
        return Calendar("tick", freq if isinstance(freq, int) else multiple)
    offset = calendars.to_offset(freq)
    if months := calendars.month_length(offset):
        name, end = type(offset).__name__, type(offset).__name__.endswith("End")
        business = calendars.BUSINESS_END if end else calendars.BUSINESS_START
        preferred = business if name.startswith("B") else calendars.MONTH_END if end else 1
        return _monthly(clock, times, months, preferred) or Calendar("month", months, preferred)
    if length := round(calendars.seconds(offset) * clock.per_day / 86400):
        elapsed, wall = Calendar("tick", length), Calendar("wall", length)
        first, second = (elapsed, wall) if length % clock.per_day else (wall, elapsed)
        return second if clock.zone and not fits(first, clock, times) else first
    if type(offset) is pd.offsets.BusinessDay:
        return Calendar("business", offset.n)
    return Calendar(offset.freqstr)


def commonest(votes: Iterable[str]) -> str | None:
    counts = Counter(votes)
    return min(counts, key=lambda name: (-counts[name], name), default=None)


def choose(freq: Any, clock: Clock, times: Integers, fallback: str | None) -> Calendar:
    """The calendar of a series. `fallback` is the commonest one in its panel."""
    if freq is not None:
        return given(freq, clock, times)
    if len(times) < FEWEST_TIMES and fallback and fits(Calendar.parse(fallback), clock, times):
        return Calendar.parse(fallback)
    if len(times) > 1:
        return infer(clock, times)
    if clock.kind != "date":
        return given("", clock, times)
    if fallback is None:
        raise InputError("one date does not tell its frequency. Pass freq")
    usual = Calendar.parse(fallback)
    monthly = usual.unit == "month" and _monthly(clock, times, usual.step)
    return monthly or Calendar("wall", clock.per_day)


def check_step(calendar: Calendar, clock: Clock, times: Integers) -> None:
    """Refuse a step that few times show, as when one Tuesday makes a series of Mondays daily."""
    gaps = np.diff(calendar.place(clock, int(times[0]), times)[0])
    if len(gaps) < 8:
        return
    usual = int(np.sort(gaps)[len(gaps) // 2])
    if usual > 1 and (gaps == usual).mean() >= 0.6 and (odd := gaps % usual > 0).any():
        at, first = int(odd.argmax()), int((gaps == usual).argmax())
        raise InputError(
            f"most of its times are as far apart as {clock.show(times[first])} and "
            f"{clock.show(times[first + 1])}, but not {clock.show(times[at])} and "
            f"{clock.show(times[at + 1])}. Correct the odd one, number the periods, or pass freq "
            "if the steps are really shorter"
        )


def check_gaps(clock: Clock, times: Integers, steps: Integers, rows: int) -> None:
    """Refuse a gap that only a mistake would open. `rows` is the series' count of real rows."""
    if len(times) < 2:
        return
    missing, widest = int(steps[-1] - steps[0]) + 1 - len(steps), int(np.diff(steps).argmax())
    years = 0.0
    if clock.kind == "date" and steps[widest + 1] - steps[widest] > 100:
        years = (int(times[widest + 1]) - int(times[widest])) / clock.per_day / 365
    if missing > max(MOST_MISSING, MOST_MISSING_PER_ROW * rows) or years > LONGEST_GAP_YEARS:
        raise InputError(
            f"its {rows:,} rows leave {missing:,} steps empty. The widest gap is from "
            f"{clock.show(times[widest])} to {clock.show(times[widest + 1])}. Correct a mistyped "
            "date, or resample irregular times"
        )

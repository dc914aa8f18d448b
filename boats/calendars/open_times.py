"""The days and hours that a business is open: pandas' custom business offsets, and their text.

The text is what a flag, a workflow file and a store hold, such as "C Mon-Sat except 2024-12-25".
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.native.compile import Integers

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONDAY_TO_FRIDAY = _WEEKDAYS[:5]
_HOUR = 60  # in minutes, as all times of day are here
_DAY = 24 * _HOUR
_NINE_TO_FIVE = ((9 * _HOUR, 17 * _HOUR),)
_WEEKS_IN_A_YEAR = 365.25 / 7
_LONG_AGO = np.datetime64("0001-01-01")

_BY_NAME = {
    "C": pd.offsets.CustomBusinessDay,
    "bh": pd.offsets.BusinessHour,
    "cbh": pd.offsets.CustomBusinessHour,
    "CBMS": pd.offsets.CustomBusinessMonthBegin,
    "CBME": pd.offsets.CustomBusinessMonthEnd,
}
_NAME = re.compile(rf"(?P<multiple>[1-9]\d*)?(?P<name>{'|'.join(_BY_NAME)})")
_ANY_WEEKDAY = "|".join(_WEEKDAYS)
_DAYS = re.compile(rf"(?P<first>{_ANY_WEEKDAY})(?:-(?P<last>{_ANY_WEEKDAY}))?")
_TIME = r"(?:[01]?\d|2[0-3]):[0-5]\d"
_HOURS = re.compile(rf"(?P<opens>{_TIME})-(?P<closes>{_TIME}|24:00)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class OpenTimes:
    """Steps of `multiple` open days, open hours, or months that start or end on an open day."""

    name: str  # pandas' own
    multiple: int = 1
    weekdays: tuple[str, ...] = _MONDAY_TO_FRIDAY
    hours: tuple[tuple[int, int], ...] = _NINE_TO_FIVE  # when it opens and closes, in order
    holidays: tuple[str, ...] = ()

    def __str__(self) -> str:
        words = [self.name if self.multiple == 1 else f"{self.multiple}{self.name}"]
        if self.weekdays != _MONDAY_TO_FRIDAY:
            words += self.weekdays
        if self.hours != _NINE_TO_FIVE:
            words += [f"{_as_time(opens)}-{_as_time(closes)}" for opens, closes in self.hours]
        if self.holidays:
            words += ["except", *self.holidays]
        return " ".join(words)

    @property
    def is_hourly(self) -> bool:
        return self.name in ("bh", "cbh")

    @property
    def is_monthly(self) -> bool:
        return self.name in ("CBMS", "CBME")

    @cached_property
    def days(self) -> np.busdaycalendar:
        return np.busdaycalendar(" ".join(self.weekdays), np.array(self.holidays, "M8[D]"))

    @cached_property
    def without_holidays(self) -> "OpenTimes":
        return replace(self, holidays=())

    @cached_property
    def offset(self) -> pd.DateOffset:
        settings: dict[str, object] = {}
        if self.name != "bh":
            settings["weekmask"] = " ".join(self.weekdays)
            settings["holidays"] = list(self.days.holidays)
        if self.is_hourly:
            settings["start"] = [_as_time(opens) for opens, _ in self.hours]
            settings["end"] = [_as_time(closes) for _, closes in self.hours]
        return _BY_NAME[self.name](self.multiple, **settings)

    @property
    def steps_a_day(self) -> float:
        if not self.is_hourly:
            return 1 / self.multiple
        _, lengths = self._sessions(_DAY)
        return int(lengths.sum()) / (_HOUR * self.multiple)

    def seasons(self) -> tuple[int, ...]:
        """A day and a week of open hours, a week and a year of open days, or a year of months."""
        week = self.steps_a_day * len(self.weekdays)
        if self.is_monthly:
            cycles = [12 / self.multiple]
        elif self.is_hourly:
            cycles = [self.steps_a_day, week]
        else:
            cycles = [week, int(week * _WEEKS_IN_A_YEAR + 0.5)] if self.multiple == 1 else []
        whole = [round(cycle) for cycle in cycles if abs(cycle - round(cycle)) < 1e-6]
        return tuple(dict.fromkeys(cycle for cycle in whole if cycle > 1))

    def most_holiday_steps(self, steps: int) -> int:
        """The most steps that holidays can take out of the way to so many open ones."""
        open_days_before = np.busday_count(_LONG_AGO, self.days.holidays, busdaycal=self.days)
        span = np.ceil(steps / self.steps_a_day)
        ends = np.searchsorted(open_days_before, open_days_before + span)
        most_days = (ends - np.arange(len(ends))).max(initial=0)
        return int(np.ceil(most_days * self.steps_a_day))

    # Open hours. Times are the local clock's ticks, of which a day has `per_day`.

    def _sessions(self, per_day: int) -> tuple[Integers, Integers]:
        """When each spell of open hours starts, and how long it lasts. It may pass midnight."""
        opens, closes = np.array(self.hours).T
        lengths = (closes - opens - 1) % _DAY + 1
        return opens * (per_day // _DAY), lengths * (per_day // _DAY)

    def _day_and_open_ticks(self, wall: Integers, per_day: int) -> tuple[Integers, Integers]:
        """How many open days lie before each time, and how long its own day has been open."""
        opens, lengths = self._sessions(per_day)
        day_numbers, since_opening = np.divmod(wall - opens[0], per_day)
        dates = day_numbers.view("M8[D]")
        in_sessions = (since_opening[:, None] - (opens - opens[0])).clip(0, lengths)
        ticks = np.where(np.is_busday(dates, busdaycal=self.days), in_sessions.sum(axis=1), 0)
        return np.busday_count(_LONG_AGO, dates, busdaycal=self.days), ticks

    def hours_after_first(self, wall: Integers, per_day: int) -> Integers:
        """The whole open hours between the first of these times and each of the others."""
        _, lengths = self._sessions(per_day)
        days, ticks = self._day_and_open_ticks(wall, per_day)
        open_ticks = (days[1:] - days[0]) * lengths.sum() + ticks[1:] - ticks[0]
        return open_ticks // (per_day // 24)

    def add_hours(self, start: int, hours: Integers, per_day: int, at_closing: bool) -> Integers:
        """The times so many open hours on. One between two spells is the opening or the closing."""
        opens, lengths = self._sessions(per_day)
        first_day, first_ticks = self._day_and_open_ticks(np.array([start]), per_day)
        # The tick before a closing time lies in the spell that it closes.
        nudge = 1 if at_closing else 0
        days, ticks = np.divmod(first_ticks + hours * (per_day // 24) - nudge, lengths.sum())
        dates = np.busday_offset(_LONG_AGO, first_day + days, "forward", busdaycal=self.days)
        before = np.cumsum(lengths) - lengths
        session = np.searchsorted(before, ticks, side="right") - 1
        times = dates.view(np.int64) * per_day + opens[session] + ticks - before[session] + nudge
        # pandas may start a range at a closing time, and go on with openings.
        starts_at_closing = start % per_day in (opens + lengths) % per_day
        return np.where(hours == 0, start, times) if starts_at_closing else times


def _as_time(minutes: int) -> str:
    return f"{minutes // _HOUR:02d}:{minutes % _HOUR:02d}"


def _as_minutes(time: str) -> int:
    hours, minutes = time.split(":")
    return (int(hours) * _HOUR + int(minutes)) % _DAY


def of_offset(offset: pd.DateOffset) -> OpenTimes | None:
    """None for an offset of another kind, or one that is shifted by a further span of time."""
    name = next((name for name, kind in _BY_NAME.items() if type(offset) is kind), None)
    if name is None or offset.offset:
        return None
    found = OpenTimes(name, offset.n)
    if name != "bh":
        days = offset.calendar
        weekdays = tuple(_WEEKDAYS[number] for number in np.flatnonzero(days.weekmask))
        found = replace(found, weekdays=weekdays, holidays=tuple(map(str, days.holidays)))
    if found.is_hourly:
        opens = [time.hour * _HOUR + time.minute for time in offset.start]
        closes = [time.hour * _HOUR + time.minute for time in offset.end]
        found = replace(found, hours=tuple(zip(opens, closes, strict=True)))
    return found


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def is_meant(text: str) -> bool:
    """Whether the text starts as open times do, and says more than one of pandas' names."""
    first, *others = _words(text) or [""]
    if _NAME.fullmatch(first):
        return bool(others)
    return bool(_DAYS.fullmatch(first.title()) or _HOURS.fullmatch(first))


def _weekdays(days: re.Match[str]) -> list[str]:
    """The days of "Mon", or of a range such as "Sun-Thu"."""
    first = _WEEKDAYS.index(days["first"])
    count = (_WEEKDAYS.index(days["last"] or days["first"]) - first) % len(_WEEKDAYS) + 1
    return list((_WEEKDAYS * 2)[first : first + count])


@lru_cache(maxsize=16)
def parse(text: str) -> OpenTimes:
    """The reverse of `str`. Without a name, a step is an hour if hours are given, or else a day."""
    words = _words(text)
    named = _NAME.fullmatch(words[0])
    weekdays = []
    hours = []
    holidays = []
    are_holidays = False
    for word in words[1:] if named else words:
        days = _DAYS.fullmatch(word.title())
        spell = _HOURS.fullmatch(word)
        if word == "except":
            are_holidays = True
        elif are_holidays and _DATE.fullmatch(word):
            holidays.append(word)
        elif days and not are_holidays:
            weekdays += _weekdays(days)
        elif spell and not are_holidays:
            hours.append((_as_minutes(spell["opens"]), _as_minutes(spell["closes"])))
        else:
            raise InputError(
                f"freq has {word!r}, which does not fit open times such as "
                "'Mon-Sat 09:00-17:00 except 2024-12-25'."
            )
    name = "cbh" if hours else "C"
    if named:
        name = named["name"]
    if name == "bh" and (weekdays or holidays):
        name = "cbh"
    found = OpenTimes(
        name=name,
        multiple=int(named["multiple"] or 1) if named else 1,
        weekdays=tuple(day for day in _WEEKDAYS if day in weekdays) or _MONDAY_TO_FRIDAY,
        hours=tuple(sorted(hours)) or _NINE_TO_FIVE,
        holidays=tuple(holidays),
    )
    if hours and not found.is_hourly:
        raise InputError(f"freq has hours, but {name!r} is no step of hours. Leave one out.")
    try:
        _ = found.offset
    except ValueError as error:
        raise InputError(f"freq has open times that cannot be: {error}.") from None
    return found

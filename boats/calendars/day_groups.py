"""The sets of days that may share an effect. A day is a number of days since 1970."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from boats.aliases import Holidays
from boats.calendars.holidays import days_by_name
from boats.calendars.open_times import OpenTimes
from boats.native.compile import Floats, Integers
from boats.seasons.features import DAYS_IN_YEAR, Groups

_FIRST_OF_MARCH = 59  # days after 1 January, in a common year
_EPOCH_YEAR = 1970
_EPOCH_WEEKDAY = 3  # a Thursday
_PAYDAYS = (10, 15, 20, 25, 28)
_YEAR_END = (357, 358, 359, 364, 0)  # 24 to 26 and 31 December, and 1 January
_DAYS_AROUND = 7
_FEWEST_MONTHS = 4

# A group's `rivals`: the less likely it is to have an effect, the more evidence it needs.
_EXPECTED = 1.0
_LIKELY = 5.0
_POSSIBLE = 50.0


class DayGroups(NamedTuple):
    """Like `Groups`, but of days, and with the group beside each day."""

    days: Integers
    groups: Integers
    rivals: Floats
    fewest: Integers

    def of_units(self, first_day: int, unit_of_day: Integers) -> Groups:
        """`unit_of_day` starts at `first_day`, and is -1 on a day without a step."""
        places = self.days - first_day
        inside = (places >= 0) & (places < len(unit_of_day))
        units = unit_of_day[places[inside]]
        groups = self.groups[inside]
        kept = units >= 0
        kept[1:] &= (units[1:] != units[:-1]) | (groups[1:] != groups[:-1])
        starts = np.searchsorted(groups[kept], np.arange(len(self.rivals) + 1))
        return Groups(starts, units[kept], self.rivals, self.fewest)


class Tiers(NamedTuple):
    in_order: list[DayGroups]
    holidays_alone: DayGroups | None


class _Candidate(NamedTuple):
    days: Integers
    rivals: float
    fewest: int


def year_of(day: int) -> int:
    return int(np.datetime64(day, "D").astype("M8[Y]").astype(int)) + _EPOCH_YEAR


def weekday(days: Integers) -> Integers:
    """From 0 on Monday."""
    return (days + _EPOCH_WEEKDAY) % 7


def first_days(months: Integers) -> Integers:
    """The first day of each month, which is counted from January 1970."""
    return months.view("M8[M]").astype("M8[D]").view(np.int64)


def month_of(days: Integers) -> Integers:
    return days.view("M8[D]").astype("M8[M]").view(np.int64)


def day_of_year(days: Integers) -> Integers:
    """From 0, as in a common year."""
    january = month_of(days) // 12 * 12
    since_january = days - first_days(january)
    since_march = days - first_days(january + 2)
    early = np.minimum(since_january, _FIRST_OF_MARCH - 1)
    return np.where(since_march >= 0, _FIRST_OF_MARCH + since_march, early)


def _days_of_the_month(
    months: Integers, are_weeks: bool, open_times: OpenTimes
) -> list[_Candidate]:
    def business_days(
        days: Integers, offset: int, roll: Literal["forward", "backward"]
    ) -> Integers:
        dates = np.busday_offset(days.view("M8[D]"), offset, roll, busdaycal=open_times.days)
        return dates.view(np.int64)

    first = first_days(months)
    last = first_days(months + 1) - 1
    likely = [first, last]
    possible = [(first + day)[first + day <= last] for day in range(1, 31)]
    if not are_weeks:
        likely += [business_days(first, 0, "forward"), business_days(last, 0, "backward")]
        for count in range(1, 5):
            possible.append(last - count)
            possible.append(business_days(first, count, "forward"))
            possible.append(business_days(last, -count, "backward"))
        for payday in _PAYDAYS:
            possible.append(business_days(first + payday - 1, 0, "forward"))
            possible.append(business_days(first + payday - 1, 0, "backward"))
        for day in range(7):  # the first and the last Monday, and so on
            possible.append(first + (day - weekday(first)) % 7)
            possible.append(last - (weekday(last) - day) % 7)
    return [
        *(_Candidate(days, _LIKELY, _FEWEST_MONTHS) for days in likely),
        *(_Candidate(days, _POSSIBLE, _FEWEST_MONTHS) for days in possible),
    ]


def _fixed_dates(months: Integers, are_weeks: bool) -> list[_Candidate]:
    dates = np.arange(DAYS_IN_YEAR)[:, None]
    from_january = first_days(months[::12]) + dates
    from_march = first_days(months[2::12]) + dates - _FIRST_OF_MARCH
    days = np.where(dates < _FIRST_OF_MARCH, from_january, from_march)
    rivals = np.full(DAYS_IN_YEAR, float(DAYS_IN_YEAR))
    rivals[list(_YEAR_END)] = _LIKELY
    if are_weeks:  # of several weeks that fit the past alike, prefer the one with Christmas Day
        rivals[_YEAR_END[1]] = _EXPECTED
    return [_Candidate(*date, fewest=2) for date in zip(days, rivals.tolist(), strict=True)]


def _around(days: Integers, step_days: int, rivals: float) -> list[_Candidate]:
    """A holiday, and each day near it. A week may be dated by its first day or by its last."""
    itself = (0, step_days - 1)
    candidates = []
    for offset in range(-_DAYS_AROUND - step_days + 1, _DAYS_AROUND + 2 * step_days - 1):
        if offset in itself:
            candidates.append(_Candidate(days + offset, rivals, 1))
        elif abs(offset) <= 3 and step_days == 1:
            candidates.append(_Candidate(days + offset, rivals * _LIKELY * abs(offset), 1))
        else:
            candidates.append(_Candidate(days + offset, rivals * _POSSIBLE, 2))
    return candidates


def _joined(candidates: list[_Candidate]) -> DayGroups:
    days, rivals, fewest = zip(*candidates, strict=True)
    groups = np.repeat(np.arange(len(days)), list(map(len, days)))
    return DayGroups(np.concatenate(days), groups, np.array(rivals), np.array(fewest))


@functools.lru_cache(maxsize=64)
def tiers(
    first_year: int,
    last_year: int,
    step_days: int,
    holidays: Holidays | None,
    open_times: OpenTimes,
) -> Tiers:
    """The groups in these years: days of the month, then any holiday, then single occasions."""
    months = np.arange((first_year - _EPOCH_YEAR) * 12, (last_year + 1 - _EPOCH_YEAR) * 12)
    are_weeks = step_days > 1
    monthly = _days_of_the_month(months, are_weeks, open_times)
    fixed = _fixed_dates(months, are_weeks)
    by_name = days_by_name(holidays, first_year - 1, last_year + 1) if holidays else {}
    if not by_name:
        return Tiers([_joined(monthly), _joined(fixed)], None)
    any_holiday = np.unique(np.concatenate(list(by_name.values())))
    # What holidays share also serves one that has not been seen, so one alone must not decide it.
    shared = [one._replace(fewest=3) for one in _around(any_holiday, step_days, _EXPECTED)]
    named = [one for days in by_name.values() for one in _around(days, step_days, _LIKELY)]
    return Tiers([_joined(monthly), _joined(shared), _joined(named + fixed)], _joined(named))

"""Describe a series' steps by their dates, for the estimators of `boats.seasons`."""

import numpy as np
import pandas as pd

from boats.aliases import Holidays
from boats.calendars import day_groups, offsets
from boats.calendars.clock import Clock
from boats.calendars.day_groups import day_of_year, first_days, month_of, weekday, year_of
from boats.calendars.holidays import days_by_name
from boats.calendars.steps import BUSINESS_END, MONTH_END, Calendar
from boats.native.compile import Booleans, Floats, Integers
from boats.seasons.features import DAYS_IN_YEAR, DatedSteps, Features, MonthlySteps, Units

SAMPLE = 8  # steps, which tell what kind they are
_LONGEST_DAYS = 28
_FEWEST_DAYS = 80  # a shorter span shows no effect of the month or the year
_DAYS_IN_MONTH = 365.25 / 12
_WEEKDAY_SHARE = 5 / 7
# Days that are added to the date before weeks are counted. With the first two, one week holds
# every Christmas Day, whether weeks are dated by their first day or by their last.
_WEEK_SHIFTS = (5, -1, 0, 1, 2, 3, 4)
# The first and last day of each span, counted from a holiday. The first is the day itself.
_FEAST_SPANS = ((0, 0), (2, 2), (0, 3), (-7, -1), (-14, -1), (-5, 2), (1, 7))


def local_seconds(clock: Clock, times: Integers) -> Integers:
    """Seconds since 1970 on the local clock. A period has those of its start."""
    if clock.kind == "period":
        return pd.PeriodIndex(clock.values(times)).to_timestamp().as_unit("s").asi8
    return clock.wall(times) // (clock.per_day // offsets.DAY)


def holidays_between(seconds: Integers, holidays: Holidays | None) -> Floats:
    """How many holidays touch the span from each local time to the next."""
    if holidays is None:
        return np.zeros(len(seconds) - 1)
    days = seconds // offsets.DAY
    by_name = days_by_name(holidays, year_of(int(days[0])), year_of(int(days[-1])))
    listed = np.unique(np.concatenate([np.empty(0, np.int64), *by_name.values()]))
    stops = np.maximum(days[1:], days[:-1] + 1)
    return (np.searchsorted(listed, stops) - np.searchsorted(listed, days[:-1])).astype(np.float64)


def describe(
    seconds: Integers, calendar: Calendar, clock: Clock, holidays: Holidays | None
) -> Features | None:
    """The features of at least `SAMPLE` steps, or None if no effect could show in them."""
    days = seconds // offsets.DAY
    gaps = set(np.diff(days[:SAMPLE]).tolist())
    skips_weekdays = len(gaps) > 1 and min(gaps) < 7
    if min(gaps) <= 1 or skips_weekdays:
        if holidays is None and days[-1] - days[0] < _FEWEST_DAYS:
            return None
        return _dated_steps(seconds, 1, clock, holidays)
    if len(gaps) == 1 and min(gaps) <= _LONGEST_DAYS:
        return _dated_steps(seconds, min(gaps), clock, holidays)
    months = round(min(gaps) / _DAYS_IN_MONTH)
    if min(gaps) >= _LONGEST_DAYS and months <= 3:
        return _monthly_steps(days, months, calendar, holidays)
    return None


def _dated_steps(
    seconds: Integers, step_days: int, clock: Clock, holidays: Holidays | None
) -> DatedSteps:
    days, second_of_day = np.divmod(seconds, offsets.DAY)
    days = np.maximum.accumulate(days)  # a clock may go back over midnight
    opens_unit = np.append(True, days[1:] > days[:-1])
    unit_days = days[opens_unit]
    units = Units(np.cumsum(opens_unit) - 1, day_of_year(unit_days), _usual_days(days, step_days))
    first_day = int(days[0])
    unit_of_day = np.full(days[-1] - first_day + step_days, -1)
    for later in range(step_days):
        unit_of_day[unit_days - first_day + later] = np.arange(len(unit_days))
    last_year = year_of(int(days[-1]) + step_days)
    tiers = day_groups.tiers(year_of(first_day), last_year, step_days, holidays, clock.open_times)

    time_of_day = np.zeros(len(days), np.int64)
    if not opens_unit.all():
        _, time_of_day = np.unique(second_of_day // offsets.HOUR, return_inverse=True)
    time_of_week = seconds % offsets.WEEK if step_days == 1 else weekday(days)
    before, after = _neighbours(time_of_week)
    holidays_alone = None
    if step_days == 7 and tiers.holidays_alone is not None:
        holidays_alone = tiers.holidays_alone.of_units(first_day, unit_of_day)
    return DatedSteps(
        units,
        before,
        after,
        time_of_day,
        tiers=tuple(tier.of_units(first_day, unit_of_day) for tier in tiers.in_order),
        holidays_alone=holidays_alone,
        week_numbers=_week_numbers(days, units.day_of_year) if step_days == 7 else None,
    )


def _usual_days(days: Integers, step_days: int) -> float:
    """The days from one unit to the next, which is over 1 where some weekdays have no step."""
    if step_days > 1:
        return float(step_days)
    first_week = days[: np.searchsorted(days, days[0] + 7)]
    return 7 / len(np.unique(first_week))


def _neighbours(time_of_week: Integers) -> tuple[Integers, Integers]:
    order = np.argsort(time_of_week, kind="stable")
    is_same = time_of_week[order[1:]] == time_of_week[order[:-1]]
    earlier = order[:-1][is_same]
    later = order[1:][is_same]
    before = np.full(len(order), -1)
    after = np.full(len(order), -1)
    before[later] = earlier
    after[earlier] = later
    return before, after


def _week_numbers(days: Integers, dates: Integers) -> Integers:
    """Each way of numbering the weeks of a year, the likeliest first. ISO's is the second."""
    thursdays = days - weekday(days) + 3
    iso = (thursdays - first_days(month_of(thursdays) // 12 * 12)) // 7
    by_date = [(dates + shift) % DAYS_IN_YEAR // 7 for shift in _WEEK_SHIFTS]
    return np.array([by_date[0], iso, *by_date[1:]])


def _monthly_steps(
    days: Integers, months: int, calendar: Calendar, holidays: Holidays | None
) -> MonthlySteps:
    first_month = int(month_of(days[:1])[0])
    if calendar.day in (MONTH_END, BUSINESS_END):  # a step is dated by its last month
        first_month -= months - 1
    edges = first_days(first_month + months * np.arange(len(days) + 1))
    dates = edges.view("M8[D]")
    counts = [np.diff(edges), np.busday_count(dates[:-1], dates[1:]) / _WEEKDAY_SHARE]
    lengths = np.array(counts) / (months * _DAYS_IN_MONTH)
    length_changes = np.zeros(lengths.shape)
    length_changes[:, 1:] = np.log(lengths[:, 1:] / lengths[:, :-1])
    units = Units(np.arange(len(days)), day_of_year(edges[:-1]), months * _DAYS_IN_MONTH)
    return MonthlySteps(units, 12 // months, lengths, length_changes, *_feasts(edges, holidays))


def _feasts(edges: Integers, holidays: Holidays | None) -> tuple[Floats, Booleans]:
    """The share of each span around each holiday in the steps between `edges`."""
    shares = []
    is_itself = []
    if holidays is not None:
        by_name = days_by_name(holidays, year_of(int(edges[0])) - 1, year_of(int(edges[-1])) + 1)
        for days in by_name.values():
            for first, last in _FEAST_SPANS:
                span = np.arange(first, last + 1)
                covered = np.sort((days[:, None] + span).ravel())
                shares.append(np.diff(np.searchsorted(covered, edges)) / len(span))
                is_itself.append(first == last == 0)
    return np.reshape(shares, (-1, len(edges) - 1)), np.array(is_itself, bool)

"""What the estimators know of a series' calendar. It covers the history and the horizon."""

from dataclasses import dataclass
from typing import NamedTuple

from boats.native.compile import Booleans, Floats, Integers

DAYS_IN_YEAR = 365  # 29 February shares the place of the 28th
MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)  # as days of the year


class Groups(NamedTuple):
    """Sets of units that may share an effect, such as every 25 December."""

    starts: Integers  # group g has members[starts[g] : starts[g + 1]]
    members: Integers  # units, in ascending order
    rivals: Floats  # how many groups were as likely to have an effect. More need more evidence.
    fewest: Integers  # how often the effect must have been seen


@dataclass(frozen=True)
class Units:
    """The spans that are judged as a whole: days, or the steps themselves if they are longer."""

    of_step: Integers
    day_of_year: Integers  # of each unit's first day, from 0
    days: float  # the usual length of a unit


@dataclass(frozen=True)
class DatedSteps:
    """Steps of one length, from seconds to four weeks."""

    units: Units
    before: Integers  # the last step at the same time of the week, or -1
    after: Integers  # the next such step, or -1
    time_of_day: Integers  # numbered from 0
    tiers: tuple[Groups, ...]  # from general to specific. A later tier overrides an earlier one.
    holidays_alone: Groups | None  # for weekly steps
    week_numbers: Integers | None  # [ways to number weeks, steps], from 0, for weekly steps


@dataclass(frozen=True)
class MonthlySteps:
    """Steps of whole months, such as quarters."""

    units: Units
    per_year: int
    lengths: Floats  # [ways to count days, steps], relative to the average step
    length_changes: Floats  # the change in their logs since the step before
    feasts: Floats  # [spans of days around a moving holiday, steps]: the share in each step
    is_feast_itself: Booleans  # for each span


Features = DatedSteps | MonthlySteps

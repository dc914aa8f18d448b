"""Estimate each kind of calendar effect from what the kinds before it have left."""

from dataclasses import replace

import numpy as np

from boats.native.compile import Floats
from boats.seasons import month_levels, months, off_season, special_days, weeks
from boats.seasons.effects import CalendarEffects
from boats.seasons.features import DatedSteps, Features, MonthlySteps


def estimate(y: Floats, features: Features, exog: Floats | None = None) -> CalendarEffects | None:
    """The effects that the values `y` show, for every step of `features`, or None.

    `y` may have gaps. An effect on days that a regressor of `exog` marks is left to its experts.
    """
    effects = off_season.estimate(y, features)
    if isinstance(features, MonthlySteps):
        effects = _both(effects, months.lengths(_rest(y, effects), features))
        return _both(effects, months.feasts(_rest(y, effects), features))
    if exog is not None:
        exog = exog[: len(y)]
    elif effects is None:
        effects = _weeks_of_the_year(y, features)
    if np.fmin.reduce(y) >= 0:
        effects = _both(effects, month_levels.estimate(_rest(y, effects), features, exog))
    may_add = effects is None
    return _both(effects, special_days.estimate(_rest(y, effects), features, exog, may_add))


def _weeks_of_the_year(y: Floats, features: DatedSteps) -> CalendarEffects | None:
    """Holidays go first, since a few Easters may share a week of the year by chance."""
    if features.holidays_alone is None or np.fmin.reduce(y) < 0:
        return weeks.estimate(y, features)
    holidays_alone = replace(features, tiers=(features.holidays_alone,))
    holidays = special_days.estimate(y, holidays_alone, None, may_add=False)
    yearly = weeks.estimate(_rest(y, holidays), features)
    return None if yearly is None else _both(yearly, holidays)


def _rest(y: Floats, effects: CalendarEffects | None) -> Floats:
    return y if effects is None else effects.plain(y)


def _both(first: CalendarEffects | None, second: CalendarEffects | None) -> CalendarEffects | None:
    """Amounts never come with another kind, so both are factors."""
    if first is None or second is None:
        return first or second
    return replace(first, sizes=first.sizes * second.sizes)

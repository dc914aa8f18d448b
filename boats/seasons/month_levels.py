"""A daily series whose level steps up and down with the months, as for all of December."""

import numpy as np

from boats.native.compile import Floats, Integers
from boats.seasons.effects import CalendarEffects
from boats.seasons.features import MONTH_STARTS, DatedSteps
from boats.seasons.robust import spread
from boats.seasons.special_days import coincides, steps_of

_FEWEST_DAYS = 120
_FEWEST_UNITS = 3  # in a week
_LEAST_JUMP = 0.08  # in logs
_EVIDENCE = 4.0  # standard errors
_EVIDENCE_IF_ONCE = 5.0
_MOST_DAYS = 0.75  # of a month's first week, which must show at least half of the jump
_GRADUAL = 0.5  # of a jump: a week beside it that changes so much makes it a slope or a spike
_LEFT_OPEN = 0.3  # of the largest jump: what the year's jumps may add up to
_JANUARY = 0
_DECEMBER = 11


def estimate(y: Floats, features: DatedSteps, exog: Floats | None) -> CalendarEffects | None:
    """A factor for each month, if the level jumps on the same firsts of the month in every year."""
    units = features.units
    week = round(7 / units.days)
    if week < _FEWEST_UNITS or units.of_step[len(y) - 1] * units.days < _FEWEST_DAYS:
        return None
    changes = _weekly_changes(y, features)
    months = np.searchsorted(MONTH_STARTS, units.day_of_year, side="right") - 1
    firsts = np.flatnonzero(np.diff(months[: len(changes) - week + 1])) + 1
    firsts = firsts[firsts >= 2 * week]
    known = ~np.isnan(changes)
    window = np.ones(week)
    counts = np.convolve(known, window, "valid")
    means = np.convolve(np.where(known, changes, 0), window, "valid")
    means /= np.where(counts >= _FEWEST_UNITS, counts, np.nan)  # of the week from each unit on
    firsts = firsts[~np.isnan(means[firsts])]
    deviation = spread(means)
    is_large = np.abs(means[firsts]) > max(_LEAST_JUMP, 2 * deviation)
    if np.count_nonzero(is_large) < 2:
        return None

    jumps = np.zeros(len(MONTH_STARTS))
    for month in np.unique(months[firsts[is_large]]).tolist():
        own = firsts[months[firsts] == month]
        jump = _repeated_jump(changes, means, own, week)
        first_weeks = steps_of(features, (own[:, None] + np.arange(week)).ravel(), len(y))
        if exog is not None and coincides(exog, first_weeks, features):
            continue
        # A high December is common enough to be believed after one year.
        is_expected = month == (_DECEMBER if jump > 0 else _JANUARY)
        if len(own) == 1 and not is_expected:
            continue
        needed = _EVIDENCE if len(own) > 1 else _EVIDENCE_IF_ONCE
        if abs(jump) > max(needed * deviation / np.sqrt(len(own)), _LEAST_JUMP):
            jumps[month] = jump
    sizes = np.abs(jumps)
    if abs(jumps.sum()) >= _LEFT_OPEN * sizes.max():
        return None
    levels = np.cumsum(jumps - jumps.sum() * sizes / sizes.sum())
    factors = np.exp(levels - np.median(levels))
    return CalendarEffects(features, factors[months[units.of_step]], False, len(y))


def _weekly_changes(y: Floats, features: DatedSteps) -> Floats:
    """For each unit, the log of its ratio to the same steps a week earlier."""
    before = features.before[: len(y)]
    earlier = np.where(before >= 0, y[before], np.nan)
    is_paired = ~np.isnan(y + earlier)
    unit_of_step = features.units.of_step[: len(y)]
    now = np.bincount(unit_of_step, np.where(is_paired, y, 0))
    then = np.bincount(unit_of_step, np.where(is_paired, earlier, 0))
    return np.log(now / np.where((now > 0) & (then > 0), then, np.nan))


def _repeated_jump(changes: Floats, means: Floats, firsts: Integers, week: int) -> float:
    """The jump that most of the years make at once on these units, or 0."""
    jump = float(np.median(means[firsts]))
    if not jump:
        return 0.0
    sharp = 0
    for first in firsts.tolist():
        shares = changes[first : first + week] / jump
        beside = np.r_[means[first - week], means[first + week : first + week + 1]]
        is_sudden = np.mean(shares[~np.isnan(shares)] > 0.5) >= _MOST_DAYS
        sharp += bool(is_sudden and not (np.abs(beside / jump) > _GRADUAL).any())
    return jump if 2 * sharp > len(firsts) else 0.0

"""How far each day lies from the usual, and whether the days of a group agree."""

import math

import numpy as np

from boats.native.compile import Floats, Integers, inner, kernel
from boats.seasons.robust import insert, middle

_NEIGHBOURS = 3  # weeks on each side. The fourth would share the day of the month.
_FALSE_ALARMS = 0.002  # the chance that noise gives some group among its rivals an effect
_CAUTION = 1.2  # the noise is taken to be this much larger than it was measured
_RAREST = 1e-6  # beyond this, more members that agree count for more than a larger effect
_SLIGHT = 0.5  # standard deviations, within which a member does not count as lying out
_SPIKE = 4.0  # standard deviations
_SCREEN = 3.8  # standard errors, within which a group's mean is not worth a test


@inner
def _owed_to_trend(y: Floats, t: int, usual: float, inward: Integers) -> float:
    """Near an end the neighbours lie to one side. This much of the excess may be their trend."""
    farthest = t
    for _ in range(_NEIGHBOURS):
        farthest = inward[farthest]
        if not 0 <= farthest < len(y):
            return 0.0
    trend = y[inward[t]] - y[farthest]
    excess = y[t] - usual
    if not trend * excess > 0:
        return 0.0
    return trend if abs(trend) < abs(excess) else excess


@kernel
def usual_values(y: Floats, before: Integers, after: Integers) -> Floats:
    """For each step, the median at its time of the week in the weeks around it."""
    usual = np.empty(len(y))
    ordered = np.empty(2 * _NEIGHBOURS)
    for t in range(len(y)):
        count = 0
        earlier = before[t]
        later = after[t]
        for _ in range(_NEIGHBOURS):
            if earlier >= 0:
                count = insert(ordered, count, y[earlier])
                earlier = before[earlier]
            if 0 <= later < len(y):
                count = insert(ordered, count, y[later])
                later = after[later]
        usual[t] = middle(ordered, count) if count >= _NEIGHBOURS else np.nan
        if before[t] < 0 or before[before[t]] < 0:
            usual[t] += _owed_to_trend(y, t, usual[t], after)
        elif not 0 <= after[t] < len(y) or not 0 <= after[after[t]] < len(y):
            usual[t] += _owed_to_trend(y, t, usual[t], before)
    return usual


@kernel
def needs_amounts(y: Floats, usual: Floats) -> bool:
    """Whether no factor would do: values are negative, or come mostly where 0 is usual."""
    total = 0.0
    out_of_nothing = 0.0
    for t in range(len(y)):
        if y[t] < 0:
            return True
        if y[t] > 0:
            total += y[t]
            if usual[t] == 0:
                out_of_nothing += y[t]
    return out_of_nothing > total / 2


@kernel
def departures(y: Floats, usual: Floats, unit_of_step: Integers, are_amounts: bool) -> Floats:
    """For each unit, its mean excess over the usual, or the root of its ratio to it less 1.

    The root makes the noise of counts symmetric and, unlike a log, allows a ratio of 0.
    """
    units = unit_of_step[len(y) - 1] + 1
    observed = np.zeros(units)
    expected = np.zeros(units)
    steps = np.zeros(units)
    for t in range(len(y)):
        if not np.isnan(y[t] + usual[t]):
            observed[unit_of_step[t]] += y[t]
            expected[unit_of_step[t]] += usual[t]
            steps[unit_of_step[t]] += 1
    found = np.empty(units)
    for unit in range(units):
        if are_amounts:
            found[unit] = (observed[unit] - expected[unit]) / steps[unit]
        elif expected[unit] > 0:
            found[unit] = math.sqrt(observed[unit] / expected[unit]) - 1
        else:
            found[unit] = np.nan
    return found


@inner
def _surprise(agreeing: int, count: int, chance: float) -> float:
    """Minus the log of the binomial probability, or 0 if that many are to be expected."""
    if agreeing <= chance * count:
        return 0.0
    ways = math.lgamma(count + 1.0) - math.lgamma(agreeing + 1.0)
    ways -= math.lgamma(count - agreeing + 1.0)
    return -ways - agreeing * math.log(chance) - (count - agreeing) * math.log(1 - chance)


@inner
def _share_beyond(others: Floats, sign: float, size: float, deviation: float) -> float:
    """A smaller spike counts in part, since where there are spikes a larger one is no surprise."""
    beyond = 0.0
    count = 0
    for other in others:
        if not np.isnan(other):
            count += 1
        if sign * other >= size:
            beyond += 1
        elif sign * other > _SPIKE * deviation:
            beyond += sign * other / size
    return beyond / max(count, 1)


@kernel
def evidence(
    residuals: Floats,
    deviation: float,
    others: Floats,
    starts: Integers,
    members: Integers,
    rivals: Floats,
    fewest: Integers,
) -> Floats:
    """For each group, a log of odds that is positive if the group has an effect.

    More than half of its members must lie far out on one side, so a one-off proves nothing.
    How often that happens by chance is taken from a normal distribution, or from the residuals
    of `others` if they lie that far out more often, as they do where promotions are frequent.
    """
    found = np.zeros(len(rivals))
    ordered = np.empty(len(residuals))
    for group in range(len(rivals)):
        total = 0.0
        count = 0
        stop = starts[group]
        while stop < starts[group + 1] and members[stop] < len(residuals):
            if not np.isnan(residuals[members[stop]]):
                total += residuals[members[stop]]
                count += 1
            stop += 1
        if count < fewest[group] or total * total <= count * (_SCREEN * deviation) ** 2:
            continue
        count = 0
        for place in range(starts[group], stop):
            count = insert(ordered, count, residuals[members[place]])
        sign = 1.0 if middle(ordered, count) > 0 else -1.0
        needed = math.log(2 * rivals[group] / _FALSE_ALARMS)
        for agreeing in range(count, count // 2, -1):
            size = ordered[count - agreeing] if sign > 0 else -ordered[agreeing - 1]
            if size < _SLIGHT * deviation:
                continue
            chance = max(0.5 * math.erfc(size / (_CAUTION * deviation) / math.sqrt(2)), _RAREST)
            if _surprise(agreeing, count, chance) - needed > found[group]:
                chance = max(chance, _share_beyond(others, sign, size, deviation))
                found[group] = max(found[group], _surprise(agreeing, count, chance) - needed)
    return found

"""What changes a month from year to year: its number of days, and the feasts that fall in it."""

import math

import numpy as np

from boats.native.compile import Floats, kernel
from boats.seasons.effects import CalendarEffects
from boats.seasons.features import MonthlySteps
from boats.seasons.robust import medians_by, spread

_LENGTH_EVIDENCE = 5.0  # a log of a likelihood ratio
_OVERLAP = 1.5  # neighbouring changes share a value, so each is less than a whole observation
_LARGEST_CHANGE = 1.0  # in logs. A larger one is no matter of a few days.
_TINY = 1e-12
_FEAST_EVIDENCE = 3.5  # standard errors
_SPAN_HANDICAP = 0.5  # the same, for a span other than the holiday itself
_MOST_FEASTS = 3
_MOST_CHANGES = 0.7
_CHANGES_PER_MOVE = 3  # into the month that gains, into the one that loses, and out of it
_OUTLYING = 4.0  # standard deviations
_LEAST_NOISE = 0.002


@kernel
def _best_length(y: Floats, length_changes: Floats, per_year: int) -> int:
    """The count of days that the values are in proportion to, or -1 if there is none.

    Dividing by it must smooth the yearly pattern, or make the years more alike, or both.
    """
    changes = np.empty(len(y))
    for t in range(1, len(y)):
        changes[t] = math.log(y[t] / y[t - 1]) if min(y[t], y[t - 1]) > 0 else np.nan
    best = -1
    most = _LENGTH_EVIDENCE
    plain_between = 0.0
    plain_within = 0.0
    for way in range(-1, len(length_changes)):
        within = _TINY
        squared_means = _TINY
        means = 0.0
        months = 0
        values = 0
        for month in range(per_year):
            total = 0.0
            squares = 0.0
            count = 0
            for t in range(month + 1, len(y), per_year):
                if abs(changes[t]) < _LARGEST_CHANGE:
                    change = changes[t] - length_changes[way, t] if way >= 0 else changes[t]
                    total += change
                    squares += change * change
                    count += 1
            if count:
                within += squares - total * total / count
                squared_means += (total / count) ** 2
                means += total / count
                months += 1
                values += count
        if months < per_year:
            return -1
        between = squared_means - means * means / months
        if way < 0:
            plain_between = between
            plain_within = within
            continue
        gain = (months - 1) * math.log(plain_between / between)
        gain += (values - months) * math.log(plain_within / within) / _OVERLAP
        if gain / 2 > most:
            most = gain / 2
            best = way
    return best


def lengths(y: Floats, features: MonthlySteps) -> CalendarEffects | None:
    """Each step's relative length, if the values are totals that follow it."""
    way = _best_length(y, features.length_changes, features.per_year)
    return None if way < 0 else CalendarEffects(features, features.lengths[way], False, len(y))


def feasts(y: Floats, features: MonthlySteps) -> CalendarEffects | None:
    """The effects of holidays that fall now in one month, and now in another."""
    per_year = features.per_year
    if not len(features.feasts) or len(y) < 2 * per_year or np.fmin.reduce(y) < 0:
        return None
    # A span has moved if one step gained, since the year before, what the next one lost.
    gains = features.feasts[:, per_year : len(y)] - features.feasts[:, : len(y) - per_year]
    has_moved = (gains[:, 1:] * gains[:, :-1] < 0).any(axis=1)
    if not has_moved.any():
        return None
    spans = features.feasts[has_moved]
    handicaps = np.where(features.is_feast_itself[has_moved], 0, _SPAN_HANDICAP)
    logs = np.log(np.where(y > 0, y, np.nan))
    log_factors = np.zeros(features.feasts.shape[1])
    for _ in range(_MOST_FEASTS):
        changes = np.diff(logs - log_factors[: len(y)])
        fits = [_fit(changes, np.diff(shares[: len(y)]), per_year) for shares in spans]
        sizes, strengths = np.transpose(fits)
        strengths = strengths - handicaps
        best = strengths.argmax()
        if strengths[best] < _FEAST_EVIDENCE:
            break
        log_factors += sizes[best] * spans[best]
    return (
        CalendarEffects(features, np.exp(log_factors), False, len(y)) if log_factors.any() else None
    )


def _fit(changes: Floats, share_changes: Floats, per_year: int) -> tuple[float, float]:
    """The shrunken effect of a span of days on the logs, and its size in standard errors.

    Each change is compared with those into the same month of other years, which leaves out the
    trend and the season. One-offs are dropped, and the fit is repeated without them.
    """
    months = np.arange(len(changes)) % per_year
    moved = share_changes - medians_by(share_changes, months, per_year)[months]
    odd = changes - medians_by(changes, months, per_year)[months]
    telling = (np.abs(moved) > 0.1) & ~np.isnan(changes)
    if telling.sum() < _CHANGES_PER_MOVE:
        return 0.0, 0.0
    sizes = odd[telling] / moved[telling]
    size = np.median(sizes)
    if np.mean(sizes * size > size**2 / 3) < _MOST_CHANGES:  # one odd month is no feast
        return 0.0, 0.0
    left = odd - size * moved
    kept = np.abs(left) <= _OUTLYING * max(spread(left[left != 0]), _LEAST_NOISE)
    if kept[telling].sum() < _CHANGES_PER_MOVE:
        return 0.0, 0.0
    months = months[kept]
    counts = np.bincount(months, minlength=per_year).clip(1)
    moved = share_changes[kept]
    moved = moved - (np.bincount(months, moved, per_year) / counts)[months]
    odd = changes[kept]
    odd = odd - (np.bincount(months, odd, per_year) / counts)[months]
    information = moved @ moved
    freedom = len(odd) - per_year - 1
    if information < 0.1 or freedom < per_year // 2:
        return 0.0, 0.0
    size = moved @ odd / information
    left = odd - size * moved
    variance = max(left @ left / freedom, _LEAST_NOISE**2)
    # The second term is large where the months disagree, as when only one of them was odd.
    error = math.sqrt(max(_OVERLAP * variance, np.sum((moved * left) ** 2) / information))
    strength = abs(size) * math.sqrt(information) / error
    return size * strength**2 / (1 + strength**2), strength

"""A weekly series' year by its dates, which a count of 52 weeks misses after a week 53."""

import numpy as np

from boats.native.compile import Floats, Integers
from boats.seasons.effects import CalendarEffects
from boats.seasons.features import DatedSteps
from boats.seasons.robust import medians_by, spread, yearly_level

_WEEKS = 52
_FEWEST = 3 * _WEEKS - 13  # a median needs three years, at least for most weeks
_LEAST_NOISE = 0.01
_NOISE_PER_CHANGE = 0.5**0.5  # a difference of two values has twice their variance
_WILD = 10.0  # standard deviations, beyond which a miss costs no more
_SHARP = 7.0  # standard deviations, from one week to the next
_CLEARLY_BETTER = 70.0  # in variances of the noise
_HANDICAPS = (0.0, 10.0, 20.0)  # the same, for the likeliest numberings
_MOST_YEARS = 0.8
_FEW_STRAY_JUMPS = 0.03
_ALIKE = 2.5  # standard errors


def estimate(y: Floats, features: DatedSteps) -> CalendarEffects | None:
    """A factor for each week of the year, if being a week out would matter."""
    numberings = features.week_numbers
    if numberings is None or len(y) < _FEWEST or np.fmin.reduce(y) < 0:
        return None
    level = yearly_level(y, _WEEKS)
    ratios = y / np.where(level > 0, level, np.nan)
    changes = np.diff(ratios)
    deviation = max(_NOISE_PER_CHANGE * spread(changes), _LEAST_NOISE)
    if spread(ratios - 1) < 2 * deviation and not (np.abs(changes) > _SHARP * deviation).any():
        return None

    fits = [_fit(ratios, numbers[: len(y)], deviation) for numbers in numberings]
    handicaps = np.full(len(fits), _CLEARLY_BETTER)
    handicaps[: len(_HANDICAPS)] = _HANDICAPS
    best = int(np.argmin([misses for _, misses in fits] + handicaps))
    profile = fits[best][0]
    numbers = numberings[best, : len(y)]
    if np.isnan(profile).any() or not _beats_counting(ratios, numbers, profile, deviation):
        return None
    # A median of three lumpy values passes for a pattern, so it counts by what it really explains.
    misses = ratios - profile[np.minimum(numbers, _WEEKS - 1)]
    explained = 1 - np.nanmean(misses**2) / np.nanvar(ratios)
    by_chance = _WEEKS / len(y)
    kept = min(2 * (explained - by_chance) / (1 - by_chance), 1.0)
    if not kept > 0:
        return None
    profile = _smoothed(profile, deviation / np.sqrt(len(y) / _WEEKS))
    week_53 = (profile[-1] + profile[0]) / 2
    last_weeks = ratios[(numbers == _WEEKS) & ~np.isnan(ratios)]
    if len(last_weeks):
        week_53 = np.median(last_weeks)
    elif abs(profile[-1] - profile[0]) > _SHARP * deviation:
        week_53 = min(profile[-1], profile[0], key=lambda factor: abs(factor - 1))
    factors = kept * np.append(profile, week_53) + (1 - kept)
    return CalendarEffects(features, factors[numberings[best]], False, len(y))


def _beats_counting(ratios: Floats, numbers: Integers, profile: Floats, deviation: float) -> bool:
    """Whether dates fit a strong pattern clearly better, or a sharp one no worse."""
    in_year = np.minimum(numbers, _WEEKS - 1)
    left = spread(ratios - profile[in_year])
    deviation = max(deviation, left)
    _, by_count = _fit(ratios, np.arange(len(ratios)) % _WEEKS, deviation)
    _, by_date = _fit(ratios, numbers, deviation)
    if by_count - by_date > _CLEARLY_BETTER and spread(ratios - 1) > 2 * left:
        return True
    jumps = profile - np.roll(profile, 1)
    sharpest = np.abs(jumps).argmax()
    if abs(jumps[sharpest]) < _SHARP * deviation or by_date - by_count > _CLEARLY_BETTER:
        return False
    stray_jumps = np.abs(np.diff(ratios - profile[in_year])) > abs(jumps[sharpest]) / 2
    if stray_jumps.mean() > _FEW_STRAY_JUMPS:  # promotions, which may keep their week for a while
        return False
    each_year = np.diff(ratios)[numbers[1:] == sharpest] / jumps[sharpest]
    return bool(len(each_year) > 2 and (each_year > 0.5).mean() >= _MOST_YEARS)


def _fit(ratios: Floats, numbers: Integers, deviation: float) -> tuple[Floats, float]:
    """The median ratio of the weeks 1 to 52, and the sum of its capped squared misses."""
    profile = medians_by(ratios, numbers, _WEEKS + 1)
    misses = (ratios - profile[numbers]) / deviation
    return profile[:_WEEKS], float(np.nansum(np.minimum(misses**2, _WILD**2)))


def _smoothed(profile: Floats, error: float) -> Floats:
    """Average each week with those near it that differ only by noise, which keeps the edges."""
    nearby = np.array([np.roll(profile, shift) for shift in range(-2, 3)])
    alike = np.abs(nearby - profile) <= _ALIKE * np.sqrt(2) * error
    return np.where(profile > 0, (nearby * alike).sum(axis=0) / alike.sum(axis=0), 0.0)

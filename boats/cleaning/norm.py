"""What is normal for a series: its profile over the cycle and its noise, both by medians.

A *departure* of a value from its expectation is about the relative error when that is small. Above,
it is the log of their ratio, so that the large days of skewed sales are ordinary. Below, it is
2 (√ratio - 1), which stays finite for a zero.
"""

from typing import NamedTuple

import numpy as np

from boats.cleaning import cycles
from boats.cleaning.counts import is_count
from boats.cleaning.cycles import Seasons
from boats.cleaning.medians import median_nearby, median_of_three, quantile
from boats.native.compile import Floats, kernel

_FEWEST_VALUES = 12
_FEWEST_CYCLES = 3  # with fewer, a peak may be the season's
_CYCLES_FOR_OWN_NOISE = 8
_LEAST_NOISE = 0.01
_NOISE_QUANTILE = 0.8
_NORMAL_QUANTILE = 1.28  # of a standard normal variable's size
_MOST_PAUSES_PER_SALE = 0.1
_MOST_NEGATIVE = 0.05
_OFFSET_SPREADS = 3.0


class Norm(NamedTuple):
    """The arrays have an entry per place in the cycle."""

    profile: Floats  # a share of the level. NaN at a place that has had no value.
    noise: Floats  # the standard deviation of a departure. NaN where no value is judged.
    knows_peaks: Floats  # 1 where enough cycles were seen to call a high value odd
    offset: float  # added to a series with negative values, so that shares make sense
    unit: float  # 1 for counts, whose small values are noisy, or else 0


def estimate(y: Floats, seasons: Seasons) -> Norm:
    """`y` may have gaps."""
    season = cycles.short(seasons)
    cycle = season if len(y) >= 2 * season else 1
    week = cycles.week_of_hours(seasons)
    if week and len(y) >= 2 * week:
        cycle = week
    return Norm(*_estimate(y, cycle, cycle >= season))


@kernel
def departure(value: float, expected: float) -> float:
    share = value / expected
    return np.log(share) if share > 1 else 2 * (np.sign(share) * np.sqrt(abs(share)) - 1)


@kernel
def _estimate(
    y: Floats, cycle: int, has_season: bool
) -> tuple[Floats, Floats, Floats, float, float]:
    room = np.empty(len(y))
    offset = _offset(y, room)
    positive = np.full(len(y), np.nan)
    sales = np.zeros(cycle)
    zeros = np.zeros(cycle)
    pauses = 0
    unit = 0.0 if offset else 1.0
    for t in range(len(y)):
        if y[t] + offset > 0:
            positive[t] = y[t] + offset
            sales[t % cycle] += 1
            if not is_count(y[t]):
                unit = 0.0
        elif y[t] == 0:
            zeros[t % cycle] += 1
            if t and y[t - 1] != 0:
                pauses += 1
    profile = np.ones(cycle)
    noise = np.full(cycle, np.nan)
    knows_peaks = np.zeros(cycle)
    is_slow_seller = pauses > 2 + _MOST_PAUSES_PER_SALE * sales.sum()
    if is_slow_seller or sales.sum() < _FEWEST_VALUES:
        return np.empty(0), noise, knows_peaks, offset, unit
    if cycle > 1:
        _fit_profile(positive, profile, sales, room)
    _fit_noise(positive, profile, noise, sales, room)
    for place in range(cycle):
        if zeros[place] >= max(sales[place], 2):  # zeros are in season here
            profile[place] = profile[place] * sales[place] / (sales[place] + zeros[place])
            noise[place] = np.nan
            if not sales[place]:
                profile[place] = 0.0
        if has_season and sales[place] >= _FEWEST_CYCLES:
            knows_peaks[place] = 1.0
    return profile, noise, knows_peaks, offset, unit


@kernel
def _offset(y: Floats, room: Floats) -> float:
    negative = 0
    for value in y:
        if value < 0:
            negative += 1
    if negative <= max(_MOST_NEGATIVE * len(y), 1):
        return 0.0
    low = quantile(y, 0, len(y), 1, _MOST_NEGATIVE, room)
    high = quantile(y, 0, len(y), 1, 1 - _MOST_NEGATIVE, room)
    return _OFFSET_SPREADS * (high - low) - low


@kernel
def _fit_profile(y: Floats, profile: Floats, counts: Floats, room: Floats) -> None:
    """Shares of each cycle's mean, and then twice of a median of the values nearby."""
    cycle = len(profile)
    shares = np.full(len(y), np.nan)
    for first in range(0, len(y), cycle):
        stop = min(first + cycle, len(y))
        total = 0.0
        count = 0
        for t in range(max(stop - cycle, 0), stop):
            if not np.isnan(y[t]):
                total += y[t]
                count += 1
        for t in range(first, stop):
            shares[t] = y[t] * count / total
    _typical_shares(shares, profile, counts, room)
    adjusted = np.empty(len(y))
    for _ in range(2):
        for t in range(len(y)):
            adjusted[t] = y[t] / profile[t % cycle]
        for t in range(len(y)):
            shares[t] = y[t] / median_nearby(adjusted, t, room)
        _typical_shares(shares, profile, counts, room)


@kernel
def _typical_shares(shares: Floats, profile: Floats, counts: Floats, room: Floats) -> None:
    cycle = len(profile)
    for place in range(cycle):
        profile[place] = quantile(shares, place, len(shares), cycle, 0.5, room)
        if counts[place] == 2:
            low = quantile(shares, place, len(shares), cycle, 0.0, room)
            high = 2 * profile[place] - low
            if high > 1.5 * low:  # one of the two is odd: trust the one nearer to the level
                profile[place] = low if low * high > 1 else high


@kernel
def _fit_noise(y: Floats, profile: Floats, noise: Floats, counts: Floats, room: Floats) -> None:
    """From each value's departure from the median of the three before it."""
    cycle = len(profile)
    sizes = np.full(len(y), np.nan)
    latest = np.full(3, np.nan)
    seen = 0
    for t in range(len(y)):
        if not np.isnan(y[t]):
            adjusted = y[t] / profile[t % cycle]
            if seen < 3:
                expected = quantile(latest, 0, 3, 1, 0.5, room)
            else:
                expected = median_of_three(latest[0], latest[1], latest[2])
            sizes[t] = abs(departure(adjusted, expected))
            latest[seen % 3] = adjusted
            seen += 1
    usual = quantile(sizes, 0, len(y), 1, _NOISE_QUANTILE, room)
    for place in range(cycle):
        if not counts[place]:
            continue
        if cycle > 1 and counts[place] >= _CYCLES_FOR_OWN_NOISE:
            size = max(usual, quantile(sizes, place, len(y), cycle, _NOISE_QUANTILE, room))
        else:
            size = usual / np.sqrt(min(profile[place], 1.0))
        # A profile from few cycles has absorbed some of their noise.
        noise[place] = max(size / _NORMAL_QUANTILE * (1 + 2 / counts[place]), _LEAST_NOISE)

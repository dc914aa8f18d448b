"""What a part counts for in its totals at a step where it has no value."""

import numpy as np

from boats.native.compile import Booleans, Floats, Integers

_LEAST_PATIENCE = 6  # steps


def patience(season: int) -> int:
    """The most steps that a part may be silent without having ended."""
    return max(season, _LEAST_PATIENCE)


def last_known(y: Floats) -> Integers:
    """For each step along the first axis, the latest one up to it that has a value, or -1."""
    steps = np.arange(len(y)).reshape(-1, *[1] * (y.ndim - 1))
    return np.maximum.accumulate(np.where(np.isnan(y), -1, steps), axis=0)


def has_ended(y: Floats, season: int) -> Booleans:
    """For each step, whether the part has been silent for too long by then."""
    return np.arange(len(y)) - last_known(y) > patience(season)


def filled(y: Floats, season: int) -> Floats:
    """The values, with an estimate from earlier ones in each gap.

    That is the latest value at the same point of the season or, in the first season, the latest of
    all. It is 0 at a point that had no value in the last two seasons, and once the part has ended.
    """
    is_gap = np.isnan(y)
    if not is_gap.any():
        return y
    by_season = np.r_[y, np.full(-len(y) % season, np.nan)].reshape(-1, season)
    latest = last_known(by_season)
    age = np.arange(len(by_season))[:, None] - latest
    is_open = (latest >= 0) & ((age <= 2) | (season == 1))
    estimates = np.where(is_open, np.take_along_axis(by_season, latest, axis=0), 0.0)
    estimates = estimates.ravel()[: len(y)]
    estimates[:season] = np.nan_to_num(y[last_known(y[:season])])
    estimates[has_ended(y, season)] = 0.0
    return np.where(is_gap, estimates, y)


def is_estimated(y: Floats, season: int) -> Booleans:
    """The gaps in which the part is taken to have had something, and not to be shut or ended."""
    return np.isnan(y) & (filled(y, season) != 0)

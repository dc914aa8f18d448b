"""The kinds of series on which `"standard"` spends a statsmodels fit.

Elsewhere these models add nothing to the compiled experts, and take many times as long. Each test
sees only the values of the fit.
"""

import numpy as np

from boats.cleaning.counts import leading_counts
from boats.native.compile import Floats

LONGEST = 200  # values. With more, the other experts learn what these models would.
_FEWEST_PAIRS = 8  # for a correlation to mean anything
_SMALL_COUNT = 10
_MOST_ZEROS = 0.1
_STRONG_SEASON = 0.7
_MOMENTUM = 0.2


def is_smooth_enough(y: Floats) -> bool:
    """Whether normal errors are plausible, as they are not for small counts or many zeros."""
    are_small_counts = np.abs(y).mean() < _SMALL_COUNT and leading_counts(y) == len(y)
    return bool(not are_small_counts and (y == 0).mean() <= _MOST_ZEROS)


def has_strong_season(y: Floats, season: int) -> bool:
    """Whether the changes closely repeat those of a cycle earlier."""
    return season > 1 and _correlation_of_changes(y, season) >= _STRONG_SEASON


def has_momentum(adjusted: Floats) -> bool:
    """Whether a change tends to be followed by one like it."""
    return _correlation_of_changes(adjusted, 1) >= _MOMENTUM


def _correlation_of_changes(y: Floats, lag: int) -> float:
    changes = np.diff(y)
    if len(changes) - lag < _FEWEST_PAIRS:
        return 0.0
    changes -= changes.mean()
    largest = np.abs(changes).max()
    if not largest:
        return 0.0
    changes /= largest  # so that no unit overflows
    earlier, later = changes[:-lag], changes[lag:]
    spread = np.sqrt((earlier @ earlier) * (later @ later))
    return float(earlier @ later / spread) if spread else 0.0

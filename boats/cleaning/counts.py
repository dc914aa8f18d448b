"""The one place that says whether a series holds counts."""

import numpy as np

from boats.native.compile import Floats, inner, kernel

_HAIR = 1e-5  # of the value
_THICKEST_HAIR = 0.01


@inner
def is_count(value: float) -> bool:
    """A value that some conversion has left a hair off a whole number is one too."""
    return abs(value - np.rint(value)) <= min(_HAIR * value, _THICKEST_HAIR)


@kernel
def leading_counts(y: Floats) -> int:
    """How many steps come before the first value that is not a count. Gaps say nothing."""
    for t in range(len(y)):
        if not np.isnan(y[t]) and not is_count(y[t]):
            return t
    return len(y)

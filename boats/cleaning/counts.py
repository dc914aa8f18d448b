"""The one place that says whether a series holds counts."""

import numpy as np

from boats.native.compile import Floats, inner, kernel


@inner
def is_count(value: float) -> bool:
    return value >= 0 and value == np.floor(value)


@kernel
def leading_counts(y: Floats) -> int:
    """How many steps come before the first value that is not a count. Gaps say nothing."""
    for t in range(len(y)):
        if not np.isnan(y[t]) and not is_count(y[t]):
            return t
    return len(y)

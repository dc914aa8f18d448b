"""Statistics that a few wild values cannot move far. Each passes over NaN."""

import numpy as np

from boats.native.compile import Floats, Integers, inner, kernel

_CLIP = 3.0  # standard deviations
_CLIPPING_ROUNDS = 3
_DEVIATION_PER_MEAN_SIZE = 1.2533  # of a normal distribution


@inner
def insert(ordered: Floats, count: int, value: float) -> int:
    """Add a value to the first `count` of `ordered`, which ascend. Returns the new count."""
    if np.isnan(value):
        return count
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value
    return count + 1


@inner
def middle(ordered: Floats, count: int) -> float:
    """The median of the first `count` values, which ascend."""
    if count == 0:
        return np.nan
    return 0.5 * (ordered[(count - 1) // 2] + ordered[count // 2])


@kernel
def spread(residuals: Floats) -> float:
    """The standard deviation around 0, from the mean size of clipped residuals."""
    deviation = np.inf
    for _ in range(_CLIPPING_ROUNDS):
        total = 0.0
        count = 0
        for residual in residuals:
            if not np.isnan(residual):
                total += min(abs(residual), _CLIP * deviation)
                count += 1
        deviation = _DEVIATION_PER_MEAN_SIZE * total / max(count, 1)
    return deviation


@kernel
def medians_by(values: Floats, labels: Integers, count: int) -> Floats:
    """The median of the values with each label from 0 up to `count`."""
    ordered = np.empty((count, len(values)))
    counts = np.zeros(count, np.int64)
    for t in range(len(values)):
        label = labels[t]
        counts[label] = insert(ordered[label], counts[label], values[t])
    medians = np.empty(count)
    for label in range(count):
        medians[label] = middle(ordered[label], counts[label])
    return medians


@kernel
def yearly_level(y: Floats, per_year: int) -> Floats:
    """The mean of the year around each step. Within half a year of an end, that of the end."""
    level = np.empty(len(y))
    for t in range(len(y)):
        first = max(min(t - per_year // 2, len(y) - per_year), 0)
        total = 0.0
        count = 0.0
        for other in range(first, min(first + per_year, len(y))):
            if not np.isnan(y[other]):
                total += y[other]
                count += 1
        level[t] = total / count
    return level

"""What a series' past allows its forecasts to be, and whether it has stopped."""

import numpy as np

from boats.checks import LARGEST
from boats.native.compile import Floats, kernel

_ABSURD = 20.0  # times the size of the series so far
_FEW = 8  # fewer values than this cannot tell a trend from noise
_STOPPED = 12  # the fewest zeros in a row, and the fewest other values before them

# The columns of the limits. The last is how long the series has been stopped, or 0.
LARGEST_SIZE, LOWEST, HIGHEST, STOPPED_FOR = range(4)
NO_LIMITS = np.empty((0, 4))


@kernel
def limits_by_origin(y: Floats, start: int, h: int) -> Floats:
    """A row for each origin from `start` on. The lowest and highest are for a young series."""
    limits = np.empty((len(y) + 1 - start, 4))
    low = np.inf
    high = -np.inf
    nonzero = 0
    zeros = 0  # in the current run
    longest_pause = 0
    for t in range(len(y)):
        low = min(low, y[t])
        high = max(high, y[t])
        if y[t] != 0:
            nonzero += 1
            longest_pause = max(longest_pause, zeros)
            zeros = 0
        elif nonzero:
            zeros += 1
        row = t + 1 - start
        if row < 0:
            continue
        size = max(-low, high)
        # A long horizon after a short history may rightly go far.
        largest = min(_ABSURD * size * (1 + h / (t + 1)), LARGEST) if size > 0 else LARGEST
        reach = (high - low) * t / 2 if t + 1 < _FEW else np.inf
        is_stopped = low >= 0 and min(nonzero, zeros) >= _STOPPED and zeros > 2 * longest_pause
        limits[row, LARGEST_SIZE] = largest
        limits[row, LOWEST] = low - reach
        limits[row, HIGHEST] = high + reach
        limits[row, STOPPED_FOR] = zeros if is_stopped else 0
    return limits


@kernel
def rein_in(values: Floats, limits: Floats, knows_others: bool) -> None:
    """Hold forecasts [origins, steps, any] at zero after a stop, and near a few first values.

    An expert that knows other series may go far from a few values.
    """
    for row in range(len(values)):
        lowest = limits[row, LOWEST]
        highest = limits[row, HIGHEST]
        if limits[row, STOPPED_FOR]:
            lowest = highest = 0.0
        elif knows_others or highest == np.inf:
            continue
        for step in range(values.shape[1]):
            for column in range(values.shape[2]):
                value = values[row, step, column]
                if np.isfinite(value):  # the others are put to sleep
                    values[row, step, column] = min(max(value, lowest), highest)

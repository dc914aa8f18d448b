"""What happens to values on their way into and out of the experts. None of it looks ahead."""

import numpy as np

from boats.checks import LARGEST
from boats.native.compile import Floats, Integers, kernel

_ABSURD = 20.0  # times the size of the series so far
_FEW = 8  # fewer values than this cannot tell a trend from noise
_STOPPED = 12  # the fewest zeros in a row, and the fewest other values before them


@kernel
def filled(y: Floats, season: int) -> Floats:
    """Fill each gap from the past: the last cycle plus its growth, or else the last value."""
    out, low, high = y.copy(), np.inf, -np.inf
    for t in range(len(y)):
        if y[t] == y[t]:
            low, high = min(low, y[t]), max(high, y[t])
        elif season > 1 and t >= 2 * season:
            growth = 0.0
            for back in range(1, season + 1):
                growth += (out[t - back] - out[t - back - season]) / season
            out[t] = min(max(out[t - season] + growth, low), high)
        else:
            out[t] = out[t - season] if t >= season else out[t - 1]
    return out


@kernel
def screen(forecasts: Floats, asked: Floats, y: Floats, start: int, negative: bool) -> Integers:
    """Put non-finite and absurd forecasts [h, origins, experts] to sleep, and count their origins.

    `asked` is 1 where an expert gave a row. Unless `negative`, a series that has not been
    negative gets no negative forecast.
    """
    h, origins, experts = forecasts.shape
    low, high, counts = np.inf, -np.inf, np.zeros(experts, np.int64)
    for t in range(start + origins - 1):
        low, high = min(low, y[t]), max(high, y[t])
        origin = t + 1 - start
        if origin < 0:
            continue
        size = max(abs(low), abs(high))
        # A long horizon after a short history may rightly go far.
        limit = min(_ABSURD * size * (1 + h / (t + 1)), LARGEST) if size > 0 else LARGEST
        floor = -np.inf if negative or low < 0 else 0.0
        for j in range(experts):
            if not asked[origin, j]:
                continue
            sound = True
            for k in range(h):
                sound &= abs(forecasts[k, origin, j]) <= limit
            counts[j] += not sound
            for k in range(h):
                forecasts[k, origin, j] = max(forecasts[k, origin, j], floor) if sound else np.nan
    return counts


@kernel
def rein_in(forecasts: Floats, chosen: Floats, y: Floats, start: int) -> int:
    """Hold the `chosen` experts near the first few values, and at zero once a series has stopped.

    Returns the length of the last run of zeros if the series has stopped, or else 0.
    """
    h, _, experts = forecasts.shape
    low, high, active, zeros, longest, stopped = np.inf, -np.inf, 0, 0, 0, False
    for t in range(len(y)):
        low, high = min(low, y[t]), max(high, y[t])
        if y[t] != 0:
            active, longest, zeros = active + 1, max(longest, zeros), 0
        elif active:
            zeros += 1
        stopped = low >= 0 and min(active, zeros) >= _STOPPED and zeros > 2 * longest
        if t + 1 < start or not (stopped or t + 1 < _FEW):
            continue
        reach = (high - low) * t / 2
        bottom, top = (0.0, 0.0) if stopped else (low - reach, high + reach)
        for j in range(experts):
            for k in range(h if chosen[j] else 0):
                value = forecasts[k, t + 1 - start, j]
                if abs(value) < np.inf:  # `screen` deals with the others
                    forecasts[k, t + 1 - start, j] = min(max(value, bottom), top)
    return zeros if stopped else 0

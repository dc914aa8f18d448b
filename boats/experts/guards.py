"""What happens to values on their way into and out of the experts. None of it looks ahead."""

import numpy as np

from boats.checks import LARGEST
from boats.native.compile import Floats, Integers, kernel

_ABSURD = 20.0  # times the size of the series so far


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
def typical_errors(y: Floats, start: int, h: int, season: int) -> Floats:
    """[h, origins]: how far the series has moved in k steps, of late. It steadies intervals."""
    out = np.zeros((h, len(y) - start + 1))
    for k in range(h):
        lag = (k // season + 1) * season
        plain = seasonal = step = plain_weight = seasonal_weight = step_weight = 0.0
        for t in range(1, len(y)):
            step, step_weight = 0.97 * step + abs(y[t] - y[t - 1]), 0.97 * step_weight + 1
            if t > k:
                plain = 0.97 * plain + abs(y[t] - y[t - k - 1])
                plain_weight = 0.97 * plain_weight + 1
            if t >= lag:
                seasonal = 0.97 * seasonal + abs(y[t] - y[t - lag])
                seasonal_weight = 0.97 * seasonal_weight + 1
            if t + 1 >= start:
                # A random walk's growth stands in until the distance has been seen.
                walk = step / step_weight * np.sqrt(k + 1)
                typical = (plain + walk) / (plain_weight + 1)
                out[k, t + 1 - start] = min(typical, (seasonal + typical) / (seasonal_weight + 1))
    return out

"""What happens to values on their way into and out of the experts. None of it looks ahead."""

import numpy as np

from boats.checks import LARGEST
from boats.native.compile import Booleans, Floats, Integers, kernel

_ABSURD = 20.0  # times the size of the series so far
_FEW = 8  # fewer values than this cannot tell a trend from noise
_STOPPED = 12  # the fewest zeros in a row, and the fewest other values before them


@kernel
def filled(y: Floats, season: int) -> Floats:
    """Fill each gap from the past: the last cycle plus its growth, or else the last value."""
    out = y.copy()
    low = np.inf
    high = -np.inf
    for t in range(len(y)):
        if not np.isnan(y[t]):
            low = min(low, y[t])
            high = max(high, y[t])
        elif season > 1 and t >= 2 * season:
            growth = 0.0
            for back in range(1, season + 1):
                growth += (out[t - back] - out[t - back - season]) / season
            out[t] = min(max(out[t - season] + growth, low), high)
        else:
            out[t] = out[t - season] if t >= season else out[t - 1]
    return out


@kernel
def screen(forecasts: Floats, answered: Booleans, y: Floats, start: int) -> Integers:
    """Put non-finite and absurd forecasts [h, origins, experts] to sleep, and count their origins.

    `answered` [origins, experts] says where an expert gave a row.
    """
    h, origins, experts = forecasts.shape
    counts = np.zeros(experts, np.int64)
    size = 0.0
    for t in range(start + origins - 1):
        size = max(size, abs(y[t]))
        origin = t + 1 - start
        if origin < 0:
            continue
        # A long horizon after a short history may rightly go far.
        limit = min(_ABSURD * size * (1 + h / (t + 1)), LARGEST) if size > 0 else LARGEST
        for expert in range(experts):
            if not answered[origin, expert]:
                continue
            plausible = True
            for step in range(h):
                plausible &= abs(forecasts[step, origin, expert]) <= limit
            if not plausible:
                counts[expert] += 1
                for step in range(h):
                    forecasts[step, origin, expert] = np.nan
    return counts


@kernel
def _clip(forecasts: Floats, origin: int, chosen: Booleans, bottom: float, top: float) -> None:
    for expert in range(len(chosen)):
        if not chosen[expert]:
            continue
        for step in range(len(forecasts)):
            value = forecasts[step, origin, expert]
            if np.isfinite(value):  # `screen` deals with the others
                forecasts[step, origin, expert] = min(max(value, bottom), top)


@kernel
def rein_in(forecasts: Floats, chosen: Booleans, informed: Booleans, y: Floats, start: int) -> int:
    """Hold the `chosen` experts near the first few values, and at zero once a series has stopped.

    The `informed` ones know other series, so they may go far from a few values.
    Returns the length of the last run of zeros if the series has stopped, or else 0.
    """
    low = np.inf
    high = -np.inf
    nonzero = 0
    zeros = 0  # in the current run
    longest_pause = 0
    stopped = False
    for t in range(len(y)):
        low = min(low, y[t])
        high = max(high, y[t])
        if y[t] != 0:
            nonzero += 1
            longest_pause = max(longest_pause, zeros)
            zeros = 0
        elif nonzero:
            zeros += 1
        stopped = low >= 0 and min(nonzero, zeros) >= _STOPPED and zeros > 2 * longest_pause
        origin = t + 1 - start
        if origin < 0:
            continue
        if stopped:
            _clip(forecasts, origin, chosen, 0.0, 0.0)
        elif t + 1 < _FEW:
            reach = (high - low) * t / 2
            _clip(forecasts, origin, chosen & ~informed, low - reach, high + reach)
    return zeros if stopped else 0

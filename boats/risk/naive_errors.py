"""A typical error judged from a series' own past, which steadies intervals on short series."""

import numpy as np

from boats.native.compile import Floats, kernel

_MEMORY = 0.97
_LEVEL_GAIN = 0.3


@kernel
def _growth(y: Floats, season: int) -> Floats:
    """The recent level over the level that past changes were seen at. 1 once y was not positive."""
    growth = np.ones(len(y))
    recent_level = y[0]
    past_total = 0.0
    past_count = 0.0
    cycle_total = 0.0
    for t in range(len(y)):
        if y[t] <= 0:
            break
        # A quiet point of the season is no fall in the level.
        cycle_total += y[t] - (y[t - season] if t >= season else 0.0)
        level = cycle_total / min(t + 1, season)
        recent_level += min(_LEVEL_GAIN * season, 1.0) * (level - recent_level)
        past_total = _MEMORY * past_total + level
        past_count = _MEMORY * past_count + 1
        growth[t] = recent_level * past_count / past_total
    return growth


@kernel
def typical_errors(y: Floats, start: int, h: int, season: int) -> Floats:
    """[h, origins]: the recent error of the naive or the seasonal naive forecast, if smaller.

    The first origin has seen `start` values.
    """
    out = np.zeros((len(y) - start + 1, h))
    growth = _growth(y, season)
    # Discounted totals and counts of absolute changes, at each lag from 1 on.
    lags = ((h - 1) // season + 1) * season
    sums = np.zeros(lags)
    counts = np.zeros(lags)
    backwards = y[::-1].copy()
    for t in range(1, len(y)):
        earlier = backwards[len(y) - t :]
        value = y[t]
        for lag in range(min(lags, t)):
            sums[lag] = _MEMORY * sums[lag] + abs(value - earlier[lag])
            counts[lag] = _MEMORY * counts[lag] + 1
        if t + 1 < start:
            continue
        one_step = sums[0] / counts[0]
        for first in range(0, h, season):
            seasonal_total = sums[first + season - 1]
            seasonal_count = counts[first + season - 1]
            for step in range(first, min(first + season, h)):
                # A random walk's growth stands in until the distance has been seen.
                random_walk = one_step * np.sqrt(step + 1)
                naive = (sums[step] + random_walk) / (counts[step] + 1)
                seasonal = (seasonal_total + naive) / (seasonal_count + 1)
                out[t + 1 - start, step] = min(naive, seasonal) * growth[t]
    return out.T

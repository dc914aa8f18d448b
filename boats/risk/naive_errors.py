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
    out = np.zeros((h, len(y) - start + 1))
    growth = _growth(y, season)
    for horizon in range(1, h + 1):
        seasonal_lag = ((horizon - 1) // season + 1) * season
        # Discounted totals and counts of absolute errors.
        step_total = step_count = 0.0
        naive_total = naive_count = 0.0
        seasonal_total = seasonal_count = 0.0
        for t in range(1, len(y)):
            step_total = _MEMORY * step_total + abs(y[t] - y[t - 1])
            step_count = _MEMORY * step_count + 1
            if t >= horizon:
                naive_total = _MEMORY * naive_total + abs(y[t] - y[t - horizon])
                naive_count = _MEMORY * naive_count + 1
            if t >= seasonal_lag:
                seasonal_total = _MEMORY * seasonal_total + abs(y[t] - y[t - seasonal_lag])
                seasonal_count = _MEMORY * seasonal_count + 1
            if t + 1 >= start:
                # A random walk's growth stands in until the distance has been seen.
                random_walk = step_total / step_count * np.sqrt(horizon)
                naive = (naive_total + random_walk) / (naive_count + 1)
                seasonal = (seasonal_total + naive) / (seasonal_count + 1)
                out[horizon - 1, t + 1 - start] = min(naive, seasonal) * growth[t]
    return out

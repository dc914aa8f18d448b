"""A typical error judged from a series' own past, which steadies intervals on short series."""

import numpy as np

from boats.native.compile import Floats, kernel

_MEMORY = 0.97


@kernel
def _growth(y: Floats) -> Floats:
    """The recent level over the level that past changes were seen at. 1 once y was not positive."""
    growth, recent, past, weight = np.ones(len(y)), y[0], 0.0, 0.0
    for t in range(len(y)):
        if y[t] <= 0:
            break
        recent, past, weight = (
            0.7 * recent + 0.3 * y[t],
            _MEMORY * past + y[t],
            _MEMORY * weight + 1,
        )
        growth[t] = recent * weight / past
    return growth


@kernel
def typical_errors(y: Floats, start: int, h: int, season: int) -> Floats:
    """[h, origins]: the recent error of the naive or the seasonal naive forecast, if smaller."""
    out, growth = np.zeros((h, len(y) - start + 1)), _growth(y)
    for k in range(h):
        lag = (k // season + 1) * season
        plain = seasonal = step = plain_weight = seasonal_weight = step_weight = 0.0
        for t in range(1, len(y)):
            step, step_weight = _MEMORY * step + abs(y[t] - y[t - 1]), _MEMORY * step_weight + 1
            if t > k:
                plain = _MEMORY * plain + abs(y[t] - y[t - k - 1])
                plain_weight = _MEMORY * plain_weight + 1
            if t >= lag:
                seasonal = _MEMORY * seasonal + abs(y[t] - y[t - lag])
                seasonal_weight = _MEMORY * seasonal_weight + 1
            if t + 1 >= start:
                # A random walk's growth stands in until the distance has been seen.
                walk = step / step_weight * np.sqrt(k + 1)
                typical = (plain + walk) / (plain_weight + 1)
                typical = min(typical, (seasonal + typical) / (seasonal_weight + 1))
                out[k, t + 1 - start] = typical * growth[t]
    return out

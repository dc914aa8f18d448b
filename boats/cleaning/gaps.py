"""Fill the gaps that cleaning has left, from the past alone."""

import numpy as np

from boats.native.compile import Floats, kernel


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

"""Experts for demand that is mostly zeros. They sleep on any other series."""

from dataclasses import dataclass

import numpy as np

from boats.native.compile import Floats, kernel

CROSTON, TSB, AGGREGATED = range(3)
_GAIN = 0.1
_LEAST_ZEROS = 0.3


@kernel
def _start(y: Floats) -> Floats:
    """The mean demand and the mean wait between demands. Empty unless demand is intermittent."""
    total, demands = 0.0, 0
    for value in y:
        if value < 0:
            return np.empty(0)
        total, demands = total + value, demands + (value > 0)
    if demands > (1 - _LEAST_ZEROS) * len(y):
        return np.empty(0)
    start = np.empty(2)
    start[0], start[1] = total / max(demands, 1), len(y) / max(demands, 1)
    return start


@kernel
def _forward(method: int, p: Floats, y: Floats, start: int, h: int) -> Floats:
    out = np.empty((len(y) - start + 1, h))
    size, wait, chance, since = p[0], p[1], 1 / p[1], 0
    bucket, window = max(round(p[1]), 1), 0.0
    # Buckets end at the origin, so there is one smoothed level for each phase.
    levels = np.full(bucket, size / wait)
    for t in range(len(y)):
        since += 1
        if y[t] > 0:
            size = size + _GAIN * (y[t] - size) if size > 0 else y[t]
            wait, since = wait + _GAIN * (since - wait), 0
        chance += _GAIN * ((y[t] > 0) - chance)
        window += y[t] - (y[t - bucket] if t >= bucket else 0.0)
        if t + 1 >= bucket:
            levels[t % bucket] += _GAIN * (max(window, 0.0) / bucket - levels[t % bucket])
        if t + 1 >= start:
            rates = ((1 - _GAIN / 2) * size / wait, chance * size, levels[t % bucket])
            for k in range(h):
                out[t + 1 - start, k] = rates[method]
    return out


@dataclass(frozen=True)
class Intermittent:
    """Croston's method with Syntetos and Boylan's correction, TSB, or ADIDA."""

    name: str
    method: int

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats | None:
        start = _start(y)
        return start if len(start) else None

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(self.method, parameters, y, start, h)

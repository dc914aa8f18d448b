"""Experts for demand that is mostly zeros. They sleep on any other series."""

from dataclasses import dataclass

import numpy as np

from boats.native.compile import Floats, kernel

CROSTON, TSB, AGGREGATED = range(3)
_GAINS = (0.01, 0.03, 0.1, 0.3)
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
    size, wait, gain, chance, since = p[0], p[1], p[2], 1 / p[1], 0
    bucket, window = max(round(p[1]), 1), 0.0
    # Buckets end at the origin, so there is one smoothed level for each phase.
    levels = np.full(bucket, size / wait)
    for t in range(len(y)):
        since += 1
        if y[t] > 0:
            size = size + gain * (y[t] - size) if size > 0 else y[t]
            wait, since = wait + gain * (since - wait), 0
        chance += gain * ((y[t] > 0) - chance)
        window += y[t] - (y[t - bucket] if t >= bucket else 0.0)
        if t + 1 >= bucket:
            levels[t % bucket] += gain * (max(window, 0.0) / bucket - levels[t % bucket])
        if t + 1 >= start:
            rates = ((1 - gain / 2) * size / wait, chance * size, levels[t % bucket])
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
        if not len(start):
            return None
        candidates = [np.array([*start, gain]) for gain in _GAINS]
        errors = [((self.forward(p, y, 1, 1)[:-1, 0] - y[1:]) ** 2).sum() for p in candidates]
        return candidates[int(np.argmin(errors))]

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(self.method, parameters, y, start, h)

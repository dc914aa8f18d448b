"""Temporal aggregation: forecast from the means of whole cycles."""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust
from boats.native.compile import Floats, kernel

_CYCLES, _DRIFT, _DAMPING = 4, 0.6, 0.98


@kernel
def _forward(p: Floats, y: Floats, start: int, h: int) -> Floats:
    cycle, z = int(p[0]), adjust.apply(p[1:], y)
    running, out = np.zeros(len(y) + 1), np.empty((len(y) - start + 1, h))
    for t in range(len(y)):
        running[t + 1] = running[t] + (z[t] - z[0])
    for origin in range(start, len(y) + 1):
        width = max(min(cycle, origin // 2), 1)
        back = min(_CYCLES * cycle, origin - width)
        level = (running[origin] - running[origin - width]) / width
        earlier = (running[origin - back] - running[origin - back - width]) / width
        slope = _DRIFT * (level - earlier) / max(back, 1)
        level += z[0] + slope * (width - 1) / 2
        for k in range(h):
            level, slope = level + slope, slope * _DAMPING
            out[origin - start, k] = level
    return adjust.undo(p[1:], out, start)


@dataclass(frozen=True)
class Aggregated:
    """The last cycle's mean, carried on by a damped share of its growth over four cycles."""

    name: str
    log: bool = True

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats:
        short, long = adjust.two_seasons(seasons)
        adjustment = adjust.estimate(y, short, long, self.log, adjust.SHRINK)
        return np.concatenate([[max(short, 2)], adjustment])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)

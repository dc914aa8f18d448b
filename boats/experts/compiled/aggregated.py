"""Temporal aggregation: forecast from the means of whole cycles."""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust, sharing
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, kernel

# The parameters: this head, then the adjustment. Stores hold this layout.
CYCLE = 0  # how many values are averaged
HEAD = 1

_CYCLES = 4  # over which growth is measured
_DRIFT = 0.6  # the share of that growth that goes on
_DAMPING = 0.98


@kernel
def _forward(parameters: Floats, y: Floats, start: int, h: int) -> Floats:
    cycle = int(parameters[CYCLE])
    adjustment = parameters[HEAD:]
    z = adjust.apply(adjustment, y)
    sums = np.zeros(len(y) + 1)  # measured from the first value, so that a constant stays exact
    for t in range(len(y)):
        sums[t + 1] = sums[t] + (z[t] - z[0])
    forecasts = np.empty((len(y) - start + 1, h))
    for origin in range(start, len(y) + 1):
        width = max(min(cycle, origin // 2), 1)
        back = min(_CYCLES * cycle, origin - width)
        recent = (sums[origin] - sums[origin - width]) / width
        earlier = (sums[origin - back] - sums[origin - back - width]) / width
        slope = _DRIFT * (recent - earlier) / max(back, 1)
        level = recent + (z[0] + slope * (width - 1) / 2)
        for step in range(h):
            level += slope
            slope *= _DAMPING
            forecasts[origin - start, step] = level
    return adjust.undo(adjustment, forecasts, start)


@dataclass(frozen=True)
class Aggregated:
    """The last cycle's mean, carried on by a damped share of its growth over four cycles."""

    name: str
    log: bool = True
    early_season: bool = False  # whether a season may come from under two cycles
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats:
        short, long = adjust.two_seasons(seasons)
        adjusted = sharing.adjusted(y, short, long, self.log, adjust.SHRINK, self.early_season)
        return adjust.joined(np.array([float(max(short, 2))]), adjusted.adjustment)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)

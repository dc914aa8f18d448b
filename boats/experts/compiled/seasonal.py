"""Experts that repeat past cycles."""

from dataclasses import dataclass

import numpy as np

from boats.experts.protocol import Seasons
from boats.native.compile import Floats, kernel

SEASON = 0  # the only parameter


@kernel
def _forward(y: Floats, start: int, h: int, season: int, cycles: int) -> Floats:
    forecasts = np.empty((len(y) - start + 1, h))
    for origin in range(start, len(y) + 1):
        used = min(cycles, origin // season)
        for step in range(h):
            total = 0.0
            for cycle in range(1, used + 1):
                total += y[origin + step % season - cycle * season]
            forecasts[origin - start, step] = total / used if used else y[origin - 1]
    return forecasts


@dataclass(frozen=True)
class SeasonalMean:
    """The mean of the last `cycles` cycles of the shortest season, or of the longest."""

    name: str
    cycles: int = 1
    longest: bool = False
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats:
        seen = [season for season in seasons if season <= len(y)] or [1]
        return np.array([float(seen[-1] if self.longest else seen[0])])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(y, start, h, int(parameters[SEASON]), self.cycles)

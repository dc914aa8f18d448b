"""Experts that repeat past cycles."""

from dataclasses import dataclass

import numpy as np

from boats.native.compile import Floats, kernel


@kernel
def _forward(y: Floats, start: int, h: int, season: int, cycles: int) -> Floats:
    out = np.empty((len(y) - start + 1, h))
    for origin in range(start, len(y) + 1):
        used = min(cycles, origin // season)
        for k in range(h):
            total = 0.0
            for cycle in range(1, used + 1):
                total += y[origin + k % season - cycle * season]
            out[origin - start, k] = total / used
    return out


@dataclass(frozen=True)
class SeasonalMean:
    """The mean of the last `cycles` cycles of the shortest season, or of the longest."""

    name: str
    cycles: int = 1
    longest: bool = False

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats:
        seen = [m for m in seasons if m <= len(y)] or [1]
        return np.array([float(seen[-1] if self.longest else seen[0])])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(y, start, h, int(parameters[0]), self.cycles)

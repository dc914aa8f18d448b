"""Complex exponential smoothing, of Svetunkov, Kourentzes and Ord, on the adjusted series.

The real part of its parameter sets the gain, and the imaginary part a steady rate of growth.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from boats.experts.compiled import adjust
from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import WIDTH, get_lane, set_lane, spread, tile_of, where

REAL, IMAGINARY, FIRST, LEVEL, MEMORY, HEAD = range(6)
_REALS = np.linspace(1.05, 1.8, 5)
_BACKCAST, _LONGEST_FIT, _REFINEMENTS = 50, 400, 4
_MOST_COMPOUNDED = 1.5  # beyond this multiple of the first forecast, growth goes on in a line


@inner
def _step(real: Any, imaginary: Any, level: Any, memory: Any, error: Any) -> Any:
    return (
        level - (1 - imaginary) * memory + (real - imaginary) * error,
        level + (1 - real) * memory + (real + imaginary) * error,
    )


@inner
def _is_stable(real: Any, imaginary: Any) -> Any:
    """Whether the filter forgets old values: both roots lie inside the unit circle."""
    trace = 2 - 2 * real + imaginary
    determinant = (1 - real + imaginary) * (1 - real) + (1 - imaginary) * (1 - real - imaginary)
    return (determinant < 1) & (abs(trace) < 1 + determinant)


@kernel
def _fit(y: Floats, adjustment: Floats, reals: Floats) -> Floats:
    """For each real part, narrow in on the imaginary part, eight values at a time."""
    z, half = adjust.apply(adjustment, y), WIDTH // 2
    first = max(len(z) - _LONGEST_FIT, 0)
    last = min(len(z), first + _BACKCAST) - 1
    scratch, head, least = np.empty(4 * WIDTH), np.zeros(HEAD), np.inf
    tile = tile_of(scratch)
    for real in reals:
        middle, reach = 1.0, 0.3
        for _ in range(_REFINEMENTS):
            for lane in range(WIDTH):
                set_lane(tile, 0, lane, middle + reach * (lane - half) / half)
            imaginary, total = tile[0], spread(0.0)
            level, memory = spread(z[last]), spread(z[last] / real)
            for t in range(last, first - 1, -1):
                level, memory = _step(real, imaginary, level, memory, z[t] - level)
            tile[1], tile[2] = level, memory
            for t in range(first, len(z)):
                total += abs(z[t] - level)
                level, memory = _step(real, imaginary, level, memory, z[t] - level)
            tile[3], best = where(_is_stable(real, imaginary), total, np.inf), half
            for lane in range(WIDTH):
                best = lane if get_lane(tile, 3, lane) < get_lane(tile, 3, best) else best
            middle, reach = get_lane(tile, 0, best), reach / half
            if get_lane(tile, 3, best) < least:
                least = get_lane(tile, 3, best)
                head[REAL], head[IMAGINARY], head[FIRST] = real, middle, first
                head[LEVEL], head[MEMORY] = get_lane(tile, 1, best), get_lane(tile, 2, best)
    return adjust.joined(head, adjustment)


@kernel
def _forward(p: Floats, y: Floats, start: int, h: int) -> Floats:
    z, out = adjust.apply(p[HEAD:], y), np.empty((len(y) - start + 1, h))
    level, memory = p[LEVEL], p[MEMORY]
    for t in range(int(p[FIRST]), len(y)):
        level, memory = _step(p[REAL], p[IMAGINARY], level, memory, z[t] - level)
        if t + 1 < start:
            continue
        ahead, remembered, change = level, memory, 0.0
        for k in range(h):
            out[t + 1 - start, k] = ahead
            if abs(ahead) <= _MOST_COMPOUNDED * abs(level):
                following, remembered = _step(p[REAL], p[IMAGINARY], ahead, remembered, 0.0)
                change = following - ahead
            ahead += change
    return adjust.undo(p[HEAD:], out, start)


@dataclass(frozen=True)
class ComplexSmoothing:
    """It suits positive series only, since its growth is a share of the level."""

    name: str
    prior: float = 1.0

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats | None:
        adjustment = adjust.estimate_if_clear(y, seasons) if y.min() > 0 else None
        return None if adjustment is None else _fit(y, adjustment, _REALS)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)

"""Complex exponential smoothing, of Svetunkov, Kourentzes and Ord, on the adjusted series.

The real part of its parameter sets the gain, and the imaginary part a steady rate of growth.
"""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import WIDTH, Lanes, Mask, Tile, get_lane, set_lane, spread, tile_of, where

# The parameters: this head, then the adjustment. Stores hold this layout.
REAL = 0
IMAGINARY = 1
FIRST = 2  # the time at which the filter starts
LEVEL = 3  # its state at that time
MEMORY = 4  # the paper's information component
HEAD = 5
# In the search, a tile holds eight candidates for the head, and then each one's loss.
_LOSS = HEAD

_REALS = np.linspace(1.05, 1.8, 5)
_BACKCAST = 50  # values that are smoothed backwards for the first state
_LONGEST_FIT = 400
_REFINEMENTS = 4
_MIDDLE_LANE = WIDTH // 2
_MOST_COMPOUNDED = 1.5  # beyond this multiple of the first forecast, growth goes on in a line


@inner
def _step(
    real: float, imaginary: Lanes, level: Lanes, memory: Lanes, error: Lanes
) -> tuple[Lanes, Lanes]:
    """The next level and memory, for one candidate or for eight."""
    return (
        level - (1 - imaginary) * memory + (real - imaginary) * error,
        level + (1 - real) * memory + (real + imaginary) * error,
    )


@inner
def _is_stable(real: float, imaginary: Lanes) -> Mask:
    """Whether the filter forgets old values: both roots lie inside the unit circle."""
    trace = 2 - 2 * real + imaginary
    determinant = (1 - real + imaginary) * (1 - real) + (1 - imaginary) * (1 - real - imaginary)
    return (determinant < 1) & (abs(trace) < 1 + determinant)


@inner
def _score(z: Floats, first: int, real: float, candidates: Tile) -> None:
    """Give each candidate its first state and its loss, from its imaginary part."""
    imaginary = candidates[IMAGINARY]
    last = min(len(z), first + _BACKCAST) - 1
    level = spread(z[last])
    memory = spread(z[last] / real)
    for t in range(last, first - 1, -1):
        level, memory = _step(real, imaginary, level, memory, z[t] - level)
    candidates[LEVEL] = level
    candidates[MEMORY] = memory
    loss = spread(0.0)
    for t in range(first, len(z)):
        loss += abs(z[t] - level)
        level, memory = _step(real, imaginary, level, memory, z[t] - level)
    candidates[_LOSS] = where(_is_stable(real, imaginary), loss, np.inf)


@inner
def _best_lane(candidates: Tile) -> int:
    best = _MIDDLE_LANE
    for lane in range(WIDTH):
        if get_lane(candidates, _LOSS, lane) < get_lane(candidates, _LOSS, best):
            best = lane
    return best


@inner
def _search(z: Floats, reals: Floats, storage: Floats) -> Floats:
    """For each real part, narrow in on the imaginary part, eight values at a time."""
    first = max(len(z) - _LONGEST_FIT, 0)
    candidates = tile_of(storage)
    head = np.zeros(HEAD)
    least_loss = np.inf
    for real in reals:
        middle = 1.0
        reach = 0.3
        for _ in range(_REFINEMENTS):
            for lane in range(WIDTH):
                offset = reach * (lane - _MIDDLE_LANE) / _MIDDLE_LANE
                set_lane(candidates, IMAGINARY, lane, middle + offset)
            _score(z, first, real, candidates)
            best = _best_lane(candidates)
            middle = get_lane(candidates, IMAGINARY, best)
            reach /= _MIDDLE_LANE
            if get_lane(candidates, _LOSS, best) < least_loss:
                least_loss = get_lane(candidates, _LOSS, best)
                head[REAL] = real
                head[IMAGINARY] = middle
                head[FIRST] = first
                head[LEVEL] = get_lane(candidates, LEVEL, best)
                head[MEMORY] = get_lane(candidates, MEMORY, best)
    return head


@kernel
def _fit(y: Floats, adjustment: Floats, reals: Floats) -> Floats:
    # A tile does not keep its array alive, but being an argument of the search does.
    storage = np.empty((_LOSS + 1) * WIDTH)
    head = _search(adjust.apply(adjustment, y), reals, storage)
    return adjust.joined(head, adjustment)


@kernel
def _forward(parameters: Floats, y: Floats, start: int, h: int) -> Floats:
    real = parameters[REAL]
    imaginary = parameters[IMAGINARY]
    level = parameters[LEVEL]
    memory = parameters[MEMORY]
    adjustment = parameters[HEAD:]
    z = adjust.apply(adjustment, y)
    forecasts = np.empty((len(y) - start + 1, h))
    for t in range(int(parameters[FIRST]), len(y)):
        level, memory = _step(real, imaginary, level, memory, z[t] - level)
        if t + 1 < start:
            continue
        level_ahead = level
        memory_ahead = memory
        change = 0.0
        for step in range(h):
            forecasts[t + 1 - start, step] = level_ahead
            if abs(level_ahead) <= _MOST_COMPOUNDED * abs(level):
                following, memory_ahead = _step(real, imaginary, level_ahead, memory_ahead, 0.0)
                change = following - level_ahead
            level_ahead += change
    return adjust.undo(adjustment, forecasts, start)


@dataclass(frozen=True)
class ComplexSmoothing:
    """It suits positive series only, since its growth is a share of the level."""

    name: str
    prior: float = 1.0
    early_season: bool = False  # whether a season may come from under two cycles
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        adjustment = (
            adjust.estimate_if_clear(y, seasons, self.early_season) if y.min() > 0 else None
        )
        if adjustment is None:
            return None
        return _fit(y, adjustment, _REALS)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)

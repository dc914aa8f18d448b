"""Exponential smoothing of the adjusted series, from naive and Theta to double-seasonal.

An expert switches on the parts of the filter that it wants, and this file fits their parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boats.experts.compiled import adjust, least_squares, sharing, smoothing_filter
from boats.experts.compiled.adjust import next_phase
from boats.experts.compiled.smoothing_filter import (
    ALPHA,
    BETA,
    DELTA,
    DRIFT,
    GAMMA,
    HEAD,
    LEVEL,
    LONG,
    PHI,
    RHO,
    SHORT,
    TREND,
)
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import WIDTH, Tile, get_lane, multiply_add, set_lane, spread, tile_of

_SEARCHED = DRIFT + 1  # the parameters up to the drift each have a grid
# In the search, a tile holds eight candidates for those, their losses, then their seasonal states.
_LOSS = _SEARCHED
_SEASONAL = _LOSS + 1
_SWEEPS = 2
_LEAST_SLOTS = 4  # of a season in the search. With one, each step would wait for the last's store.
_EARLY = 6  # values that set the first state


@inner
def _first_guess(z: Floats, slope: float, short: int, long: int, grids: Floats) -> Floats:
    """A head with the middle of each grid, and a state that fits the first few values."""
    head = np.zeros(HEAD)
    for parameter in range(_SEARCHED):
        head[parameter] = grids[parameter, WIDTH // 2]
    head[SHORT] = short if len(z) > short else 1
    head[LONG] = long if len(z) > long else 1
    if head[SHORT] == 1:
        head[GAMMA] = 0.0
    if head[LONG] == 1:
        head[DELTA] = 0.0
    early_level, early_slope = least_squares.line(z[:_EARLY])
    head[LEVEL] = early_level
    if head[PHI] > 0:
        head[TREND] = 0.5 * (early_slope + slope) - head[DRIFT] * slope
    return head


@inner
def _is_free(parameter: int, head: Floats, grids: Floats) -> bool:
    """Whether there is anything to search: a range, and for a season's gain that season."""
    if parameter == GAMMA and head[SHORT] == 1:
        return False
    if parameter == DELTA and head[LONG] == 1:
        return False
    return grids[parameter, 0] != grids[parameter, -1]


@inner
def _slots(season: float) -> int:
    """An absent season has no gain, so its corrections stay 0 however many there are."""
    return int(season) if season > 1 else _LEAST_SLOTS


@inner
def _score(z: Floats, slope: float, head: Floats, candidates: Tile) -> None:
    """Give each candidate its loss: the sum of its absolute errors one step ahead.

    This is `smoothing_filter.update`, with the level and the trend taken one step ahead. A step
    then waits for two operations of the step before, and not for eight.
    """
    short = _slots(head[SHORT])
    long = _slots(head[LONG])
    short_season = candidates + _SEASONAL
    long_season = short_season + short
    for slot in range(short + long):
        short_season[slot] = spread(0.0)
    alpha = candidates[ALPHA]
    phi = candidates[PHI]
    trend_gain = phi * alpha * candidates[BETA]
    level_gain = alpha + trend_gain
    short_gain = (1 - alpha) * candidates[GAMMA]
    long_gain = (1 - alpha) * candidates[DELTA]
    drift = candidates[DRIFT] * slope
    trend = phi * head[TREND]
    level = head[LEVEL] + trend + drift
    loss = spread(0.0)
    lasting_error = spread(0.0)
    short_phase = 0
    long_phase = 0
    for t in range(len(z)):
        short_correction = short_season[short_phase]
        long_correction = long_season[long_phase]
        error = (z[t] - short_correction - long_correction) - level
        short_season[short_phase] = multiply_add(short_gain, error, short_correction)
        long_season[long_phase] = multiply_add(long_gain, error, long_correction)
        trend = phi * trend
        level = multiply_add(level_gain, error, level + (trend + drift))
        trend = multiply_add(trend_gain, error, trend)
        loss += abs(error - lasting_error)
        lasting_error = candidates[RHO] * error
        short_phase = next_phase(short_phase, short)
        long_phase = next_phase(long_phase, long)
    candidates[_LOSS] = loss + 1e-12


@inner
def _likely_mean(candidates: Tile, parameter: int, n: int, fallback: float) -> float:
    """The candidates' mean for a parameter, weighted by the Laplace likelihood of n errors."""
    least_loss = np.inf
    for lane in range(WIDTH):
        least_loss = min(least_loss, get_lane(candidates, _LOSS, lane))
    mass = 0.0
    total = 0.0
    for lane in range(WIDTH):
        likelihood = (least_loss / get_lane(candidates, _LOSS, lane)) ** n
        if likelihood > 0:
            mass += likelihood
            total += likelihood * get_lane(candidates, parameter, lane)
    return total / mass if mass > 0 else fallback


@inner
def _search(z: Floats, slope: float, head: Floats, grids: Floats, storage: Floats) -> None:
    """Search one parameter at a time, and put its mean under the likelihood into the head.

    On a short series that is steadier than the best value, and on a long one it is the same.
    """
    candidates = tile_of(storage)
    for _ in range(_SWEEPS):
        for parameter in range(_SEARCHED):
            if not _is_free(parameter, head, grids):
                continue
            for other in range(_SEARCHED):
                candidates[other] = spread(head[other])
            for lane in range(WIDTH):
                set_lane(candidates, parameter, lane, grids[parameter, lane])
            _score(z, slope, head, candidates)
            head[parameter] = _likely_mean(candidates, parameter, len(z), head[parameter])


@kernel
def _fit(
    adjustment: Floats, z: Floats, slope: float, short: int, long: int, grids: Floats
) -> Floats:
    head = _first_guess(z, slope, short, long, grids)
    # A tile does not keep its array alive, but being an argument of the search does.
    storage = np.empty((_SEASONAL + _slots(head[SHORT]) + _slots(head[LONG])) * WIDTH)
    _search(z, slope, head, grids, storage)
    return adjust.joined(head, adjustment)


Range = tuple[float, float]


@dataclass(frozen=True)
class Smoothing:
    """Each pair is the range in which a parameter is searched. `gamma` serves both seasons."""

    name: str
    alpha: Range = (0.03, 1.0)
    beta: Range = (0.0, 0.0)
    phi: Range = (0.0, 0.0)
    gamma: Range = (0.0, 0.0)
    rho: Range = (0.0, 0.0)
    drift: Range = (0.0, 0.0)
    log: bool = False
    shrink: float = adjust.SHRINK
    level_off: bool = False  # a positive series' falling trend slows as it nears zero
    prior: float = 1.0
    early_season: bool = False  # whether a season may come from under two cycles
    compiled = True

    @cached_property
    def _grids(self) -> Floats:
        # Small gains differ more in their effect than large ones, so their grid is finer there.
        grids = np.empty((_SEARCHED, WIDTH))
        grids[ALPHA] = _grid(self.alpha, bend=1.5)
        grids[BETA] = _grid(self.beta, bend=2)
        grids[PHI] = _grid(self.phi)
        grids[GAMMA] = _grid(self.gamma, bend=1.5)
        grids[DELTA] = _grid(self.gamma, bend=1.5)
        grids[RHO] = _grid(self.rho)
        grids[DRIFT] = _grid(self.drift)
        return grids

    def fit(self, y: Floats, seasons: Seasons) -> Floats:
        short, long = adjust.two_seasons(seasons)
        adjusted = sharing.adjusted(y, short, long, self.log, self.shrink, self.early_season)
        return _fit(*adjusted, short, long, self._grids)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return smoothing_filter.forward(parameters, y, start, h, self.level_off)


def _grid(limits: Range, bend: float = 1) -> Floats:
    low, high = limits
    return low + (high - low) * np.linspace(0, 1, WIDTH) ** bend

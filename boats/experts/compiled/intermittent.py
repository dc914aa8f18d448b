"""Experts for demand that is mostly zeros. They sleep on any other series."""

from dataclasses import dataclass

import numpy as np

from boats.experts.protocol import Seasons
from boats.native.compile import Floats, kernel

# The methods. Stores hold these numbers.
CROSTON = 0
TSB = 1
ADIDA = 2

# The parameters. Stores hold this layout.
SIZE = 0  # the mean demand, where there is one
INTERVAL = 1  # the mean number of steps from one demand to the next
GAIN = 2

_GAINS = (0.01, 0.03, 0.1, 0.3)
_CLEAR_GAIN = 0.005  # as a share of the squared errors
_LEAST_ZEROS = 0.3  # as a share of the values
_FEWEST_CYCLES = 3
_CLEAR_SEASON = 3.5  # an F statistic


@kernel
def _mean_demand(y: Floats) -> tuple[bool, float, float]:
    """Whether demand is intermittent, and if so its mean size and its mean interval."""
    total = 0.0
    demands = 0
    for value in y:
        if value < 0:
            return False, 0.0, 0.0
        if value > 0:
            total += value
            demands += 1
    intermittent = demands <= (1 - _LEAST_ZEROS) * len(y)
    return intermittent, total / max(demands, 1), len(y) / max(demands, 1)


@kernel
def _forward(method: int, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
    size = parameters[SIZE]
    interval = parameters[INTERVAL]
    gain = parameters[GAIN]
    probability = 1 / interval
    since_demand = 0
    bucket = max(round(interval), 1)
    bucket_total = 0.0
    # Buckets end at the origin, so there is one smoothed level for each phase.
    levels = np.full(bucket, size / interval)
    forecasts = np.empty((len(y) - start + 1, h))
    for t in range(len(y)):
        since_demand += 1
        occurred = 0.0
        if y[t] > 0:
            occurred = 1.0
            size = size + gain * (y[t] - size) if size > 0 else y[t]
            interval += gain * (since_demand - interval)
            since_demand = 0
        probability += gain * (occurred - probability)
        bucket_total += y[t] - (y[t - bucket] if t >= bucket else 0.0)
        phase = t % bucket
        if t + 1 >= bucket:
            levels[phase] += gain * (max(bucket_total, 0.0) / bucket - levels[phase])
        if t + 1 < start:
            continue
        if method == CROSTON:
            rate = (1 - gain / 2) * size / interval
        elif method == TSB:
            rate = probability * size
        else:
            rate = levels[phase]
        for step in range(h):
            forecasts[t + 1 - start, step] = rate
    return forecasts


def _has_clear_season(y: Floats, season: int) -> bool:
    """An analysis of variance of the whole cycles."""
    cycles = len(y) // season
    if season < 2 or cycles < _FEWEST_CYCLES:
        return False
    table = y[-cycles * season :].reshape(cycles, season)
    between = cycles * table.mean(axis=0).var(ddof=1)
    return bool(between > _CLEAR_SEASON * table.var(axis=0, ddof=1).mean())


@dataclass(frozen=True)
class Intermittent:
    """Croston's method with Syntetos and Boylan's correction, TSB, or ADIDA."""

    name: str
    method: int
    prior: float = 1.0
    yields_to_season: bool = False  # whether it sleeps where the shortest season is clear
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        intermittent, size, interval = _mean_demand(y)
        if not intermittent:
            return None
        if self.yields_to_season and seasons and _has_clear_season(y, seasons[0]):
            return None
        candidates = [np.array([size, interval, gain]) for gain in _GAINS]
        errors = np.array([self._squared_error(parameters, y) for parameters in candidates])
        # A lucky run of sales favours a quicker gain by chance, so that must be clearly better.
        errors[1:] *= 1 + _CLEAR_GAIN
        return candidates[int(errors.argmin())]

    def _squared_error(self, parameters: Floats, y: Floats) -> float:
        one_step = self.forward(parameters, y, start=1, h=1)[:-1, 0]
        return ((one_step - y[1:]) ** 2).sum()

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(self.method, parameters, y, start, h)

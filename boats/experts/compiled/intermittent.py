"""Experts for demand that has zeros. Without any they would only be smoothing, so they sleep."""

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


@kernel
def _fit(method: int, y: Floats) -> Floats:
    """The gain is a mean under the likelihood of the one-step errors, as in smoothing."""
    demands = 0
    total = 0.0
    for value in y:
        demands += value > 0
        total += value
    parameters = np.empty(GAIN + 1)
    parameters[SIZE] = total / max(demands, 1)
    parameters[INTERVAL] = len(y) / max(demands, 1)
    losses = np.empty(len(_GAINS))
    least_loss = np.inf
    for place, gain in enumerate(_GAINS):
        parameters[GAIN] = gain
        one_step = _forward(method, parameters, y, 1, 1)
        losses[place] = 1e-12
        for t in range(1, len(y)):
            losses[place] += ((one_step[t - 1, 0] - y[t]) / total) ** 2 if total else 0.0
        least_loss = min(least_loss, losses[place])
    mass = log_gain = 0.0
    for place, gain in enumerate(_GAINS):
        likelihood = (least_loss / losses[place]) ** (len(y) / 2)
        mass += likelihood
        log_gain += likelihood * np.log(gain)
    parameters[GAIN] = np.exp(log_gain / mass)
    return parameters


@dataclass(frozen=True)
class Intermittent:
    """Croston's method with Syntetos and Boylan's correction, TSB, or ADIDA."""

    name: str
    method: int
    prior: float = 1.0
    compiled = True
    holds_level = True
    is_untuned = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        return _fit(self.method, y) if y.min() == 0 else None

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(self.method, parameters, y, start, h)

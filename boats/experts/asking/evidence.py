"""How well an expert forecasts the latest values of its own fit, which sets its initial weight.

A backtest judges the fits before the last, and says nothing on a short series. This judges the
fit that is used.
"""

from collections.abc import Callable

import numpy as np

from boats.cleaning import cycles
from boats.experts import schedule
from boats.experts.asking.windows import Window
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, kernel

_MEMORY_SHARE = 0.1  # of the history: over so many steps, an error's weight falls by the factor e
_LONGEST_MEMORY = 60.0
_MEMORIES_BACK = 3
_FARTHEST = 32  # steps ahead
_EXACT = 1e-12  # a squared error, in units of the series' size, that counts as none
_ABSURD = 1e6
_MOST_CORRELATION = 0.9
_DAYS_IN_WEEK = 7
_FLATTERED = 0.1  # the most that a value counts for, if the expert was tuned to it

# From the values up to the last origin, the first origin and a horizon to [origins, steps].
Forward = Callable[[Floats, int, int], Floats]


@kernel
def _emphasis(y: Floats, error_scales: Floats, first_origin: int) -> tuple[Floats, int]:
    """How much each value counts, and the first that does. One that is made up does not.

    A run of zeros says about as much as one sale, so a slow seller's evidence goes further back.
    """
    values = sales = 1.0
    for t in range(len(y)):
        values += error_scales[t] > 0
        sales += error_scales[t] > 0 and y[t] != 0
    share = sales / values
    memory = min(_MEMORY_SHARE * len(y), _LONGEST_MEMORY) / share
    emphasis = np.zeros(len(y))
    first = len(y)
    age = 0  # in values that count, so that a long pause does not wipe the evidence out
    while first > first_origin and age < _MEMORIES_BACK * memory:
        first -= 1
        if error_scales[first] > 0:
            emphasis[first] = share * np.exp(-(age + 0.5) / memory)
            age += 1
    return emphasis, first


def _fitted_values(window: Window, seasons: Seasons) -> tuple[Floats, Floats, int]:
    """The values, their errors' scales, and the first origin that every expert can serve."""
    y = window.y[window.skipped : window.fitted]
    return y, window.error_scales[window.skipped :], schedule.first_cycle(len(y), seasons)


def _independent_share(y: Floats, emphasis: Floats, season: int) -> float:
    """From the correlation of each change since the last cycle with the change before it."""
    changes = y[season:] - y[:-season]
    weights = emphasis[season + 1 :]
    squares = weights @ (changes[1:] ** 2 + changes[:-1] ** 2) / 2
    correlation = weights @ (changes[1:] * changes[:-1]) / squares if squares > 0 else 0.0
    correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
    return float((1 - correlation) / (1 + correlation))


def worth(window: Window, seasons: Seasons) -> tuple[float, float]:
    """How many independent values the evidence amounts to: for a tuned expert, and for another."""
    y, error_scales, one_cycle = _fitted_values(window, seasons)
    emphasis, _ = _emphasis(y, error_scales, one_cycle)
    share = 1.0
    if one_cycle > _DAYS_IN_WEEK and not cycles.has_long_steps(seasons):
        # The evidence spans only a few days, and the hours of one day may all say the same.
        share = _independent_share(y / (np.abs(y).max() or 1.0), emphasis, one_cycle)
    values = float(emphasis.sum())
    return values * min(share, _FLATTERED), values * share


@kernel
def _log_loss(forecasts: Floats, y: Floats, error_scales: Floats, emphasis: Floats) -> float:
    """The log of the mean squared error, as a mean over the horizons 1, 2, 4 and so on."""
    first_origin = len(y) - len(forecasts)
    lowest = 0.0
    for value in y:
        if value < 0:
            lowest = -np.inf
    total = total_weight = 0.0
    horizon = 1
    while horizon <= forecasts.shape[1]:
        loss = weight = 0.0
        for t in range(first_origin + horizon - 1, len(y)):
            forecast = forecasts[t + 1 - horizon - first_origin, horizon - 1]
            square = (error_scales[t] * ((lowest if forecast < lowest else forecast) - y[t])) ** 2
            loss += emphasis[t] * (square if square < _ABSURD else _ABSURD)
            weight += emphasis[t]
        if weight > 0:  # errors far ahead overlap, so they say less
            total += weight / np.sqrt(horizon) * np.log(loss / weight + _EXACT)
            total_weight += weight / np.sqrt(horizon)
        horizon *= 2
    return total / total_weight if total_weight > 0 else 0.0


def log_loss(forward: Forward, window: Window, seasons: Seasons, h: int) -> float:
    """It is in units of the series' size, so readings can be compared. Without values it is 0."""
    y, error_scales, first_origin = _fitted_values(window, seasons)
    emphasis, first_target = _emphasis(y, error_scales, first_origin)
    if first_target >= len(y):
        return 0.0
    farthest = 1 << (min(h, _FARTHEST).bit_length() - 1)
    forecasts = forward(y[:-1], max(first_target + 1 - farthest, first_origin), farthest)
    return _log_loss(np.ascontiguousarray(forecasts), y, error_scales, emphasis)

"""Losses and their slopes on NumPy arrays."""

import math

import numpy as np

from boats.losses.kinds import AnyLoss, Loss, LossFunction, Pinball
from boats.native.compile import Floats


def losses(loss: AnyLoss, forecast: Floats, y: Floats) -> Floats:
    """The loss of each forecast, NaN where it has none."""
    error = forecast - y
    if isinstance(loss, Loss):
        return _apply(loss.function, forecast, y)
    if isinstance(loss, Pinball):
        return error * _pinball_slope(loss, error)
    if loss == "percentage":
        return np.abs(error) / _size(y)
    return error * error if loss == "square" else np.abs(error)


def slopes(loss: AnyLoss, forecast: Floats, y: Floats) -> Floats:
    """The derivative of the loss in the forecast. At a kink it is 0."""
    error = forecast - y
    if isinstance(loss, Loss):
        return _apply(loss.gradient, forecast, y)
    if isinstance(loss, Pinball):
        return np.abs(np.sign(error)) * _pinball_slope(loss, error)
    if loss == "percentage":
        return np.sign(error) / _size(y)
    return 2 * error if loss == "square" else np.sign(error)


def loss_range(loss: AnyLoss, low: float, high: float) -> float:
    """The largest loss between two bounds, or infinity if they do not limit it."""
    if isinstance(loss, Loss) or math.isinf(high - low):
        return math.inf
    if loss == "percentage" and low <= 0 <= high:
        return math.inf
    return float(losses(loss, np.array([low, high]), np.array([high, low])).max())


def _pinball_slope(loss: Pinball, error: Floats) -> Floats:
    return np.where(error > 0, 1 - loss.quantile, -loss.quantile)


def _size(y: Floats) -> Floats:
    """What the percentage loss divides by. An outcome of 0 has no such loss."""
    return np.where(y == 0, np.nan, np.abs(y))


def _apply(function: LossFunction, forecast: Floats, y: Floats) -> Floats:
    def unless_missing(one_forecast: float, outcome: float) -> float:
        if math.isnan(one_forecast) or math.isnan(outcome):
            return math.nan
        return function(one_forecast, outcome)

    with np.errstate(invalid="ignore"):
        return np.vectorize(unless_missing, otypes=[float])(forecast, y)

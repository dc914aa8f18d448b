"""Losses: what a forecast costs once the outcome is known."""

import contextlib
import ctypes
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats, inner
from boats.native.lanes import Lanes, call_address, where

SQUARE, ABSOLUTE, PERCENTAGE, PINBALL, CUSTOM = range(5)
_KINDS = {"square": SQUARE, "absolute": ABSOLUTE, "percentage": PERCENTAGE, "pinball": PINBALL}
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_double)


@dataclass(frozen=True)
class Pinball:
    """The loss that the given quantile minimises."""

    quantile: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantile", checks.number("quantile", self.quantile, 0, 1))


@dataclass(frozen=True)
class Loss:
    """Your own loss: `function(forecast, y)`, and `gradient(forecast, y)` in the forecast.

    Both take and return plain floats. A `numba.cfunc("f8(f8, f8)")` runs at full speed.
    """

    function: Callable[[float, float], float]
    gradient: Callable[[float, float], float]

    def __post_init__(self) -> None:
        if not (callable(self.function) and callable(self.gradient)):
            raise InputError("Loss takes two functions of (forecast, y): the loss and its slope.")


AnyLoss: TypeAlias = str | Pinball | Loss
LossFunction: TypeAlias = Callable[[float, float], float]
LossLike: TypeAlias = AnyLoss | tuple[LossFunction, LossFunction]


def resolve_loss(loss: Any) -> AnyLoss:
    if isinstance(loss, Pinball | Loss):
        return loss
    if isinstance(loss, tuple) and len(loss) == 2:
        return Loss(*loss)
    if callable(loss):
        raise InputError("A loss needs its gradient: pass loss=boats.Loss(function, gradient).")
    name, colon, quantile = str(loss).partition(":")
    if name == "pinball":
        try:
            value = float(quantile) if colon else 0.5
        except ValueError:
            raise InputError(f"Write the pinball loss as 'pinball:0.9', not {loss!r}.") from None
        return Pinball(value)
    if not isinstance(loss, str) or loss not in _KINDS:
        raise checks.unknown("loss", loss, _KINDS)
    return loss


def loss_name(loss: AnyLoss) -> str:
    if isinstance(loss, Pinball):
        return f"pinball:{loss.quantile!r}"
    return "custom" if isinstance(loss, Loss) else loss


def losses(loss: AnyLoss, forecast: Floats, y: Floats) -> Floats:
    """The loss of each forecast, NaN where it has none."""
    error = forecast - y
    if isinstance(loss, Loss):
        return _each(loss.function, forecast, y)
    if isinstance(loss, Pinball):
        return error * ((error > 0) - loss.quantile)
    if loss == "percentage":
        return np.abs(error) / np.where(y == 0, np.nan, np.abs(y))
    return error * error if loss == "square" else np.abs(error)


def slopes(loss: AnyLoss, forecast: Floats, y: Floats) -> Floats:
    """The derivative of the loss in the forecast."""
    error = forecast - y
    if isinstance(loss, Loss):
        return _each(loss.gradient, forecast, y)
    if isinstance(loss, Pinball):
        return np.abs(np.sign(error)) * ((error > 0) - loss.quantile)
    if loss == "percentage":
        return np.sign(error) / np.where(y == 0, np.nan, np.abs(y))
    return 2 * error if loss == "square" else np.sign(error)


def _each(function: Callable[[float, float], float], forecast: Floats, y: Floats) -> Floats:
    def one(a: float, b: float) -> float:
        return function(a, b) if a == a and b == b else math.nan

    with np.errstate(invalid="ignore"):
        return np.vectorize(one, otypes=[float])(forecast, y)


def loss_range(loss: AnyLoss, low: float, high: float) -> float:
    """The largest loss between two bounds, or infinity if they do not limit it."""
    if isinstance(loss, Loss) or math.isinf(high - low):
        return math.inf
    if loss == "percentage" and low <= 0 <= high:
        return math.inf
    return float(losses(loss, np.array([low, high]), np.array([high, low])).max())


class Cost(NamedTuple):
    """A loss as the kernels see it."""

    kind: int
    quantile: float = 0.0
    function: int = 0
    gradient: int = 0


@contextlib.contextmanager
def compiled(loss: AnyLoss) -> Iterator[Cost]:
    """An exception cannot cross a kernel, so a custom loss's is raised afterwards."""
    if not isinstance(loss, Loss):
        yield Cost(PINBALL, loss.quantile) if isinstance(loss, Pinball) else Cost(_KINDS[loss])
        return
    failures: list[tuple[float, float, BaseException]] = []

    def guard(function: Any) -> Any:
        def guarded(forecast: float, y: float) -> float:
            if failures:
                return 0.0
            try:
                value = float(function(forecast, y))
                if not abs(value) <= checks.LARGEST**2:
                    raise ValueError(f"it returned {value}")
            except BaseException as error:
                failures.append((forecast, y, error))
                return 0.0
            return value

        native = getattr(function, "ctypes", None)
        return native if isinstance(native, _CALLBACK) else _CALLBACK(guarded)

    callbacks = [guard(loss.function), guard(loss.gradient)]
    function, gradient = (ctypes.cast(c, ctypes.c_void_p).value or 0 for c in callbacks)
    yield Cost(CUSTOM, 0.0, function, gradient)
    for forecast, y, error in failures:
        if not isinstance(error, Exception):
            raise error
        raise InputError(f"The loss failed on forecast={forecast}, y={y}: {error}") from error


@inner
def loss_of(cost: Cost, forecast: Lanes, y: Lanes) -> Lanes:
    error = forecast - y
    if cost.kind == SQUARE:
        return error * error
    if cost.kind == ABSOLUTE:
        return abs(error)
    if cost.kind == PERCENTAGE:
        return abs(error / y)
    if cost.kind == PINBALL:
        return error * where(error > 0, 1 - cost.quantile, -cost.quantile)
    return call_address(cost.function, forecast, y)


@inner
def slope_of(cost: Cost, forecast: Lanes, y: Lanes) -> Lanes:
    error = forecast - y
    if cost.kind == SQUARE:
        return 2 * error
    if cost.kind == CUSTOM:
        return call_address(cost.gradient, forecast, y)
    # At the kink the slope is 0, and a missing value stays missing.
    if cost.kind == PINBALL:
        return where(error > 0, 1 - cost.quantile, where(error < 0, -cost.quantile, error))
    sign = where(error > 0, 1.0, where(error < 0, -1.0, error))
    return sign if cost.kind == ABSOLUTE else sign / abs(y)

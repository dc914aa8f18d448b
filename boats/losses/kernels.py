"""Losses and their slopes inside kernels, a user's own functions included."""

import contextlib
import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

from boats import checks
from boats.errors import InputError
from boats.losses.kinds import AnyLoss, Loss, LossFunction, Pinball
from boats.native.compile import inner
from boats.native.lanes import Lanes, call_address, where

SQUARE, ABSOLUTE, PERCENTAGE, PINBALL, CUSTOM = range(5)
_KINDS = {"square": SQUARE, "absolute": ABSOLUTE, "percentage": PERCENTAGE}
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_double)


class KernelLoss(NamedTuple):
    """A loss as plain numbers, which a kernel can take."""

    kind: int
    quantile: float = 0.0
    function_address: int = 0
    gradient_address: int = 0


class _Failure(NamedTuple):
    forecast: float
    y: float
    error: BaseException


@contextlib.contextmanager
def kernel_loss(loss: AnyLoss) -> Iterator[KernelLoss]:
    """An exception cannot cross a kernel, so a custom loss's is raised on leaving the block."""
    if isinstance(loss, Pinball):
        yield KernelLoss(PINBALL, loss.quantile)
    elif isinstance(loss, Loss):
        failures: list[_Failure] = []
        function = _callback(loss.function, failures)
        gradient = _callback(loss.gradient, failures)
        yield KernelLoss(CUSTOM, 0.0, _address(function), _address(gradient))
        for forecast, y, error in failures:
            if not isinstance(error, Exception):
                raise error
            raise InputError(f"The loss failed on forecast={forecast}, y={y}: {error}") from error
    else:
        yield KernelLoss(_KINDS[loss])


def _callback(function: LossFunction, failures: list[_Failure]) -> Any:
    """A C function that calls `function`, and notes its first failure."""
    native = getattr(function, "ctypes", None)
    if isinstance(native, _CALLBACK):
        return native

    def guarded(forecast: float, y: float) -> float:
        if failures:
            return 0.0
        try:
            value = float(function(forecast, y))
            if not abs(value) <= checks.LARGEST**2:
                raise ValueError(f"it returned {value}")
        except BaseException as error:
            failures.append(_Failure(forecast, y, error))
            return 0.0
        return value

    return _CALLBACK(guarded)


def _address(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


@inner
def loss_of(loss: KernelLoss, forecast: Lanes, y: Lanes) -> Lanes:
    error = forecast - y
    if loss.kind == SQUARE:
        return error * error
    if loss.kind == ABSOLUTE:
        return abs(error)
    if loss.kind == PERCENTAGE:
        return abs(error / y)
    if loss.kind == PINBALL:
        return error * where(error > 0, 1 - loss.quantile, -loss.quantile)
    return call_address(loss.function_address, forecast, y)


@inner
def slope_of(loss: KernelLoss, forecast: Lanes, y: Lanes) -> Lanes:
    error = forecast - y
    if loss.kind == SQUARE:
        return 2 * error
    if loss.kind == CUSTOM:
        return call_address(loss.gradient_address, forecast, y)
    # At the kink the slope is 0, and a missing value stays missing.
    if loss.kind == PINBALL:
        return where(error > 0, 1 - loss.quantile, where(error < 0, -loss.quantile, error))
    sign = where(error > 0, 1.0, where(error < 0, -1.0, error))
    return sign if loss.kind == ABSOLUTE else sign / abs(y)

"""The losses that a user can ask for, and their names."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from boats import checks
from boats.errors import InputError

LossFunction: TypeAlias = Callable[[float, float], float]
_NAMES = ("square", "absolute", "percentage", "pinball")


@dataclass(frozen=True)
class Pinball:
    """The loss that the given quantile minimises.

    Parameters
    ----------
    quantile : float, default 0.5
        The quantile to aim at, strictly between 0 and 1. A forecast that is too low costs
        `quantile` per unit, and one that is too high costs `1 - quantile`.

    Examples
    --------
    >>> import boats
    >>> run = boats.aggregate([1, 2, 3] * 100, [[0, 4]] * 300, loss=boats.Pinball(0.9))
    >>> round(float(run.forecast[100:].mean()))
    3
    """

    quantile: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantile", checks.number("quantile", self.quantile, 0, 1))


@dataclass(frozen=True)
class Loss:
    """Your own loss, with its derivative.

    Both functions take and return plain floats. A `numba.cfunc("f8(f8, f8)")` runs at full speed.

    Parameters
    ----------
    function : callable
        `function(forecast, y)` gives the loss of one forecast.
    gradient : callable
        `gradient(forecast, y)` gives the derivative of that loss in the forecast.

    Examples
    --------
    >>> import boats
    >>> quartic = boats.Loss(lambda f, y: (f - y) ** 4, lambda f, y: 4 * (f - y) ** 3)
    >>> boats.aggregate([1, 1], [[1, 3], [1, 3]], rule="boa", loss=quartic).forecast.round(2)
    array([2.  , 1.54])
    """

    function: LossFunction
    gradient: LossFunction

    def __post_init__(self) -> None:
        if not (callable(self.function) and callable(self.gradient)):
            raise InputError("Loss takes two functions of (forecast, y): the loss and its slope.")


AnyLoss: TypeAlias = str | Pinball | Loss  # a loss that has been checked
LossLike: TypeAlias = AnyLoss | tuple[LossFunction, LossFunction]  # what a user may pass


def resolve_loss(loss: LossLike) -> AnyLoss:
    """A loss from itself, its name, or a pair of a function and its gradient."""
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
    if not isinstance(loss, str) or loss not in _NAMES:
        raise checks.unknown("loss", loss, _NAMES)
    return loss


def loss_name(loss: AnyLoss) -> str:
    """The text that `resolve_loss` reads back, or "custom" for a user's own loss."""
    if isinstance(loss, Pinball):
        return f"pinball:{loss.quantile!r}"
    return "custom" if isinstance(loss, Loss) else loss

"""The plain mean."""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import present, where
from boats.rules.base import (
    Context,
    Row,
    Rule,
)
from boats.rules.driver import driver


@inner
def _weigh(context: Context, row: Row) -> None:
    for j in range(context.experts):
        row.weights[j] = where(present(row.x[j]), context.prior[j], 0.0)


@inner
def _learn(context: Context, row: Row) -> None:
    """The weights never change."""


@dataclass(frozen=True)
class Uniform(Rule):
    """The mean of the experts that are awake, weighted by `prior` if there is one.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The weights, in the experts' order or by name. They need not sum to one.
    """

    name = "uniform"
    kernel = driver("uniform", _weigh, _learn)
    _caps_late_experts = False

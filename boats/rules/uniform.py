"""The plain mean."""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import present, where
from boats.rules.base import Mix, Row, Rule
from boats.rules.driver import driver


@inner
def _weigh(mix: Mix, row: Row) -> None:
    for j in range(mix.experts):
        row.weights[j] = where(present(row.x[j]), mix.prior[j], 0.0)


@inner
def _learn(mix: Mix, row: Row) -> None:
    """The weights never change."""


@dataclass(frozen=True)
class Uniform(Rule):
    """The mean of the experts that are awake, weighted by `prior` if there is one."""

    name = "uniform"
    kernel = driver("uniform", _weigh, _learn)
    probation = False

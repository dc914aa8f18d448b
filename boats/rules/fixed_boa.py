"""BOA with fixed learning rates: the paper's Figure 1, and its equation `eq:ml`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boats import checks
from boats.native.compile import inner
from boats.rules.base import (
    Mix,
    PerExpert,
    RegretRule,
    Row,
    Size,
    exponentiate,
    in_order,
    positive_numbers,
    regrets,
)
from boats.rules.driver import driver


@inner
def _weigh(mix: Mix, row: Row) -> None:
    for j in range(mix.experts):
        row.weights[j] = mix.state[j]
    exponentiate(mix.experts, row.x, mix.prior, row.weights)


@inner
def _learn(mix: Mix, row: Row) -> None:
    regrets(mix, mix.experts, row, mix.work)
    for j in range(mix.experts):
        step = mix.settings[j] * mix.work[j]
        mix.state[j] += step * (1 - step)


@dataclass(frozen=True)
class FixedBOA(RegretRule):
    """`eta` is the learning rate, or one per expert. Its unit is one over that of the loss."""

    eta: float | PerExpert

    name = "boa-fixed"
    kernel = driver("fixed_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        single = isinstance(self.eta, numbers.Real)
        eta = checks.number("eta", self.eta, 0) if single else positive_numbers("eta", self.eta)
        self._set("eta", eta)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        if isinstance(self.eta, float | int):
            return [self.eta] * len(names)
        return list(in_order("eta", self.eta, names))

    def _state(self, experts: int) -> Size:
        return Size(0, 1)  # the log weight

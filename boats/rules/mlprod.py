"""Adapt-ML-Prod: Gaillard, Stoltz and van Erven, "A second-order bound with excess losses"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boats.native.compile import inner
from boats.native.lanes import Lanes, larger, log, smaller, sqrt, where
from boats.rules.base import Mix, RegretRule, Row, Size, exponentiate, regrets
from boats.rules.driver import driver

# State: the largest regret of all. Per expert: log(w) / η, Σr², and its own largest regret, which
# stands for the paper's unit.
_FLOOR = 0.05


@inner
def _rate(mix: Mix, j: int) -> Lanes:
    squares, largest = mix.state[1 + mix.experts + j], mix.state[1 + 2 * mix.experts + j]
    # The floor stops an expert that happened to equal the mixture from taking all the weight.
    largest = larger(largest, _FLOOR * mix.state[0])
    rate = smaller(0.5 / largest, sqrt(mix.settings[0] / (largest * largest + squares)))
    return where(largest * largest > 0, rate, 1.0)


@inner
def _weigh(mix: Mix, row: Row) -> None:
    for j in range(mix.experts):
        mix.work[j] = _rate(mix, j)
        row.weights[j] = mix.work[j] * mix.state[1 + j]
    exponentiate(mix.experts, row.x, mix.prior, row.weights)
    for j in range(mix.experts):
        row.weights[j] *= mix.work[j]


@inner
def _learn(mix: Mix, row: Row) -> None:
    m = mix.experts
    regrets(mix, m, row, mix.work)
    # The unit grows first, so that 1 + ηr is at least a half.
    for j in range(m):
        mix.state[0] = larger(abs(mix.work[j]), mix.state[0])
        mix.state[1 + 2 * m + j] = larger(abs(mix.work[j]), mix.state[1 + 2 * m + j])
    for j in range(m):
        rate, regret = _rate(mix, j), mix.work[j]
        mix.state[1 + j] += log(1 + rate * regret) / rate
        mix.state[1 + m + j] += regret * regret


@dataclass(frozen=True)
class MLprod(RegretRule):
    """Multiplies each weight by 1 + rate × regret, with a rate per expert."""

    name = "mlprod"
    kernel = driver("mlprod", _weigh, _learn)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        return [math.log(max(len(names), 2))]

    def _state(self, experts: int) -> Size:
        return Size(1, 3)

"""ML-Poly: Gaillard, Stoltz and van Erven, "A second-order bound with excess losses" (2014)."""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import larger, present, spread, where
from boats.rules.base import Mix, RegretRule, Row, Size, regrets
from boats.rules.driver import driver

# State: the largest squared regret B, which stands for the paper's unit; per expert Σr and Σr².


@inner
def _weigh(mix: Mix, row: Row) -> None:
    m = mix.experts
    total = spread(0.0)
    for j in range(m):
        regret = mix.state[1 + j]
        weight = mix.prior[j] * regret / (mix.state[0] + mix.state[1 + m + j])
        row.weights[j] = where(present(row.x[j]) & (regret > 0), weight, 0.0)
        total += row.weights[j]
    for j in range(m):
        row.weights[j] = where(present(row.x[j]) & (total == 0), mix.prior[j], row.weights[j])


@inner
def _learn(mix: Mix, row: Row) -> None:
    m = mix.experts
    regrets(mix, m, row, mix.work)
    for j in range(m):
        regret = mix.work[j]
        mix.state[0] = larger(regret * regret, mix.state[0])
        mix.state[1 + j] += regret
        mix.state[1 + m + j] += regret * regret


@dataclass(frozen=True)
class MLpol(RegretRule):
    """Weights in proportion to each expert's positive regret, with a rate per expert."""

    name = "mlpol"
    kernel = driver("mlpol", _weigh, _learn)

    def _state(self, experts: int) -> Size:
        return Size(1, 2)

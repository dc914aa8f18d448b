"""The paper's adaptive BOA (Figure 2), to the letter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from boats import checks
from boats.native.compile import inner
from boats.native.lanes import floor_power_of_two, larger, present, smaller, sqrt, where
from boats.rules.base import Mix, RegretRule, Row, Size, exponentiate, regrets
from boats.rules.driver import driver

# State: whether a round was learnt; per expert the loss L, Σℓ², max |ℓ| and the rate η.
# Settings: 2^-c, then log(1 / prior) per expert.


@inner
def _weigh(mix: Mix, row: Row) -> None:
    m = mix.experts
    loss, rates = mix.state + 1, mix.state + (1 + 3 * m)
    for j in range(m):
        row.weights[j] = -rates[j] * loss[j]
    exponentiate(m, row.x, mix.prior, row.weights)
    for j in range(m):
        # A rate of 0 means no round yet, a lone expert, or one that an update has just added.
        unheard = where(mix.state[0] > 0, 0.5 / mix.settings[0], 1.0)
        row.weights[j] *= where(rates[j] > 0, rates[j], unheard)


@inner
def _learn(mix: Mix, row: Row) -> None:
    m = mix.experts
    loss = mix.state + 1
    squares, largest, rates = loss + m, loss + 2 * m, loss + 3 * m
    scored = present(row.y)
    regrets(mix, m, row, mix.work)
    for j in range(m):
        centred = -mix.work[j]
        largest[j] = larger(abs(centred), largest[j])
        size = larger(largest[j], mix.settings[0])
        power = floor_power_of_two(size)
        extent = where(power < size, 4.0, 2.0) * power
        step = rates[j] * centred
        loss[j] += 0.5 * (centred * (1 + step) + where(step > 0.5, extent, 0.0))
        squares[j] += centred * centred
        rate = smaller(sqrt(mix.settings[1 + j] / squares[j]), 1 / extent)
        rates[j] = where(scored, rate, rates[j])
    mix.state[0] = where(scored, 1.0, mix.state[0])


@dataclass(frozen=True)
class PaperBOA(RegretRule):
    """`2 ** -c` is the smallest range that the rule assumes for a regret."""

    c: int = 60

    name = "boa-paper"
    kernel = driver("paper_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("c", checks.whole_number("c", self.c, 1, 300))

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        prior = self._prior(names)
        return [2.0**-self.c, *np.log(prior.sum() / prior)]

    def _state(self, experts: int) -> Size:
        return Size(1, 4)

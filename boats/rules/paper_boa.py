"""The paper's adaptive BOA (Figure 2), to the letter."""

from dataclasses import dataclass

import numpy as np

from boats import checks
from boats.native.compile import Floats, inner
from boats.native.lanes import floor_power_of_two, larger, present, smaller, sqrt, where
from boats.native.layout import Layout, Scalar, Vector
from boats.rules.base import Context, Names, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import exponentiate, regrets


class PaperState(Layout):
    """The paper's ℓ, the centred loss, is minus the regret."""

    has_learnt: Scalar  # 1 after the first round
    loss: Vector  # L
    squares: Vector  # Σℓ²
    largest: Vector  # max |ℓ|
    rate: Vector  # η


class PaperSettings(Layout):
    smallest_range: Scalar  # 2^-c
    prior_cost: Vector  # log(1 / prior)


@inner
def _weigh(context: Context, row: Row) -> None:
    state = PaperState(context.state, context.experts)
    settings = PaperSettings(context.settings, context.experts)
    for j in range(context.experts):
        row.weights[j] = -state.rate[j] * state.loss[j]
    exponentiate(context.experts, row.x, context.prior, row.weights)
    # A rate of 0 means no round yet, a lone expert, or one that an update has just added.
    newcomer_rate = where(state.has_learnt > 0, 0.5 / settings.smallest_range, 1.0)
    for j in range(context.experts):
        row.weights[j] *= where(state.rate[j] > 0, state.rate[j], newcomer_rate)


@inner
def _learn(context: Context, row: Row) -> None:
    state = PaperState(context.state, context.experts)
    settings = PaperSettings(context.settings, context.experts)
    scored = present(row.y)
    round_regrets = context.scratch
    regrets(context, context.experts, row, round_regrets)
    for j in range(context.experts):
        centred = -round_regrets[j]
        state.largest[j] = larger(abs(centred), state.largest[j])
        # The range E is twice the first power of two that covers every centred loss.
        size = larger(state.largest[j], settings.smallest_range)
        power = floor_power_of_two(size)
        loss_range = where(power < size, 4.0, 2.0) * power
        step = state.rate[j] * centred
        state.loss[j] += 0.5 * (centred * (1 + step) + where(step > 0.5, loss_range, 0.0))
        state.squares[j] += centred * centred
        rate = smaller(sqrt(settings.prior_cost[j] / state.squares[j]), 1 / loss_range)
        state.rate[j] = where(scored, rate, state.rate[j])
    state.has_learnt = where(scored, 1.0, state.has_learnt)


@dataclass(frozen=True)
class PaperBOA(RegretRule):
    """The paper's adaptive BOA, to the letter.

    Parameters
    ----------
    c : int, default 60
        `2 ** -c` is the smallest range that the rule assumes for a regret.
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    c: int = 60

    name = "boa-paper"
    kernel = driver("paper_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("c", checks.whole_number("c", self.c, 1, 300))

    def _settings(self, names: Names) -> Floats:
        prior = self._prior(names)
        return PaperSettings.pack(
            smallest_range=2.0**-self.c, prior_cost=np.log(prior.sum() / prior)
        )

    def _state_size(self, experts: int) -> Size:
        return Size.of(PaperState)

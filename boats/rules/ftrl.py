"""Follow the regularised leader, with the R package opera's default regulariser.

The weights minimise KL(weights, prior) − η·(weights · R), where R is Σr and η is 1 / √Σ‖r‖². The
minimum has a closed form, prior × exp(ηR), so no solver is needed.
"""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import sqrt, where
from boats.native.layout import Layout, Scalar, Vector
from boats.rules.base import Context, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import exponentiate, regrets


class FtrlState(Layout):
    squares: Scalar  # Σ‖r‖²
    regret: Vector  # Σr


@inner
def _weigh(context: Context, row: Row) -> None:
    state = FtrlState(context.state, context.experts)
    rate = where(state.squares > 0, 1 / sqrt(state.squares), 0.0)
    for j in range(context.experts):
        row.weights[j] = rate * state.regret[j]
    exponentiate(context.experts, row.x, context.prior, row.weights)


@inner
def _learn(context: Context, row: Row) -> None:
    state = FtrlState(context.state, context.experts)
    round_regrets = context.scratch
    regrets(context, context.experts, row, round_regrets)
    for j in range(context.experts):
        state.regret[j] += round_regrets[j]
        state.squares += round_regrets[j] * round_regrets[j]


@dataclass(frozen=True)
class FTRL(RegretRule):
    """Follow the regularised leader: the best weights so far, held back towards the prior.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    name = "ftrl"
    kernel = driver("ftrl", _weigh, _learn)

    def _state_size(self, experts: int) -> Size:
        return Size.of(FtrlState)

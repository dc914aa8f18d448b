"""Exponential weights with a rate per expert, as in the R package opera.

An expert's weight is prior × exp(ηR), where R is Σr and η is √(log M / Σr²).
"""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import larger, log, present, spread, sqrt, where
from boats.native.layout import Layout, Vector
from boats.rules.base import Context, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import exponentiate, regrets


class MlewaState(Layout):
    regret: Vector  # Σr
    squares: Vector  # Σr²


@inner
def _weigh(context: Context, row: Row) -> None:
    state = MlewaState(context.state, context.experts)
    # M counts those awake, so that an expert who joins later changes nothing before then.
    awake = spread(0.0)
    for j in range(context.experts):
        awake += where(present(row.x[j]), 1.0, 0.0)
    root_log_awake = sqrt(log(larger(awake, 1.0)))
    for j in range(context.experts):
        score = root_log_awake * state.regret[j] / sqrt(state.squares[j])
        row.weights[j] = where(state.squares[j] > 0, score, 0.0)
    exponentiate(context.experts, row.x, context.prior, row.weights)


@inner
def _learn(context: Context, row: Row) -> None:
    state = MlewaState(context.state, context.experts)
    round_regrets = context.scratch
    regrets(context, context.experts, row, round_regrets)
    for j in range(context.experts):
        state.regret[j] += round_regrets[j]
        state.squares[j] += round_regrets[j] * round_regrets[j]


@dataclass(frozen=True)
class MLewa(RegretRule):
    """Weights exponential in each expert's regret, with a rate per expert.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    name = "mlewa"
    kernel = driver("mlewa", _weigh, _learn)

    def _state_size(self, experts: int) -> Size:
        return Size.of(MlewaState)

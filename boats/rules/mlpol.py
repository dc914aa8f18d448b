"""ML-Poly: Gaillard, Stoltz and van Erven, "A second-order bound with excess losses" (2014)."""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import larger, present, spread, where
from boats.native.layout import Layout, Scalar, Vector
from boats.rules.base import Context, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import regrets


class MlpolState(Layout):
    largest_square: Scalar  # stands for the paper's unit
    regret: Vector  # Σr
    squares: Vector  # Σr²


@inner
def _weigh(context: Context, row: Row) -> None:
    state = MlpolState(context.state, context.experts)
    total = spread(0.0)
    for j in range(context.experts):
        regret = state.regret[j]
        weight = context.prior[j] * regret / (state.largest_square + state.squares[j])
        row.weights[j] = where(present(row.x[j]) & (regret > 0), weight, 0.0)
        total += row.weights[j]
    for j in range(context.experts):
        row.weights[j] = where(present(row.x[j]) & (total == 0), context.prior[j], row.weights[j])


@inner
def _learn(context: Context, row: Row) -> None:
    state = MlpolState(context.state, context.experts)
    round_regrets = context.scratch
    regrets(context, context.experts, row, round_regrets)
    for j in range(context.experts):
        regret = round_regrets[j]
        state.largest_square = larger(regret * regret, state.largest_square)
        state.regret[j] += regret
        state.squares[j] += regret * regret


@dataclass(frozen=True)
class MLpol(RegretRule):
    """Weights in proportion to each expert's positive regret, with a rate per expert.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    name = "mlpol"
    kernel = driver("mlpol", _weigh, _learn)

    def _state_size(self, experts: int) -> Size:
        return Size.of(MlpolState)

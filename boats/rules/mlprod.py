"""Adapt-ML-Prod: Gaillard, Stoltz and van Erven, "A second-order bound with excess losses"."""

import math
from dataclasses import dataclass

from boats.native.compile import Floats, inner
from boats.native.lanes import Lanes, larger, log, smaller, sqrt, where
from boats.native.layout import Layout, Scalar, Vector
from boats.rules.base import Context, Names, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import exponentiate, regrets

# An expert's unit is at least this share of the largest, or one that happened to equal the
# mixture would take all the weight.
_LEAST_UNIT = 0.05


class MlprodState(Layout):
    largest_of_all: Scalar
    score: Vector  # log(w) / η
    squares: Vector  # Σr²
    largest_regret: Vector  # stands for the paper's unit


class MlprodSettings(Layout):
    log_experts: Scalar


@inner
def _rate(context: Context, j: int) -> Lanes:
    state = MlprodState(context.state, context.experts)
    log_experts = MlprodSettings(context.settings, 0).log_experts
    unit = larger(state.largest_regret[j], _LEAST_UNIT * state.largest_of_all)
    rate = smaller(0.5 / unit, sqrt(log_experts / (unit * unit + state.squares[j])))
    return where(unit * unit > 0, rate, 1.0)


@inner
def _weigh(context: Context, row: Row) -> None:
    state = MlprodState(context.state, context.experts)
    rates = context.scratch
    for j in range(context.experts):
        rates[j] = _rate(context, j)
        row.weights[j] = rates[j] * state.score[j]
    exponentiate(context.experts, row.x, context.prior, row.weights)
    for j in range(context.experts):
        row.weights[j] *= rates[j]


@inner
def _learn(context: Context, row: Row) -> None:
    state = MlprodState(context.state, context.experts)
    round_regrets = context.scratch
    regrets(context, context.experts, row, round_regrets)
    # The unit grows first, so that 1 + ηr is at least a half.
    for j in range(context.experts):
        size = abs(round_regrets[j])
        state.largest_of_all = larger(size, state.largest_of_all)
        state.largest_regret[j] = larger(size, state.largest_regret[j])
    for j in range(context.experts):
        rate = _rate(context, j)
        regret = round_regrets[j]
        state.score[j] += log(1 + rate * regret) / rate
        state.squares[j] += regret * regret


@dataclass(frozen=True)
class MLprod(RegretRule):
    """Multiplies each weight by 1 + rate × regret, with a rate per expert.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    name = "mlprod"
    kernel = driver("mlprod", _weigh, _learn)

    def _settings(self, names: Names) -> Floats:
        return MlprodSettings.pack(log_experts=math.log(max(len(names), 2)))

    def _state_size(self, experts: int) -> Size:
        return Size.of(MlprodState)

"""BOA with fixed learning rates: the paper's Figure 1, and its equation `eq:ml`."""

import numbers
from dataclasses import dataclass

import numpy as np

from boats import checks
from boats.native.compile import Floats, inner
from boats.native.layout import Layout, Vector
from boats.rules.base import (
    Context,
    Names,
    PerExpert,
    RegretRule,
    Row,
    Size,
    in_order,
    positive_numbers,
)
from boats.rules.driver import driver
from boats.rules.weighting import exponentiate, regrets


class FixedState(Layout):
    log_weight: Vector


class FixedSettings(Layout):
    rate: Vector


@inner
def _weigh(context: Context, row: Row) -> None:
    state = FixedState(context.state, context.experts)
    for j in range(context.experts):
        row.weights[j] = state.log_weight[j]
    exponentiate(context.experts, row.x, context.prior, row.weights)


@inner
def _learn(context: Context, row: Row) -> None:
    state = FixedState(context.state, context.experts)
    settings = FixedSettings(context.settings, context.experts)
    round_regrets = context.scratch
    regrets(context, context.experts, row, round_regrets)
    for j in range(context.experts):
        step = settings.rate[j] * round_regrets[j]
        state.log_weight[j] += step * (1 - step)


@dataclass(frozen=True)
class FixedBOA(RegretRule):
    """The paper's BOA with a fixed learning rate, which `boats.risk` can certify.

    Parameters
    ----------
    eta : float, or sequence or mapping of float
        The learning rate, or one per expert. Its unit is one over that of the loss.
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    eta: float | PerExpert

    name = "boa-fixed"
    kernel = driver("fixed_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.eta, numbers.Real):
            self._set("eta", checks.number("eta", self.eta, 0))
        else:
            self._set("eta", positive_numbers("eta", self.eta))

    def _learning_rates(self, names: Names) -> Floats:
        if isinstance(self.eta, float | int):
            return np.full(len(names), self.eta)
        return in_order("eta", self.eta, names)

    def _settings(self, names: Names) -> Floats:
        return FixedSettings.pack(rate=self._learning_rates(names))

    def _state_size(self, experts: int) -> Size:
        return Size.of(FixedState)

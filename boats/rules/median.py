"""The median, as weights on the one or two experts in the middle."""

from dataclasses import dataclass

from boats.native.compile import inner
from boats.native.lanes import present, spread, where
from boats.rules.base import Context, Row, Rule
from boats.rules.driver import driver

_ROUNDING = 1e-12  # priors such as 0.1 do not add up exactly


@inner
def _weigh(context: Context, row: Row) -> None:
    total = spread(0.0)
    for j in range(context.experts):
        total += where(present(row.x[j]), context.prior[j], 0.0)
    over_half = (0.5 + _ROUNDING) * total
    under_half = (0.5 - _ROUNDING) * total
    for j in range(context.experts):
        below = spread(0.0)
        equal = spread(0.0)
        for k in range(context.experts):
            below += where(row.x[k] < row.x[j], context.prior[k], 0.0)
            equal += where(row.x[k] == row.x[j], context.prior[k], 0.0)
        # The two middle values have half the weight each, which equal forecasts share.
        share = where(equal > 0, context.prior[j] / equal, 0.0)
        is_lower = (below < under_half) & (below + equal >= under_half)
        is_upper = (below <= over_half) & (below + equal > over_half)
        row.weights[j] = where(is_lower, share, 0.0) + where(is_upper, share, 0.0)


@inner
def _learn(context: Context, row: Row) -> None:
    """The median has no state."""


@dataclass(frozen=True)
class Median(Rule):
    """The median of the experts that are awake, weighted by `prior` if there is one."""

    name = "median"
    kernel = driver("median", _weigh, _learn)
    _caps_late_experts = False

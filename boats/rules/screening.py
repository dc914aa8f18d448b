"""Give no weight to a forecast that lies wildly far from the others, in the round that it comes.

It is still scored, so an expert that was right so far out is let through the next time.
"""

import numpy as np

from boats.losses.kernels import CUSTOM, loss_of
from boats.native.compile import inner
from boats.native.lanes import Lanes, Tile, any_lane, larger, present, smaller, spread, where
from boats.rules.base import Context

_FAR = 12.0  # times the experts' median distance from their median
_COSTLY = 10.0  # times the largest regret so far
_EARLY = 8.0  # rounds, before which that regret may be small by chance
_STAKE = 4.0  # times what an expert has gained over the mixture


@inner
def _middle_values(count: int, values: Tile, weights: Tile) -> tuple[Lanes, Lanes]:
    """The lower and the upper weighted median of the values that are there."""
    lower = spread(np.inf)
    upper = spread(-np.inf)
    for j in range(count):
        below = spread(0.0)
        above = spread(0.0)
        level = spread(0.0)
        for other in range(count):
            below += where(values[other] < values[j], weights[other], 0.0)
            above += where(values[other] > values[j], weights[other], 0.0)
            level += where(values[other] == values[j], weights[other], 0.0)
        lower = smaller(where(below + level >= above, values[j], np.inf), lower)
        upper = larger(where(above + level >= below, values[j], -np.inf), upper)
    return lower, upper


@inner
def screen(
    context: Context,
    x: Tile,
    largest_regret: Lanes,
    rounds: Lanes,
    gains: Tile,
    first_is_mix: Lanes,
    heard: Tile,
) -> None:
    """Copy the forecasts into `heard`, with NaN in place of a wild one."""
    count = context.experts
    low = spread(np.inf)
    high = spread(-np.inf)
    for j in range(count):
        heard[j] = x[j]
        low = smaller(x[j], low)
        high = larger(x[j], high)
    if context.loss.kind == CUSTOM:  # a user's function may refuse a forecast as an outcome
        return
    allowance = _COSTLY * (1 + _EARLY * _EARLY / (rounds * rounds))
    harmless = where(largest_regret > 0, allowance * largest_regret, np.inf)
    most_at_stake = larger(loss_of(context.loss, low, high), loss_of(context.loss, high, low))
    is_wide = present(high - low) & (most_at_stake > harmless)
    if not any_lane(is_wide):
        return

    heard[0] = where(first_is_mix > 0, np.nan, x[0])  # a mix of the others is no further witness
    lower, upper = _middle_values(count, heard, context.prior)
    median = (lower + upper) / 2
    for j in range(count):
        heard[j] = abs(heard[j] - median)
    _, usual_distance = _middle_values(count, heard, context.prior)
    for j in range(count):
        is_far = is_wide & (abs(x[j] - median) > _FAR * usual_distance)
        is_costly = loss_of(context.loss, x[j], median) > larger(_STAKE * gains[j], harmless)
        heard[j] = where(is_far & is_costly, np.nan, x[j])

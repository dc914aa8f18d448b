"""The best sequence of experts in hindsight, with a limit on how often it switches."""

import math

import numpy as np

from boats import checks
from boats.native.compile import Floats, kernel


def best_switching_loss(losses: Floats, switches: int) -> float:
    """The least mean loss of following one expert at a time, with at most `switches` changes.

    `losses` is [rows, experts], in the order of time. An expert cannot be followed on a row where
    its loss is NaN. The result is NaN if there are no rows, or no sequence covers them all.
    This is the "shifting" oracle of the R package opera.
    """
    switches = checks.whole_number("switches", switches, low=0)
    costs = np.ascontiguousarray(np.where(np.isnan(losses), np.inf, losses), dtype=np.float64)
    if not costs.size:
        return math.nan
    # More switches than it takes to follow each row's best expert would only cost time.
    useful = int(np.count_nonzero(np.diff(costs.argmin(axis=1))))
    total = _least_total(costs, min(switches, useful))
    return total / len(costs) if total < math.inf else math.nan


@kernel
def _least_total(costs: Floats, switches: int) -> float:
    """Dynamic programming, in rows × switches × experts steps."""
    rows, experts = costs.shape
    # The least total so far of a sequence that ends on an expert, for each allowance of switches.
    sums = np.zeros((switches + 1, experts))
    least = 0.0
    for row in range(rows):
        after_switch = np.inf  # the least total before this row, with one switch fewer
        for allowance in range(switches + 1):
            least_before = np.inf
            least = np.inf
            for expert in range(experts):
                staying = sums[allowance, expert]
                least_before = min(least_before, staying)
                sums[allowance, expert] = min(staying, after_switch) + costs[row, expert]
                least = min(least, sums[allowance, expert])
            after_switch = least_before
    return least

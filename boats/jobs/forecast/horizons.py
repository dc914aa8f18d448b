"""What keeps the cost of a long horizon in proportion to it.

Weights are learnt at a few horizons, and interpolated between them. Of the forecasts that wait
for their outcomes, only a few of each horizon are saved, and scored when a later run has them.
"""

import numpy as np

from boats.native.compile import Booleans, Integers

LONGEST_SHORT = 7  # up to this `h`, every horizon learns and every forecast is scored
MOST_SAVED = 2.0  # pending forecasts of one horizon, on average
MOST_SCORED = 24.0  # in a first run, for each span of origins as long as the horizon
_BACKTEST_CELLS = 12_000
_BACKTEST_ORIGINS = 400
_FARTHEST_OUTCOMES = 150


def learning_horizons(h: int) -> tuple[int, ...]:
    """Powers of two. Weights learnt at a multiple of the season would suit no horizon beside it."""
    return tuple(2**power for power in range(h.bit_length()))


def most_origins(h: int) -> int:
    """The length of a backtest whose rows nobody asked for. Older origins teach nothing more."""
    return max(_BACKTEST_CELLS // h, _BACKTEST_ORIGINS, h + _FARTHEST_OUTCOMES)


def scored_overlap(horizon: Integers, had_backtest: Booleans) -> Integers:
    """About how many scored forecasts of a stream wait at once."""
    most = np.where(had_backtest, MOST_SCORED, MOST_SAVED + 1)
    return np.minimum(horizon, most).astype(np.int64)

"""Online gradient descent on the simplex (Zinkevich, 2003), with the R package opera's step.

In round t the weights move by t^-decay × r / max ‖r‖, and are projected back on the simplex. The
state holds how far they have moved from the prior, so a sleeping expert keeps its place.
"""

from dataclasses import dataclass

import numpy as np

from boats import checks
from boats.native.compile import Floats, inner
from boats.native.lanes import Tile, any_lane, exp, larger, log, present, spread, sqrt, where
from boats.native.layout import Layout, Scalar, Vector
from boats.rules.base import Context, Names, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import normalise, regrets


class OgdState(Layout):
    rounds: Scalar
    largest_norm: Scalar  # max ‖r‖
    moved: Vector


class OgdSettings(Layout):
    decay: Scalar


@inner
def _project(count: int, x: Tile, point: Tile) -> None:
    """Replace a point by the nearest weights on the awake experts (Michelot, 1986)."""
    threshold = spread(-np.inf)
    rising = True
    while rising:
        total = spread(0.0)
        kept = spread(0.0)
        for j in range(count):
            above = present(x[j]) & (point[j] > threshold)
            total += where(above, point[j], 0.0)
            kept += where(above, 1.0, 0.0)
        proposed = (total - 1) / kept
        rising = any_lane(proposed > threshold)
        threshold = larger(proposed, threshold)
    for j in range(count):
        point[j] = where(present(x[j]), larger(point[j] - threshold, 0.0), 0.0)


@inner
def _current_weights(context: Context, x: Tile, out: Tile) -> None:
    state = OgdState(context.state, context.experts)
    for j in range(context.experts):
        out[j] = where(present(x[j]), context.prior[j], 0.0)
    normalise(context.experts, out)
    for j in range(context.experts):
        out[j] += state.moved[j]
    _project(context.experts, x, out)


@inner
def _weigh(context: Context, row: Row) -> None:
    _current_weights(context, row.x, row.weights)


@inner
def _learn(context: Context, row: Row) -> None:
    count = context.experts
    state = OgdState(context.state, count)
    round_regrets = context.scratch
    regrets(context, count, row, round_regrets)
    squares = spread(0.0)
    for j in range(count):
        squares += round_regrets[j] * round_regrets[j]
    informative = squares > 0
    state.rounds += where(informative, 1.0, 0.0)
    state.largest_norm = larger(sqrt(squares), state.largest_norm)
    decay = OgdSettings(context.settings, 0).decay
    rate = where(informative, exp(-decay * log(state.rounds)) / state.largest_norm, 0.0)

    before = round_regrets + count
    after = before + count
    _current_weights(context, row.x, before)
    for j in range(count):
        after[j] = before[j] + rate * round_regrets[j]
    _project(count, row.x, after)
    for j in range(count):
        state.moved[j] += where(informative, after[j] - before[j], 0.0)


@dataclass(frozen=True)
class OGD(RegretRule):
    """Online gradient descent: a step against the loss each round, kept to convex weights.

    Parameters
    ----------
    decay : float, default 0.5
        The step of round t has a length of at most `t ** -decay`. opera calls it `alpha`.
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    decay: float = 0.5

    name = "ogd"
    kernel = driver("ogd", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("decay", checks.number("decay", self.decay, 0))

    def _settings(self, names: Names) -> Floats:
        return OgdSettings.pack(decay=self.decay)

    def _state_size(self, experts: int) -> Size:
        return Size.of(OgdState)

    def _scratch_size(self, experts: int) -> int:
        return 3 * experts

"""Adaptive BOA, made safe for real data. docs/method.md gives the steps and their reasons."""

from dataclasses import dataclass
from typing import NamedTuple

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats, inner, inner_on_separate_tiles
from boats.native.lanes import Lanes, Mask, Tile, any_lane, larger, spread, sqrt, where
from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.rules.base import Context, Names, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import exponentiate, regrets

# After the warm-up, a round's largest squared regret is at most this many times the range.
_WARM_UP_ROUNDS = 3
_WILD_FACTOR = 4


class BoaShared(Layout):
    """The state that the experts share. In `AutoBOA`, `Experts` does not follow it directly."""

    largest_square: Scalar  # the range B
    rounds: Scalar
    newcomer_rate: Scalar  # the rate of an expert that has no history
    experts: Rest


class Experts(Layout):
    regret: Vector  # R
    variance: Vector  # V
    rate: Vector  # η


class BoaSettings(Layout):
    keep: Scalar  # 1 - forget
    sharpness: Scalar


class _Lesson(NamedTuple):
    """What a round does to every expert."""

    informative: Mask
    keep: Lanes
    shrink: Lanes
    largest_square: Lanes


@inner_on_separate_tiles
def weigh(
    count: int,
    shared: BoaShared,
    experts: Experts,
    sharpness: Lanes,
    prior: Tile,
    x: Tile,
    weights: Tile,
) -> None:
    for j in range(count):
        weights[j] = sharpness * experts.rate[j] * experts.regret[j]
    exponentiate(count, x, prior, weights)
    newcomer_rate = where(shared.newcomer_rate > 0, shared.newcomer_rate, 1.0)
    for j in range(count):
        weights[j] *= where(experts.rate[j] > 0, experts.rate[j], newcomer_rate)


@inner
def largest_square_of(count: int, round_regrets: Tile) -> Lanes:
    top = spread(0.0)
    for j in range(count):
        top = larger(round_regrets[j] * round_regrets[j], top)
    return top


@inner
def ceiling_of(shared: BoaShared) -> Lanes:
    """The most that the next round's largest squared regret counts for."""
    return _WILD_FACTOR * shared.largest_square


@inner
def learn(
    count: int,
    shared: BoaShared,
    experts: Experts,
    keep: Lanes,
    range_keep: Lanes,
    round_regrets: Tile,
    top: Lanes,
    ceiling: Lanes,
) -> None:
    """`top` is the largest square among the round's regrets."""
    informative = top > 0
    keep = where(informative, keep, 1.0)
    wild = (shared.rounds >= _WARM_UP_ROUNDS) & (top > ceiling)
    shrink = where(wild, sqrt(ceiling / top), 1.0) if any_lane(wild) else spread(1.0)
    range_keep = where(informative, range_keep, 1.0)
    largest_square = larger(range_keep * shared.largest_square, where(wild, ceiling, top))

    shared.largest_square = largest_square
    shared.rounds += where(informative, 1.0, 0.0)
    shared.newcomer_rate = where(informative, 1 / sqrt(2 * largest_square), shared.newcomer_rate)
    lesson = _Lesson(informative, keep, shrink, largest_square)
    _update(count, lesson, round_regrets, experts.regret, experts.variance, experts.rate)


@inner_on_separate_tiles
def _update(
    count: int, lesson: _Lesson, round_regrets: Tile, sums: Tile, variances: Tile, rates: Tile
) -> None:
    for j in range(count):
        regret = lesson.shrink * round_regrets[j]
        variance = lesson.keep * variances[j] + regret * regret
        rate = where(lesson.informative, 1 / sqrt(2 * (variance + lesson.largest_square)), rates[j])
        variances[j] = variance
        rates[j] = rate
        sums[j] = lesson.keep * sums[j] + regret - rate * regret * regret


@inner
def _weigh(context: Context, row: Row) -> None:
    shared = BoaShared(context.state, 0)
    experts = Experts(shared.experts, context.experts)
    sharpness = BoaSettings(context.settings, 0).sharpness
    weigh(context.experts, shared, experts, sharpness, context.prior, row.x, row.weights)


@inner
def _learn(context: Context, row: Row) -> None:
    shared = BoaShared(context.state, 0)
    experts = Experts(shared.experts, context.experts)
    regrets(context, context.experts, row, context.scratch)
    keep = BoaSettings(context.settings, 0).keep
    top = largest_square_of(context.experts, context.scratch)
    learn(context.experts, shared, experts, keep, keep, context.scratch, top, ceiling_of(shared))


def checked_forget(forget: float) -> float:
    if not 0 <= checks.number("forget", forget) < 1:
        raise InputError(f"forget must be at least 0 and below 1, not {forget!r}.")
    return float(forget)


@dataclass(frozen=True)
class BOA(RegretRule):
    """Bernstein Online Aggregation, with a learning rate per expert that needs no unit.

    Parameters
    ----------
    forget : float, default 0.0
        The share by which the past is discounted each round, from 0 to below 1.
    sharpness : float, default 1.0
        Above 1, the rule commits to the leading experts sooner.
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.

    Examples
    --------
    >>> import boats
    >>> rule = boats.rules.BOA(forget=0.01, prior=[3, 1])
    >>> boats.aggregate([1, 1], [[1, 3], [1, 3]], rule).weights[0]
    array([0.75, 0.25])
    """

    forget: float = 0.0
    sharpness: float = 1.0

    name = "boa"
    kernel = driver("boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("forget", checked_forget(self.forget))
        self._set("sharpness", checks.number("sharpness", self.sharpness, 0))

    def _settings(self, names: Names) -> Floats:
        return BoaSettings.pack(keep=1 - self.forget, sharpness=self.sharpness)

    def _state_size(self, experts: int) -> Size:
        return Size(BoaShared.scalars, Experts.vectors)

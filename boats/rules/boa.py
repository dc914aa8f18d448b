"""Adaptive BOA, made safe for real data. docs/method.md gives the steps and their reasons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boats import checks
from boats.errors import InputError
from boats.native.compile import inner
from boats.native.lanes import Lanes, Tile, larger, spread, sqrt, where
from boats.rules.base import Mix, RegretRule, Row, Size, exponentiate, regrets
from boats.rules.driver import driver

# Shared: the range B, the rounds learnt, and the rate of an expert with no record.
# Per expert: the regret R, its variance V and the rate η.
SHARED, PER_EXPERT = 3, 3


@inner
def weigh(
    m: int, shared: Tile, own: Tile, sharpness: Lanes, prior: Tile, x: Tile, weights: Tile
) -> None:
    rates = own + 2 * m
    for j in range(m):
        weights[j] = sharpness * rates[j] * own[j]
    exponentiate(m, x, prior, weights)
    fresh = where(shared[2] > 0, shared[2], 1.0)
    for j in range(m):
        weights[j] *= where(rates[j] > 0, rates[j], fresh)


@inner
def learn(m: int, shared: Tile, own: Tile, keep: Lanes, regret: Tile) -> None:
    variance, rates = own + m, own + 2 * m
    top = spread(0.0)
    for j in range(m):
        top = larger(regret[j] * regret[j], top)
    moves = top > 0
    keep = where(moves, keep, 1.0)
    wild = (shared[1] >= 3) & (top > 4 * shared[0])
    shrink = where(wild, sqrt(4 * shared[0] / top), 1.0)
    extent = larger(keep * shared[0], where(wild, 4 * shared[0], top))
    shared[0] = extent
    shared[1] += where(moves, 1.0, 0.0)
    shared[2] = where(moves, 1 / sqrt(2 * extent), shared[2])
    for j in range(m):
        r = shrink * regret[j]
        variance[j] = keep * variance[j] + r * r
        rates[j] = where(moves, 1 / sqrt(2 * (variance[j] + extent)), rates[j])
        own[j] = keep * own[j] + r - rates[j] * r * r


@inner
def _weigh(mix: Mix, row: Row) -> None:
    weigh(
        mix.experts, mix.state, mix.state + SHARED, mix.settings[1], mix.prior, row.x, row.weights
    )


@inner
def _learn(mix: Mix, row: Row) -> None:
    regrets(mix, mix.experts, row, mix.work)
    learn(mix.experts, mix.state, mix.state + SHARED, mix.settings[0], mix.work)


def checked(forget: Any, sharpness: Any) -> tuple[float, float]:
    if not 0 <= checks.number("forget", forget) < 1:
        raise InputError(f"forget must be at least 0 and below 1, not {forget!r}.")
    return float(forget), checks.number("sharpness", sharpness, 0)


@dataclass(frozen=True)
class BOA(RegretRule):
    """`forget` discounts the past by that share a round. `sharpness` above 1 commits sooner."""

    forget: float = 0.0
    sharpness: float = 1.0

    name = "boa"
    kernel = driver("boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        forget, sharpness = checked(self.forget, self.sharpness)
        self._set("forget", forget)
        self._set("sharpness", sharpness)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        return 1 - self.forget, self.sharpness

    def _state(self, experts: int) -> Size:
        return Size(SHARED, PER_EXPERT)

"""What a rule is: a frozen dataclass of settings, and two compiled steps.

`weigh(mix, row)` fills `row.weights`, with 0 for a sleeping expert. `learn(mix, row)` updates
`mix.state` once `row.y` is known. State starts at zero, and holds `shared` numbers followed by
rows of one number per expert, so an expert can be added later by padding.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.native.compile import Floats, inner
from boats.native.lanes import Lanes, Tile, exp, larger, present, smaller, spread, where
from boats.losses import Cost, loss_of, slope_of

PerExpert = Sequence[float] | Mapping[Any, float]


class Size(NamedTuple):
    shared: int = 0
    per_expert: int = 0

    def total(self, experts: int) -> int:
        return self.shared + self.per_expert * experts


class Mix(NamedTuple):
    """What stays the same from row to row."""

    experts: int
    state: Tile
    work: Tile  # scratch, which does not outlive a step
    prior: Tile
    settings: Tile
    overlap: Tile  # one number: how many rows are issued before the first of them is learnt
    copies: int  # how many tunings a self-tuning rule runs
    cost: Cost
    gradient: bool


class Row(NamedTuple):
    """One row as it was issued. `y` is NaN in a lane that has nothing to learn."""

    y: Lanes
    forecast: Lanes
    x: Tile  # NaN for a sleeping expert
    weights: Tile
    memo: Tile  # what `weigh` leaves for `learn`


def positive_numbers(name: str, given: Any) -> Any:
    """One positive number per expert, as a tuple or a dict by name."""
    if isinstance(given, Mapping) or hasattr(given, "items"):
        return {str(k): checks.number(f"{name}[{k!r}]", v, 0) for k, v in given.items()}
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{name} must give a positive number per expert, not {given!r}.")
    return tuple(checks.number(f"Each {name}", value, 0) for value in given)


def in_order(name: str, given: PerExpert, names: Sequence[Any]) -> Floats:
    if isinstance(given, Mapping):
        missing = [expert for expert in names if str(expert) not in given]
        if missing:
            raise InputError(f"{name} has no value for the expert {missing[0]!r}.")
        return np.array([given[str(expert)] for expert in names])
    if len(given) != len(names):
        raise InputError(f"{name} has {len(given)} values for {len(names)} experts.")
    return np.array(given, dtype=np.float64)


@dataclass(frozen=True)
class Rule:
    """`prior` gives the initial weights, in order or by name. They need not sum to one."""

    prior: PerExpert | None = field(default=None, kw_only=True)

    name: ClassVar[str]
    kernel: ClassVar[Any]
    convex: ClassVar[bool] = True  # the weights are scaled to sum to one
    probation: ClassVar[bool] = True  # a late expert's weight is capped

    def __post_init__(self) -> None:
        if self.prior is not None:
            self._set("prior", positive_numbers("prior", self.prior))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _prior(self, names: Sequence[Any]) -> Floats:
        if self.prior is None:
            return np.ones(len(names))
        return in_order("prior", self.prior, names)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        return ()

    def _copies(self) -> int:
        return 1

    def _state(self, experts: int) -> Size:
        return Size()

    def _memo(self) -> Size:
        return Size()

    def _work(self, experts: int) -> int:
        return 2 * (experts + self._copies())


@dataclass(frozen=True)
class RegretRule(Rule):
    """With `gradient`, a rule competes with the best mixture, not just the best expert."""

    gradient: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("gradient", checks.flag("gradient", self.gradient))


@inner
def regrets(mix: Mix, count: int, row: Row, out: Tile) -> None:
    """How much better each expert did than the mixture (r). 0 where it slept."""
    if mix.gradient:
        slope = slope_of(mix.cost, row.forecast, row.y)
        for j in range(count):
            regret = slope * (row.forecast - row.x[j])
            out[j] = where(present(regret), regret, 0.0)
        return
    for j in range(count):
        out[j] = loss_of(mix.cost, row.x[j], row.y)
    centre = average(count, row.weights, out)
    for j in range(count):
        regret = centre - out[j]
        out[j] = where(present(regret), regret, 0.0)


@inner
def average(count: int, weights: Tile, values: Tile) -> Lanes:
    """The weighted mean, or NaN if all sleep.

    It is kept between the values, or rounding would give identical experts a regret, which a
    rule that has no unit takes as seriously as any other.
    """
    total, low, high = spread(0.0), spread(np.inf), spread(-np.inf)
    for j in range(count):
        value = values[j]
        total += where(present(value), weights[j] * value, 0.0)
        low, high = smaller(value, low), larger(value, high)
    return where(low <= high, smaller(larger(total, low), high), np.nan)


@inner
def normalise(count: int, weights: Tile) -> None:
    total = spread(0.0)
    for j in range(count):
        total += weights[j]
    scale = where(total > 0, 1 / total, 0.0)
    for j in range(count):
        weights[j] = weights[j] * scale


@inner
def exponentiate(count: int, x: Tile, prior: Tile, scores: Tile) -> None:
    """Turn scores into prior × e^score in place, less the largest score so that none overflows."""
    top = spread(-np.inf)
    for j in range(count):
        top = where(present(x[j]), larger(scores[j], top), top)
    for j in range(count):
        # The floor keeps later products clear of subnormal numbers, which are slow.
        scores[j] = where(present(x[j]), prior[j] * exp(larger(scores[j] - top, -300.0)), 0.0)

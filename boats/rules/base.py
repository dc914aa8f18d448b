"""What a rule is: a frozen dataclass of settings, and two compiled steps.

`weigh(context, row)` fills `row.weights`, with 0 for a sleeping expert. `learn(context, row)`
updates `context.state` once `row.y` is known. The state starts at zero, and holds shared numbers
followed by vectors of one number per expert, so an expert can be added later by padding.
mlewa.py is a short example.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from boats import checks
from boats.errors import InputError
from boats.losses.kernels import KernelLoss
from boats.native.compile import Floats, Kernel
from boats.native.lanes import Lanes, Tile
from boats.native.layout import Layout

PerExpert: TypeAlias = Sequence[float] | Mapping[str, float]
Names: TypeAlias = Sequence[Hashable]


class Size(NamedTuple):
    """How many numbers something holds for all experts together, and how many for each."""

    shared: int = 0
    per_expert: int = 0

    @classmethod
    def of(cls, layout: type[Layout]) -> "Size":
        """The size of a layout whose vectors have one number per expert."""
        return cls(layout.scalars, layout.vectors)

    def total(self, experts: int) -> int:
        return self.shared + self.per_expert * experts


class Context(NamedTuple):
    """What a rule's steps are given on every row."""

    experts: int
    copies: int  # how many tunings a self-tuning rule runs
    state: Tile
    scratch: Tile  # its contents do not outlive a step
    prior: Tile
    settings: Tile
    overlap: Lanes  # how many rows are issued before the first of them is learnt
    loss: KernelLoss
    gradient: bool


class Row(NamedTuple):
    """One row as it was issued. `y` is NaN in a lane that has nothing to learn."""

    y: Lanes
    forecast: Lanes
    x: Tile  # the experts' forecasts, NaN for one that sleeps
    weights: Tile
    saved: Tile  # what `weigh` saves for `learn`


def positive_numbers(name: str, given: object) -> PerExpert:
    """One positive number per expert, as a tuple or a dict by name."""
    if hasattr(given, "items"):
        return {
            str(expert): checks.number(f"{name}[{expert!r}]", value, 0)
            for expert, value in given.items()
        }
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{name} must give a positive number per expert, not {given!r}.")
    return tuple(checks.number(f"Each {name}", value, 0) for value in given)


def in_order(name: str, given: PerExpert, names: Names) -> Floats:
    """The values of the setting `name`, in the order of the experts' `names`."""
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
    """A way to turn past losses into weights.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    """

    prior: PerExpert | None = field(default=None, kw_only=True)

    name: ClassVar[str]
    kernel: ClassVar[Kernel]
    convex: ClassVar[bool] = True  # the weights are scaled to sum to one
    _learns: ClassVar[bool] = True
    _caps_late_experts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.prior is not None:
            self._set("prior", positive_numbers("prior", self.prior))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _prior(self, names: Names) -> Floats:
        if self.prior is None:
            return np.ones(len(names))
        return in_order("prior", self.prior, names)

    def _settings(self, names: Names) -> Floats:
        """What the steps find in `context.settings`."""
        return np.empty(0)

    def _copies(self) -> int:
        return 1

    def _state_size(self, experts: int) -> Size:
        return Size()

    def _saved_size(self) -> Size:
        return Size()

    def _scratch_size(self, experts: int) -> int:
        return 2 * (experts + self._copies())


@dataclass(frozen=True)
class RegretRule(Rule):
    """A rule that learns from how much better each expert did than the mixture.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    gradient: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("gradient", checks.flag("gradient", self.gradient))

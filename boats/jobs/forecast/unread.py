"""Where rows are known to be missing, as when a file cannot be read. No row is then no zero."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boats.native.compile import Booleans, Integers


class TickSpan(NamedTuple):
    """In the clock's ticks, with both ends."""

    first: int
    last: int | None  # None if it takes in all that is new


def _covered(spans: tuple[TickSpan, ...], times: Integers) -> Booleans:
    is_covered = np.zeros(len(times), bool)
    for first, last in spans:
        is_covered |= (times >= first) & (last is None or times <= last)
    return is_covered


class Unread(NamedTuple):
    missing: tuple[TickSpan, ...] = ()  # the rows may lie anywhere in these
    arrived: tuple[TickSpan, ...] = ()  # those that were missing there come with this run

    def is_in_doubt(self, times: Integers) -> Booleans:
        return _covered(self.missing, times)

    def is_settled(self, times: Integers) -> Booleans:
        """Whether it has been in doubt until this run."""
        return _covered(self.arrived, times) & ~self.is_in_doubt(times)

    def in_steps(self, label_of: Callable[[int], int]) -> "Unread":
        """The spans from the label of the first step that they touch to that of the last."""

        def labelled(span: TickSpan) -> TickSpan:
            return TickSpan(
                label_of(span.first), None if span.last is None else label_of(span.last)
            )

        return Unread(tuple(map(labelled, self.missing)), tuple(map(labelled, self.arrived)))

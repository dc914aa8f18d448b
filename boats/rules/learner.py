"""A rule with its loss, bounds and levels: lays out the state and runs the kernel on streams."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np

from boats.checks import LARGEST
from boats.errors import InputError
from boats.native.compile import Floats, Integers
from boats.native.lanes import WIDTH
from boats.risk import intervals, sums
from boats.rules import late_experts
from boats.rules.base import Rule, Size
from boats.rules.driver import FORECAST, ISSUE, ISSUE_STOP, LEARN, LEARN_STOP, WIDTHS, Plan
from boats.losses import AnyLoss, compiled

_NO_ROWS = np.empty(0, np.int64)
_compiling = threading.Lock()


class Rows(NamedTuple):
    """Streams laid end to end.

    Before row i is issued, the rows below `known[i]` are learnt. Without `known`, those are the
    rows at least the stream's `overlap` before it.
    """

    y: Floats
    x: Floats
    known: Integers = _NO_ROWS
    typical_error: Floats = np.empty(0)
    floor: Floats = np.empty(0)  # the lowest forecast allowed for each row; empty means none


def make_spans(
    *, learn_from: Integers, issue_from: Integers, learn_until: Integers, issue_until: Integers
) -> Integers:
    """The rows that each stream learns and issues, as `Learner.run` takes them."""
    return np.stack([learn_from, issue_from, learn_until, issue_until], axis=1)


class Issued(NamedTuple):
    forecast: Floats
    weights: Floats
    widths: Floats


@dataclass(frozen=True)
class Learner:
    rule: Rule
    loss: AnyLoss
    names: Sequence[Any]
    delay: int = 1
    bounds: tuple[float, float] = (-math.inf, math.inf)
    levels: tuple[float, ...] = ()
    risk: bool = False

    def __post_init__(self) -> None:
        if not self.rule.convex and self.loss != "square":
            raise InputError(f"The rule {self.rule.name!r} works with the square loss only.")
        _ = self._constants  # a prior that does not fit the experts fails here, not on a worker

    def _state_parts(self, experts: int) -> list[Size]:
        risk = Size(1 + sums.ROWS, sums.ROWS) if self.risk else Size()
        interval = Size(intervals.SHARED + len(self.levels)) if self.levels else Size()
        return [self.rule._state(experts), late_experts.SIZE, risk, interval]

    def _ticket_parts(self) -> list[Size]:
        return [Size(WIDTHS + len(self.levels), 3), self.rule._memo()]

    @cached_property
    def _starts(self) -> list[int]:
        m = len(self.names)
        return np.cumsum([part.total(m) for part in self._state_parts(m)]).tolist()

    @property
    def state_size(self) -> int:
        return self._starts[-1]

    @property
    def pending_size(self) -> int:
        return self.pending_size_for(len(self.names))

    def pending_size_for(self, experts: int) -> int:
        return sum(part.total(experts) for part in self._ticket_parts())

    @cached_property
    def _constants(self) -> Floats:
        rule, names = self.rule, self.names
        return np.array(
            [*rule._prior(names), *intervals.targets(self.levels), 0.0, *rule._settings(names)]
        )

    @cached_property
    def _plan(self) -> Plan:
        rule, m = self.rule, len(self.names)
        sizes = (m, rule._copies(), len(self.levels), rule._work(m))
        switches = (getattr(rule, "gradient", True), rule.convex, rule.probation, self.risk)
        return Plan(*sizes, *switches, *self.bounds, *self._starts[:3])

    def risk_totals(self, states: Floats) -> tuple[Floats, Floats]:
        """The outcomes out of bounds [streams], and the sums [rows, streams, 1 + experts]."""
        part = states[:, self._starts[1] : self._starts[2]]
        own = part[:, 1 : 1 + sums.ROWS, None]
        theirs = part[:, 1 + sums.ROWS :].reshape(len(states), sums.ROWS, len(self.names))
        return part[:, 0], np.concatenate([own, theirs], axis=2).transpose(1, 0, 2)

    def outputs(self, rows: int) -> Issued:
        return Issued(
            np.empty(rows), np.empty((rows, len(self.names))), np.empty((rows, len(self.levels)))
        )

    def reissue(self, tickets: Floats, rows: Integers, x: Floats, out: Issued) -> None:
        """Write what the tickets hold of earlier rows into `x` and `out`."""
        m, first = len(self.names), WIDTHS + len(self.levels)
        x[rows], out.weights[rows] = (
            tickets[:, first : first + m],
            tickets[:, first + m : first + 2 * m],
        )
        out.forecast[rows], out.widths[rows] = tickets[:, FORECAST], tickets[:, WIDTHS:first]

    def widen(self, states: Floats, tickets: Floats, old: int) -> tuple[Floats, Floats]:
        """State and tickets from when there were `old` experts, as if the others had slept."""
        m = len(self.names)
        if old == m:
            return states, tickets
        states = _pad(states, self._state_parts(old), self._state_parts(m), old, m)
        tickets = _pad(tickets, self._ticket_parts(), self._ticket_parts(), old, m)
        record, x = states[:, self._starts[0] :], tickets[:, WIDTHS + len(self.levels) :]
        record[:, 1] = record[:, 0] > 0
        record[:, 2 + old : 2 + m] = record[:, :1]
        x[:, old:m] = np.nan
        return states, tickets

    def run(
        self,
        rows: Rows,
        spans: Integers,
        states: Floats,
        out: Issued,
        tickets: Floats | None = None,
        overlap: Integers | None = None,
    ) -> Floats:
        """Advance `states` over `spans`, and fill those rows of `out`.

        `tickets` are those of the rows that were issued but not learnt, stream after stream.
        Returns the same for the end of the run.
        """
        waiting = spans[:, ISSUE] - spans[:, LEARN]
        left = spans[:, ISSUE_STOP] - spans[:, LEARN_STOP]
        if tickets is None:
            tickets = np.empty((0, self.pending_size))
        if tickets.shape != (waiting.sum(), self.pending_size) or states.shape[1] != self.state_size:
            raise InputError("The saved state does not fit this rule and these experts.")
        tickets_out = np.empty((left.sum(), self.pending_size))
        if not len(spans):
            return tickets_out
        if overlap is None:
            overlap = np.full(len(spans), self.delay)
        lag = (
            (np.arange(len(rows.known)) - rows.known).max() + 1
            if len(rows.known)
            else overlap.max()
        )
        longest = (spans[:, ISSUE_STOP] - spans[:, LEARN]).max()
        slots = 1 << int(max(min(lag, longest), waiting.max(), left.max(), 1) - 1).bit_length()
        plan = self._plan
        places = len(self._constants) + self.state_size + plan.work + (slots + 1) * self.pending_size
        memory = np.zeros((places + 1) * WIDTH)
        memory = memory[-memory.ctypes.data // 8 % WIDTH :]  # start on a cache line
        # Lanes run fastest with streams of one length and one delay.
        order = np.lexsort((overlap, spans[:, ISSUE_STOP] - spans[:, ISSUE]))
        with compiled(self.loss) as cost:
            inputs = (plan, cost, self._constants, *rows, spans, overlap, order)
            carried = (states, tickets, waiting.cumsum() - waiting)
            carried_on = (tickets_out, left.cumsum() - left)
            scratch = (slots, memory, np.empty((7, WIDTH), np.int64))
            if not _call(type(self.rule).kernel, (*inputs, *carried, *carried_on, *scratch, *out)):
                raise InputError(
                    f"A value is infinite or beyond {LARGEST:g}. Use NaN for a missing value."
                )
        return tickets_out


def _call(kernel: Any, arguments: tuple[Any, ...]) -> bool:
    """Compile once for arrays of any layout, where Numba would compile once for each."""
    with _compiling:
        if not kernel.signatures:
            kinds = [numba.typeof(argument) for argument in arguments]
            for index, kind in enumerate(kinds):
                if isinstance(kind, numba.types.Array) and index not in (17, 18):  # scratch
                    kinds[index] = kind.copy(layout="A", readonly=index < 11 or index == 12)
            kernel.compile(tuple(kinds))
            kernel.disable_compile()
    return kernel(*arguments)


def _pad(values: Floats, before: list[Size], after: list[Size], old: int, new: int) -> Floats:
    pieces, at, count = [], 0, len(values)
    for small, large in zip(before, after, strict=True):
        grid = np.zeros((count, large.per_expert, new))
        given = values[:, at + small.shared : at + small.total(old)]
        grid[:, : small.per_expert, :old] = given.reshape(count, small.per_expert, old)
        pieces += [values[:, at : at + small.shared], grid.reshape(count, large.per_expert * new)]
        at += small.total(old)
    return np.concatenate(pieces, axis=1)

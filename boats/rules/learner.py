"""A rule with its loss, bounds and levels: lays out the state and runs the kernel on streams."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boats.checks import LARGEST
from boats.errors import InputError
from boats.losses import AnyLoss
from boats.losses.kernels import KernelLoss, kernel_loss
from boats.native.calling import bind
from boats.native.compile import Floats, Integers
from boats.native.lanes import WIDTH
from boats.risk import intervals
from boats.rules import late_experts
from boats.rules.arguments import (
    CURSOR,
    ISSUE_FROM,
    ISSUE_UNTIL,
    LEARN_FROM,
    LEARN_UNTIL,
    Issued,
    PendingTable,
    Plan,
    Rows,
    Streams,
    Workspace,
    make_spans,
)
from boats.rules.base import Names, Rule, Size
from boats.rules.driver import for_one_lane
from boats.rules.layouts import SUMS_PER_MODEL, LaneInputs, Pending, PendingExperts, RiskState

__all__ = ["Issued", "Learner", "Rows", "make_spans"]

_ROWS_WORTH_A_KERNEL = 1000  # a lone stream with fewer has too little to gain from compiling one


class _StateSections(NamedTuple):
    """The parts of a learner state, in their stored order."""

    rule: Size
    late_experts: Size
    risk: Size
    intervals: Size


@dataclass(frozen=True)
class Learner:
    """Holds no data: the caller keeps each stream's state and its pending forecasts."""

    rule: Rule
    loss: AnyLoss
    names: Names
    delay: int = 1
    bounds: tuple[float, float] = (-math.inf, math.inf)
    levels: tuple[float, ...] = ()
    risk: bool = False
    kernel_of: Rule | None = None  # a rule that learns nothing can run in another's kernel

    def __post_init__(self) -> None:
        if not self.rule.convex and self.loss != "square":
            raise InputError(f"The rule {self.rule.name!r} works with the square loss only.")
        _ = self._constants  # a prior that does not fit the experts fails here, not on a worker

    @cached_property
    def state_size(self) -> int:
        """How many numbers one stream's state holds."""
        experts = len(self.names)
        return sum(section.total(experts) for section in self._state_sections(experts))

    @cached_property
    def pending_size(self) -> int:
        """How many numbers one pending forecast holds."""
        return self.pending_size_for(len(self.names))

    def pending_size_for(self, experts: int) -> int:
        return sum(section.total(experts) for section in self._pending_sections())

    def outputs(self, rows: int) -> Issued:
        """Room for what `run` issues."""
        return Issued(
            forecast=np.empty(rows),
            weights=np.empty((rows, len(self.names))),
            widths=np.empty((rows, len(self.levels))),
        )

    def run(
        self,
        rows: Rows,
        spans: Integers,
        states: Floats,
        out: Issued,
        pending: Floats | None = None,
        overlap: Integers | None = None,
    ) -> Floats:
        """Advance `states` over `spans` (see `make_spans`), and fill those rows of `out`.

        `pending` holds the forecasts that were issued but not learnt, stream after stream.
        Returns the same for the end of the run. `overlap` is each stream's delay, if they differ.
        """
        pending_before = spans[:, ISSUE_FROM] - spans[:, LEARN_FROM]
        pending_after = spans[:, ISSUE_UNTIL] - spans[:, LEARN_UNTIL]
        if pending is None:
            pending = np.empty((0, self.pending_size))
        pending_fits = pending.shape == (pending_before.sum(), self.pending_size)
        if not pending_fits or states.shape[1] != self.state_size:
            raise InputError("The saved state does not fit this rule and these experts.")
        for column in rows[2:]:
            if len(column) not in (0, len(rows.y)):
                raise ValueError(f"A column of Rows has {len(column)} values, not {len(rows.y)}.")
        table = PendingTable(
            before=pending,
            before_starts=pending_before.cumsum() - pending_before,
            after=np.empty((pending_after.sum(), self.pending_size)),
            after_starts=pending_after.cumsum() - pending_after,
        )
        if not len(spans):
            return table.after
        if overlap is None:
            overlap = np.full(len(spans), self.delay)

        # Lanes run fastest with streams of one length and one delay.
        order = np.lexsort((overlap, spans[:, ISSUE_UNTIL] - spans[:, ISSUE_FROM]))
        streams = Streams(spans, overlap, order, states)
        most_pending = max(_longest_wait(rows, streams), pending_before.max(), pending_after.max())
        with kernel_loss(self.loss) as loss:
            run_kernel = self.prepare(loss, rows, streams, table, out, most_pending)
            check_values(run_kernel())
        return table.after

    def prepare(
        self,
        loss: KernelLoss,
        rows: Rows,
        streams: Streams,
        table: PendingTable,
        out: Issued,
        most_pending: int,
    ) -> Callable[[], bool]:
        """The kernel with its arguments. Pass what it returns to `check_values`."""
        kernel = type(self.kernel_of or self.rule).kernel
        width = WIDTH
        if len(streams.order) == 1:
            alone = for_one_lane(kernel)
            if alone.overloads or len(rows.y) >= _ROWS_WORTH_A_KERNEL:
                kernel = alone
                width = 1
        workspace = self._workspace(most_pending, width)
        return bind(kernel, width, self._plan, loss, rows, streams, table, workspace, out)

    def risk_sums(self, states: Floats) -> tuple[Floats, Floats]:
        """The outcomes out of bounds [streams], and the totals [fields, streams, 1 + experts]."""
        start = self._plan.risk_at - self._plan.state_at
        stop = self._plan.intervals_at - self._plan.state_at
        risk = RiskState(states[:, start:stop], SUMS_PER_MODEL)
        experts = risk.experts.reshape(len(states), SUMS_PER_MODEL, len(self.names))
        sums = np.concatenate([risk.mixture[:, :, None], experts], axis=2)
        return risk.outside_bounds, sums.transpose(1, 0, 2)

    def pending_experts(self, pending: Floats) -> PendingExperts:
        """Views of what pending forecasts hold for each expert."""
        return PendingExperts(Pending(pending, len(self.levels)).experts, len(self.names))

    def reissue(self, pending: Floats, rows: Integers, x: Floats, out: Issued) -> None:
        """Write what pending forecasts hold of earlier rows into `x` and `out`."""
        issued = Pending(pending, len(self.levels))
        experts = self.pending_experts(pending)
        x[rows] = experts.x
        out.weights[rows] = experts.weights
        out.forecast[rows] = issued.forecast
        out.widths[rows] = issued.widths

    def widen(self, states: Floats, pending: Floats, old: int) -> tuple[Floats, Floats]:
        """States and pending forecasts saved with `old` experts, as if the others had slept."""
        new = len(self.names)
        if old == new:
            return states, pending
        states = _pad(states, self._state_sections(old), self._state_sections(new), old, new)
        attendance_start = self._plan.late_experts_at - self._plan.state_at
        late_experts.mark_as_new(states[:, attendance_start:], new, first_new=old)
        pending = _pad(pending, self._pending_sections(), self._pending_sections(), old, new)
        experts = PendingExperts(Pending(pending, len(self.levels)).experts, new)
        experts.x[:, old:] = np.nan
        return states, pending

    def exempt_from_cap(self, states: Floats, experts: Sequence[int]) -> None:
        """Let these experts sleep for any number of rounds without counting as late."""
        attendance_start = self._plan.late_experts_at - self._plan.state_at
        attendance = late_experts.Attendance(states[:, attendance_start:], len(self.names))
        attendance.rounds_missed[:, experts] = -LARGEST

    def _state_sections(self, experts: int) -> _StateSections:
        risk = Size(RiskState.size(SUMS_PER_MODEL), SUMS_PER_MODEL)
        interval = Size(intervals.IntervalState.size(len(self.levels)))
        return _StateSections(
            rule=self.rule._state_size(experts),
            late_experts=Size.of(late_experts.Attendance),
            risk=risk if self.risk else Size(),
            intervals=interval if self.levels else Size(),
        )

    def _pending_sections(self) -> list[Size]:
        shared = Size(Pending.size(len(self.levels)))
        return [shared, Size.of(PendingExperts), self.rule._saved_size()]

    @cached_property
    def _constants(self) -> Floats:
        """What is the same in every lane, in the order that `_plan` gives it."""
        prior = self.rule._prior(self.names)
        settings = self.rule._settings(self.names)
        return np.concatenate([prior, intervals.targets(self.levels), settings])

    @cached_property
    def _plan(self) -> Plan:
        experts = len(self.names)
        sections = self._state_sections(experts)
        prior_at = LaneInputs.size(0)
        targets_at = prior_at + experts
        settings_at = targets_at + intervals.Targets.size(len(self.levels))
        state_at = prior_at + len(self._constants)
        late_experts_at = state_at + sections.rule.total(experts)
        risk_at = late_experts_at + sections.late_experts.total(experts)
        intervals_at = risk_at + sections.risk.total(experts)
        scratch_at = state_at + self.state_size
        gathered_at = scratch_at + self.rule._scratch_size(experts)
        return Plan(
            experts=experts,
            copies=self.rule._copies(),
            levels=len(self.levels),
            pending_size=self.pending_size,
            gradient=getattr(self.rule, "gradient", True),
            learns=self.rule._learns,
            convex=self.rule.convex,
            caps_late_experts=self.rule._caps_late_experts,
            tracks_risk=self.risk,
            low=self.bounds[0],
            high=self.bounds[1],
            prior_at=prior_at,
            targets_at=targets_at,
            settings_at=settings_at,
            state_at=state_at,
            late_experts_at=late_experts_at,
            risk_at=risk_at,
            intervals_at=intervals_at,
            scratch_at=scratch_at,
            gathered_at=gathered_at,
            ring_at=gathered_at + self.pending_size,
        )

    def _workspace(self, most_pending: int, width: int) -> Workspace:
        plan = self._plan
        ring_slots = 1 << int(max(most_pending, 1) - 1).bit_length()
        memory = _aligned_zeros(plan.ring_at + ring_slots * plan.pending_size, width)
        memory[plan.prior_at : plan.state_at] = self._constants[:, None]
        return Workspace(memory, np.empty(width, CURSOR), ring_slots)


def check_values(were_small_enough: bool) -> None:
    if not were_small_enough:
        raise InputError(f"A value is infinite or beyond {LARGEST:g}. Use NaN for a missing value.")


def _longest_wait(rows: Rows, streams: Streams) -> int:
    """The most rows that a stream issues before it learns the first of them."""
    longest_stream = (streams.spans[:, ISSUE_UNTIL] - streams.spans[:, LEARN_FROM]).max()
    if len(rows.known):
        wait = (np.arange(len(rows.known)) - rows.known).max() + 1
    else:
        wait = streams.overlap.max()
    return min(wait, longest_stream)


def _aligned_zeros(places: int, width: int) -> Floats:
    """[places, lanes], starting on a cache line."""
    memory = np.zeros(places * width + WIDTH)
    start = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[start : start + places * width].reshape(places, width)


def _pad(
    values: Floats, before: Sequence[Size], after: Sequence[Size], old: int, new: int
) -> Floats:
    """Go from `old` to `new` experts, with zeros for the new ones in each part."""
    count = len(values)
    pieces = []
    start = 0
    for small, large in zip(before, after, strict=True):
        section = values[:, start : start + small.total(old)]
        vectors = section[:, small.shared :].reshape(count, small.per_expert, old)
        padded = np.zeros((count, large.per_expert, new))
        padded[:, : small.per_expert, :old] = vectors
        pieces.append(section[:, : small.shared])
        pieces.append(padded.reshape(count, large.per_expert * new))
        start += small.total(old)
    return np.concatenate(pieces, axis=1)

"""The loop that every rule runs in: issue each row, and learn from it when its outcome is due.

Eight streams run side by side, one to a lane. streams.py moves them in and out of the lanes, and
steps.py holds what is done to each row.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import TypeAlias

from boats.losses.kernels import KernelLoss
from boats.native.compile import Kernel, kernel
from boats.native.lanes import any_lane, tile_of, where
from boats.risk.intervals import calibrate
from boats.rules import late_experts, steps
from boats.rules.arguments import Issued, PendingTable, Plan, Rows, Streams, Workspace
from boats.rules.base import Context, Row
from boats.rules.layouts import SUMS_PER_MODEL, LaneInputs, Pending, RiskState
from boats.rules.streams import (
    Ring,
    close_intervals,
    fetch_ahead,
    follow_last_lane,
    gather_due,
    known_until,
    lesson,
    load_pending,
    load_streams,
    read_rows,
    save_pending,
    save_states,
    slot_at,
    write_rows,
)
from boats.rules.weighting import normalise

Step: TypeAlias = Callable[[Context, Row], None]


def driver(name: str, weigh: Step, learn: Step) -> Kernel:
    """The kernel that runs a rule's two steps over streams. `Learner.run` prepares its arguments.

    The kernel returns False if it met a value too large to work with.
    """

    def run(
        plan: Plan,
        loss: KernelLoss,
        rows: Rows,
        streams: Streams,
        table: PendingTable,
        workspace: Workspace,
        out: Issued,
    ) -> bool:
        memory = tile_of(workspace.memory)
        cursors = workspace.cursors
        lanes = LaneInputs(memory, 0)
        ring = Ring(memory + plan.ring_at, workspace.ring_slots - 1, plan.pending_size)
        attendance = late_experts.Attendance(memory + plan.late_experts_at, plan.experts)
        risk = RiskState(memory + plan.risk_at, SUMS_PER_MODEL)

        for first in range(0, len(streams.order), len(cursors)):
            last_step = load_streams(streams, first, cursors, memory, memory + plan.state_at)
            load_pending(table, rows.y, cursors, memory, ring)
            context = steps.make_context(plan, loss, memory)
            intervals = steps.make_intervals(plan, memory)
            next_end = 0

            for step in range(last_step + 1):
                if step == next_end:
                    follow_last_lane(cursors, memory, step)

                # Learn from every row whose outcome is known by now.
                limit = known_until(rows.known, cursors, memory, step)
                while True:
                    due = lanes.next_to_learn < limit
                    if not any_lane(due):
                        break
                    slot = gather_due(due, cursors, memory, ring, memory + plan.gathered_at)
                    pending = Pending(slot, plan.levels)
                    row = steps.row_to_learn(plan, loss, slot, due)
                    outcome = row.y
                    if len(rows.teaches):
                        y = lesson(rows.teaches, cursors, memory, outcome)
                        row = Row(y, row.forecast, row.x, row.weights, row.saved)
                    lanes.next_to_learn += where(due, 1.0, 0.0)
                    if plan.learns:
                        learn(context, row)
                    if plan.caps_late_experts:
                        late_experts.update_attendance(context, attendance, row)
                    if plan.tracks_risk:
                        steps.add_to_risk(plan, loss, risk, pending, outcome)
                    if plan.levels:
                        error = abs(row.y - row.forecast)
                        calibrate(intervals, error, pending.typical_error, pending.widths)

                if step == next_end:
                    next_end = save_pending(table, cursors, memory, ring, step)
                if step == last_step:
                    break

                # Issue the next row.
                slot = slot_at(ring, step)
                pending = Pending(slot, plan.levels)
                read_rows(plan, rows, cursors, step, slot, memory)
                row = steps.row_to_weigh(plan, slot)
                if not steps.clip_experts(plan, pending.y, row.x):
                    return False
                fetch_ahead(plan, rows, out, cursors, step)
                if plan.learns:
                    weigh(context, row)
                else:
                    steps.weigh_by_prior(context, row)
                if plan.convex:
                    normalise(plan.experts, row.weights)
                    if plan.caps_late_experts:
                        late_experts.cap_weights(context, attendance, row)
                pending.forecast = steps.combine(plan, row, lanes.floor)
                if plan.tracks_risk:
                    steps.note_mean_losses(plan.experts, risk, pending)
                if plan.levels:
                    steps.issue_intervals(plan.experts, intervals, pending, row.x)
                    if len(rows.certain):
                        close_intervals(plan, rows.certain, cursors, step, slot)
                write_rows(plan, out, cursors, step, slot)

            save_states(streams.states, cursors, context.state)
        return True

    run.__name__ = name
    run.__qualname__ = name  # the cache's file name
    return kernel(run, allocates=False)


@functools.cache
def for_one_lane(wide: Kernel) -> Kernel:
    """A second kernel from the same source, to be compiled with a single lane."""
    run = wide.py_func
    copy = FunctionType(run.__code__, run.__globals__, closure=run.__closure__)
    copy.__qualname__ = f"{run.__qualname__}_alone"
    return kernel(copy, allocates=False)

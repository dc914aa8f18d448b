"""The loop that every rule runs in: issue each row, and learn from it when its outcome is due.

Eight streams run side by side, one to a lane. streams.py moves them in and out of the lanes, and
steps.py holds what is done to each row.
"""

from collections.abc import Callable
from typing import TypeAlias

from numba.core.dispatcher import Dispatcher

from boats.losses.kernels import KernelLoss
from boats.native.compile import kernel
from boats.native.lanes import WIDTH, tile_of
from boats.risk.intervals import calibrate
from boats.rules import late_experts, steps
from boats.rules.arguments import Issued, PendingTable, Plan, Rows, Streams, Workspace
from boats.rules.base import Context, Row
from boats.rules.layouts import TOTALS_PER_MODEL, LaneInputs, Pending, RiskState
from boats.rules.streams import (
    Ring,
    close_intervals,
    gather_due,
    load_pending,
    load_streams,
    read_rows,
    save_pending,
    save_states,
    slot_at,
    take_due,
    withhold_lessons,
    write_rows,
)
from boats.rules.weighting import normalise

Step: TypeAlias = Callable[[Context, Row], None]


def driver(name: str, weigh: Step, learn: Step) -> Dispatcher:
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
        ring = Ring(memory + plan.ring_at, workspace.ring_slots - 1, plan.pending_size)
        history = late_experts.History(memory + plan.late_experts_at, plan.experts)
        risk = RiskState(memory + plan.risk_at, TOTALS_PER_MODEL)

        for first in range(0, len(streams.order), WIDTH):
            last_step = load_streams(streams, first, cursors, memory, memory + plan.state_at)
            load_pending(table, rows.y, cursors, ring)
            context = steps.make_context(plan, loss, memory)
            intervals = steps.make_intervals(plan, memory)

            for step in range(last_step + 1):
                # Learn from every row whose outcome is known by now.
                more = True
                while more:
                    due = take_due(rows.known, cursors, ring, step)
                    if due.lanes == 0:
                        break
                    more = due.more
                    slot = gather_due(due, cursors, ring, memory + plan.gathered_at)
                    pending = Pending(slot, plan.levels)
                    row = steps.row_to_learn(plan, loss, slot)
                    outcome = row.y
                    if len(rows.teaches):
                        inputs = LaneInputs(memory, 0)
                        inputs.lesson = outcome
                        withhold_lessons(rows.teaches, cursors, memory)
                        row = Row(inputs.lesson, row.forecast, row.x, row.weights, row.saved)
                    learn(context, row)
                    if plan.caps_late_experts:
                        late_experts.update_history(context, history, row)
                    if plan.tracks_risk:
                        steps.add_to_risk(plan, loss, risk, pending, outcome)
                    if plan.levels:
                        error = abs(row.y - row.forecast)
                        calibrate(intervals, error, pending.typical_error, pending.widths)

                save_pending(table, cursors, ring, step)
                if step == last_step:
                    break

                # Issue the next row.
                slot = slot_at(ring, step)
                pending = Pending(slot, plan.levels)
                read_rows(plan, rows, cursors, step, slot, memory)
                row = steps.row_to_weigh(plan, slot)
                if not steps.clip_experts(plan, pending.y, row.x):
                    return False
                weigh(context, row)
                if plan.convex:
                    normalise(plan.experts, row.weights)
                    if plan.caps_late_experts:
                        late_experts.cap_weights(context, history, row)
                pending.forecast = steps.combine(plan, row, LaneInputs(memory, 0).floor)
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

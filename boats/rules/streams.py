"""Moving eight streams in and out of the lanes, and finding the rows whose outcome is due.

A pending forecast waits in a ring. Its slot is its row's distance from the stream's first issued
row, so in each step all lanes issue into one slot.

A loop over `range(WIDTH)` is unrolled, which takes long to compile. Only the work done for every
row is worth that, so the other loops go over `range(len(cursors))`.
"""

from typing import NamedTuple

import numpy as np

from boats.native.compile import Booleans, Floats, Integers, inner
from boats.native.lanes import WIDTH, Tile, get_lane, set_lane
from boats.rules.arguments import (
    ISSUE_FROM,
    ISSUE_UNTIL,
    LEARN_FROM,
    LEARN_UNTIL,
    Cursors,
    Issued,
    PendingTable,
    Plan,
    Rows,
    Streams,
)
from boats.rules.layouts import LaneInputs, Pending, PendingExperts

# `set_lane` and `get_lane` take a position.
_Y = Pending.position("y")
_FORECAST = Pending.position("forecast")
_TYPICAL_ERROR = Pending.position("typical_error")
_OVERLAP = LaneInputs.position("overlap")
_LESSON = LaneInputs.position("lesson")
_FLOOR = LaneInputs.position("floor")

_NOT_DUE = -1


class Ring(NamedTuple):
    start: Tile
    last_slot: int  # one less than a power of two, so `& last_slot` wraps round
    slot_size: int


class Due(NamedTuple):
    lanes: int  # how many have a row to learn now
    common_slot: int  # the slot of those rows, if every lane has the same one
    more: bool  # whether some lane has another row to learn after it


@inner
def slot_at(ring: Ring, distance: int) -> Tile:
    return ring.start + (distance & ring.last_slot) * ring.slot_size


@inner
def load_streams(streams: Streams, first: int, cursors: Cursors, inputs: Tile, state: Tile) -> int:
    """Put the next eight streams in the lanes. Returns the most rows that one of them issues."""
    steps = 0
    for lane in range(len(cursors)):
        # Spare lanes repeat the last stream, and write the same results again.
        stream = streams.order[min(first + lane, len(streams.order) - 1)]
        cursor = cursors[lane]
        cursor.stream = stream
        cursor.overlap = streams.overlap[stream]
        cursor.next_to_learn = streams.spans[stream, LEARN_FROM]
        cursor.learn_until = streams.spans[stream, LEARN_UNTIL]
        cursor.issue_from = streams.spans[stream, ISSUE_FROM]
        cursor.issue_until = streams.spans[stream, ISSUE_UNTIL]
        steps = max(steps, cursor.issue_until - cursor.issue_from)
        set_lane(inputs, _OVERLAP, lane, float(cursor.overlap))
        for k in range(streams.states.shape[1]):
            set_lane(state, k, lane, streams.states[stream, k])
    return steps


@inner
def load_pending(table: PendingTable, y: Floats, cursors: Cursors, ring: Ring) -> None:
    """Put an earlier run's pending forecasts in the ring, with their outcomes as now known."""
    for lane in range(len(cursors)):
        cursor = cursors[lane]
        source = table.before_starts[cursor.stream]
        for row in range(cursor.next_to_learn, cursor.issue_from):
            slot = slot_at(ring, row - cursor.issue_from)
            for k in range(ring.slot_size):
                set_lane(slot, k, lane, table.before[source, k])
            set_lane(slot, _Y, lane, y[row])
            source += 1


@inner
def take_due(known: Integers, cursors: Cursors, ring: Ring, step: int) -> Due:
    """Move each lane past its next row, if that row's outcome is known before this step's row."""
    lanes = 0
    more = False
    same_slot = True
    for lane in range(WIDTH):
        cursor = cursors[lane]
        row = cursor.issue_from + step
        limit = cursor.learn_until
        if row < cursor.issue_until:
            known_until = known[row] if len(known) else row + 1 - cursor.overlap
            limit = min(limit, known_until)
        cursor.due_slot = _NOT_DUE
        if cursor.next_to_learn < limit:
            cursor.due_slot = (cursor.next_to_learn - cursor.issue_from) & ring.last_slot
            cursor.next_to_learn += 1
            more |= cursor.next_to_learn < limit
            lanes += 1
        same_slot &= cursor.due_slot == cursors[0].due_slot
    common_slot = cursors[0].due_slot if same_slot else _NOT_DUE
    return Due(lanes, common_slot, more)


@inner
def gather_due(due: Due, cursors: Cursors, ring: Ring, gathered: Tile) -> Tile:
    """The due rows side by side. A lane with none has no outcome."""
    if due.common_slot != _NOT_DUE:
        return slot_at(ring, due.common_slot)
    for lane in range(len(cursors)):
        due_slot = cursors[lane].due_slot
        slot = slot_at(ring, max(due_slot, 0))
        for k in range(ring.slot_size):
            set_lane(gathered, k, lane, get_lane(slot, k, lane))
        if due_slot == _NOT_DUE:
            set_lane(gathered, _Y, lane, np.nan)
    return gathered


@inner
def withhold_lessons(teaches: Booleans, cursors: Cursors, inputs: Tile) -> None:
    """Blank the lesson of each lane whose due row does not teach."""
    for lane in range(WIDTH):
        cursor = cursors[lane]
        if cursor.due_slot != _NOT_DUE and not teaches[cursor.next_to_learn - 1]:
            set_lane(inputs, _LESSON, lane, np.nan)


@inner
def close_intervals(plan: Plan, certain: Booleans, cursors: Cursors, step: int, slot: Tile) -> None:
    """Take the width from the intervals of each lane whose next row is certain."""
    widths = Pending(slot, plan.levels).widths
    for lane in range(WIDTH):
        row = cursors[lane].issue_from + step
        if row < cursors[lane].issue_until and certain[row]:
            for level in range(plan.levels):
                set_lane(widths, level, lane, 0.0)


@inner
def read_rows(
    plan: Plan, rows: Rows, cursors: Cursors, step: int, slot: Tile, inputs: Tile
) -> None:
    """Start a pending forecast in `slot`, from each lane's next row."""
    x = PendingExperts(Pending(slot, plan.levels).experts, plan.experts).x
    for lane in range(WIDTH):
        cursor = cursors[lane]
        if cursor.issue_from + step < cursor.issue_until:
            row = np.uintp(cursor.issue_from + step)  # unsigned skips the test for wrapping round
            typical_error = rows.typical_error[row] if len(rows.typical_error) else 0.0
            set_lane(slot, _Y, lane, rows.y[row])
            set_lane(slot, _TYPICAL_ERROR, lane, typical_error)
            if not plan.convex:
                floor = rows.floor[row] if len(rows.floor) else -np.inf
                set_lane(inputs, _FLOOR, lane, floor)
            for j in range(plan.experts):
                set_lane(x, j, lane, rows.x[row, np.uintp(j)])


@inner
def write_rows(plan: Plan, out: Issued, cursors: Cursors, step: int, slot: Tile) -> None:
    pending = Pending(slot, plan.levels)
    weights = PendingExperts(pending.experts, plan.experts).weights
    for lane in range(WIDTH):
        cursor = cursors[lane]
        if cursor.issue_from + step < cursor.issue_until:
            row = np.uintp(cursor.issue_from + step)
            out.forecast[row] = get_lane(slot, _FORECAST, lane)
            for j in range(plan.experts):
                out.weights[row, np.uintp(j)] = get_lane(weights, j, lane)
            for level in range(plan.levels):
                out.widths[row, level] = get_lane(pending.widths, level, lane)


@inner
def save_pending(table: PendingTable, cursors: Cursors, ring: Ring, step: int) -> None:
    """A stream that has just ended hands over its pending forecasts before the ring turns."""
    for lane in range(len(cursors)):
        cursor = cursors[lane]
        if cursor.issue_from + step == cursor.issue_until:
            target = table.after_starts[cursor.stream]
            for row in range(cursor.next_to_learn, cursor.issue_until):
                slot = slot_at(ring, row - cursor.issue_from)
                for k in range(ring.slot_size):
                    table.after[target, k] = get_lane(slot, k, lane)
                target += 1


@inner
def save_states(states: Floats, cursors: Cursors, state: Tile) -> None:
    for lane in range(len(cursors)):
        for k in range(states.shape[1]):
            states[cursors[lane].stream, k] = get_lane(state, k, lane)

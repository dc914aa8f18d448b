"""Moving eight streams in and out of the lanes, and finding the rows whose outcome is due.

A pending forecast waits in a ring. Its slot is its row's distance from the stream's first issued
row, so in each step all lanes issue into one slot. `inputs` is the tile that holds `LaneInputs`.
The lanes' streams go from the shortest to the longest.
"""

from typing import NamedTuple

import numpy as np

from boats.native.compile import Booleans, Floats, Integers, inner
from boats.native.gathering import (
    ROWS_PER_FETCH,
    gather,
    gather_tile,
    places,
    prefetch,
    scatter,
    scatter_rows,
)
from boats.native.lanes import (
    Lanes,
    Mask,
    Tile,
    any_lane,
    get_lane,
    set_lane,
    smaller,
    spread,
    where,
)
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
_OVERLAP = LaneInputs.position("overlap")
_FORECAST = Pending.position("forecast")
_LESSON = LaneInputs.position("lesson")
_ISSUE_FROM = LaneInputs.position("issue_from")
_ISSUE_UNTIL = LaneInputs.position("issue_until")
_LEARN_UNTIL = LaneInputs.position("learn_until")
_NEXT_TO_LEARN = LaneInputs.position("next_to_learn")

_ROWS_AHEAD = ROWS_PER_FETCH + 1  # beyond the cache line in use, also of a matrix by columns


class Ring(NamedTuple):
    start: Tile
    last_slot: int  # one less than a power of two, so `& last_slot` wraps round
    slot_size: int


@inner
def slot_at(ring: Ring, distance: int) -> Tile:
    return ring.start + (distance & ring.last_slot) * ring.slot_size


@inner
def _whole(inputs: Tile, position: int, lane: int) -> int:
    return int(get_lane(inputs, position, lane))


@inner
def load_streams(streams: Streams, first: int, cursors: Cursors, inputs: Tile, state: Tile) -> int:
    """Put the next eight streams in the lanes. Returns the most rows that one of them issues."""
    for lane in range(len(cursors)):
        # Spare lanes repeat the last stream, and write the same results again.
        stream = streams.order[min(first + lane, len(streams.order) - 1)]
        start = streams.spans[stream, ISSUE_FROM]
        cursors[lane].stream = stream
        cursors[lane].first_row = start
        set_lane(inputs, _OVERLAP, lane, streams.overlap[stream])
        set_lane(inputs, _ISSUE_FROM, lane, start)
        set_lane(inputs, _ISSUE_UNTIL, lane, streams.spans[stream, ISSUE_UNTIL] - start)
        set_lane(inputs, _LEARN_UNTIL, lane, streams.spans[stream, LEARN_UNTIL] - start)
        set_lane(inputs, _NEXT_TO_LEARN, lane, streams.spans[stream, LEARN_FROM] - start)
        for k in range(streams.states.shape[1]):
            set_lane(state, k, lane, streams.states[stream, k])
    return _whole(inputs, _ISSUE_UNTIL, len(cursors) - 1)


@inner
def load_pending(
    table: PendingTable, y: Floats, cursors: Cursors, inputs: Tile, ring: Ring
) -> None:
    """Put an earlier run's pending forecasts in the ring, with their outcomes as now known."""
    for lane in range(len(cursors)):
        source = table.before_starts[cursors[lane].stream]
        for distance in range(_whole(inputs, _NEXT_TO_LEARN, lane), 0):
            slot = slot_at(ring, distance)
            for k in range(ring.slot_size):
                set_lane(slot, k, lane, table.before[source, k])
            set_lane(slot, _Y, lane, y[cursors[lane].first_row + distance])
            source += 1


@inner
def follow_last_lane(cursors: Cursors, inputs: Tile, step: int) -> None:
    """A lane whose stream has ended takes the last lane's rows, which overwrites what it issues."""
    for lane in range(len(cursors)):
        if _whole(inputs, _ISSUE_UNTIL, lane) == step:
            cursors[lane].first_row = cursors[len(cursors) - 1].first_row


@inner
def known_until(known: Integers, cursors: Cursors, inputs: Tile, step: int) -> Lanes:
    """The end of the rows that each lane learns before it issues this step's row, or ends."""
    lanes = LaneInputs(inputs, 0)
    issues = step < lanes.issue_until
    limit = step + 1 - lanes.overlap
    if len(known) and any_lane(issues):
        limit = gather(known, places(inputs, cursors["first_row"], step), 0) - lanes.issue_from
    return where(issues, smaller(limit, lanes.learn_until), lanes.learn_until)


@inner
def gather_due(due: Mask, cursors: Cursors, inputs: Tile, ring: Ring, gathered: Tile) -> Tile:
    """Each lane's next row to learn, side by side. A lane that is not `due` may hold any row."""
    in_last_lane = _whole(inputs, _NEXT_TO_LEARN, len(cursors) - 1)
    if not any_lane(due & (LaneInputs(inputs, 0).next_to_learn != in_last_lane)):
        return slot_at(ring, in_last_lane)
    for lane in range(len(cursors)):
        slot = _whole(inputs, _NEXT_TO_LEARN, lane) & ring.last_slot
        cursors[lane].due_start = slot * ring.slot_size
    starts = places(gathered, cursors["due_start"], 0)
    for k in range(ring.slot_size):
        gathered[k] = gather_tile(ring.start + k, starts)
    return gathered


@inner
def lesson(teaches: Booleans, cursors: Cursors, inputs: Tile, outcome: Lanes) -> Lanes:
    """The outcome of each lane's next row to learn, if that row teaches."""
    LaneInputs(inputs, 0).lesson = outcome
    for lane in range(len(cursors)):
        if not np.isnan(get_lane(inputs, _LESSON, lane)):
            row = _whole(inputs, _ISSUE_FROM, lane) + _whole(inputs, _NEXT_TO_LEARN, lane)
            if not teaches[row]:
                set_lane(inputs, _LESSON, lane, np.nan)
    return LaneInputs(inputs, 0).lesson


@inner
def close_intervals(plan: Plan, certain: Booleans, cursors: Cursors, step: int, slot: Tile) -> None:
    """Take the width from the intervals of each lane whose next row is certain."""
    widths = Pending(slot, plan.levels).widths
    is_certain = gather(certain, places(slot, cursors["first_row"], step), 0) > 0
    for level in range(plan.levels):
        widths[level] = where(is_certain, 0.0, widths[level])


@inner
def read_rows(
    plan: Plan, rows: Rows, cursors: Cursors, step: int, slot: Tile, inputs: Tile
) -> None:
    """Start a pending forecast in `slot`, from each lane's next row."""
    pending = Pending(slot, plan.levels)
    row = places(slot, cursors["first_row"], step)
    pending.y = gather(rows.y, row, 0)
    pending.typical_error = spread(0.0)
    if len(rows.typical_error):
        pending.typical_error = gather(rows.typical_error, row, 0)
    if not plan.convex:
        floor = gather(rows.floor, row, 0) if len(rows.floor) else spread(-np.inf)
        LaneInputs(inputs, 0).floor = floor
    x = PendingExperts(pending.experts, plan.experts).x
    for j in range(plan.experts):
        x[j] = gather(rows.x, row, j)
    if len(rows.prior):
        prior = inputs + plan.prior_at
        for j in range(plan.experts):
            prior[j] = gather(rows.prior, row, j)


@inner
def write_rows(plan: Plan, out: Issued, cursors: Cursors, step: int, slot: Tile) -> None:
    pending = Pending(slot, plan.levels)
    row = places(slot, cursors["first_row"], step)
    scatter(out.forecast, row, 0, slot + _FORECAST)
    weights = PendingExperts(pending.experts, plan.experts).weights
    scatter_rows(out.weights, row, plan.experts, weights)
    for level in range(plan.levels):
        scatter(out.widths, row, level, pending.widths)


@inner
def fetch_ahead(plan: Plan, rows: Rows, out: Issued, cursors: Cursors, step: int) -> None:
    """The processor cannot foresee so many streams at once. The lanes take turns."""
    lane = step % ROWS_PER_FETCH
    if lane < len(cursors):
        row = cursors[lane].first_row + step + _ROWS_AHEAD
        for j in range(plan.experts):
            prefetch(rows.x, row, j)
            prefetch(out.weights, row, j)


@inner
def save_pending(table: PendingTable, cursors: Cursors, inputs: Tile, ring: Ring, step: int) -> int:
    """A stream that has just ended hands over its pending forecasts before the ring turns.

    Returns the next step at which a stream ends.
    """
    for lane in range(len(cursors)):
        length = _whole(inputs, _ISSUE_UNTIL, lane)
        if length > step:
            return length
        if length == step:
            target = table.after_starts[cursors[lane].stream]
            for distance in range(_whole(inputs, _NEXT_TO_LEARN, lane), length):
                slot = slot_at(ring, distance)
                for k in range(ring.slot_size):
                    table.after[target, k] = get_lane(slot, k, lane)
                target += 1
    return step


@inner
def save_states(states: Floats, cursors: Cursors, state: Tile) -> None:
    for lane in range(len(cursors)):
        for k in range(states.shape[1]):
            states[cursors[lane].stream, k] = get_lane(state, k, lane)

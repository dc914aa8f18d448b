"""The loop that every rule runs in: issue each row, and learn from it when its outcome is due.

A stream is one series at one horizon. Eight streams run side by side, one to a lane. What was
issued for a row waits as a ticket in a ring until the row is learnt.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from boats.checks import LARGEST
from boats.native.compile import Floats, Integers, inner, kernel
from boats.native.lanes import (
    WIDTH,
    Tile,
    any_lane,
    get_lane,
    larger,
    present,
    set_lane,
    smaller,
    spread,
    tile_of,
    where,
)
from boats.risk import intervals, sums
from boats.rules import late_experts
from boats.rules.base import Mix, Row, average, normalise
from boats.losses import PERCENTAGE, Cost, loss_of

# The columns of `spans`: the first row to learn and to issue, and where each stops.
LEARN, ISSUE, LEARN_STOP, ISSUE_STOP = range(4)
# A ticket: these numbers, a width per level; per expert x, weight and centre; the rule's memo.
Y, FORECAST, CENTRE, HINT, WIDTHS = range(5)


class Plan(NamedTuple):
    """Sizes, switches, and where each part of a stream's state starts."""

    experts: int
    copies: int
    levels: int
    work: int
    gradient: bool
    convex: bool
    probation: bool
    risk: bool
    low: float
    high: float
    record_at: int
    risk_at: int  # the count of outcomes out of bounds, the mixture's sums, the experts' sums
    interval_at: int


@inner
def _row(plan: Plan, ticket: Tile, y: Any) -> Row:
    x = ticket + (WIDTHS + plan.levels)
    return Row(y, ticket[FORECAST], x, x + plan.experts, x + 3 * plan.experts)


@inner
def _clip(plan: Plan, ticket: Tile) -> bool:
    """Bring the experts within bounds. Returns whether a value is too large to work with."""
    x = ticket + (WIDTHS + plan.levels)
    largest = larger(abs(ticket[Y]), 0.0)
    for j in range(plan.experts):
        largest = larger(abs(x[j]), largest)
        x[j] = smaller(spread(plan.high), larger(spread(plan.low), x[j]))
    return any_lane(largest > LARGEST)


@inner
def _finish(plan: Plan, mix: Mix, aims: Tile, ticket: Tile, floor: Any) -> None:
    """From a rule's raw weights to the forecast, its interval, and the centres of the risk."""
    m = plan.experts
    row = _row(plan, ticket, ticket[Y])
    if plan.convex:
        normalise(m, row.weights)
        if plan.probation:
            late_experts.cap(mix, mix.state + plan.record_at, row)
        forecast = average(m, row.weights, row.x)
    else:
        forecast = spread(np.nan)
        for j in range(m):
            so_far = where(present(forecast), forecast, 0.0)
            forecast = where(present(row.x[j]), so_far + row.weights[j] * row.x[j], forecast)
        forecast = smaller(spread(plan.high), larger(larger(floor, plan.low), forecast))
    ticket[FORECAST] = forecast
    if plan.risk:
        own = mix.state + (plan.risk_at + 1)
        ticket[CENTRE] = sums.centre(own, 1)
        for j in range(m):
            row.x[2 * m + j] = sums.centre(own + (sums.ROWS + j), m)
    if plan.levels:
        guess = 0.25 * abs(forecast)
        for j in range(m):
            guess = larger(abs(row.x[j] - forecast), guess)
        state, overlap = mix.state + plan.interval_at, mix.overlap[0]
        intervals.widths(state, plan.levels, aims, overlap, ticket[HINT], guess, ticket + WIDTHS)


@inner
def _score(plan: Plan, mix: Mix, aims: Tile, ticket: Tile, row: Row) -> None:
    m = plan.experts
    if plan.probation:
        late_experts.hear(mix, mix.state + plan.record_at, row)
    if plan.risk:
        mix.state[plan.risk_at] += where((row.y < plan.low) | (row.y > plan.high), 1.0, 0.0)
        own = mix.state + (plan.risk_at + 1)
        loss, middle = loss_of(mix.cost, row.forecast, row.y), ticket[CENTRE]
        sums.add(own, 1, loss, middle, loss, middle)
        for j in range(m):
            theirs = loss_of(mix.cost, row.x[j], row.y)
            sums.add(own + (sums.ROWS + j), m, theirs, row.x[2 * m + j], loss, middle)
    if plan.levels:
        state, error = mix.state + plan.interval_at, abs(row.y - row.forecast)
        intervals.calibrate(
            state, plan.levels, aims, mix.overlap[0], error, ticket[HINT], ticket + WIDTHS
        )


def driver(name: str, weigh: Callable[..., Any], learn: Callable[..., Any]) -> Any:
    """The kernel that runs a rule's two steps over streams. `Learner.run` prepares its arrays."""

    def run(
        plan: Plan,
        cost: Cost,
        constants: Floats,  # the prior, the intervals' aims, a free place, the rule's settings
        y: Floats,
        x: Floats,
        known: Integers,
        hint: Floats,
        floor: Floats,
        spans: Integers,
        overlap: Integers,
        order: Integers,
        states: Floats,
        tickets_in: Floats,
        in_at: Integers,
        tickets_out: Floats,
        out_at: Integers,
        slots: int,
        memory: Floats,
        lanes: Integers,
        forecast: Floats,
        weights: Floats,
        widths: Floats,
    ) -> bool:
        m, size, length = plan.experts, states.shape[1], tickets_in.shape[1]
        first = WIDTHS + plan.levels
        prior = tile_of(memory)
        for k in range(len(constants)):
            prior[k] = spread(constants[k])
        aims = prior + m
        state = prior + len(constants)
        work = state + size
        gathered = work + plan.work
        ring = gathered + length
        lag = aims + 2 * plan.levels
        mix = Mix(m, state, work, prior, lag + 1, lag, plan.copies, cost, plan.gradient)
        # Per lane: `spans`, with LEARN advancing; its stream; the slot to learn from; its delay.
        stream, slot, delay = 4, 5, 6

        for group in range(0, len(order), WIDTH):
            steps = 0
            for lane in range(WIDTH):
                # Spare lanes repeat the last stream, and write the same results again.
                s = lanes[stream, lane] = order[min(group + lane, len(order) - 1)]
                for k in range(4):
                    lanes[k, lane] = spans[s, k]
                steps = max(steps, spans[s, ISSUE_STOP] - spans[s, ISSUE])
                lanes[delay, lane] = overlap[s]
                set_lane(lag, 0, lane, float(overlap[s]))
                for k in range(size):
                    set_lane(state, k, lane, states[s, k])
                for i in range(spans[s, LEARN], spans[s, ISSUE]):
                    ticket = ring + ((i - spans[s, ISSUE]) & (slots - 1)) * length
                    for k in range(length):
                        set_lane(ticket, k, lane, tickets_in[in_at[s] + i - spans[s, LEARN], k])
                    set_lane(ticket, Y, lane, y[i])

            for step in range(steps + 1):
                behind = True
                while behind:
                    behind, shared, together, due = False, -1, True, 0
                    for lane in range(WIDTH):
                        i, limit = lanes[ISSUE, lane] + step, lanes[LEARN_STOP, lane]
                        if i < lanes[ISSUE_STOP, lane]:
                            limit = min(
                                limit, known[i] if len(known) else i + 1 - lanes[delay, lane]
                            )
                        place = -1
                        if lanes[LEARN, lane] < limit:
                            place = (lanes[LEARN, lane] - lanes[ISSUE, lane]) & (slots - 1)
                            lanes[LEARN, lane] += 1
                            behind |= lanes[LEARN, lane] < limit
                            together &= shared < 0 or shared == place
                            shared = place
                            due += 1
                        lanes[slot, lane] = place
                    if due == 0:
                        break
                    ticket = ring + shared * length
                    if due < WIDTH or not together:
                        ticket = gathered
                        for lane in range(WIDTH):
                            source = ring + max(lanes[slot, lane], 0) * length
                            for k in range(length):
                                set_lane(ticket, k, lane, get_lane(source, k, lane))
                            if lanes[slot, lane] < 0:
                                set_lane(ticket, Y, lane, np.nan)
                    outcome = where(present(ticket[FORECAST]), ticket[Y], np.nan)
                    if cost.kind == PERCENTAGE:
                        outcome = where(outcome == 0, np.nan, outcome)
                    row = _row(plan, ticket, outcome)
                    learn(mix, row)
                    _score(plan, mix, aims, ticket, row)

                # A stream that has ended hands over its tickets before the ring turns on them.
                for lane in range(WIDTH):
                    if lanes[ISSUE, lane] + step == lanes[ISSUE_STOP, lane]:
                        at = out_at[lanes[stream, lane]] - lanes[LEARN, lane]
                        for i in range(lanes[LEARN, lane], lanes[ISSUE_STOP, lane]):
                            ticket = ring + ((i - lanes[ISSUE, lane]) & (slots - 1)) * length
                            for k in range(length):
                                tickets_out[at + i, k] = get_lane(ticket, k, lane)
                if step == steps:
                    break

                ticket = ring + (step & (slots - 1)) * length
                for lane in range(WIDTH):
                    i = lanes[ISSUE, lane] + step
                    if i < lanes[ISSUE_STOP, lane]:
                        at = np.uintp(i)  # unsigned indices skip the test for wrapping round
                        set_lane(ticket, Y, lane, y[at])
                        set_lane(gathered, 0, lane, floor[at] if len(floor) else -np.inf)
                        set_lane(ticket, HINT, lane, hint[at] if len(hint) else 0.0)
                        for j in range(m):
                            set_lane(ticket, first + j, lane, x[at, np.uintp(j)])
                if _clip(plan, ticket):
                    return False
                weigh(mix, _row(plan, ticket, spread(np.nan)))  # no rule sees the outcome early
                _finish(plan, mix, aims, ticket, gathered[0])
                for lane in range(WIDTH):
                    i = lanes[ISSUE, lane] + step
                    if i < lanes[ISSUE_STOP, lane]:
                        at = np.uintp(i)
                        forecast[at] = get_lane(ticket, FORECAST, lane)
                        for j in range(m):
                            weights[at, np.uintp(j)] = get_lane(ticket, first + m + j, lane)
                        for k in range(plan.levels):
                            widths[at, k] = get_lane(ticket, WIDTHS + k, lane)

            for lane in range(WIDTH):
                for k in range(size):
                    states[lanes[stream, lane], k] = get_lane(state, k, lane)
        return True

    run.__name__ = run.__qualname__ = name  # the cache's file name
    return kernel(run)

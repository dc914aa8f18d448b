"""A cap on the weight of an expert that joined late, until it has earned more.

Regret-based rules start a newcomer level with the mixture, which puts it far ahead of veterans
that have paid for their mistakes. The cap starts at a tenth of its prior share and rises with
the rounds that it has been awake, and quickly once it clearly beats the veterans' mixture.
docs/method.md gives the formula.
"""

from boats.losses.kernels import loss_of
from boats.native.compile import Floats, inner
from boats.native.lanes import (
    Lanes,
    Mask,
    any_lane,
    exp,
    larger,
    present,
    smaller,
    spread,
    sqrt,
    where,
)
from boats.native.layout import Layout, Scalar, Vector
from boats.rules.base import Context, Row

_GRACE_ROUNDS = 2
_CLEAR_SCORE = 1.5  # the standardised gain from which the cap rises quickly


class Attendance(Layout):
    """A gain is the loss of the veterans' mixture less a late expert's."""

    rounds: Scalar
    anyone_missed: Scalar  # 1 once some expert has slept through a round
    rounds_missed: Vector
    gain: Vector
    squared_gains: Vector


def mark_as_new(states: Floats, experts: int, first_new: int) -> None:
    """Record in saved histories that the experts from `first_new` on have missed every round."""
    attendance = Attendance(states, experts)
    attendance.anyone_missed[:] = attendance.rounds > 0
    attendance.rounds_missed[:, first_new:] = attendance.rounds[:, None]


@inner
def _is_late(attendance: Attendance, j: int) -> Mask:
    """Whether the expert has missed clearly more than half of the rounds."""
    return 2 * attendance.rounds_missed[j] > attendance.rounds + 2 * _GRACE_ROUNDS


@inner
def _allowance(attendance: Attendance, j: int) -> Lanes:
    """A late expert's cap, as a multiple of its prior share."""
    awake = attendance.rounds - attendance.rounds_missed[j]
    squares = attendance.squared_gains[j]
    score = where(squares > 0, attendance.gain[j] / sqrt(squares), 0.0)
    earned = larger(exp(smaller(2 * (score - _CLEAR_SCORE), 50.0)) - 1, 0.0)
    return (awake + 1) / (awake + 10) + awake / 100 + earned


@inner
def cap_weights(context: Context, attendance: Attendance, row: Row) -> None:
    """Cap the late experts' weights, and hand what that frees to the veterans."""
    if not any_lane(attendance.anyone_missed > 0):
        return
    awake_prior = spread(0.0)
    veterans_weight = spread(0.0)
    for j in range(context.experts):
        awake_prior += where(present(row.x[j]), context.prior[j], 0.0)
        veterans_weight += where(_is_late(attendance, j), 0.0, row.weights[j])
    freed = spread(0.0)
    for j in range(context.experts):
        capped = _is_late(attendance, j) & present(row.x[j]) & (veterans_weight > 0)
        if any_lane(capped):
            cap = context.prior[j] / awake_prior * _allowance(attendance, j)
            weight = where(capped, smaller(cap, row.weights[j]), row.weights[j])
            freed += row.weights[j] - weight
            row.weights[j] = weight
    if any_lane(freed > 0):
        for j in range(context.experts):
            unchanged = _is_late(attendance, j) | (freed == 0)
            row.weights[j] += freed * where(unchanged, 0.0, row.weights[j] / veterans_weight)


@inner
def update_attendance(context: Context, attendance: Attendance, row: Row) -> None:
    scored = present(row.y)
    total = spread(0.0)
    for j in range(context.experts):
        total += row.x[j]
    someone_slept = scored & ~present(total)
    if any_lane(someone_slept | (attendance.anyone_missed > 0)):
        weighted_sum = spread(0.0)
        veterans_weight = spread(0.0)
        for j in range(context.experts):
            weight = where(_is_late(attendance, j), 0.0, row.weights[j])
            weighted_sum += where(weight > 0, weight * row.x[j], 0.0)
            veterans_weight += weight
        forecast = where(veterans_weight > 0, weighted_sum / veterans_weight, row.forecast)
        veterans_loss = loss_of(context.loss, forecast, row.y)
        for j in range(context.experts):
            judged = _is_late(attendance, j) & present(row.x[j]) & scored
            if any_lane(judged):
                gain = where(judged, veterans_loss - loss_of(context.loss, row.x[j], row.y), 0.0)
                attendance.gain[j] += gain
                attendance.squared_gains[j] += gain * gain
            attendance.rounds_missed[j] += where(scored & ~present(row.x[j]), 1.0, 0.0)
        attendance.anyone_missed = where(someone_slept, 1.0, attendance.anyone_missed)
    attendance.rounds += where(scored, 1.0, 0.0)

"""What is done to every row around a rule's own two steps. `slot` holds its pending forecast."""

import numpy as np

from boats.checks import LARGEST
from boats.losses.kernels import PERCENTAGE, KernelLoss, loss_of
from boats.native.compile import inner
from boats.native.lanes import Lanes, Mask, Tile, any_lane, larger, present, smaller, spread, where
from boats.risk.intervals import Intervals, IntervalState, Targets, half_widths
from boats.risk.sums import RunningSums, add_loss, mean_loss
from boats.rules.arguments import Plan
from boats.rules.base import Context, Row
from boats.rules.layouts import LaneInputs, Pending, PendingExperts, RiskState
from boats.rules.weighting import average

# With no error to go by, an interval's scale is at least this share of the forecast.
_LAST_RESORT_SHARE = 0.25


@inner
def make_context(plan: Plan, loss: KernelLoss, memory: Tile) -> Context:
    return Context(
        experts=plan.experts,
        copies=plan.copies,
        state=memory + plan.state_at,
        scratch=memory + plan.scratch_at,
        prior=memory + plan.prior_at,
        settings=memory + plan.settings_at,
        overlap=LaneInputs(memory, 0).overlap,
        loss=loss,
        gradient=plan.gradient,
    )


@inner
def make_intervals(plan: Plan, memory: Tile) -> Intervals:
    return Intervals(
        levels=plan.levels,
        state=IntervalState(memory + plan.intervals_at, plan.levels),
        targets=Targets(memory + plan.targets_at, plan.levels),
        overlap=LaneInputs(memory, 0).overlap,
    )


@inner
def row_to_weigh(plan: Plan, slot: Tile) -> Row:
    """No rule sees the outcome early."""
    experts = PendingExperts(Pending(slot, plan.levels).experts, plan.experts)
    unknown = spread(np.nan)
    return Row(unknown, unknown, experts.x, experts.weights, experts.saved)


@inner
def row_to_learn(plan: Plan, loss: KernelLoss, slot: Tile, due: Mask) -> Row:
    """An outcome that gives no loss counts as missing."""
    pending = Pending(slot, plan.levels)
    experts = PendingExperts(pending.experts, plan.experts)
    y = where(due & present(pending.forecast), pending.y, np.nan)
    if loss.kind == PERCENTAGE:
        y = where(y == 0, np.nan, y)
    return Row(y, pending.forecast, experts.x, experts.weights, experts.saved)


@inner
def clip_experts(plan: Plan, y: Lanes, x: Tile) -> bool:
    """Bring the experts within bounds. Returns whether all values are small enough to work with."""
    largest = larger(abs(y), 0.0)
    for j in range(plan.experts):
        largest = larger(abs(x[j]), largest)
        x[j] = smaller(spread(plan.high), larger(spread(plan.low), x[j]))
    return not any_lane(largest > LARGEST)


@inner
def weigh_by_prior(context: Context, row: Row) -> None:
    for j in range(context.experts):
        row.weights[j] = where(present(row.x[j]), context.prior[j], 0.0)


@inner
def combine(plan: Plan, row: Row, floor: Lanes) -> Lanes:
    """The forecast. A convex one lies among the experts, so only another needs the bounds."""
    if plan.convex:
        return average(plan.experts, row.weights, row.x)
    forecast = spread(np.nan)
    for j in range(plan.experts):
        so_far = where(present(forecast), forecast, 0.0)
        forecast = where(present(row.x[j]), so_far + row.weights[j] * row.x[j], forecast)
    lowest = larger(floor, plan.low)
    return smaller(spread(plan.high), larger(lowest, forecast))


@inner
def note_mean_losses(count: int, risk: RiskState, pending: Pending) -> None:
    """Keep each model's mean loss so far, from which this row's loss will deviate."""
    pending.mean_loss = mean_loss(RunningSums(risk.mixture, 1), 0)
    experts = PendingExperts(pending.experts, count)
    for j in range(count):
        experts.mean_loss[j] = mean_loss(RunningSums(risk.experts, count), j)


@inner
def add_to_risk(plan: Plan, loss: KernelLoss, risk: RiskState, pending: Pending, y: Lanes) -> None:
    risk.outside_bounds += where((y < plan.low) | (y > plan.high), 1.0, 0.0)
    mixture_loss = loss_of(loss, pending.forecast, y)
    deviation = mixture_loss - pending.mean_loss
    sums = RunningSums(risk.mixture, 1)
    add_loss(sums, 0, mixture_loss, pending.mean_loss, mixture_loss, deviation)
    experts = PendingExperts(pending.experts, plan.experts)
    sums = RunningSums(risk.experts, plan.experts)
    for j in range(plan.experts):
        expert_loss = loss_of(loss, experts.x[j], y)
        add_loss(sums, j, expert_loss, experts.mean_loss[j], mixture_loss, deviation)


@inner
def issue_intervals(count: int, intervals: Intervals, pending: Pending, x: Tile) -> None:
    last_resort = _LAST_RESORT_SHARE * abs(pending.forecast)
    for j in range(count):
        last_resort = larger(abs(x[j] - pending.forecast), last_resort)
    half_widths(intervals, pending.typical_error, last_resort, pending.widths)

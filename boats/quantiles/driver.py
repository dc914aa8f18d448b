"""The loop over a series' origins: learn from the outcomes that are due, then issue quantiles."""

from typing import NamedTuple

import numpy as np

from boats.cleaning.counts import is_count
from boats.native.compile import Floats, Integers, inner, kernel
from boats.quantiles import errors, values, weighting
from boats.quantiles import state as fields
from boats.quantiles.state import Knowledge, PastValues, QuantilePlan, QuantileRows, state_of
from boats.risk.sampling import is_drawn

_SHAPE_EVERY = 4  # rounds. Shapes move slowly, and reading them costs more than a round.
_STAGGER = 5  # so that the horizons do not all pass over the same origins
_SIZE_MEMORY = 0.95
_SMALL_COUNT = 10.0
_FULLY_STRETCHED = 1.5  # in scales. A noisy scale fattens the tails, and leaves the middle.


class QuantileStreams(NamedTuple):
    """[series, horizons] each. See `rules.learner.make_spans`."""

    next_to_learn: Integers  # moves on as the kernel runs
    issue_from: Integers
    learn_until: Integers
    issue_until: Integers
    wait: Integers  # the most rounds between a forecast's issue and its outcome


class Scratch(NamedTuple):
    weights: Floats  # [groups, quantiles, experts]
    regrets: Floats  # [groups and all, quantiles, experts]
    regret_counts: Floats
    pending: Floats  # for a forecast that is not kept
    pending_quantiles: Floats
    recent: Floats  # the recent values, in order
    recent_quantiles: Floats
    cycles: Floats
    seasonal_quantiles: Floats  # [points of the season, quantiles]


class _AtOrigin(NamedTuple):
    """What the horizons of one origin share."""

    step: int  # among this run's origins
    length: int  # of the history, or 0 if the values are not given
    season: int
    holds_counts: bool
    typical_share: float
    usual_surprise: float
    is_resumed: bool


@inner
def _stride(wait: int) -> int:
    return (wait + fields.MOST_PENDING - 1) // fields.MOST_PENDING


@inner
def _slot(plan: QuantilePlan, horizon: int, wait: int, number: int) -> int:
    """Where the forecast from the origin with this number waits, or -1 if it is not kept."""
    turn = number + _STAGGER * horizon
    if wait > fields.MOST_PENDING:
        turn, rest = divmod(turn, _stride(wait))
        if rest:
            return -1
    first = plan.first_slots[horizon]
    return first + turn % (plan.first_slots[horizon + 1] - first)


@inner
def _is_count(state: Knowledge) -> bool:
    return state.series[fields.OUTCOMES] > 0 and state.series[fields.NOT_COUNTS] == 0


@inner
def _note_counts(state: Knowledge, are_counts: bool) -> None:
    state.series[fields.OUTCOMES] = 1.0
    if not are_counts:
        state.series[fields.NOT_COUNTS] = 1.0


@inner
def _phase(plan: QuantilePlan, season: int, step: int) -> int:
    """The point of the season that a step is at. A long season shares each among several."""
    return step % season * min(plan.phases, season) // season


@inner
def _learn_due(
    plan: QuantilePlan,
    rows: QuantileRows,
    streams: QuantileStreams,
    series: int,
    step: int,
    phase: int,
    state: Knowledge,
    scratch: Scratch,
) -> None:
    """One round: every outcome that is known at this origin, and was not before."""
    total_weight = total_error = total_typical = total_surprise = 0.0
    for horizon in range(streams.wait.shape[1]):
        wait = streams.wait[series, horizon]
        now = streams.issue_from[series, horizon] + step
        limit = streams.learn_until[series, horizon]
        if now < streams.issue_until[series, horizon]:
            limit = min(limit, rows.known[now] if len(rows.known) else now + 1 - wait)
        for row in range(streams.next_to_learn[series, horizon], limit):
            streams.next_to_learn[series, horizon] = row + 1
            y = rows.y[row]
            if not np.isnan(y):
                _note_counts(state, is_count(y))
            slot = _slot(plan, horizon, wait, int(state.series[fields.ISSUED]) - (now - row))
            if slot < 0 or np.isnan(y) or np.isnan(state.pending[slot, fields.PENDING_FORECAST]):
                continue
            pending = state.pending[slot]
            issued = state.pending_quantiles[slot]
            weighting.add_to_risk(plan.quantiles, issued, y, state.risk[horizon])
            if len(rows.teaches) and not rows.teaches[row]:
                continue
            error = errors.learn_error(state, horizon, pending, y, wait)
            scale = pending[fields.ROOT]
            surprise = 1.0
            if scale > 0:
                group = weighting.group_of(horizon)
                regrets = scratch.regrets[group]
                weighting.add_regrets(plan.quantiles, issued, y, scale, _is_count(state), regrets)
                scratch.regret_counts[group] += 1
                worth = pending[fields.PENDING_STRIDE] / len(state.horizons)
                holds_counts = _is_count(state)
                weighting.calibrate(plan.quantiles, issued, y, worth, holds_counts, state)
                surprise = abs(y - pending[fields.PENDING_FORECAST]) / scale
            total_weight += 1 / wait
            total_error += error / wait
            total_typical += pending[fields.PENDING_TYPICAL] / wait
            total_surprise += min(surprise, errors.LARGEST_IN_RECENT) / wait
    if total_weight > 0:
        share = 1 / total_weight
        errors.learn_round(
            state, share * total_error, share * total_typical, share * total_surprise, phase
        )
        weighting.learn(plan, state, scratch.regrets, scratch.regret_counts)


@inner
def _follow_values(
    plan: QuantilePlan,
    own: Floats,
    origin: _AtOrigin,
    is_same_view: bool,
    recent_count: int,
    scratch: Scratch,
) -> int:
    """Bring the value experts up to this origin. Returns how many recent values there are."""
    length = origin.length
    oldest = length - values.RECENT_VALUES_KEPT
    first_new = length - 1 if is_same_view else max(oldest, 0)
    if not is_same_view:
        recent_count = 0
    elif oldest > 0:
        recent_count = values.remove(scratch.recent, recent_count, own[oldest - 1])
    for place in range(first_new, length):
        recent_count = values.insert(scratch.recent, recent_count, own[place])
    values.empirical(
        scratch.recent, recent_count, values.FEWEST_RECENT, plan.quantiles, scratch.recent_quantiles
    )
    if origin.season > 1:
        for last in range(length - 1 if is_same_view else length - origin.season, length):
            out = scratch.seasonal_quantiles[last % origin.season]
            values.same_point_of_season(
                own, last, origin.season, plan.quantiles, scratch.cycles, out
            )
    return recent_count


@inner
def _ask_experts(
    plan: QuantilePlan,
    rows: QuantileRows,
    row: int,
    horizon: int,
    origin: _AtOrigin,
    state: Knowledge,
    scratch: Scratch,
    pending: Floats,
    experts: Floats,
) -> None:
    """Fill `experts` [experts, quantiles], with NaN for one that sleeps."""
    forecast = pending[fields.PENDING_FORECAST]
    seasonal = scratch.seasonal_quantiles[(origin.length + horizon) % origin.season]
    has_values = origin.length > 0 and not plan.is_cumulative
    has_season = has_values and origin.season > 1
    widening = state.series[fields.WIDENING] / _FULLY_STRETCHED
    for position in range(len(plan.quantiles)):
        for scale in range(fields.SCALES):
            shape = state.shapes[scale, position]
            stretch = 1 + widening * min(abs(shape), _FULLY_STRETCHED)
            experts[scale, position] = forecast + pending[scale] * stretch * shape
        skewed = pending[fields.ROOT] * state.shapes[fields.SKEWED, position]
        experts[fields.SKEWED, position] = forecast + skewed
        recent = scratch.recent_quantiles[position] if has_values else np.nan
        experts[fields.RECENT_VALUES, position] = recent
        experts[fields.SEASONAL_VALUES, position] = seasonal[position] if has_season else np.nan
        experts[fields.COUNTS, position] = np.nan
        for offering in range(rows.offered.shape[1]):
            experts[fields.OFFERED + offering, position] = rows.offered[row, offering, position]
    if origin.holds_counts and forecast < values.LARGEST_COUNT:
        sums = state.horizons[horizon]
        values.negative_binomial(forecast, sums, plan.quantiles, experts[fields.COUNTS])


@inner
def _mix(
    weights: Floats, lowest: float, highest: float, holds_counts: bool, issued: Floats
) -> None:
    """Clip and weight the experts, and give the quantiles in order, whole if they are counts."""
    for position in range(issued.shape[1]):
        total = total_weight = 0.0
        for expert in range(weights.shape[1]):
            value = issued[fields.FIRST_EXPERT + expert, position]
            if not np.isnan(value):
                value = min(max(value, lowest), highest)
                issued[fields.FIRST_EXPERT + expert, position] = value
                total += weights[position, expert] * value
                total_weight += weights[position, expert]
        mixed = total / total_weight
        issued[fields.MIXED, position] = mixed
        if holds_counts and np.ceil(lowest) <= highest:
            mixed = min(max(np.floor(mixed + 0.5), np.ceil(lowest)), np.floor(highest))
        values.insert(issued[fields.GIVEN], position, min(max(mixed, lowest), highest))


@inner
def _mean_forecast(rows: QuantileRows, first_rows: Integers, step: int) -> float:
    """The mean size of one origin's forecasts."""
    total = 0.0
    count = 0
    for first in first_rows:
        if not np.isnan(rows.forecast[first + step]):
            total += abs(rows.forecast[first + step])
            count += 1
    return total / max(count, 1)


@inner
def _issue(
    plan: QuantilePlan,
    rows: QuantileRows,
    streams: QuantileStreams,
    series: int,
    origin: _AtOrigin,
    state: Knowledge,
    scratch: Scratch,
    out: Floats,
) -> None:
    number = int(state.series[fields.ISSUED])
    previous_row = -1
    mean_forecast = _mean_forecast(rows, streams.issue_from[series], origin.step)
    for horizon in range(streams.wait.shape[1]):
        wait = streams.wait[series, horizon]
        row = streams.issue_from[series, horizon] + origin.step
        is_last = row + 1 == streams.issue_until[series, horizon]
        slot = _slot(plan, horizon, wait, number)
        share = 1.0
        if slot >= 0 and (origin.is_resumed or row >= streams.learn_until[series, horizon]):
            share = min(plan.most_saved * _stride(wait) / wait, 1.0)
            if not is_drawn(number // _stride(wait), wait, share):
                state.pending[slot, fields.PENDING_FORECAST] = np.nan
                slot = -1
        if slot < 0 and not (plan.issues_all or is_last):
            continue
        pending = scratch.pending if slot < 0 else state.pending[slot]
        issued = scratch.pending_quantiles if slot < 0 else state.pending_quantiles[slot]
        pending[fields.PENDING_FORECAST] = rows.forecast[row]
        if np.isnan(rows.forecast[row]):
            continue
        pending[fields.PENDING_STRIDE] = _stride(wait) / share
        pending[fields.PENDING_TYPICAL] = rows.typical_error[row]
        phase = _phase(plan, origin.season, origin.length + horizon)
        own_mean = abs(rows.forecast[row]) if plan.is_cumulative else mean_forecast
        errors.set_scales(
            state,
            horizon,
            wait,
            origin.typical_share,
            origin.usual_surprise,
            phase,
            own_mean,
            pending,
        )
        experts = issued[fields.FIRST_EXPERT :]
        _ask_experts(plan, rows, row, horizon, origin, state, scratch, pending, experts)
        lowest = rows.lowest[row if len(rows.lowest) > 1 else 0]
        highest = rows.highest[row if len(rows.highest) > 1 else 0]
        weights = scratch.weights[weighting.group_of(horizon)]
        _mix(weights, lowest, highest, origin.holds_counts, issued)
        for position in range(len(plan.quantiles)):
            if plan.is_cumulative and lowest >= 0 and previous_row >= 0:  # such a total never falls
                given = max(issued[fields.GIVEN, position], out[previous_row, position])
                issued[fields.GIVEN, position] = given
            out[row, position] = issued[fields.GIVEN, position]
            risk = state.risk[horizon, position]
            mean_loss = risk[fields.RISK_LOSS] / max(risk[fields.RISK_COUNT], 1.0)
            issued[fields.MEAN_LOSS, position] = mean_loss
        previous_row = row
        if is_last:
            for expert in range(len(experts)):
                state.awake[horizon, expert] = 0.0 if np.isnan(experts[expert, 0]) else 1.0
    state.series[fields.ISSUED] += 1


@inner
def _current_weights(plan: QuantilePlan, state: Knowledge, out: Floats) -> None:
    is_small_count = _is_count(state) and state.series[fields.SIZE] < _SMALL_COUNT
    priors = plan.small_count_priors if is_small_count else plan.priors
    weighting.weigh(plan, priors, state, out)


@inner
def _note_size(state: Knowledge, forecast: float) -> None:
    if np.isnan(forecast):
        return
    keep = min(_SIZE_MEMORY, 1 - 1 / (state.series[fields.ISSUED] + 1))
    state.series[fields.SIZE] = keep * state.series[fields.SIZE] + (1 - keep) * abs(forecast)


def _run(
    plan: QuantilePlan,
    rows: QuantileRows,
    histories: PastValues,
    streams: QuantileStreams,
    states: Knowledge,
    scratch: Scratch,
    out: Floats,
) -> None:
    for series in range(len(streams.wait)):
        state = state_of(states, series)
        starts = histories.starts[histories.first_origins[series] :]
        first_length = histories.first_lengths[series]
        season = histories.seasons[series]
        if first_length:
            _note_counts(state, histories.are_counts[series])
        steps = streams.issue_until[series, 0] - streams.issue_from[series, 0]
        recent_count = 0
        for step in range(steps + 1):
            length = first_length + step if first_length else 0
            phase = _phase(plan, season, length - 1)
            _learn_due(plan, rows, streams, series, step, phase, state, scratch)
            if step == steps:
                break
            if int(state.series[fields.ISSUED]) % _SHAPE_EVERY == 0:
                errors.refresh_shapes(plan, state, _SHAPE_EVERY)
            _note_size(state, rows.forecast[streams.issue_from[series, 0] + step])
            share = errors.typical_share(plan, state)
            usual = errors.usual_surprise(state)
            origin = _AtOrigin(
                step, length, season, _is_count(state), share, usual, histories.is_resumed[series]
            )
            if length and not plan.is_cumulative:
                own = histories.values[starts[step] :]
                is_same_view = step > 0 and starts[step] == starts[step - 1]
                recent_count = _follow_values(
                    plan, own, origin, is_same_view, recent_count, scratch
                )
            _current_weights(plan, state, scratch.weights)
            _issue(plan, rows, streams, series, origin, state, scratch, out)


def _latest_weights(plan: QuantilePlan, states: Knowledge, scratch: Scratch, out: Floats) -> None:
    """Fill `out` [series, horizons, quantiles, experts], without normalising."""
    for series in range(len(out)):
        state = state_of(states, series)
        _current_weights(plan, state, scratch.weights)
        for horizon in range(out.shape[1]):
            weights = scratch.weights[weighting.group_of(horizon)]
            for position in range(out.shape[2]):
                for expert in range(out.shape[3]):
                    weight = weights[position, expert] * state.awake[horizon, expert]
                    out[series, horizon, position, expert] = weight


run = kernel(_run, allocates=False)
latest_weights = kernel(_latest_weights, allocates=False)

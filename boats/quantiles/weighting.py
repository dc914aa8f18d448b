"""BOA for each quantile, under its pinball loss.

A round is one new outcome, which scores a forecast at every horizon. Its regret is the mean over
a group of horizons, in units of the errors' scale. Half of a weight's evidence comes from its own
group and half from all the horizons, since a short series has few rounds.
"""

import numpy as np

from boats.native.arrays import exp_in_place
from boats.native.compile import Floats, inner
from boats.quantiles.state import (
    ALL_GROUPS,
    FIRST_EXPERT,
    GIVEN,
    GROUPS,
    MEAN_LOSS,
    MIXED,
    OFFERED,
    RISK_COUNT,
    RISK_LARGEST,
    RISK_LOSS,
    RISK_RECENT,
    RISK_SQUARES,
    WIDENING,
    Knowledge,
    QuantilePlan,
)
from boats.risk.sums import RECENT_WEIGHT

MEMORY = 0.995
SHARPNESS = 1.5
# Regret against an expert's own loss finds the best one, and the gradient's the best mixture.
OWN_LOSS_SHARE = 0.5
_LARGEST_DISTANCE = 3.0  # in scales: one wild round must not decide the weights
_LARGEST_SCORE = 50.0
# Beyond this score an expert loses weight twice as fast: even a little of it does harm.
_CLEARLY_WORSE = 1.0
_UNTRIED_SHARE = 0.1  # of its prior, for offered quantiles that have slept through every round
_WIDENING_RATE = 0.012
_WIDENING_RANGE = (-0.05, 0.5)
_NEAR = 2
_MIDDLE = 8


@inner
def group_of(horizon: int) -> int:
    if horizon < _NEAR:
        return 0
    return 1 if horizon < _MIDDLE else 2


@inner
def pinball(quantile: float, forecast: float, y: float) -> float:
    return max(quantile * (y - forecast), (quantile - 1) * (y - forecast))


@inner
def _slope(quantile: float, forecast: float, y: float, is_count: bool) -> float:
    if is_count:  # the forecast is rounded, so the kink is spread over a unit
        return min(max(forecast - y + 0.5, 0.0), 1.0) - quantile
    if forecast == y:
        return 0.0
    return 1 - quantile if forecast > y else -quantile


@inner
def add_regrets(
    quantiles: Floats, issued: Floats, y: float, scale: float, is_count: bool, out: Floats
) -> None:
    """Add one forecast's regrets to `out` [quantiles, experts]. A sleeping expert has none."""
    limit = _LARGEST_DISTANCE * scale
    unit = 1 / scale
    for position in range(len(quantiles)):
        quantile = quantiles[position]
        mixed = issued[MIXED, position]
        slope = _slope(quantile, mixed, y, is_count)
        loss = pinball(quantile, mixed, y)
        for expert in range(out.shape[1]):
            value = issued[FIRST_EXPERT + expert, position]
            if np.isnan(value):
                continue
            value = min(max(value, mixed - limit), mixed + limit)
            linear = slope * (mixed - value)
            own = loss - pinball(quantile, value, y)
            out[position, expert] += unit * (linear + OWN_LOSS_SHARE * (own - linear))


@inner
def calibrate(
    quantiles: Floats, issued: Floats, y: float, worth: float, is_count: bool, state: Knowledge
) -> None:
    """Widen quantiles that cover too little, as they do where the scale lags or is noisy.

    Both sides move together, since errors far ahead lean to one side by chance for a long time.
    """
    outward = 0.0
    for position in range(len(quantiles)):
        quantile = quantiles[position]
        slope = _slope(quantile, issued[MIXED, position], y, is_count)
        outward += slope * np.sign(0.5 - quantile) / len(quantiles)
    least, most = _WIDENING_RANGE
    widening = state.series[WIDENING] + _WIDENING_RATE * worth * outward
    state.series[WIDENING] = min(max(widening, least), most)


@inner
def _rate(variance: float, slope_variance: float) -> float:
    """The learning rate η, from the variance V and that of one round's slope."""
    return 1 / np.sqrt(2 * (variance + slope_variance))


@inner
def learn(plan: QuantilePlan, state: Knowledge, round_regrets: Floats, counts: Floats) -> None:
    """BOA's second-order update, from each group's total of regrets. Clears both arguments."""
    # Loops over flat views of [quantiles, experts] are long enough to be vectorised.
    flat = (GROUPS + 1, len(plan.slope_variances))
    all_totals = round_regrets.reshape(flat)
    all_variances = state.variance.reshape(flat)
    all_regrets = state.regret.reshape(flat)
    for group in range(GROUPS + 1):
        count = counts[group]
        if count == 0:
            continue
        sums = all_totals[group]
        variances = all_variances[group]
        regrets = all_regrets[group]
        for cell in range(len(sums)):
            regret = sums[cell] / count
            variance = MEMORY * variances[cell] + regret * regret
            variances[cell] = variance
            corrected = regret - _rate(variance, plan.slope_variances[cell]) * regret * regret
            regrets[cell] = MEMORY * regrets[cell] + corrected
        if group != ALL_GROUPS:
            counts[ALL_GROUPS] += count
            for cell in range(len(sums)):
                all_totals[ALL_GROUPS, cell] += sums[cell]
        for cell in range(len(sums)):
            sums[cell] = 0.0
        counts[group] = 0.0


@inner
def _evidence(plan: QuantilePlan, variances: Floats, regrets: Floats, out: Floats) -> None:
    """Each regret times its learning rate."""
    for cell in range(len(out)):
        out[cell] = _rate(variances[cell], plan.slope_variances[cell]) * regrets[cell]


@inner
def weigh(plan: QuantilePlan, priors: Floats, state: Knowledge, out: Floats) -> None:
    """Fill `out` [groups and all, quantiles, experts] with each group's weights, not normalised."""
    flat = (GROUPS + 1, len(plan.slope_variances))
    all_scores = out.reshape(flat)
    all_variances = state.variance.reshape(flat)
    all_regrets = state.regret.reshape(flat)
    overall = all_scores[ALL_GROUPS]
    _evidence(plan, all_variances[ALL_GROUPS], all_regrets[ALL_GROUPS], overall)
    for group in range(group_of(len(state.horizons) - 1) + 1):
        scores = all_scores[group]
        _evidence(plan, all_variances[group], all_regrets[group], scores)
        for cell in range(len(scores)):
            score = SHARPNESS * (overall[cell] + scores[cell]) / 2
            score += min(score + _CLEARLY_WORSE, 0.0)
            scores[cell] = min(max(score, -_LARGEST_SCORE), _LARGEST_SCORE)
        exp_in_place(scores)
        for position in range(len(plan.quantiles)):
            variances = state.variance[ALL_GROUPS, position]
            for expert in range(len(priors)):
                is_untried = expert >= OFFERED and variances[expert] == 0 and variances[0] > 0
                prior = priors[expert] * (_UNTRIED_SHARE if is_untried else 1.0)
                out[group, position, expert] *= prior


@inner
def add_to_risk(quantiles: Floats, issued: Floats, y: float, risk: Floats) -> None:
    """Score the quantiles as the user got them, in the way of `risk.sums.add_loss`."""
    for position in range(len(quantiles)):
        sums = risk[position]
        loss = pinball(quantiles[position], issued[GIVEN, position], y)
        deviation = loss - issued[MEAN_LOSS, position]
        sums[RISK_COUNT] += 1
        sums[RISK_LOSS] += loss
        sums[RISK_SQUARES] += deviation * deviation
        sums[RISK_LARGEST] = max(sums[RISK_LARGEST], abs(deviation))
        sums[RISK_RECENT] += RECENT_WEIGHT * (loss - sums[RISK_RECENT])

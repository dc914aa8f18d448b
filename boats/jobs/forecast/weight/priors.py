"""The experts' initial weights in each window, from the series' own evidence.

The experts stand for hypotheses: that the level holds or wanders, and that the regressors matter
or do not. Each hypothesis starts with odds, and the evidence then moves every expert's weight.
"""

from collections.abc import Sequence

import numpy as np

from boats.experts.asking.contract import Traits
from boats.native.compile import Booleans, Floats

# The odds that the level holds. It has had little time to move where steps are a day or less, and
# in heavy noise its moves could not be followed anyway.
_ODDS_ON_SHORT_STEPS = 4.0
_ODDS_ON_LONG_STEPS = 0.5
_ODDS_PER_NOISE = 4.0  # for each unit of squared error, in units of the series' size
_ODDS_FOR_REGRESSORS = 9.0  # the user named them

_LEAST_SHARE = 1e-3  # of its declared weight, from which the rule can bring an expert back


def _shares(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)


def _before_evidence(declared: Floats, traits: Sequence[Traits], level_odds: Floats) -> Floats:
    """Each hypothesis has its odds, however many experts stand for it."""
    holds_level = np.array([one.holds_level for one in traits])
    uses_regressors = np.array([one.uses_regressors for one in traits])
    weights = np.zeros(declared.shape)
    for level in (False, True):
        for regressors in (False, True):
            is_member = (holds_level == level) & (uses_regressors == regressors)
            odds = level_odds**level * _ODDS_FOR_REGRESSORS**regressors
            weights += odds * _shares(declared * is_member)
    return weights


def _likelihoods(losses: Floats, traits: Sequence[Traits], worth: Floats) -> Floats:
    """An untuned expert gains in full from beating the typical one of the better kind."""
    uses_regressors = np.array([one.uses_regressors for one in traits])
    medians = [
        np.ma.median(np.ma.masked_array(losses, np.isnan(losses) | is_other), axis=1).filled(np.inf)
        for is_other in (uses_regressors, ~uses_regressors)
    ]
    typical = np.minimum(*medians)[:, None]
    scores = worth[:, [int(one.is_untuned) for one in traits]] * (typical - losses)
    return np.nan_to_num(np.exp(scores - np.nanmax(scores, axis=1, keepdims=True)))


def initial_weights(
    declared: Floats,
    traits: Sequence[Traits],
    log_losses: Floats,
    worth: Floats,
    has_long_steps: Booleans,
) -> Floats:
    """[windows, experts]. An expert without a loss keeps its declared share of the whole.

    A built-in one follows the level, so it has less in heavy noise.
    """
    is_judged = ~np.isnan(log_losses)
    has_evidence = is_judged.any(axis=1, keepdims=True)
    losses = np.where(has_evidence, log_losses, 0.0)
    noise = has_evidence * np.exp(np.nanmin(losses, axis=1, keepdims=True))
    quiet_odds = np.where(has_long_steps, _ODDS_ON_LONG_STEPS, _ODDS_ON_SHORT_STEPS)[:, None]
    level_odds = quiet_odds + _ODDS_PER_NOISE * noise

    judged = declared * is_judged
    after = _before_evidence(judged, traits, level_odds) * _likelihoods(losses, traits, worth)
    judged = judged.sum(axis=1, keepdims=True) * _shares(after) + _LEAST_SHARE * judged
    is_built_in = np.array([one.is_built_in for one in traits])
    unjudged = declared * np.where(is_built_in, (1 + quiet_odds) / (1 + level_odds), 1.0)
    return np.where(is_judged, judged, unjudged)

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

_FLATTERED = 0.15  # how much of its evidence counts if an expert was tuned to the same values
_DOUBT = 0.3  # experts that differ widely are all wrong in their way, so their order says less
_LEAST_SHARE = 1e-3  # of its weight before the evidence, from which the rule can bring it back


def _shares(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)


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
    least = np.nanmin(losses, axis=1, keepdims=True)
    typical = np.ma.median(np.ma.masked_invalid(losses), axis=1, keepdims=True).filled()

    holds_level = np.array([one.holds_level for one in traits])
    uses_regressors = np.array([one.uses_regressors for one in traits])
    quiet_odds = np.where(has_long_steps, _ODDS_ON_LONG_STEPS, _ODDS_ON_SHORT_STEPS)[:, None]
    odds = quiet_odds + _ODDS_PER_NOISE * np.exp(least) * has_evidence
    before = np.zeros(losses.shape)
    for level in (False, True):
        for regressors in (False, True):
            is_member = is_judged & (holds_level == level) & (uses_regressors == regressors)
            before += odds**level * _ODDS_FOR_REGRESSORS**regressors * _shares(declared * is_member)

    values = worth[:, None]
    trust = np.array([1.0 if one.is_untuned else _FLATTERED for one in traits])
    scores = (
        trust * values * (typical - losses) / (1 + _DOUBT * np.sqrt(values) * (typical - least))
    )
    after = before * np.nan_to_num(np.exp(scores - np.nanmax(scores, axis=1, keepdims=True)))
    shares = _shares(after) + _LEAST_SHARE * _shares(before)
    judged_mass = (declared * is_judged).sum(axis=1, keepdims=True)
    is_built_in = np.array([one.is_built_in for one in traits])
    unjudged = declared * np.where(is_built_in, (1 + quiet_odds) / (1 + odds), 1.0)
    return np.where(is_judged, judged_mass * shares, unjudged)

"""Exponential weights (Littlestone and Warmuth, 1994) and fixed share (Herbster and Warmuth, 1998).

Both tune themselves as Devaine, Gaillard, Goude and Stoltz (2013) do: a copy runs for every
setting of a grid, and the one with the least loss so far forecasts. A rate is counted in units of
the regrets' root mean square, so one grid serves all data.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from boats.losses.kernels import loss_of
from boats.native.compile import Floats, inner
from boats.native.lanes import Lanes, Tile, any_lane, larger, log, present, spread, sqrt, where
from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.rules.base import Context, Names, RegretRule, Row, Size
from boats.rules.driver import driver
from boats.rules.weighting import average, exponentiate, normalise, regrets

_TIE_MARGIN = 1e-9  # gives a tie to the first copy, not to rounding
_ASSUMED_ROUNDS = 256.0  # a rate that suits this many rounds may lead from the start


class ExponentialState(Layout):
    rounds: Scalar
    mean_squares: Scalar  # Σ over rounds of the mean r²
    loss: Vector  # of each copy
    scores: Rest  # [copies, experts], in the unit of the loss


class ExponentialSettings(Layout):
    rate: Vector
    share: Vector


class ExponentialSaved(Layout):
    forecast: Vector
    weights: Rest  # [copies, experts]; saved only without the gradient trick


@inner
def _rate(context: Context, copy: int) -> Lanes:
    state = ExponentialState(context.state, context.copies)
    rate = ExponentialSettings(context.settings, context.copies).rate[copy]
    return where(state.mean_squares > 0, rate * sqrt(state.rounds / state.mean_squares), 1.0)


@inner
def _copy_weights(context: Context, copy: int, x: Tile, out: Tile) -> None:
    rate = _rate(context, copy)
    scores = ExponentialState(context.state, context.copies).scores + copy * context.experts
    for j in range(context.experts):
        out[j] = rate * scores[j]
    exponentiate(context.experts, x, context.prior, out)
    normalise(context.experts, out)


@inner
def _weigh(context: Context, row: Row) -> None:
    state = ExponentialState(context.state, context.copies)
    settings = ExponentialSettings(context.settings, context.copies)
    saved = ExponentialSaved(row.saved, context.copies)
    least_loss = spread(np.inf)
    for copy in range(context.copies):
        weights = context.scratch if context.gradient else saved.weights + copy * context.experts
        _copy_weights(context, copy, row.x, weights)
        saved.forecast[copy] = average(context.experts, weights, row.x)
        # A rate below 1 / √rounds has had no time to act, and could only lead by luck.
        rate = settings.rate[copy]
        ready = rate * rate * larger(state.rounds, _ASSUMED_ROUNDS) >= 1
        loss = state.loss[copy]
        leads = ready & (loss + _TIE_MARGIN * abs(loss) < least_loss)
        least_loss = where(leads, loss, least_loss)
        for j in range(context.experts):
            row.weights[j] = where(leads, weights[j], row.weights[j])


@inner
def _share_out(context: Context, copy: int, share: Lanes, row: Row) -> None:
    """Hand a share of the awake experts' weight back to them by their prior."""
    state = ExponentialState(context.state, context.copies)
    scores = state.scores + copy * context.experts
    rate = _rate(context, copy)
    weights = context.scratch
    _copy_weights(context, copy, row.x, weights)
    awake_prior = spread(0.0)
    for j in range(context.experts):
        awake_prior += where(present(row.x[j]), context.prior[j], 0.0)
    for j in range(context.experts):
        ratio_to_prior = (1 - share) * weights[j] * awake_prior / context.prior[j] + share
        moves = present(row.x[j]) & present(row.y) & (state.mean_squares > 0)
        scores[j] = where(moves, log(ratio_to_prior) / rate, scores[j])


@inner
def _learn(context: Context, row: Row) -> None:
    count = context.experts
    state = ExponentialState(context.state, context.copies)
    settings = ExponentialSettings(context.settings, context.copies)
    saved = ExponentialSaved(row.saved, context.copies)
    round_regrets = context.scratch

    regrets(context, count, row, round_regrets)
    squares = spread(0.0)
    awake = spread(0.0)
    for j in range(count):
        squares += round_regrets[j] * round_regrets[j]
        awake += where(present(row.x[j]), 1.0, 0.0)
    state.rounds += where(squares > 0, 1.0, 0.0)
    state.mean_squares += squares / larger(awake, 1.0)

    for copy in range(context.copies):
        forecast = saved.forecast[copy]
        weights = saved.weights + copy * count
        scores = state.scores + copy * count
        state.loss[copy] += where(present(row.y), loss_of(context.loss, forecast, row.y), 0.0)
        regrets(context, count, Row(row.y, forecast, row.x, weights, row.saved), round_regrets)
        for j in range(count):
            scores[j] += round_regrets[j]
        if any_lane(settings.share[copy] > 0):
            _share_out(context, copy, settings.share[copy], row)


@dataclass(frozen=True)
class EWA(RegretRule):
    """Weights exponential in each expert's regret, at the rate that has done best so far.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    name = "ewa"
    kernel = driver("exponential", _weigh, _learn)
    # Half-octave steps, then a few slower rates for long series. The first one starts.
    _rates: ClassVar[tuple[float, ...]] = tuple(
        2 ** (k / 2) for k in (*range(-8, 5), -10, -12, -14)
    )
    _shares: ClassVar[tuple[float, ...]] = (0.0,)

    def _copies(self) -> int:
        return len(self._rates) * len(self._shares)

    def _settings(self, names: Names) -> Floats:
        rates, shares = np.meshgrid(self._rates, self._shares)
        return ExponentialSettings.pack(rate=rates, share=shares)

    def _state_size(self, experts: int) -> Size:
        copies = self._copies()
        return Size(ExponentialState.size(copies), copies)

    def _saved_size(self) -> Size:
        copies = self._copies()
        return Size(ExponentialSaved.size(copies), 0 if self.gradient else copies)


@dataclass(frozen=True)
class FixedShare(EWA):
    """Exponential weights that keep a share for every expert, and so can follow a change.

    Parameters
    ----------
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    gradient : bool, default True
        Whether to compete with the best mixture, and not just with the best expert.
    """

    name = "fixed-share"
    _shares = (0.0, 0.0001, 0.001, 0.01, 0.1)

"""Exponential weights (Littlestone and Warmuth, 1994) and fixed share (Herbster and Warmuth, 1998).

Both tune themselves as Devaine, Gaillard, Goude and Stoltz (2013) do: every setting of a grid
runs, and the one with the least loss so far forecasts. A rate is counted in units of the
regrets' root mean square, so one grid serves all data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from boats.native.compile import inner
from boats.native.lanes import Lanes, Tile, any_lane, larger, log, present, spread, sqrt, where
from boats.rules.base import Mix, RegretRule, Row, Size, average, exponentiate, normalise, regrets
from boats.rules.driver import driver
from boats.losses import loss_of

# State: rounds, Σ mean r²; each copy's loss; each copy's scores, in the unit of the loss.
# Settings: each copy's rate, then its share.
# Memo: each copy's forecast; without the gradient trick, its weights.


@inner
def _rate(mix: Mix, k: int) -> Lanes:
    return where(mix.state[1] > 0, mix.settings[k] * sqrt(mix.state[0] / mix.state[1]), 1.0)


@inner
def _weights(mix: Mix, k: int, x: Tile, out: Tile) -> None:
    rate, scores = _rate(mix, k), mix.state + (2 + mix.copies + k * mix.experts)
    for j in range(mix.experts):
        out[j] = rate * scores[j]
    exponentiate(mix.experts, x, mix.prior, out)
    normalise(mix.experts, out)


@inner
def _weigh(mix: Mix, row: Row) -> None:
    m = mix.experts
    least = spread(np.inf)
    for k in range(mix.copies):
        weights = mix.work if mix.gradient else row.memo + (mix.copies + k * m)
        _weights(mix, k, row.x, weights)
        row.memo[k] = average(m, weights, row.x)
        # The margin gives a tie to the first copy, not to rounding.
        loss = mix.state[2 + k]
        # A rate below 1 / √rounds has had no time to act, and could only lead by luck.
        ready = mix.settings[k] * mix.settings[k] * larger(mix.state[0], 256.0) >= 1
        leads = ready & (loss + 1e-9 * abs(loss) < least)
        least = where(leads, loss, least)
        for j in range(m):
            row.weights[j] = where(leads, weights[j], row.weights[j])


@inner
def _share(mix: Mix, k: int, row: Row) -> None:
    """Hand a share of the awake experts' weight back to them by their prior."""
    m, share = mix.experts, mix.settings[mix.copies + k]
    rate, scores = _rate(mix, k), mix.state + (2 + mix.copies + k * m)
    _weights(mix, k, row.x, mix.work)
    priors = spread(0.0)
    for j in range(m):
        priors += where(present(row.x[j]), mix.prior[j], 0.0)
    for j in range(m):
        ratio = (1 - share) * mix.work[j] * priors / mix.prior[j] + share
        moves = present(row.x[j]) & present(row.y) & (mix.state[1] > 0)
        scores[j] = where(moves, log(ratio) / rate, scores[j])


@inner
def _learn(mix: Mix, row: Row) -> None:
    m = mix.experts
    regrets(mix, m, row, mix.work)
    squares, awake = spread(0.0), spread(0.0)
    for j in range(m):
        squares += mix.work[j] * mix.work[j]
        awake += where(present(row.x[j]), 1.0, 0.0)
    mix.state[0] += where(squares > 0, 1.0, 0.0)
    mix.state[1] += squares / larger(awake, 1.0)
    for k in range(mix.copies):
        weights, scores = row.memo + (mix.copies + k * m), mix.state + (2 + mix.copies + k * m)
        mix.state[2 + k] += where(present(row.y), loss_of(mix.cost, row.memo[k], row.y), 0.0)
        regrets(mix, m, Row(row.y, row.memo[k], row.x, weights, row.memo), mix.work)
        for j in range(m):
            scores[j] += mix.work[j]
        if any_lane(mix.settings[mix.copies + k] > 0):
            _share(mix, k, row)


@dataclass(frozen=True)
class EWA(RegretRule):
    """Weights exponential in each expert's regret, at the rate that has done best so far."""

    name = "ewa"
    kernel = driver("exponential", _weigh, _learn)
    # Half-octave steps, then a few slower rates for long series. The first one starts.
    _rates: ClassVar[tuple[float, ...]] = tuple(
        2 ** (k / 2) for k in (*range(-8, 5), -10, -12, -14)
    )
    _shares: ClassVar[tuple[float, ...]] = (0.0,)

    def _copies(self) -> int:
        return len(self._rates) * len(self._shares)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        shares = [share for share in self._shares for _ in self._rates]
        return [*self._rates * len(self._shares), *shares]

    def _state(self, experts: int) -> Size:
        return Size(2 + self._copies(), self._copies())

    def _memo(self) -> Size:
        return Size(self._copies(), 0 if self.gradient else self._copies())


@dataclass(frozen=True)
class FixedShare(EWA):
    """Exponential weights that keep a share for every expert, and so can follow a change."""

    name = "fixed-share"
    _shares = (0.0, 0.0001, 0.001, 0.01, 0.1)

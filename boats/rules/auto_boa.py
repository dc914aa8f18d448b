"""BOA over several tunings of BOA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boats import checks
from boats.errors import InputError
from boats.native.compile import inner
from boats.native.lanes import Tile, any_lane, present, spread, where
from boats.rules import boa
from boats.rules.base import Mix, RegretRule, Row, Size, average, normalise, regrets
from boats.rules.driver import driver
from boats.losses import loss_of

# State: the top BOA; each tuning's shared numbers; each tuning's rows.
# Settings: the top BOA's keep and sharpness; the tunings' keep, sharpness, prior and gradient.
# Memo: the top forecast; the tunings' forecasts; their weights; without the gradient trick, each
# tuning's weights on the experts.


@inner
def _tuning(mix: Mix, k: int) -> tuple[Tile, Tile]:
    shared = mix.state + (boa.SHARED + boa.PER_EXPERT * mix.copies)
    rows = shared + boa.SHARED * mix.copies
    return shared + boa.SHARED * k, rows + boa.PER_EXPERT * mix.experts * k


@inner
def _weigh(mix: Mix, row: Row) -> None:
    m, count = mix.experts, mix.copies
    forecasts, shares = row.memo + 1, row.memo + (1 + count)
    weights = mix.work if mix.gradient else shares + count
    # Overlapping forecasts repeat one piece of evidence, so the first few of them count for less.
    rounds = _tuning(mix, 0)[0][1] + 1
    trust = rounds / (rounds + 3 * (mix.overlap[0] - 1))
    for k in range(count):
        shared, own = _tuning(mix, k)
        boa.weigh(
            m, shared, own, trust * mix.settings[2 + count + k], mix.prior, row.x, weights + k * m
        )
        normalise(m, weights + k * m)
        forecasts[k] = average(m, weights + k * m, row.x)
    prior = mix.settings + (2 + 2 * count)
    boa.weigh(count, mix.state, mix.state + boa.SHARED, mix.settings[1], prior, forecasts, shares)
    shares[0] *= mix.overlap[0]  # for the same reason, lean on the plain tuning
    normalise(count, shares)
    row.memo[0] = average(count, shares, forecasts)
    for j in range(m):
        total = spread(0.0)
        for k in range(count):
            total += shares[k] * weights[k * m + j]
        row.weights[j] = total


@inner
def _learn(mix: Mix, row: Row) -> None:
    m, count = mix.experts, mix.copies
    forecasts, shares = row.memo + 1, row.memo + (1 + count)
    for k in range(count):
        weights = shares + (count + k * m)
        if mix.gradient and any_lane(mix.settings[2 + 3 * count + k] == 0):
            own_loss = loss_of(mix.cost, forecasts[k], row.y)
            for j in range(m):
                regret = own_loss - loss_of(mix.cost, row.x[j], row.y)
                mix.work[j] = where(present(regret), regret, 0.0)
        else:
            regrets(mix, m, Row(row.y, forecasts[k], row.x, weights, row.memo), mix.work)
        shared, own = _tuning(mix, k)
        boa.learn(m, shared, own, mix.settings[2 + k], mix.work)
    regrets(mix, count, Row(row.y, row.memo[0], forecasts, shares, row.memo), mix.work)
    boa.learn(count, mix.state, mix.state + boa.SHARED, mix.settings[0], mix.work)


@dataclass(frozen=True)
class AutoBOA(RegretRule):
    """Runs a `BOA` for each of `tunings`, and mixes their forecasts with one more.

    A tuning is (forget, sharpness, prior weight, gradient). One without the gradient trick looks
    for the best single expert. `forget` and `sharpness` are those of the BOA on top. The first
    tuning's prior weight is multiplied by the horizon.
    """

    tunings: Sequence[Sequence[float]] = (
        (0.0, 1.0, 2.0, True),
        (0.01, 16.0, 1.0, True),
        (0.05, 2.0, 1.0, True),
        (0.4, 16.0, 1.0, False),
    )
    forget: float = 0.05
    sharpness: float = 2.0

    name = "auto"
    kernel = driver("auto_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            given = [(f, s, prior, gradient) for f, s, prior, gradient in self.tunings]
        except (TypeError, ValueError):
            given = []
        if not given:
            raise InputError("tunings must list (forget, sharpness, prior weight, gradient).")
        tunings = [
            (*boa.checked(f, s), checks.number("A prior weight", p, 0), checks.flag("gradient", g))
            for f, s, p, g in given
        ]
        self._set("tunings", tuple(tunings))
        forget, sharpness = boa.checked(self.forget, self.sharpness)
        self._set("forget", forget)
        self._set("sharpness", sharpness)

    def _copies(self) -> int:
        return len(self.tunings)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        forget, sharpness, prior, gradient = zip(*self.tunings, strict=True)
        keep = [1 - share for share in forget]
        return [1 - self.forget, self.sharpness, *keep, *sharpness, *prior, *gradient]

    def _state(self, experts: int) -> Size:
        count = self._copies()
        return Size(boa.SHARED + (boa.PER_EXPERT + boa.SHARED) * count, boa.PER_EXPERT * count)

    def _memo(self) -> Size:
        return Size(1 + 2 * self._copies(), 0 if self.gradient else self._copies())

    def _work(self, experts: int) -> int:
        return experts * self._copies()

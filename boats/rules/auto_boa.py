"""BOA over several tunings of BOA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boats import checks
from boats.errors import InputError
from boats.native.compile import inner
from boats.native.lanes import Tile, spread
from boats.rules import boa
from boats.rules.base import Mix, RegretRule, Row, Size, average, normalise, regrets
from boats.rules.driver import driver

# State: the top BOA; each tuning's shared numbers; each tuning's rows.
# Settings: the top BOA's keep and sharpness; per tuning its keep, then sharpness, then prior.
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
    for k in range(count):
        shared, own = _tuning(mix, k)
        boa.weigh(m, shared, own, mix.settings[2 + count + k], mix.prior, row.x, weights + k * m)
        normalise(m, weights + k * m)
        forecasts[k] = average(m, weights + k * m, row.x)
    prior = mix.settings + (2 + 2 * count)
    boa.weigh(count, mix.state, mix.state + boa.SHARED, mix.settings[1], prior, forecasts, shares)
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
        regrets(mix, m, Row(row.y, forecasts[k], row.x, weights, row.memo), mix.work)
        shared, own = _tuning(mix, k)
        boa.learn(m, shared, own, mix.settings[2 + k], mix.work)
    regrets(mix, count, Row(row.y, row.memo[0], forecasts, shares, row.memo), mix.work)
    boa.learn(count, mix.state, mix.state + boa.SHARED, mix.settings[0], mix.work)


@dataclass(frozen=True)
class AutoBOA(RegretRule):
    """Runs a `BOA` for each of `tunings`, and mixes their forecasts with one more.

    A tuning is (forget, sharpness, prior weight). `forget` and `sharpness` are the top BOA's.
    """

    tunings: Sequence[Sequence[float]] = (
        (0.0, 1.0, 1.0),
        (0.0, 4.0, 1.0),
        (0.02, 1.0, 1.0),
        (0.02, 4.0, 1.0),
        (0.1, 1.0, 1.0),
        (0.1, 4.0, 1.0),
    )
    forget: float = 0.0
    sharpness: float = 1.0

    name = "auto"
    kernel = driver("auto_boa", _weigh, _learn)

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            given = [(forget, sharpness, prior) for forget, sharpness, prior in self.tunings]
        except (TypeError, ValueError):
            given = []
        if not given:
            raise InputError("tunings must list one or more (forget, sharpness, prior weight).")
        tunings = [(*boa.checked(f, s), checks.number("A prior weight", p, 0)) for f, s, p in given]
        self._set("tunings", tuple(tunings))
        forget, sharpness = boa.checked(self.forget, self.sharpness)
        self._set("forget", forget)
        self._set("sharpness", sharpness)

    def _copies(self) -> int:
        return len(self.tunings)

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        forget, sharpness, prior = zip(*self.tunings, strict=True)
        return [1 - self.forget, self.sharpness, *(1 - f for f in forget), *sharpness, *prior]

    def _state(self, experts: int) -> Size:
        count = self._copies()
        return Size(boa.SHARED + (boa.PER_EXPERT + boa.SHARED) * count, boa.PER_EXPERT * count)

    def _memo(self) -> Size:
        return Size(1 + 2 * self._copies(), 0 if self.gradient else self._copies())

    def _work(self, experts: int) -> int:
        return experts * self._copies()

"""Online ridge regression on the experts (Azoury and Warmuth, 2001; Vovk, 2001)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boats import checks
from boats.native.compile import inner
from boats.native.lanes import Lanes, Tile, larger, present, spread, sqrt, where
from boats.rules.base import Mix, Row, Rule, Size, average, normalise
from boats.rules.driver import driver

# It regresses y − base on base and on each x − base, where base is the prior's forecast. That
# shrinks towards the prior, and a sleeping expert is simply a zero.
# State: rounds, Σ(y − base)², Σ base·(y − base), Σ base²; per expert the same two products, then
# the Gram matrix.


@inner
def _base(mix: Mix, x: Tile, shares: Tile) -> Lanes:
    for j in range(mix.experts):
        shares[j] = where(present(x[j]), mix.prior[j], 0.0)
    normalise(mix.experts, shares)
    return average(mix.experts, shares, x)


@inner
def _solve(n: int, matrix: Tile, vector: Tile) -> None:
    """Cholesky's method, in place, on the lower triangle."""
    for i in range(n):
        floor = 1e-13 * matrix[i * n + i]  # rounding must not make a pivot negative
        for j in range(i + 1):
            rest = matrix[i * n + j]
            for k in range(j):
                rest -= matrix[i * n + k] * matrix[j * n + k]
            matrix[i * n + j] = sqrt(larger(rest, floor)) if i == j else rest / matrix[j * n + j]
        for k in range(i):
            vector[i] -= matrix[i * n + k] * vector[k]
        vector[i] /= matrix[i * n + i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            vector[i] -= matrix[k * n + i] * vector[k]
        vector[i] /= matrix[i * n + i]


@inner
def _weigh(mix: Mix, row: Row) -> None:
    m, n, state = mix.experts, mix.experts + 1, mix.state
    slopes, matrix = mix.work, mix.work + n
    penalty = where(state[1] > 0, mix.settings[0] * state[1] / state[0], 1.0)
    slopes[0], matrix[0] = state[2], state[3] + penalty
    for i in range(m):
        slopes[1 + i] = state[4 + i]
        matrix[(1 + i) * n] = state[4 + m + i]
        for j in range(i + 1):
            matrix[(1 + i) * n + 1 + j] = state[4 + (2 + i) * m + j]
        matrix[(1 + i) * n + 1 + i] += penalty
    _solve(n, matrix, slopes)
    _base(mix, row.x, row.weights)
    rest = 1 + slopes[0]
    for j in range(m):
        rest -= where(present(row.x[j]), slopes[1 + j], 0.0)
    for j in range(m):
        row.weights[j] = where(present(row.x[j]), slopes[1 + j] + rest * row.weights[j], 0.0)


@inner
def _learn(mix: Mix, row: Row) -> None:
    m, state, gaps = mix.experts, mix.state, mix.work
    scored = present(row.y)
    base = where(scored, _base(mix, row.x, mix.work), 0.0)
    error = where(scored, row.y - base, spread(0.0))
    state[0] += where(scored, 1.0, 0.0)
    state[1] += error * error
    state[2] += base * error
    state[3] += base * base
    for i in range(m):
        gaps[i] = where(scored & present(row.x[i]), row.x[i] - base, 0.0)
        state[4 + i] += gaps[i] * error
        state[4 + m + i] += gaps[i] * base
        for j in range(i + 1):
            state[4 + (2 + i) * m + j] += gaps[i] * gaps[j]


@dataclass(frozen=True)
class Ridge(Rule):
    """Linear weights of any sign and sum. `penalty` is in units of the prior's squared error."""

    penalty: float = 1.0

    name = "ridge"
    kernel = driver("ridge", _weigh, _learn)
    convex = False
    probation = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("penalty", checks.number("penalty", self.penalty, 0))

    def _settings(self, names: Sequence[Any]) -> Sequence[float]:
        return [self.penalty]

    def _state(self, experts: int) -> Size:
        return Size(4, 2 + experts)

    def _work(self, experts: int) -> int:
        return (experts + 1) * (experts + 2)

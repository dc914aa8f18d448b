"""Online ridge regression on the experts (Azoury and Warmuth, 2001; Vovk, 2001).

The base is the prior's forecast. The rule regresses the error, y − base, on the base and on each
expert's gap, x − base. That shrinks towards the prior, and a sleeping expert is simply a zero.
"""

from dataclasses import dataclass

from boats import checks
from boats.native.compile import Floats, inner
from boats.native.lanes import Lanes, Tile, larger, present, sqrt, where
from boats.native.layout import Layout, Rest, Scalar, Vector
from boats.rules.base import Context, Names, Row, Rule, Size
from boats.rules.driver import driver
from boats.rules.weighting import average, normalise

_LEAST_PIVOT = 1e-13  # as a share of the diagonal: rounding must not make a pivot negative


class RidgeState(Layout):
    """Sums of products over the rounds."""

    rounds: Scalar
    error_error: Scalar
    base_error: Scalar
    base_base: Scalar
    gap_error: Vector
    gap_base: Vector
    gap_gap: Rest  # [experts, experts], the lower triangle


class Coefficients(Layout):
    """One number per regressor: the solution, or a row of the normal equations."""

    base: Scalar
    gap: Vector


class RidgeSettings(Layout):
    penalty: Scalar


@inner
def _base(context: Context, x: Tile, shares: Tile) -> Lanes:
    """The prior's forecast. Its weights are left in `shares`."""
    for j in range(context.experts):
        shares[j] = where(present(x[j]), context.prior[j], 0.0)
    normalise(context.experts, shares)
    return average(context.experts, shares, x)


@inner
def _normal_equations(context: Context, matrix: Tile, vector: Tile) -> None:
    count = context.experts
    state = RidgeState(context.state, count)
    penalty = RidgeSettings(context.settings, 0).penalty * state.error_error / state.rounds
    penalty = where(state.error_error > 0, penalty, 1.0)
    right_side = Coefficients(vector, count)
    right_side.base = state.base_error
    equation = Coefficients(matrix, count)
    equation.base = state.base_base + penalty
    for i in range(count):
        right_side.gap[i] = state.gap_error[i]
        equation = Coefficients(matrix + (i + 1) * (count + 1), count)
        equation.base = state.gap_base[i]
        for j in range(i + 1):
            equation.gap[j] = state.gap_gap[i * count + j]
        equation.gap[i] += penalty


@inner
def _solve(size: int, matrix: Tile, vector: Tile) -> None:
    """Cholesky's method, in place, on the lower triangle."""
    for i in range(size):
        row = matrix + i * size
        least_pivot = _LEAST_PIVOT * row[i]
        for j in range(i + 1):
            earlier = matrix + j * size
            rest = row[j]
            for k in range(j):
                rest -= row[k] * earlier[k]
            row[j] = sqrt(larger(rest, least_pivot)) if i == j else rest / earlier[j]
        for k in range(i):
            vector[i] -= row[k] * vector[k]
        vector[i] /= row[i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[k * size + i] * vector[k]
        vector[i] /= matrix[i * size + i]


@inner
def _weigh(context: Context, row: Row) -> None:
    regressors = context.experts + 1
    vector = context.scratch
    matrix = vector + regressors
    _normal_equations(context, matrix, vector)
    _solve(regressors, matrix, vector)
    slopes = Coefficients(vector, context.experts)

    _base(context, row.x, row.weights)
    base_weight = 1 + slopes.base
    for j in range(context.experts):
        base_weight -= where(present(row.x[j]), slopes.gap[j], 0.0)
    for j in range(context.experts):
        weight = slopes.gap[j] + base_weight * row.weights[j]
        row.weights[j] = where(present(row.x[j]), weight, 0.0)


@inner
def _learn(context: Context, row: Row) -> None:
    count = context.experts
    state = RidgeState(context.state, count)
    scored = present(row.y)
    base = where(scored, _base(context, row.x, context.scratch), 0.0)
    error = where(scored, row.y - base, 0.0)
    state.rounds += where(scored, 1.0, 0.0)
    state.error_error += error * error
    state.base_error += base * error
    state.base_base += base * base
    gaps = context.scratch
    for i in range(count):
        gaps[i] = where(scored & present(row.x[i]), row.x[i] - base, 0.0)
        state.gap_error[i] += gaps[i] * error
        state.gap_base[i] += gaps[i] * base
        for j in range(i + 1):
            state.gap_gap[i * count + j] += gaps[i] * gaps[j]


@dataclass(frozen=True)
class Ridge(Rule):
    """Linear weights of any sign and sum, for the square loss only.

    Parameters
    ----------
    penalty : float, default 1.0
        How strongly the weights shrink towards the prior, in units of the prior's squared error.
    prior : sequence or mapping of float, optional
        The initial weights, in the experts' order or by name. They need not sum to one.
    """

    penalty: float = 1.0

    name = "ridge"
    kernel = driver("ridge", _weigh, _learn)
    convex = False
    _caps_late_experts = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("penalty", checks.number("penalty", self.penalty, 0))

    def _settings(self, names: Names) -> Floats:
        return RidgeSettings.pack(penalty=self.penalty)

    def _state_size(self, experts: int) -> Size:
        return Size(RidgeState.scalars, RidgeState.vectors + experts)

    def _scratch_size(self, experts: int) -> int:
        regressors = Coefficients.size(experts)
        return regressors + regressors * regressors

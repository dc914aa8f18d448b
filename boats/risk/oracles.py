"""The best fixed weights in hindsight.

Throughout, `y` holds the outcomes and `forecasts` is [rows, experts], with no value missing.
Convex weights are non-negative and sum to one. Otherwise they may be anything.
"""

from collections.abc import Iterable

import numpy as np

from boats.losses import AnyLoss, Loss, Pinball, losses, slopes
from boats.native.compile import Floats


def best_weights(y: Floats, forecasts: Floats, loss: AnyLoss, convex: bool) -> Floats:
    """The weights of least mean loss, or NaN if the solver fails."""
    if isinstance(loss, Loss):
        return _for_custom_loss(y, forecasts, loss, convex)
    if loss == "square":
        return _for_square_loss(y, forecasts, convex)
    return _for_piecewise_linear_loss(y, forecasts, loss, convex)


def _mean_loss(weights: Floats, y: Floats, forecasts: Floats, loss: AnyLoss) -> float:
    return losses(loss, forecasts @ weights, y).mean()


def _best_of(candidates: Iterable[Floats], y: Floats, forecasts: Floats, loss: AnyLoss) -> Floats:
    return min(candidates, key=lambda weights: _mean_loss(weights, y, forecasts, loss))


def _for_square_loss(y: Floats, forecasts: Floats, convex: bool) -> Floats:
    from scipy import optimize

    errors = forecasts - y[:, None]
    scale = np.abs(errors).max() or 1.0
    if not convex:
        weights, *_ = np.linalg.lstsq(forecasts / scale, y / scale, rcond=None)
        return weights
    # Where the weights sum to one, the mixture's error is the weighted sum of the experts' errors.
    # One more row asks for that sum. Missing it only rescales the solution.
    experts = forecasts.shape[1]
    matrix = np.vstack([errors / scale, np.ones(experts)])
    target = np.r_[np.zeros(len(y)), 1.0]
    weights, _ = optimize.nnls(matrix, target, maxiter=100 * experts)
    return weights / weights.sum()


def _for_piecewise_linear_loss(y: Floats, forecasts: Floats, loss: AnyLoss, convex: bool) -> Floats:
    # A typical error sets the scale: one wild value would push the rest under the tolerance.
    errors = np.abs(forecasts - y[:, None])
    scale = float(np.median(errors[errors > 0])) if errors.any() else 1.0
    solved = _linear_programme(y / scale, forecasts / scale, loss, convex)
    if np.isnan(solved).any():
        return solved
    # The solver's tolerance must not let a narrower oracle beat this one.
    if convex:
        narrower = list(np.eye(forecasts.shape[1]))
    else:
        narrower = [_for_piecewise_linear_loss(y, forecasts, loss, convex=True)]
    return _best_of([solved, *narrower], y, forecasts, loss)


def _linear_programme(y: Floats, forecasts: Floats, loss: AnyLoss, convex: bool) -> Floats:
    """The unknowns are the weights, each row's shortfall, then each row's excess."""
    from scipy import optimize, sparse

    rows, experts = forecasts.shape
    row_costs = np.abs(y).mean() / np.abs(y) if loss == "percentage" else np.ones(rows)
    quantile = loss.quantile if isinstance(loss, Pinball) else 0.5
    costs = np.r_[np.zeros(experts), quantile * row_costs, (1 - quantile) * row_costs]
    slack = [sparse.eye(rows), -sparse.eye(rows)]
    if convex:
        sum_of_weights = np.r_[np.ones(experts), np.zeros(2 * rows)]
        errors = sparse.hstack([forecasts - y[:, None], *slack])
        matrix = sparse.vstack([errors, sum_of_weights[None]])
        target = np.r_[np.zeros(rows), 1.0]
    else:
        matrix = sparse.hstack([forecasts, *slack])
        target = y
    lowest_weight = 0.0 if convex else -np.inf
    bounds = [(lowest_weight, np.inf)] * experts + [(0.0, np.inf)] * (2 * rows)
    solved = optimize.linprog(costs, A_eq=matrix, b_eq=target, bounds=bounds)
    return solved.x[:experts] if solved.success else np.full(experts, np.nan)


def _for_custom_loss(y: Floats, forecasts: Floats, loss: Loss, convex: bool) -> Floats:
    """Descend from the best of the narrower oracles, and keep that if the descent does worse."""
    from scipy import optimize

    experts = forecasts.shape[1]
    if convex:
        start = _best_of([np.full(experts, 1 / experts), *np.eye(experts)], y, forecasts, loss)
    else:
        start = _for_custom_loss(y, forecasts, loss, convex=True)
    start_loss = _mean_loss(start, y, forecasts, loss)
    scale = abs(start_loss) or 1.0
    solved = optimize.minimize(
        lambda weights: _mean_loss(weights, y, forecasts, loss) / scale,
        start,
        jac=lambda weights: slopes(loss, forecasts @ weights, y) @ forecasts / len(y) / scale,
        method="SLSQP",
        bounds=[(0, 1)] * experts if convex else None,
        constraints=[optimize.LinearConstraint(np.ones(experts), 1, 1)] if convex else (),
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return solved.x if solved.fun <= start_loss / scale else start

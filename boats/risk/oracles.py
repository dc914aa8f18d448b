"""The best fixed weights in hindsight."""

from typing import Any

import numpy as np

from boats.native.compile import Floats
from boats.losses import AnyLoss, Loss, Pinball, losses, slopes


def best_weights(y: Floats, x: Floats, loss: AnyLoss, convex: bool) -> Floats:
    """The weights of least loss on complete rows: non-negative and summing to one, or any."""
    from scipy import optimize

    gaps = np.abs(x - y[:, None])
    size = gaps.max() or 1.0
    if isinstance(loss, Loss):
        return _descend(y, x, loss, convex)
    if loss != "square":
        # A typical error sets the scale: one wild value would push the rest under the tolerance.
        size = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
        simple = np.eye(x.shape[1]) if convex else [best_weights(y, x, loss, True)]
        solved = _linear_programme(y / size, x / size, loss, convex)
        if np.isnan(solved).any():
            return solved
        return min([solved, *simple], key=lambda weights: losses(loss, x @ weights, y).mean())
    if not convex:
        return np.linalg.lstsq(x / size, y / size, rcond=None)[0]
    # With Σw = 1 the error is Σ w·(x − y). A penalty on Σw only rescales the solution.
    errors = np.vstack([(x - y[:, None]) / size, np.ones(x.shape[1])])
    weights = optimize.nnls(errors, np.r_[np.zeros(len(y)), 1.0], maxiter=100 * x.shape[1])[0]
    return weights / weights.sum()


def _linear_programme(y: Floats, x: Floats, loss: AnyLoss, convex: bool) -> Floats:
    from scipy import optimize, sparse

    n, m = x.shape
    scale = np.abs(y).mean() / np.abs(y) if loss == "percentage" else np.ones(n)
    under = loss.quantile if isinstance(loss, Pinball) else 0.5
    costs = np.r_[np.zeros(m), under * scale, (1 - under) * scale]
    matrix = sparse.hstack([x - convex * y[:, None], sparse.eye(n), -sparse.eye(n)])
    target = y
    if convex:
        matrix = sparse.vstack([matrix, np.r_[np.ones(m), np.zeros(2 * n)][None]])
        target = np.r_[np.zeros(n), 1.0]
    limits: Any = [(0 if convex else None, None)] * m + [(0, None)] * (2 * n)
    solved = optimize.linprog(costs, A_eq=matrix, b_eq=target, bounds=limits)
    return solved.x[:m] if solved.success else np.full(m, np.nan)


def _descend(y: Floats, x: Floats, loss: Loss, convex: bool) -> Floats:
    from scipy import optimize

    m = x.shape[1]
    starts = [np.full(m, 1 / m), *np.eye(m)] if convex else [_descend(y, x, loss, True)]
    start = min(starts, key=lambda weights: losses(loss, x @ weights, y).mean())
    size = abs(losses(loss, x @ start, y).mean()) or 1.0
    solved = optimize.minimize(
        lambda weights: losses(loss, x @ weights, y).mean() / size,
        start,
        jac=lambda weights: slopes(loss, x @ weights, y) @ x / len(y) / size,
        method="SLSQP",
        bounds=[(0, 1)] * m if convex else None,
        constraints=[optimize.LinearConstraint(np.ones(m), 1, 1)] if convex else (),
        options={"ftol": 1e-12, "maxiter": 500},
    )
    better = solved.fun <= losses(loss, x @ start, y).mean() / size
    return solved.x if better else start

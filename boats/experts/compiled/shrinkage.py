"""Regression in which the data decide how far each group of columns is shrunk towards zero."""

from collections.abc import Sequence

import numpy as np

from boats.native.compile import Floats

_PASSES = 3  # of weighting the rows
_COUNT_PASSES = 6
_ROUNDS = 5  # of setting the penalties, in each pass
_PENALTY_RANGE = (1e-6, 1e9)
_OUTLYING = 3.0  # standard deviations, beyond which a row counts for less
_DEVIATIONS_PER_MEDIAN = 1.48
_LARGEST_STEP = 2.0  # in the logarithm of a count's mean, in one pass
_HIGHEST_CORRELATION = 0.98
_LEAST_EVIDENCE = 5.0  # Wald's statistic. For one column, that is about 2.4 standard errors.


def _inverse(covariance: Floats) -> Floats:
    if len(covariance) == 1:  # the usual case, and far quicker
        return 1 / np.maximum(covariance, 1e-300)
    return np.asarray(np.linalg.pinv(covariance, hermitian=True), np.float64)


class _Solver:
    """Ridge regression with autocorrelated errors, and a penalty for each group of columns.

    The penalties maximise the evidence, by MacKay's (1992) fixed point. A group that explains
    nothing vanishes, and one that clearly matters keeps its full size, however few rows show it.
    """

    def __init__(self, groups: Sequence[Floats], doubtful: range) -> None:
        self.design = np.hstack(groups)
        self._group = np.repeat(np.arange(len(groups)), [group.shape[1] for group in groups])
        self._penalties = np.full(len(groups), 0.1)
        self._correlation = 0.0
        self._doubtful = doubtful

    def solve(self, target: Floats, weights: Floats) -> Floats:
        """The coefficients. Penalties and correlation go on from the last call."""
        rows = np.column_stack([self.design, target]) * np.sqrt(weights)[:, None]
        whitened = rows.copy()
        whitened[1:] -= self._correlation * rows[:-1]
        whitened[0] *= np.sqrt(1 - self._correlation**2)
        products = whitened.T @ whitened
        for _ in range(_ROUNDS):
            self._penalties[0] = _PENALTY_RANGE[0]  # the constant is free
            penalties = self._penalties[self._group]
            inverse = np.linalg.inv(products[:-1, :-1] + np.diag(penalties))
            coefficients = inverse @ products[:-1, -1]
            errors = whitened[:, -1] - whitened[:, :-1] @ coefficients
            freedom = np.bincount(self._group, 1 - penalties * inverse.diagonal())
            variance = errors @ errors / max(len(target) - freedom.sum(), 1.0)
            sizes = np.bincount(self._group, coefficients**2)
            wanted = (np.maximum(freedom, 1e-12) * variance + 1e-30) / (sizes + 1e-40)
            self._penalties = np.clip(wanted, *_PENALTY_RANGE)
        errors = rows[:, -1] - rows[:, :-1] @ coefficients
        correlation = errors[1:] @ errors[:-1] / (errors @ errors + 1e-300)
        self._correlation = float(np.clip(correlation, 0.0, _HIGHEST_CORRELATION))
        self._posterior = (coefficients, inverse * variance)
        return coefficients

    def without_weak_groups(self) -> Floats:
        """The last coefficients, with 0 for the doubtful groups that chance could explain.

        The weakest goes first and the others are adjusted, so one of two like regressors stays.
        """
        coefficients, covariance = self._posterior
        kept = [np.flatnonzero(self._group == group) for group in self._doubtful]
        dropped = np.zeros(len(coefficients), dtype=bool)
        while kept and covariance.any():
            inverses = [_inverse(covariance[own][:, own]) for own in kept]
            evidence = [
                coefficients[own] @ inverse @ coefficients[own]
                for own, inverse in zip(kept, inverses, strict=True)
            ]
            weakest = int(np.argmin(evidence))
            if evidence[weakest] >= _LEAST_EVIDENCE:
                break
            own = kept.pop(weakest)
            gain = covariance[:, own] @ inverses[weakest]
            coefficients = coefficients - gain @ coefficients[own]
            covariance = covariance - gain @ covariance[own]
            dropped[own] = True
        return np.where(dropped, 0.0, coefficients)


def robust(groups: Sequence[Floats], doubtful: range, target: Floats, may_discount: bool) -> Floats:
    """The coefficients. The first group is the constant, and the `doubtful` may go.

    With `may_discount`, a row far from the fit counts for less, as in Huber's method.
    """
    solver = _Solver(groups, doubtful)
    scale = target.std() or 1.0
    standard = (target - target.mean()) / scale
    weights = np.ones(len(target))
    for _ in range(_PASSES):
        coefficients = solver.solve(standard, weights)
        misses = np.abs(standard - solver.design @ coefficients)
        limit = _OUTLYING * _DEVIATIONS_PER_MEDIAN * np.median(misses)
        if may_discount and limit > 1e-6:
            weights = limit / np.maximum(misses, limit)
    coefficients = solver.without_weak_groups() * scale
    coefficients[0] += target.mean()
    return coefficients


def poisson(groups: Sequence[Floats], doubtful: range, y: Floats) -> Floats:
    """The coefficients for the logarithm of the mean of `y`, which may hold zeros."""
    solver = _Solver(groups, doubtful)
    relative = y / y.mean()
    logs = np.log((relative + 1) / 2)
    for _ in range(_COUNT_PASSES):
        means = np.exp(logs)
        coefficients = solver.solve(logs + relative / means - 1, means)
        logs += np.clip(solver.design @ coefficients - logs, -_LARGEST_STEP, _LARGEST_STEP)
    coefficients = solver.without_weak_groups()
    coefficients[0] += np.log(y.mean())
    return coefficients

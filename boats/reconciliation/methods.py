"""The reconciliation methods, each of which turns the forecasts of all series into the parts'.

An array over all series has the parts first, and then the totals. `sums` is the sparse matrix
[totals, parts] that has a 1 where a part counts towards a total. Every method but bottom-up is
generalised least squares under some covariance W of the errors. With C = [-sums, I], it takes
W C' (C W C')⁻¹ C f from the forecasts f, so the only system to solve has a row per total.
Each W grows with a series' own errors, so a small series never takes on the errors of a large one.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from boats.native.compile import Booleans, Floats

METHODS = ("bottom-up", "wls-deviation", "wls-variance", "mint")

_LEAST_SHARE = 1e-9  # of its parts' variance that a total has, which keeps the system regular
_LEAST_SHRINKAGE = 0.01
_FEWEST_ERRORS = 3
_SYSTEMS_KEPT = 4


def with_totals(sums: sparse.csr_array, parts: Floats) -> Floats:
    """The parts' values, followed by their totals."""
    return np.concatenate([parts, sums @ parts])


class LeastSquares:
    """Least squares under a diagonal W. A part whose variance is 0 keeps its forecast."""

    def __init__(self, sums: sparse.csr_array, variances: Floats) -> None:
        self._sums = sums
        self._spread = sums.T
        self._parts = sums.shape[1]
        self._of_parts = variances[: self._parts, None]
        of_sums = sums @ variances[: self._parts]
        # A total whose parts cannot move has no say, and any variance will do for it.
        of_totals = np.maximum(variances[self._parts :], _LEAST_SHARE * of_sums)
        of_totals[of_sums == 0] = 1.0
        self._can_move = (of_sums > 0)[:, None]
        weighted = sparse.csr_array(
            (variances[sums.indices], sums.indices, sums.indptr), shape=sums.shape
        )
        system = (weighted @ sums.T).tocsc()
        system = system + sparse.dia_array((of_totals[None], [0]), shape=system.shape)
        self._solve = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve

    def _gaps(self, values: Floats) -> Floats:
        """By how much each total exceeds the sum of its parts."""
        return self._can_move * (values[self._parts :] - self._sums @ values[: self._parts])

    def parts(self, forecasts: Floats) -> Floats:
        """[parts, columns], from forecasts [series, columns]."""
        pulls = self._solve(self._gaps(forecasts))
        return forecasts[: self._parts] + self._of_parts * (self._spread @ pulls)

    def parts_with_factors(self, forecasts: Floats, factors: Floats) -> Floats:
        """The same where W has F F' added, for a few factors F, by Woodbury's identity."""
        loadings = self._gaps(factors)
        solved = self._solve(loadings)
        inner = np.eye(factors.shape[1]) + loadings.T @ solved
        scores = np.linalg.solve(inner, solved.T @ self._gaps(forecasts))
        return self.parts(forecasts - factors @ scores)


def shrinkage(errors: Floats) -> float:
    """How far to shrink the correlations of errors [series, times] towards 0.

    It is the estimate of Schäfer and Strimmer (2005), from products of times in place of series.
    """
    times = errors.shape[1]
    if times < _FEWEST_ERRORS:
        return 1.0
    size = np.sqrt((errors**2).mean(axis=1))
    scaled = errors[size > 0] / size[size > 0, None]
    squares = scaled**2
    squared_correlations = ((scaled.T @ scaled) ** 2).sum() / times**2 - len(scaled)
    squared_products = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum()
    noise = (squared_products - times * squared_correlations) / (times * (times - 1))
    if noise >= squared_correlations or squared_correlations <= 0:
        return 1.0
    return max(float(noise / squared_correlations), _LEAST_SHRINKAGE)


def mint_factors(errors: Floats) -> Floats:
    """The factors that, beside the variances, make up a multiple of the shrunk covariance."""
    share = shrinkage(errors)
    return errors * np.sqrt((1 - share) / (share * max(errors.shape[1], 1)))


class _System:
    """The parts that may move and the totals that have a say, and the methods on them."""

    def __init__(self, sums: sparse.csr_array, takes_part: Booleans) -> None:
        parts = sums.shape[1]
        totals = np.flatnonzero(takes_part[parts:])
        self._sums = sums[totals]
        self._rows = np.r_[np.arange(parts), parts + totals]
        self._is_free = takes_part[self._rows].astype(float)

    def solve(self, forecasts: Floats, variances: Floats, factors: Floats) -> list[Floats]:
        """The parts' forecasts by each method but bottom-up."""
        given = forecasts[self._rows]
        variances = self._is_free * variances[self._rows]
        by_variance = LeastSquares(self._sums, variances)
        return [
            LeastSquares(self._sums, np.sqrt(variances)).parts(given),
            by_variance.parts(given),
            by_variance.parts_with_factors(given, self._is_free[:, None] * factors[self._rows]),
        ]


class Methods:
    """Runs every method. It remembers its latest systems, which most origins share."""

    def __init__(self, sums: sparse.csr_array) -> None:
        self._parts = sums.shape[1]
        self._system = lru_cache(_SYSTEMS_KEPT)(lambda key: _System(sums, np.frombuffer(key, bool)))

    def reconcile(
        self, forecasts: Floats, is_fixed: Booleans, variances: Floats, errors: Floats
    ) -> Floats:
        """The parts' forecasts [methods, parts, columns], from those of all series.

        A total's forecast may be NaN, and then has no say. `is_fixed` [parts, columns] marks the
        forecasts that must stay. `errors` [series, times] are past ones, with 0 for an unknown one.
        """
        parts = self._parts
        factors = mint_factors(errors)
        takes_part = np.concatenate([~is_fixed, ~np.isnan(forecasts[parts:])])
        alike = defaultdict(list)
        for column, marks in enumerate(takes_part.T):
            if marks[:parts].any() and marks[parts:].any():
                alike[marks.tobytes()].append(column)

        reconciled = np.repeat(forecasts[None, :parts], len(METHODS), axis=0)
        for key, columns in alike.items():
            system = self._system(key)
            reconciled[1:, :, columns] = system.solve(forecasts[:, columns], variances, factors)
        return reconciled

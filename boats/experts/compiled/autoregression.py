"""Ridge autoregression on recent and seasonal lags."""

from dataclasses import dataclass

import numpy as np

from boats.experts.compiled import adjust
from boats.native.compile import Floats, kernel

# Parameters: this head, the lags, their coefficients, the adjustment.
COUNT, DIFFERENCE, MEAN, HEAD = range(4)


@kernel
def solve(matrix: Floats, vector: Floats) -> None:
    """Gaussian elimination in place, for a positive definite matrix."""
    n = len(vector)
    for i in range(n):
        for j in range(i + 1, n):
            factor = matrix[j, i] / matrix[i, i]
            vector[j] -= factor * vector[i]
            for k in range(i, n):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]


@kernel
def _centred(z: Floats, difference: int, mean: float, pad: int, ahead: int) -> Floats:
    """The differenced series less its mean, after `pad` zeros that stand for the unseen past."""
    w = np.zeros(pad + len(z) + ahead)
    for t in range(difference, len(z)):
        w[pad + t] = z[t] - (z[t - difference] if difference else 0.0) - mean
    return w


@kernel
def _fit(
    z: Floats, adjustment: Floats, lags: Floats, difference: int, drift: float, penalty: float
) -> Floats:
    n, count = len(z), len(lags)
    mean, pad = 0.0, int(lags[-1])
    for t in range(difference, n):
        mean += (z[t] - (z[t - difference] if difference else 0.0)) / (n - difference)
    mean *= drift if difference else 1.0
    w = _centred(z, difference, mean, pad, 0)
    gram, slopes, row, variance = np.zeros((count, count)), np.zeros(count), np.empty(count), 1e-24
    # Where data is plentiful, rows whose longest lag is unseen would only bias the fit.
    first = difference + (pad if n - difference > pad + 10 * count else 1)
    for t in range(pad + first, pad + n):
        variance += w[t] ** 2 / (n - first)
        for i in range(count):
            row[i] = w[t - int(lags[i])]
            slopes[i] += row[i] * w[t]
            for j in range(i + 1):
                gram[i, j] += row[i] * row[j]
    for i in range(count):
        gram[i, i] += penalty * variance * (i + 1)
        for j in range(i):
            gram[j, i] = gram[i, j]
    solve(gram, slopes)
    head, persistence = np.empty(HEAD + 2 * count), 0.0
    for i in range(count):
        persistence += slopes[i]
    head[COUNT], head[DIFFERENCE], head[MEAN] = count, difference, mean
    for i in range(count):
        head[HEAD + i], head[HEAD + count + i] = lags[i], slopes[i] / max(persistence, 1.0)
    return adjust.joined(head, adjustment)


@kernel
def _forward(p: Floats, y: Floats, start: int, h: int) -> Floats:
    count, difference = int(p[COUNT]), int(p[DIFFERENCE])
    adjustment, pad = p[HEAD + 2 * count :], int(p[HEAD + count - 1])
    z = adjust.apply(adjustment, y)
    w, out = _centred(z, difference, p[MEAN], pad, h), np.empty((len(y) - start + 1, h))
    # Last origin first: each writes its forecasts over values that no earlier origin may see.
    for origin in range(len(y), start - 1, -1):
        for k in range(h):
            t, value = origin + k, 0.0
            for i in range(count):
                value += p[HEAD + count + i] * w[pad + t - int(p[HEAD + i])]
            w[pad + t] = value
            if difference:
                value += (
                    z[t - difference] if k < difference else out[origin - start, k - difference]
                )
            out[origin - start, k] = value + p[MEAN]
    return adjust.undo(adjustment, out, start)


@dataclass(frozen=True)
class Autoregression:
    """On the adjusted series (`"none"`), its changes (`"first"`), or seasonal changes."""

    name: str
    difference: str = "first"
    order: int = 3
    drift: float = 1.0
    penalty: float = 5.0
    log: bool = False

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats:
        n = len(y)
        usable = [m for m in seasons if n >= 2 * m]
        lags = set(range(1, self.order + 1))
        for m in usable:
            lags |= {m, m + 1} if self.difference != "first" else {m}
            if n >= 8 * m:
                lags |= {m - 1, 2 * m, 2 * m + 1}
        step = {"none": 0, "first": 1, "seasonal": usable[0] if usable else 1}[self.difference]
        short, long = (1, 1) if step > 1 else adjust.two_seasons(seasons)
        adjustment = adjust.estimate(y, short, long, self.log, 1.0)
        z = adjust.without_one_offs(adjust.apply(adjustment, y), max(usable, default=1))
        return _fit(z, adjustment, np.array(sorted(lags), float), step, self.drift, self.penalty)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters, y, start, h)

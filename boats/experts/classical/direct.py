"""A median regression for each horizon, on running averages of the series.

A recursive model learns one step ahead, and so learns little of how a level returns over many.
This one is fitted at the horizons 1, 2, 4, …, the knots, and interpolates between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boats.experts.classical import niches
from boats.experts.classical.averages import Averages
from boats.experts.compiled.decomposition import LONGEST_SHORT_SEASON
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, Integers

_FEWEST_VALUES = 60
_SHORT_CYCLES = 12  # with fewer, the other experts' shrunk seasonal indices do better
_LONG_CYCLES = 2  # with fewer, a long season is ignored
_VALUES_PER_STEP = 4  # of the farthest knot
_MOST_KNOTS = 8
_TARGETS = 400  # the latest values, which the fit learns to forecast
_ROWS = 1200  # for each knot
_PENALTY = 50.0  # in values
_REWEIGHTINGS = 2
_SMALLEST_MISS = 0.3  # as a share of the mean miss, in a row's weight
_FIRST_MISS_SHARE = 0.05  # of the targets' squares, before any miss is known
_LOG_FROM = 0.4  # the share of the mean above which the transform is like a log
_NEVER_LOG = 1e3
_PHASE_TRUST = 10  # values, after which a phase's own spread counts for half
_OUT_OF_SAMPLE = 1.2  # how much larger misses are than those of the fit
_SCORES = np.linspace(-2.5, 2.5, 11)  # the normal scores at which the misses' shape is kept
_GOLDEN = (5**0.5 - 1) / 2
_TINY = 1e-12


class _Fitted(NamedTuple):
    """Stores hold these fields in this order, after the number of knots."""

    short: int
    long: int
    unit: float
    shape: Floats  # of the scaled misses, at `_SCORES`
    phase_spreads: Floats  # [short]
    spreads: Floats  # [knots]
    coefficients: Floats  # [knots, features]

    def packed(self) -> Floats:
        return np.concatenate([np.ravel(part) for part in (len(self.spreads), *self)])

    @classmethod
    def unpacked(cls, parameters: Floats) -> "_Fitted":
        (knots, short, long, unit), rest = np.split(parameters, [4])
        ends = np.cumsum([len(_SCORES), int(short), int(knots)])
        shape, phase_spreads, spreads, coefficients = np.split(rest, ends)
        by_knot = coefficients.reshape(int(knots), -1)
        return cls(int(short), int(long), unit, shape, phase_spreads, spreads, by_knot)


@dataclass(frozen=True)
class Direct:
    """It sleeps on short or constant series, small counts and many zeros."""

    name: str = "direct"
    prior: float = 3.0
    quantile_prior: float = 2.0

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        short = seasons[0] if seasons and seasons[0] <= LONGEST_SHORT_SEASON else 1
        has_long = seasons and short < seasons[-1] <= len(y) / _LONG_CYCLES
        long = seasons[-1] if has_long else 1
        if len(y) < max(_FEWEST_VALUES, _SHORT_CYCLES * short):
            return None
        if y.min() == y.max() or not niches.is_smooth_enough(y):
            return None
        unit = np.abs(y).mean() * (_LOG_FROM if y.min() >= 0 else _NEVER_LOG)
        z = np.arcsinh(y / unit)
        averages = Averages(z, short, long)

        times, steps = _training_rows(len(z), short)
        features = np.stack(averages.features(times - steps, steps), axis=-1)
        targets = z[times] - averages.level[times - steps]
        values = len(z) - times.min()
        coefficients, misses = _median_regression(features, targets, _PENALTY / values)

        spreads = np.abs(misses).mean(axis=1) + _TINY
        scaled = (misses / spreads[:, None]).ravel()
        phases = (times % short).ravel()
        trust = _PHASE_TRUST * len(phases) / values
        totals = np.bincount(phases, np.abs(scaled), short)
        phase_spreads = (totals + trust) / (np.bincount(phases, minlength=short) + trust)
        shape = _shape(scaled / phase_spreads[phases])
        return _Fitted(short, long, unit, shape, phase_spreads, spreads, coefficients).packed()

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        fitted = _Fitted.unpacked(parameters)
        return fitted.unit * np.sinh(_medians(fitted, y, start, h))

    def quantiles(
        self, parameters: Floats, y: Floats, start: int, h: int, probabilities: Floats
    ) -> Floats:
        from scipy.special import ndtri

        fitted = _Fitted.unpacked(parameters)
        scores = ndtri(probabilities)
        # Beyond the scores that are kept, the tails grow as a normal law's do.
        misses = np.interp(scores, _SCORES, fitted.shape)
        misses *= np.maximum(np.abs(scores) / _SCORES[-1], 1)
        times = np.arange(start, len(y) + 1)[:, None] + np.arange(h)
        spreads = _by_step(fitted.spreads, h) * fitted.phase_spreads[times % fitted.short]
        medians = _medians(fitted, y, start, h)
        with np.errstate(over="ignore"):  # the guards put what is not finite to sleep
            return fitted.unit * np.sinh(medians[:, :, None] + spreads[:, :, None] * misses)


def _training_rows(n: int, short: int) -> tuple[Integers, Integers]:
    """The times of the targets, and their steps from the origin, as [knots, rows]."""
    count = min((n // _VALUES_PER_STEP).bit_length(), _MOST_KNOTS)
    knots = 2 ** np.arange(count)[:, None]
    rows = np.arange(_ROWS)
    # Steps scatter around their knot, by a sequence that falls in with no season.
    steps = np.rint(knots * 2 ** (rows * _GOLDEN % 1 - 0.5)).astype(np.int64)
    first = np.maximum(steps.max(axis=1, keepdims=True) + max(short, 8), n - _TARGETS)
    return first + rows * (n - first) // _ROWS, steps


def _median_regression(features: Floats, targets: Floats, penalty: float) -> tuple[Floats, Floats]:
    """Each knot's ridge coefficients and misses, by a few rounds of reweighted least squares."""
    weights = np.ones_like(targets)
    squares = _FIRST_MISS_SHARE * targets**2
    for _ in range(_REWEIGHTINGS + 1):
        weighted = (features * weights[:, :, None]).transpose(0, 2, 1)
        gram = weighted @ features
        # The second term keeps the system solvable where the fit is exact.
        ridge = penalty * (weights * squares).sum(axis=1) + _TINY * np.trace(gram, 0, 1, 2)
        gram += np.where(ridge > 0, ridge, 1.0)[:, None, None] * np.eye(features.shape[2])
        coefficients = np.linalg.solve(gram, weighted @ targets[:, :, None])
        misses = targets - (features @ coefficients)[:, :, 0]
        squares = misses**2
        smallest = _SMALLEST_MISS * np.abs(misses).mean(axis=1, keepdims=True) + _TINY
        weights = 1 / np.maximum(np.abs(misses), smallest)
    return np.asarray(coefficients[:, :, 0], np.float64), misses


def _shape(misses: Floats) -> Floats:
    from scipy.special import ndtr

    shape = np.quantile(misses, ndtr(_SCORES))
    return _OUT_OF_SAMPLE * (shape - np.median(shape))


def _by_step(by_knot: Floats, h: int) -> Floats:
    """Steps beyond the last knot get its value."""
    return np.interp(np.log2(np.arange(1, h + 1)), np.arange(len(by_knot)), by_knot)


def _medians(fitted: _Fitted, y: Floats, start: int, h: int) -> Floats:
    """The transformed forecasts, as [origins, h]."""
    averages = Averages(np.arcsinh(y / fitted.unit), fitted.short, fitted.long)
    last = np.arange(start - 1, len(y))[:, None]
    features = averages.features(last, np.arange(1, h + 1))
    # A matrix product would round differently for each number of origins.
    medians = np.repeat(averages.level[last], h, axis=1)
    for feature, by_knot in zip(features, fitted.coefficients.T, strict=True):
        medians += feature * _by_step(by_knot, h)
    return medians

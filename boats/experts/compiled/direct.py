"""A median regression for each horizon, on running averages of the series.

A recursive model learns one step ahead, and so learns little of how a level returns over many.
This one is fitted at the horizons 1, 2, 4, …, the knots, and interpolates between them.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boats.experts import niches
from boats.experts.compiled import least_squares
from boats.experts.compiled.averages import Averages, averages_of, seasonal_feature
from boats.experts.compiled.decomposition import LONGEST_SHORT_SEASON
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, Integers, inner, kernel

_FEWEST_VALUES = 60
_SHORT_CYCLES = 12  # with fewer, the other experts' shrunk seasonal indices do better
_LONG_CYCLES = 2  # with fewer, a long season is ignored
_DAYS_IN_WEEK = 7
_VALUES_PER_STEP = 4  # of the farthest knot
_MOST_KNOTS = 8
_TARGETS = 400  # the latest values, which the fit learns to forecast
_PENALTY = 50.0  # in values
_SMALLEST_MISS = 0.3  # as a share of the mean miss, in a row's weight
_FIRST_MISS_SHARE = 0.05  # of the targets' squares, before any miss is known
_LOG_FROM = 0.4  # the share of the mean above which the transform is like a log
_NEVER_LOG = 1e3
_GOLDEN = (5**0.5 - 1) / 2
_TINY = 1e-12
_SCALARS = 5


class Model(NamedTuple):
    short: int
    long: int
    unit: float
    coefficients: Floats  # [knots, features]

    def packed(self) -> Floats:
        scalars = [self.short, self.long, self.unit, *self.coefficients.shape]
        return np.concatenate([scalars, self.coefficients.ravel()])

    @classmethod
    def unpacked(cls, parameters: Floats) -> tuple["Model", Floats]:
        """The model at the start of the array, and the numbers after it."""
        short, long, unit, knots, features = parameters[:_SCALARS]
        end = _SCALARS + int(knots * features)
        coefficients = parameters[_SCALARS:end].reshape(int(knots), int(features))
        return cls(int(short), int(long), unit, coefficients), parameters[end:]

    def medians(self, y: Floats, start: int, h: int) -> Floats:
        """The transformed forecasts, as [origins, h]."""
        averages = averages_of(np.arcsinh(y / self.unit), self.short, self.long)
        shares = _knot_shares(len(self.coefficients), h)
        coefficients = np.einsum("kf,ks->fs", self.coefficients, shares, order="C")
        return _medians(averages, coefficients, start)


class DirectFit(NamedTuple):
    model: Model
    times: Integers  # [knots, rows], of the training targets
    misses: Floats


@dataclass(frozen=True)
class Direct:
    """It sleeps on short or constant series, small counts and many zeros."""

    name: str = "direct"
    prior: float = 5.0
    rows: int = 400  # of training, for each knot
    reweightings: int = 1
    within_days_only: bool = True  # on longer steps it gains too little for its time
    compiled = True

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        fit = self._fit(y, seasons)
        return None if fit is None else fit.model.packed()

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        model, _ = Model.unpacked(parameters)
        return model.unit * np.sinh(model.medians(y, start, h))

    def _fit(self, y: Floats, seasons: Seasons) -> DirectFit | None:
        if self.within_days_only and (len(seasons) < 2 or seasons[0] <= _DAYS_IN_WEEK):
            return None
        short = seasons[0] if seasons and seasons[0] <= LONGEST_SHORT_SEASON else 1
        has_long = seasons and short < seasons[-1] <= len(y) / _LONG_CYCLES
        long = seasons[-1] if has_long else 1
        if len(y) < max(_FEWEST_VALUES, _SHORT_CYCLES * short):
            return None
        if y.min() == y.max() or not niches.is_smooth_enough(y):
            return None
        unit = np.abs(y).mean() * (_LOG_FROM if y.min() >= 0 else _NEVER_LOG)
        averages = averages_of(np.arcsinh(y / unit), short, long)
        times, steps = _training_rows(len(y), short, self.rows)
        penalty = _PENALTY / (len(y) - times.min())
        coefficients, misses = _regress(averages, times, steps, penalty, self.reweightings)
        return DirectFit(Model(short, long, unit, coefficients), times, misses)


def _training_rows(n: int, short: int, count: int) -> tuple[Integers, Integers]:
    """The times of the targets, and their steps from the origin, as [knots, rows]."""
    knots = 2 ** np.arange(min((n // _VALUES_PER_STEP).bit_length(), _MOST_KNOTS))[:, None]
    rows = np.arange(count)
    # Steps scatter around their knot, by a sequence that falls in with no season.
    steps = np.rint(knots * 2 ** (rows * _GOLDEN % 1 - 0.5)).astype(np.int64)
    first = np.maximum(steps.max(axis=1, keepdims=True) + max(short, 8), n - _TARGETS)
    return first + rows * (n - first) // count, steps


def by_step(by_knot: Floats, h: int) -> Floats:
    """Steps beyond the last knot get its value."""
    return np.interp(np.log2(np.arange(1, h + 1)), np.arange(len(by_knot)), by_knot)


@functools.lru_cache(maxsize=32)
def _knot_shares(knots: int, h: int) -> Floats:
    return np.array([by_step(alone, h) for alone in np.eye(knots)])


@inner
def _ridge(features: Floats, targets: Floats, weights: Floats, penalty: float) -> Floats:
    count, rows = features.shape
    gram = np.empty((count, count))
    solution = np.empty(count)
    weighted = np.empty(rows)
    trace = 0.0
    for one in range(count):
        for row in range(rows):
            weighted[row] = weights[row] * features[one, row]
        solution[one] = least_squares.dot(weighted, targets, rows)
        for other in range(one + 1):
            gram[one, other] = gram[other, one] = least_squares.dot(weighted, features[other], rows)
        trace += gram[one, one]
    ridge = penalty + _TINY * trace  # the second term keeps an exact fit solvable
    for one in range(count):
        gram[one, one] += ridge if ridge > 0 else 1.0
    least_squares.solve(gram, solution)
    return solution


@kernel
def _regress(
    averages: Averages, times: Integers, steps: Integers, penalty: float, reweightings: int
) -> tuple[Floats, Floats]:
    """Each knot's ridge coefficients and misses, by a few rounds of reweighted least squares."""
    knots, rows = times.shape
    recent = len(averages.recent)
    features = np.empty((recent + len(averages.seasons), rows))
    coefficients = np.empty((knots, len(features)))
    misses = np.empty((knots, rows))
    targets = np.empty(rows)
    weights = np.empty(rows)
    for knot in range(knots):
        squares = 0.0
        for row in range(rows):
            last = times[knot, row] - steps[knot, row]
            targets[row] = averages.z[times[knot, row]] - averages.level[last]
            weights[row] = 1.0
            squares += _FIRST_MISS_SHARE * targets[row] ** 2
            for number in range(recent):
                features[number, row] = averages.recent[number, last]
            for number, season in enumerate(averages.seasons):
                back = -steps[knot, row] % season
                features[recent + number, row] = seasonal_feature(averages, number, last, back)
        for _ in range(reweightings + 1):
            solution = _ridge(features, targets, weights, penalty * squares)
            total = 0.0
            for row in range(rows):
                miss = targets[row]
                for number in range(len(features)):
                    miss -= solution[number] * features[number, row]
                misses[knot, row] = miss
                total += abs(miss)
            squares = 0.0
            for row in range(rows):
                miss = abs(misses[knot, row])
                weights[row] = 1 / max(miss, _SMALLEST_MISS * total / rows + _TINY)
                squares += weights[row] * miss * miss
            for number in range(len(features)):
                coefficients[knot, number] = solution[number]
    return coefficients, misses


@kernel
def _medians(averages: Averages, coefficients: Floats, start: int) -> Floats:
    """`coefficients` is [features, h]."""
    h = coefficients.shape[1]
    recent = len(averages.recent)
    out = np.empty((len(averages.z) + 1 - start, h))
    for origin in range(len(out)):
        last = start - 1 + origin
        for step in range(h):
            out[origin, step] = averages.level[last]
        for number in range(recent):
            value = averages.recent[number, last]
            for step in range(h):
                out[origin, step] += coefficients[number, step] * value
        for number, season in enumerate(averages.seasons):
            back = season
            for step in range(h):
                back = back - 1 if back else season - 1
                feature = seasonal_feature(averages, number, last, back)
                out[origin, step] += coefficients[recent + number, step] * feature
    return out

"""The panel's weights: the mix of the experts that has served all the series best so far.

Each row with an outcome gives a *lesson* without a unit: the miss of the prior's mixture, then each
expert's gap from that mixture. Products of lessons are summed by *period* of their outcomes' times.
They are whole numbers, so the sums are exact in any order. docs/rules.md describes the method.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from boats.losses import AnyLoss, slopes
from boats.native.compile import Booleans, Floats, Integers
from boats.risk.oracles import best_weights

SCALE_TIMES = 24  # a series' latest times, which set its scale. The state keeps more rows.
_LARGEST_LESSON = 8.0
_UNIT = 2**13  # a lesson of 1, as a whole number. Sums hold at least 2^31 rows.
_PENALTY = 10.0  # the pull towards the prior, in rows
_HALF_LIFE = 4  # periods
_PERIODS_PER_DOUBLING = 32
_RECENT_TIMES = 256


def prior_shares(prior: Floats, x: Floats) -> Floats:
    """Each row's prior weights on the experts that are awake."""
    shares = np.where(np.isnan(x), 0.0, prior)
    total = _row_sums(shares)[:, None]
    return shares / np.where(total > 0, total, 1.0)


def among_awake(weights: Floats, prior: Floats, x: Floats) -> Floats:
    """Each row's weights, with what the experts that are awake lack of 1 shared by the prior."""
    awake = np.where(np.isnan(x), 0.0, weights)
    spare = np.maximum(1 - _row_sums(awake), 0.0)
    return awake + spare[:, None] * prior_shares(prior, x)


def mixture(weights: Floats, x: Floats) -> Floats:
    """NaN where all sleep. It stays between the experts, so rounding makes no gap of equal ones."""
    total = _row_sums(weights * np.nan_to_num(x))
    return np.clip(total, np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1))


def _row_sums(values: Floats) -> Floats:
    """Left to right. NumPy's own order, and so its rounding, depends on the array's layout."""
    return sum(values.T, np.zeros(len(values)))


class _Windows:
    """Means over the latest times of each row's series. The rows are sorted by series and time."""

    def __init__(self, series: Integers, time: Integers) -> None:
        is_first = np.ones(len(time), bool)
        is_first[1:] = (series[1:] != series[:-1]) | (time[1:] != time[:-1])
        self._group = np.cumsum(is_first) - 1
        self._series = series[is_first]

    def _sums(self, values: Floats) -> Floats:
        by_time = np.bincount(self._group, values).astype(float)
        sums = by_time.copy()
        for lag in range(1, SCALE_TIMES):
            is_same_series = self._series[lag:] == self._series[:-lag]
            sums[lag:] += np.where(is_same_series, by_time[:-lag], 0.0)
        return sums

    def root_mean(self, squares: Floats) -> Floats:
        known = ~np.isnan(squares)
        means = self._sums(np.where(known, squares, 0.0)) / self._sums(known.astype(float))
        return np.sqrt(means)[self._group]


def lessons(
    series: Integers, time: Integers, y: Floats, x: Floats, prior: Floats, loss: AnyLoss
) -> Integers:
    """[rows, 1 + experts], for rows sorted by series and time. All 0 where nothing is taught.

    The miss is the loss's slope, brought to the size of an error. For the square loss it is the
    error itself. A sleeping expert has no gap.
    """
    shares = prior_shares(prior, x)
    forecast = mixture(shares, x)
    windows = _Windows(series, time)
    with np.errstate(all="ignore"):
        slope = np.where(np.isnan(y), np.nan, slopes(loss, forecast, y))
        typical_slope = windows.root_mean(slope**2)
        typical_error = windows.root_mean((forecast - y) ** 2)
        miss = np.where(slope == 0, 0.0, slope / typical_slope * typical_error)
        gaps = np.nan_to_num(x - forecast[:, None])
        scale = windows.root_mean((forecast - y) ** 2 + _row_sums(shares * gaps**2))
        scaled = np.column_stack([miss, gaps]) / scale[:, None]
    scaled[~np.isfinite(scaled).all(axis=1)] = 0.0
    excess = np.maximum(np.abs(scaled).max(axis=1) / _LARGEST_LESSON, 1.0)
    return np.rint(scaled / excess[:, None] * _UNIT).astype(np.int64)


def _ends_period(ranks: Integers) -> Booleans:
    """At first each time ends a period. Then periods double in length as the times double."""
    doublings = np.frexp(ranks // (2 * _PERIODS_PER_DOUBLING))[1].astype(np.int64)
    return ranks % 2**doublings == 0


class PanelWeights(NamedTuple):
    """The weights after each period. Those before the first are all 0."""

    ends: Integers
    weights: Floats  # [1 + periods, experts]

    def known_at(self, times: Integers) -> Floats:
        """The weights from the periods that had ended by each of these times."""
        return self.weights[np.searchsorted(self.ends, times, side="right")]


@dataclass(frozen=True)
class PanelEvidence:
    """Sums of the products of lessons. A period holds no outcome dated after its end."""

    ends: Integers  # the last time of each period
    products: Integers  # [periods + 1, 1 + experts, 1 + experts]; the last period is still open
    times_seen: Integers  # one number: how many distinct times have had an outcome
    recent_times: Integers  # the latest of those

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Integers]) -> "PanelEvidence":
        if arrays:
            return cls(**arrays)
        none = np.empty(0, np.int64)
        return cls(none, np.zeros((1, 1, 1), np.int64), np.zeros(1, np.int64), none)

    def to_arrays(self) -> dict[str, Integers]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def extended(self, times: Integers, experts: int) -> "PanelEvidence":
        """With periods for outcomes at these distinct times, and room for experts that join."""
        new_times = np.setdiff1d(times, self.recent_times)
        if len(self.recent_times) == _RECENT_TIMES:
            new_times = new_times[new_times > self.recent_times[0]]
        ranks = self.times_seen + 1 + np.arange(len(new_times))
        ends = np.union1d(self.ends, new_times[_ends_period(ranks)])
        products = np.zeros((len(ends) + 1, 1 + experts, 1 + experts), np.int64)
        latest_times = np.r_[self.ends, self.recent_times[-1:]]
        width = self.products.shape[1]
        for saved, latest in enumerate(latest_times):
            products[np.searchsorted(ends, latest), :width, :width] += self.products[saved]
        recent_times = np.union1d(self.recent_times, new_times)[-_RECENT_TIMES:]
        return PanelEvidence(ends, products, self.times_seen + len(new_times), recent_times)

    def products_of(self, time: Integers, taught: Integers) -> Integers:
        """What lessons at these times add to `products`."""
        order = np.argsort(time)
        edges = np.r_[0, np.searchsorted(time[order], self.ends, side="right"), len(time)]
        by_period = (taught[order[start:stop]] for start, stop in pairwise(edges))
        return np.stack([rows.T @ rows for rows in by_period])

    def weights(self, prior: Floats) -> PanelWeights:
        """The best mix after each period, in which earlier periods count for less and less."""
        weights = np.zeros((1 + len(self.ends), len(prior)))
        total = np.zeros(self.products.shape[1:])
        for period, products in enumerate(self.products[:-1], start=1):
            total = 0.5 ** (1 / _HALF_LIFE) * total + products / _UNIT**2
            weights[period] = _best_mix(total, prior)
        return PanelWeights(self.ends, weights)


def _best_mix(products: Floats, prior: Floats) -> Floats:
    """The convex weights of least penalised error. An expert that has shown nothing gets none."""
    weights = np.zeros(len(prior))
    seen = np.flatnonzero(np.diag(products)[1:] > 0)
    if not len(seen):
        return weights
    identity = np.eye(len(seen))
    to_errors = np.c_[np.ones(len(seen)), identity]  # an expert's error is the miss plus its gap
    kept = np.r_[0, 1 + seen]
    errors = to_errors @ products[np.ix_(kept, kept)] @ to_errors.T
    from_prior = identity - prior[seen] / prior[seen].sum()
    values, vectors = np.linalg.eigh(errors + _PENALTY * from_prior @ from_prior.T)
    # A few rows that have the same products as all of them.
    rows = np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T
    weights[seen] = best_weights(np.zeros(len(seen)), rows, "square", convex=True)
    return weights

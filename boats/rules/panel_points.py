"""The panel's mix of point forecasts: the one that has served all the series best so far.

A row's lesson is the miss of the prior's mixture, then each expert's gap from that mixture. The
sums of their products give the mix of least squared error. docs/rules.md describes the method.
"""

from dataclasses import dataclass

import numpy as np

from boats.losses import AnyLoss, slopes
from boats.native.compile import Floats, Integers
from boats.risk.oracles import best_weights
from boats.rules.pooling import PanelMix, mixture, row_sums

_SCALE_TIMES = 24  # a series' latest times, which set its scale
_LARGEST_LESSON = 8.0
_UNIT = 2**13  # a lesson of 1, as a whole number. Sums hold at least 2^31 rows.
_PENALTY = 10.0  # the pull towards the prior, in rows


@dataclass(frozen=True)
class PointPooling:
    """The `Pooling` of one track."""

    prior: Floats
    loss: AnyLoss

    reach = _SCALE_TIMES - 1
    half_life = 4

    @property
    def shape(self) -> tuple[int, ...]:
        return (1 + len(self.prior),) * 2

    def lessons(self, series: Integers, time: Integers, y: Floats, x: Floats) -> Integers:
        return _lessons(series, time, y, x, self.prior, self.loss)

    def summed(self, lessons: Integers) -> Integers:
        return lessons.T @ lessons

    def fit(self, sums: Floats, periods: float) -> Floats:
        return _best_mix(sums / _UNIT**2, self.prior)

    def mix(self, fitted: Floats, x: Floats) -> PanelMix:
        """What the experts that are awake lack of a weight of 1 is shared by the prior."""
        awake = np.where(np.isnan(x), 0.0, fitted)
        spare = np.maximum(1 - row_sums(awake), 0.0)
        weights = awake + spare[:, None] * _prior_shares(self.prior, x)
        return PanelMix(mixture(weights, x)[:, None], weights[:, None], x[:, None])

    def calibrated(self, fitted: Floats, x: Floats, forecasts: Floats) -> Floats:
        return forecasts


def _prior_shares(prior: Floats, x: Floats) -> Floats:
    """Each row's prior weights on the experts that are awake."""
    shares = np.where(np.isnan(x), 0.0, prior)
    total = row_sums(shares)[:, None]
    return shares / np.where(total > 0, total, 1.0)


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
        for lag in range(1, _SCALE_TIMES):
            is_same_series = self._series[lag:] == self._series[:-lag]
            sums[lag:] += np.where(is_same_series, by_time[:-lag], 0.0)
        return sums

    def root_mean(self, squares: Floats) -> Floats:
        known = ~np.isnan(squares)
        means = self._sums(np.where(known, squares, 0.0)) / self._sums(known.astype(float))
        return np.sqrt(means)[self._group]


def _lessons(
    series: Integers, time: Integers, y: Floats, x: Floats, prior: Floats, loss: AnyLoss
) -> Integers:
    """[rows, 1 + experts], for rows sorted by series and time. All 0 where nothing is taught.

    The miss is the loss's slope, brought to the size of an error. For the square loss it is the
    error itself. A sleeping expert has no gap.
    """
    shares = _prior_shares(prior, x)
    forecast = mixture(shares, x)
    windows = _Windows(series, time)
    with np.errstate(all="ignore"):
        slope = np.where(np.isnan(y), np.nan, slopes(loss, forecast, y))
        typical_slope = windows.root_mean(slope**2)
        typical_error = windows.root_mean((forecast - y) ** 2)
        miss = np.where(slope == 0, 0.0, slope / typical_slope * typical_error)
        gaps = np.nan_to_num(x - forecast[:, None])
        scale = windows.root_mean((forecast - y) ** 2 + row_sums(shares * gaps**2))
        scaled = np.column_stack([miss, gaps]) / scale[:, None]
    scaled[~np.isfinite(scaled).all(axis=1)] = 0.0
    excess = np.maximum(np.abs(scaled).max(axis=1) / _LARGEST_LESSON, 1.0)
    return np.rint(scaled / excess[:, None] * _UNIT).astype(np.int64)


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

"""The panel's mix of quantile forecasts: weights by skill, a screen, and a wider interval.

A row's lesson holds pinball losses, summed over the quantiles and divided by the experts' typical
spread on that row. So all series, horizons and quantiles teach one set of parameters.
docs/hubs.md describes the method.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boats.native.compile import Floats, Integers
from boats.rules.pooling import PanelMix, mixture, row_sums

_UNIT = 2**20  # a lesson of 1, as a whole number
_LARGEST_LESSON = 8.0  # the median's loss on one row, in spreads
_WILD_LOSS = 4.0  # an expert's loss on one row counts up to this many times the typical one

_SHARPNESS = 15.0  # the power of an expert's skill that gives its weight
_DOUBT = 0.1  # the share of the panel's rows on which an expert is taken to equal the median
_MEDIANS_PRIOR = 0.25  # over that of the experts that are awake

_FARTHEST = 20.0  # from the median on one row, in the experts' typical distances
_LEEWAY = 2.0  # an expert may lie this many times as far from the median as it usually does
_ABSURD = 10.0  # times its leeway, beyond which a forecast falls back towards the median
_LEAST_DISTANCE = 0.05  # the typical distance where most experts agree, in spreads

_LOG_WIDTHS = np.log(2) * np.linspace(-1, 3, 17)  # the factors on the intervals that compete
_WIDTH_SHARPNESS = 4.0  # for each period of evidence
_WIDTH_DOUBT = 0.25  # the standard deviation of the prior on the factor's logarithm
_ANY_WIDTH = 0.01  # a floor under that prior, so that strong evidence can reach any factor


class _Record(NamedTuple):
    """What a lesson, or a sum of them, holds for each expert."""

    loss: Floats
    medians_loss: Floats  # on the same forecasts
    distance: Floats  # from the median
    forecasts: Floats  # how many


def _middle(values: Floats) -> tuple[Floats, Floats]:
    """The two middle values along the last axis, passing over NaN. That axis stays."""
    count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    rising = np.sort(values, axis=-1)
    lower = np.take_along_axis(rising, (count - 1) // 2, axis=-1)
    return lower, np.take_along_axis(rising, count // 2, axis=-1)


def median(values: Floats) -> Floats:
    """Along the last axis, which stays. NaN where all are NaN."""
    lower, upper = _middle(values)
    return (lower + upper) / 2


def uncrossed(quantiles: Floats) -> Floats:
    """[rows, quantiles], sorted along each row. A missing quantile stays missing."""
    ordered = np.sort(quantiles, axis=1)
    placed = quantiles.copy()
    placed[~np.isnan(quantiles)] = ordered[~np.isnan(ordered)]
    return placed


def _over_quantiles(values: Floats) -> Floats:
    """Sums along the second axis, passing over NaN."""
    return row_sums(np.moveaxis(np.where(np.isnan(values), 0.0, values), 1, -1))


def _shares(weights: Floats) -> Floats:
    total = row_sums(weights)[..., None]
    return weights / np.where(total > 0, total, 1.0)


@dataclass(frozen=True)
class QuantilePooling:
    """The `Pooling` of a track for each quantile."""

    prior: Floats  # [quantiles, experts]
    quantiles: tuple[float, ...]
    bounds: tuple[float, float]

    reach = 0
    half_life = 6

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(_LOG_WIDTHS) + len(_Record._fields) * self.prior.shape[1],)

    def lessons(self, series: Integers, time: Integers, y: Floats, x: Floats) -> Integers:
        """The median's loss at each width, then each expert's `_Record`."""
        taught = np.zeros((len(y), *self.shape), np.int64)
        known = ~np.isnan(y)
        with np.errstate(all="ignore"):
            lessons = self._lessons(y[known, None, None], self._by_quantile(x[known]))
        taught[known] = np.rint(np.where(np.isfinite(lessons), lessons, 0.0) * _UNIT)
        return taught

    def _lessons(self, y: Floats, x: Floats) -> Floats:
        medians = median(x)
        spread = self._spread(x, medians)
        counts = (~np.isnan(x)).sum(axis=1)
        centre = self._centre(medians)
        widened = medians + np.nan_to_num(medians - centre) * np.expm1(_LOG_WIDTHS)
        medians_loss = self._pinball(medians, y)
        mean_loss = _over_quantiles(medians_loss) / (~np.isnan(medians)).sum(axis=1)
        scale = np.maximum(spread[:, 0], mean_loss / _LARGEST_LESSON)
        loss = _over_quantiles(self._pinball(x, y))
        # Where most experts were exact, one that was not must still pay.
        typical_loss = np.maximum(median(loss / counts), _LEAST_DISTANCE * scale)
        distance = np.abs(x - medians)
        distance = np.minimum(distance / self._typical_distance(distance, spread), _FARTHEST)
        record = _Record(
            loss=np.minimum(loss, _WILD_LOSS * typical_loss * counts) / scale,
            medians_loss=_over_quantiles(np.where(np.isnan(x), np.nan, medians_loss)) / scale,
            distance=_over_quantiles(distance),
            forecasts=counts,
        )
        by_expert = np.stack(record, axis=2).reshape(len(x), len(record) * x.shape[2])
        return np.hstack([_over_quantiles(self._pinball(widened, y)) / scale, by_expert])

    def summed(self, lessons: Integers) -> Integers:
        return lessons.sum(axis=0)

    def fit(self, sums: Floats, periods: float) -> Floats:
        """The factor on the intervals, each expert's odds against the median, and its leeway."""
        # One unit of loss for everyone keeps the first rows from deciding too much.
        by_width = sums[: len(_LOG_WIDTHS)] / _UNIT + 1
        record = _Record(*sums[len(_LOG_WIDTHS) :].reshape(-1, len(_Record._fields)).T / _UNIT)
        doubt = _DOUBT * by_width[np.abs(_LOG_WIDTHS).argmin()]
        odds = ((record.medians_loss + doubt) / (record.loss + doubt)) ** _SHARPNESS
        leeway = _LEEWAY * (record.distance + 1) / (record.forecasts + 1)
        belief = (by_width.min() / by_width) ** (_WIDTH_SHARPNESS * periods)
        belief *= np.exp(-0.5 * (_LOG_WIDTHS / _WIDTH_DOUBT) ** 2) + _ANY_WIDTH
        # An interval that is too narrow costs more than one that is too wide, so none is narrowed.
        width = max(np.exp((belief * _LOG_WIDTHS).sum() / belief.sum()), 1.0)
        return np.r_[width if periods else 1.0, odds, leeway]

    def mix(self, fitted: Floats, x: Floats) -> PanelMix:
        x = self._by_quantile(x)
        odds, leeway = np.split(fitted[:, None, 1:], 2, axis=2)
        lower, upper = _middle(x)
        medians = (lower + upper) / 2
        distance = self._typical_distance(np.abs(x - medians), self._spread(x, medians))
        allowed = leeway * distance
        # Far beyond its leeway a forecast is a slip, whose direction means nothing either.
        with np.errstate(invalid="ignore", divide="ignore"):
            allowed = allowed * np.fmin(_ABSURD * allowed / np.abs(x - medians), 1.0)
        screened = np.clip(x, medians - allowed, medians + allowed)

        prior = np.where(np.isnan(x), 0.0, self.prior)
        of_median = (_shares(1.0 * (x == lower)) + _shares(1.0 * (x == upper))) / 2
        medians_prior = _MEDIANS_PRIOR * row_sums(prior)[..., None]
        shares = _shares(np.concatenate([medians_prior, prior * odds], axis=2))
        forecast = mixture(shares, np.concatenate([medians, screened], axis=2))
        return PanelMix(forecast, shares[..., :1] * of_median + shares[..., 1:], screened)

    def calibrated(self, fitted: Floats, x: Floats, forecasts: Floats) -> Floats:
        """Wider about the centre. Where no expert goes below 0, neither does the result."""
        rising = uncrossed(forecasts)
        from_centre = np.nan_to_num(rising - self._centre(rising[:, :, None])[:, 0])
        floor = np.where((x < 0).any(axis=1, keepdims=True), -np.inf, np.minimum(rising, 0.0))
        widened = np.maximum(rising + (fitted[:, :1] - 1) * from_centre, floor)
        return np.clip(widened, *self.bounds)

    def _by_quantile(self, x: Floats) -> Floats:
        """[rows, quantiles, experts]"""
        return np.ascontiguousarray(x.reshape(len(x), *self.prior.T.shape).transpose(0, 2, 1))

    def _pinball(self, forecasts: Floats, y: Floats) -> Floats:
        miss = y - forecasts
        return (np.array(self.quantiles)[:, None] - (miss < 0)) * miss

    @cached_property
    def _place_of_centre(self) -> float:
        """Among the quantiles, or NaN if they all lie on one side of it."""
        places = np.arange(len(self.quantiles))
        return float(np.interp(0.5, self.quantiles, places, left=np.nan, right=np.nan))

    def _centre(self, forecasts: Floats) -> Floats:
        """The quantile 0.5 of [rows, quantiles, 1], with the same axes."""
        if np.isnan(self._place_of_centre):
            return np.full((len(forecasts), 1, 1), np.nan)
        below = forecasts[:, [int(np.floor(self._place_of_centre))]]
        above = forecasts[:, [int(np.ceil(self._place_of_centre))]]
        return below + self._place_of_centre % 1 * (above - below)

    def _spread(self, x: Floats, medians: Floats) -> Floats:
        """[rows, 1, 1]: how far a typical expert's quantiles lie from the centre of them all."""
        centre = self._centre(medians)
        distances = np.abs(x - np.where(np.isnan(centre), medians, centre))
        with np.errstate(invalid="ignore"):
            return median(_over_quantiles(distances) / (~np.isnan(x)).sum(axis=1))[:, None]

    @staticmethod
    def _typical_distance(distances: Floats, spread: Floats) -> Floats:
        return np.maximum(median(distances), _LEAST_DISTANCE * spread)

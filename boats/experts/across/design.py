"""The table that a model across series learns from: a row for a series, an origin and a step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from boats.experts.across import cycles, window
from boats.experts.across.network import Singles
from boats.experts.across.window import Asked, DesignRows
from boats.experts.across_protocol import PanelSeries
from boats.native.compile import Floats, Integers

MOST_ROWS = 120_000
_STEPS_PER_ORIGIN = 4
_YOUNG_SHARE = 0.1  # of the training origins, whose history is cut to that of a new product
_YOUNG_LENGTH = 12
_ROWS_AT_ONCE = 4096
_HOLIDAY_COLUMNS = 2  # the step's, and those of the step before
_EXOG_SPANS = (4, 32)
_SLOPE_SPAN = 400
_PER_REGRESSOR = 1 + 2 * len(_EXOG_SPANS)
_LARGEST = 8.0


@dataclass(frozen=True)
class Design:
    """What the rows take from the whole panel."""

    season_ticks: float
    wave_periods: Floats
    usual_season: Floats
    exog_means: Floats
    exog_spreads: Floats

    @classmethod
    def of(cls, series: Sequence[PanelSeries]) -> Self:
        season_ticks, wave_periods = cycles.periods(series)
        season = (*series[0].seasons, 1)[0]
        exog = np.concatenate([one.exog for one in series])
        spreads = exog.std(axis=0)
        # A regressor that has never moved has no known effect, so it is left out.
        spreads[np.ptp(exog, axis=0) == 0] = np.inf
        usual_season = cycles.usual_season(series, season, season_ticks)
        return cls(season_ticks, wave_periods, usual_season, exog.mean(axis=0), spreads)

    def packed(self) -> Floats:
        counts = [len(self.wave_periods), len(self.usual_season), len(self.exog_means)]
        arrays = [self.wave_periods, self.usual_season, self.exog_means, self.exog_spreads]
        return np.concatenate([[self.season_ticks], counts, *arrays])

    @classmethod
    def unpacked(cls, packed: Floats) -> tuple[Self, Floats]:
        """The design at the start of the array, and the numbers after it."""
        (season_ticks, waves, points, regressors), rest = packed[:4], packed[4:]
        edges = np.cumsum([waves, points, regressors, regressors]).astype(int)
        wave_periods, usual_season, means, spreads, rest = np.split(rest, edges)
        return cls(season_ticks, wave_periods, usual_season, means, spreads), rest

    @property
    def width(self) -> int:
        of_regressors = _PER_REGRESSOR * len(self.exog_means)
        return window.WIDTH + 2 * len(self.wave_periods) + _HOLIDAY_COLUMNS + of_regressors

    def season_factors(self, series: PanelSeries) -> Floats:
        times = cycles.ticks(series.times)
        return self.usual_season[cycles.points(times, self.season_ticks, len(self.usual_season))]

    def rows(self, series: PanelSeries, asked: Asked) -> DesignRows:
        season, long_season = (*series.seasons, 1, 0)[:2]
        y = np.array(series.y)  # one layout for the kernel
        seen = window.Series(
            y, season, long_season * (long_season > 1), self.season_factors(series)
        )
        rows = window.describe(seen, asked, self.width - window.WIDTH)
        targets = (asked.origins[:, None] + asked.steps).ravel()
        distinct, places = np.unique(targets, return_inverse=True)
        holidays = np.minimum(series.holidays, 3.0)
        of_step = [
            cycles.waves(cycles.ticks(series.times[distinct]), self.wave_periods),
            holidays[distinct],
            holidays[distinct - 1],
        ]
        columns = [np.column_stack(of_step)[places]]
        if len(self.exog_means):
            columns += self._regressors(series, asked, targets, rows.scale)
        np.concatenate(columns, axis=1, out=rows.features[:, window.WIDTH :])
        return rows

    def _regressors(
        self, series: PanelSeries, asked: Asked, targets: Integers, scale: Floats
    ) -> list[Floats]:
        """Each regressor, its change, and what such a change has done to this series."""
        x = np.clip((series.exog - self.exog_means) / self.exog_spreads, -_LARGEST, _LARGEST)
        past = x[: len(series.y)]
        y = series.y[:, None] - series.y[0]
        steps = asked.steps.shape[1]

        def recent_mean(values: Floats, span: int) -> Floats:
            sums = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
            starts = np.maximum(asked.origins - span, asked.firsts)
            means = (sums[asked.origins] - sums[starts]) / (asked.origins - starts)[:, None]
            return means.repeat(steps, axis=0)

        mean = recent_mean(past, _SLOPE_SPAN)
        covariance = recent_mean(past * y, _SLOPE_SPAN) - mean * recent_mean(y, _SLOPE_SPAN)
        variance = recent_mean(past * past, _SLOPE_SPAN) - mean * mean
        slope = covariance / (variance + 0.01) / np.where(scale > 0, scale, 1.0)[:, None]
        columns = [x[targets]]
        for span in _EXOG_SPANS:
            change = x[targets] - recent_mean(past, span)
            columns += [change, np.clip(slope * change, -3 * _LARGEST, 3 * _LARGEST)]
        return columns

    def rows_ahead(self, series: PanelSeries, h: int) -> Iterator[DesignRows]:
        """The rows of every origin and step, a few origins at a time."""
        stride = max(_ROWS_AT_ONCE // h, 1)
        for first in range(series.start, len(series.y) + 1, stride):
            origins = np.arange(first, min(first + stride, len(series.y) + 1))
            steps = np.tile(np.arange(h), (len(origins), 1))
            yield self.rows(series, Asked(origins, np.zeros_like(origins), steps))

    def training_rows(self, series: Sequence[PanelSeries], h: int) -> tuple[Singles, Singles]:
        """A seeded sample of the rows whose outcomes are known, and those outcomes, scaled."""
        random = np.random.default_rng(0)
        values = sum(len(one.y) for one in series)
        steps = min(_STEPS_PER_ORIGIN, h)
        origins_per_value = min(MOST_ROWS / values, h) / steps
        features = [np.empty((0, self.width), np.float32)]
        outcomes = [np.empty(0, np.float32)]
        for one in series:
            if len(one.y) < 2:
                continue
            count = max(round(origins_per_value * len(one.y)), 1)
            asked = _draw(random, one, count, steps, h)
            rows = self.rows(one, asked)
            targets = (asked.origins[:, None] + asked.steps).ravel()
            usable = (rows.scale > 0) & one.is_observed[targets]
            features.append(rows.features[usable].astype(np.float32))
            misses = (one.y[targets] - rows.base)[usable] / rows.scale[usable]
            outcomes.append(np.clip(misses, -1e3, 1e3).astype(np.float32))
        return np.concatenate(features), np.concatenate(outcomes)


def _draw(
    random: np.random.Generator, series: PanelSeries, count: int, steps: int, h: int
) -> Asked:
    length = len(series.y)
    origins = random.integers(1, length, count)
    ahead = random.integers(0, np.minimum(h, length - origins)[:, None], (count, steps))
    longest = max(_YOUNG_LENGTH, 2 * (*series.seasons, 1)[0])
    ages = 1 + (longest * random.random(count) ** 2).astype(np.int64)
    is_young = random.random(count) < _YOUNG_SHARE
    return Asked(origins, np.where(is_young, np.maximum(origins - ages, 0), 0), ahead)

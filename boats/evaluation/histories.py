"""The series that a result holds, and what a measure of accuracy needs to know of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.cleaning import shut as shut_times
from boats.frames import ids as series_ids
from boats.frames.reading import CUTOFF
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.state.formats import codec
from boats.state.packed import PackedState


@dataclass(frozen=True)
class Past:
    """One series' values, one per step. An origin counts the values up to a cutoff."""

    y: Floats
    seasons: tuple[int, ...]

    def _season(self, origin: int) -> int:
        """The shortest season, or one step if there is none or it has not come round yet."""
        return self.seasons[0] if self.seasons and self.seasons[0] <= origin else 1

    def scales(self, origins: Integers) -> Floats:
        """MASE's scale: the mean absolute change over a season, among the values of each origin."""
        scales = _mean_changes(self.y, 1)[origins - 1]
        if not self.seasons:
            return scales
        seasonal = _mean_changes(self.y, self.seasons[0])[origins - 1]
        return np.where(np.isnan(seasonal), scales, seasonal)

    def seasonal_naive(self, origins: Integers, h: int, cumulative: bool) -> Floats:
        """[origins, h]: the latest value at the same place in the season, or else at any place."""
        distinct, position = np.unique(origins, return_inverse=True)
        forecasts = np.empty((len(distinct), h))
        y = self._countable() if cumulative else self.y
        latest = {season: _latest(y, season) for season in {1, *self.seasons[:1]}}
        for row, origin in enumerate(distinct.tolist()):
            season = self._season(origin)
            cycle = latest[season][origin - season : origin]
            forecasts[row] = np.resize(np.where(np.isnan(cycle), latest[1][origin - 1], cycle), h)
        return (forecasts.cumsum(axis=1) if cumulative else forecasts)[position]

    def outcomes(self, origins: Integers, h: int, cumulative: bool) -> Floats:
        """[origins, h]: what came after each origin."""
        y = np.r_[self._countable() if cumulative else self.y, np.full(h, np.nan)]
        outcomes = y[origins[:, None] + np.arange(h)]
        return outcomes.cumsum(axis=1) if cumulative else outcomes

    def _countable(self) -> Floats:
        """A shut step adds nothing to a total, whereas a gap leaves it unknown."""
        shut = shut_times.find(self.y, self.seasons)
        return shut_times.with_zeros(self.y, None if shut is None else shut.past(len(self.y)))


def _mean_changes(y: Floats, lag: int) -> Floats:
    """For each step, the mean absolute change over `lag` steps so far."""
    changes = np.full(len(y), np.nan)
    changes[lag:] = np.abs(y[lag:] - y[:-lag])
    counts = np.cumsum(~np.isnan(changes))
    return np.nancumsum(changes) / np.where(counts > 0, counts, np.nan)


def _latest(y: Floats, season: int) -> Floats:
    """The values, with each gap filled from a whole number of seasons before."""
    known_steps = np.where(np.isnan(y), -1, np.arange(len(y)))
    cycles = np.r_[known_steps, np.full(-len(y) % season, -1)].reshape(-1, season)
    source = np.maximum.accumulate(cycles, axis=0).ravel()[: len(y)]
    return np.where(source >= 0, y[source], np.nan)


def rows_by_series(ids: pd.DataFrame, frame: pd.DataFrame) -> dict[int, Integers]:
    """The frame's rows, by the position of their series in `ids`. Other series are left out."""
    union, in_ids, in_frame = series_ids.align(ids, frame[list(ids.columns)])
    position = np.full(len(union), -1)
    position[in_ids] = np.arange(len(ids))
    rows = pd.Series(position[in_frame]).groupby(position[in_frame]).indices
    return {series: found for series, found in rows.items() if series >= 0}


class SavedHistories:
    """The histories in the state of a `forecast`."""

    def __init__(self, job: ForecastJob, state: PackedState) -> None:
        self.ids = state.ids
        self.series = codec.decode_series(state)
        self.timeline = Timeline(job.options, job.layout.clock, usual_calendar=None)

    def behind(self, forecasts: pd.DataFrame) -> Iterator[tuple[Past, Integers, Integers]]:
        """For each series of a frame with cutoffs: its past, its rows, and their origins."""
        cutoffs = self.timeline.clock.ticks(forecasts[CUTOFF])
        for position, rows in rows_by_series(self.ids, forecasts).items():
            series = self.series[position]
            steps, _ = self.timeline.place(series, cutoffs[rows])
            yield Past(series.y, self.timeline.seasons(series.calendar)), rows, steps + 1

"""What each row of a block may learn from, and which rows have to be issued."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from boats.calendars.steps import Calendar
from boats.frames import ragged
from boats.jobs.combine import versions
from boats.jobs.combine.gather import Gathered
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.combine.versions import Matches, Revision
from boats.native.compile import Booleans, Integers
from boats.state.records import CUTOFF, EARLIEST, LATEST, STEP, TIME


@dataclass(frozen=True)
class KnownOutcomes:
    job: CombineSetup
    streams: Gathered

    @property
    def issue_times(self) -> Integers:
        """For each row, its cutoff or else its time."""
        return self.streams.merged.rows.keys[:, CUTOFF if self.job.layout.cutoff else TIME]

    @cached_property
    def _steps_unknown(self) -> Integers:
        """For each row, how many steps up to its cutoff have no outcome yet.

        Once a series has forecasts of the cutoff's own step, that step is unknown at any horizon.
        """
        streams = self.streams
        rows = streams.merged.rows
        own_step_from = np.full(len(streams.ids), LATEST)
        own_step_from[streams.series[streams.horizon == 0]] = streams.first_steps[
            streams.horizon == 0
        ]
        origins = rows.keys[:, STEP] - streams.horizon[rows.stream]
        is_forecast = origins >= own_step_from[streams.series[rows.stream]]
        return np.maximum(self.job.options.delay - 1, is_forecast)

    @cached_property
    def _last_known_steps(self) -> Integers:
        rows = self.streams.merged.rows
        return rows.keys[:, STEP] - self.streams.horizon[rows.stream] - self._steps_unknown

    @cached_property
    def known(self) -> Integers:
        """For each row, the end of the rows of its stream whose outcome is due at its cutoff."""
        rows = self.streams.merged.rows
        edges = self.streams.edges
        if not self.job.layout.cutoff:
            delay = self.job.options.delay
            known = np.arange(1 - delay, len(rows) + 1 - delay)
            too_early = ragged.ranges(edges[:-1], np.minimum(np.diff(edges), delay - 1))
            known[too_early] = edges[rows.stream[too_early]]
            return known
        steps = np.r_[rows.keys[:, STEP], self._last_known_steps]
        # Ranks, moved apart by stream, let one search serve all the streams.
        ranks = np.unique(steps, return_inverse=True)[1].reshape(2, -1)
        step_rank, known_rank = ranks + rows.stream * ranks.size
        return np.searchsorted(step_rank, known_rank, side="right")

    @cached_property
    def known_until(self) -> Integers:
        """For each row, the latest time whose outcomes, in any series, were due by its cutoff."""
        streams = self.streams
        rows = streams.merged.rows
        if not self.job.layout.cutoff:
            knows_any = self.known > streams.edges[rows.stream]
            return np.where(knows_any, rows.keys[self.known - 1, TIME], EARLIEST)
        times = rows.keys[:, CUTOFF].copy()
        series = streams.series[rows.stream]
        edges = np.searchsorted(series, np.arange(len(streams.ids) + 1))
        for one in np.unique(series[self._steps_unknown > 0]).tolist():
            own = edges[one] + np.flatnonzero(self._steps_unknown[edges[one] : edges[one + 1]])
            name, anchor = streams.calendars[one]
            steps = self._last_known_steps[own]
            times[own] = Calendar.parse(name).times(self.job.layout.clock, anchor, steps)
        return times

    @cached_property
    def _learnt_versions(self) -> Matches:
        streams = self.streams
        are_learnt = versions.are_learnt(streams.versions, self.job.options.revisions)
        return streams.matches.among(are_learnt)

    def revisions(self, moments: Integers) -> list[Revision]:
        """With versions, what each moment adds to the outcomes that teach."""
        return versions.by_moment(self.streams.versions, self._learnt_versions, moments)

    @cached_property
    def _news_dates(self) -> Integers:
        """For each row, from when forecasts should have known what has only come now."""
        streams = self.streams
        merged = streams.merged
        if not self.job.has_versions:
            return np.where(merged.gained_outcome | ~merged.was_kept, EARLIEST, LATEST)
        dates = np.where(merged.was_kept, LATEST, EARLIEST)
        news = self._learnt_versions.among(streams.are_news)
        np.minimum.at(dates, news.row, streams.versions.as_of[news.version])
        return dates

    def _of_last_kept_row(self, values: Integers) -> Integers:
        """For each row, the value on its stream's last kept row. They rise along a stream."""
        merged = self.streams.merged
        last = np.full(len(self.streams.series), EARLIEST)
        np.maximum.at(last, merged.rows.stream[merged.was_kept], values[merged.was_kept])
        return last[merged.rows.stream]

    @cached_property
    def was_due(self) -> Booleans:
        """Whether a forecast that was already issued could learn from the row."""
        return np.arange(len(self.known)) < self._of_last_kept_row(self.known)

    @cached_property
    def is_late(self) -> Booleans:
        """Whether such a forecast should have learnt something of the row that came only now."""
        return self.was_due & (self._news_dates <= self._of_last_kept_row(self.issue_times))

    @cached_property
    def stands(self) -> Booleans:
        """Whether the row was issued before, and stays as it was."""
        streams = self.streams
        merged = streams.merged
        if streams.saved is None:
            return merged.was_kept
        stands = merged.was_kept & ~merged.has_new_forecasts
        if not self.is_late.any():
            return stands
        stream = merged.rows.stream
        starts = streams.edges[stream]
        earliest = pd.Series(self._news_dates).groupby(stream).cummin().to_numpy()
        missed_news = (self.known > starts) & (earliest[self.known - 1] <= self.issue_times)
        is_pending = np.arange(len(stream)) < starts + streams.pending_counts[stream]
        return stands & (is_pending | ~missed_news)

    @property
    def moments(self) -> Integers:
        """The cutoffs at which the versions must be read, and last a time that knows them all."""
        if not self.job.has_versions:
            return np.array([LATEST])
        return np.r_[np.unique(self.issue_times[~self.stands]), LATEST]

    def issued_before(self, time: int) -> Integers:
        """For each stream, the end of its rows that were issued before that time."""
        streams = self.streams
        earlier = streams.merged.rows.stream[self.issue_times < time]
        return streams.edges[:-1] + np.bincount(earlier, minlength=len(streams.series))

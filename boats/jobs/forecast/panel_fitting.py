"""Fit the experts across series at a few cutoffs, each time on the sample as it was known then."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from boats.experts import kinds, pool, schedule
from boats.experts.across_protocol import PanelExpert, PanelSeries
from boats.experts.parameters import NotKept, is_kept
from boats.experts.runner import failure_message
from boats.jobs.forecast import panel_series
from boats.jobs.forecast.panel_sample import Sampled
from boats.jobs.forecast.regressors import Regressors
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Integers
from boats.state.panel_fits import PanelFit, PanelFits
from boats.state.records import SeriesState

# A first run's cutoffs are these quantiles of the times at which the series' backtests start,
# at which they are half done, and at which they end.
_STARTS = (0.1,)
_MIDDLES = (0.5,)
_ENDS = (0.05, 0.3, 0.6, 1.0)
_MOST_REFITS = 4  # in one update


class _Sample:
    """The sampled series that have the commonest seasons, in the order of their ranks."""

    def __init__(
        self, timeline: Timeline, sampled: Sequence[Sampled], seasons: tuple[int, ...] | None
    ) -> None:
        ordered = [one.series for one in sorted(sampled, key=lambda one: one.rank)]
        votes = Counter(timeline.seasons(series.calendar) for series in ordered)
        self.seasons = votes.most_common(1)[0][0] if seasons is None else seasons
        self.series = [one for one in ordered if timeline.seasons(one.calendar) == self.seasons]
        self.times = [timeline.times(series, 0, len(series.y)) for series in self.series]

    def lengths(self, cutoff: int) -> Integers:
        return np.array([times.searchsorted(cutoff, "right") for times in self.times], np.int64)

    def usual_length(self, cutoff: int) -> int:
        lengths = self.lengths(cutoff)
        return int(np.median(lengths[lengths > 0])) if lengths.any() else 1

    def up_to(self, cutoff: int) -> list[SeriesState]:
        pairs = zip(self.series, self.lengths(cutoff).tolist(), strict=True)
        return [replace(one, y=one.y[:length], x=one.x[:length]) for one, length in pairs if length]

    def first_cutoffs(self, job: ForecastSetup) -> list[int]:
        starts, middles, ends = [], [], []
        for times in self.times:
            first = job.first_origin(len(times), self.seasons)
            starts.append(times[first - 1])
            middles.append(times[(first + len(times)) // 2 - 1])
            ends.append(times[-1])
        cutoffs: set[int] = set()
        for chosen, shares in ((starts, _STARTS), (middles, _MIDDLES), (ends, _ENDS)):
            places = (np.array(shares) * (len(chosen) - 1)).astype(int)
            cutoffs.update(np.sort(chosen)[places].tolist())
        return sorted(cutoffs)

    def later_cutoffs(self, last: PanelFit, every: int | None) -> list[int]:
        """The refits that are due, on the schedule of the experts that see one series."""
        cutoffs = []
        cutoff, length = last.cutoff, last.length
        while True:
            wait = schedule.wait(length, every)
            places = [times.searchsorted(cutoff, "right") + wait - 1 for times in self.times]
            reached = [
                int(times[place])
                for times, place in zip(self.times, places, strict=True)
                if place < len(times)
            ]
            if not reached:
                break
            cutoff = min(reached)
            length = self.usual_length(cutoff)
            cutoffs.append(cutoff)
        # A long backlog with a short `refit_every` would train for hours.
        return cutoffs[:: -math.ceil(max(len(cutoffs), 1) / _MOST_REFITS)][::-1]


class _Fitter:
    def __init__(self, job: ForecastSetup, timeline: Timeline, sample: _Sample) -> None:
        self._job = job
        self._timeline = timeline
        self._sample = sample
        self._regressors = Regressors(job.pool, job.layout.target, timeline)
        self.failures: dict[int, str] = {}

    def new(self, cutoff: int) -> PanelFit:
        parameters = [NotKept] * len(self._job.pool)
        return PanelFit(cutoff, self._sample.usual_length(cutoff), np.empty((0, 2)), parameters)

    def complete(self, fit: PanelFit, before: PanelFit | None, is_new: bool) -> None:
        """Fit the experts whose parameters are not known."""
        job = self._job
        missing = [place for place in job.across_positions if fit.parameters[place] is NotKept]
        if not missing:
            return
        states = self._sample.up_to(fit.cutoff)
        real = [self._real(state) for state in states]
        if is_new:
            fit.kinds = kinds.commonest([series.exog for series in real])
        for position in missing:
            expert = job.pool[position]
            series = real
            if pool.is_built_in(expert):
                pairs = zip(states, real, strict=True)
                series = [panel_series.prepared(self._timeline, *pair) for pair in pairs]
            uses_exog = pool.wants_exog(expert)
            series = [panel_series.for_expert(one, uses_exog, fit.kinds) for one in series]
            previous = None if before is None else before.parameters[position]
            try:
                fit.parameters[position] = cast(PanelExpert, expert).fit_panel(
                    series, job.options.h, previous.copy() if is_kept(previous) else None
                )
            except Exception as error:
                self.failures.setdefault(position, failure_message(error))

    def _real(self, state: SeriesState) -> PanelSeries:
        exog = self._regressors.past(state) if self._job.options.exog else None
        series = panel_series.whole(self._timeline, state, exog, ahead=0)
        return panel_series.part(series, 0, series.start, series.start, 0)


def fit(
    job: ForecastSetup, timeline: Timeline, sampled: Sequence[Sampled], saved: PanelFits
) -> PanelFits:
    """The fits that this run's origins need: the saved ones, and those that are due."""
    if not sampled:
        return PanelFits(saved.seasons, saved.fits, saved.fits)
    sample = _Sample(timeline, sampled, saved.seasons if saved.fits else None)
    if saved.fits:
        cutoffs = sample.later_cutoffs(saved.fits[-1], job.options.refit_every)
    else:
        cutoffs = sample.first_cutoffs(job)
    fitter = _Fitter(job, timeline, sample)
    fits = [*saved.fits, *map(fitter.new, cutoffs)]
    for number, one in enumerate(fits):
        fitter.complete(one, fits[number - 1] if number else None, number >= len(saved.fits))
    return PanelFits(sample.seasons, fits, _lasting(fits, sample), fitter.failures)


def _lasting(fits: list[PanelFit], sample: _Sample) -> list[PanelFit]:
    """The newest fit, and a few that the most series which lag behind would go on with."""
    ends = [times[-1] for times in sample.times]
    in_use = np.searchsorted([one.cutoff for one in fits], ends, "right") - 1
    commonest = Counter(in_use[in_use >= 0].tolist()).most_common(len(_ENDS))
    return [fits[number] for number in sorted({len(fits) - 1, *dict(commonest)})]

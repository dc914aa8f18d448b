"""Fit the experts across series at a few cutoffs, each time on the sample as it was known then."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from boats.cleaning import cycles, gaps
from boats.experts import kinds, schedule
from boats.experts.across_protocol import PanelExpert, PanelSeries
from boats.experts.asking.across_series import as_panel_series
from boats.experts.asking.contract import Reads
from boats.experts.asking.windows import Dates, Surroundings, Window
from boats.experts.parameters import NotKept, is_kept
from boats.experts.protocol import Seasons
from boats.jobs.forecast.prepare.diagnosis import Observed, diagnose
from boats.jobs.forecast.prepare.regressors import Regressors
from boats.jobs.forecast.prepare.windows import given_window
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Integers
from boats.notes.experts import Failed
from boats.state.panel_fits import PanelFit, PanelFits, SeasonsFits
from boats.state.records import SeriesHistory

# A first run's cutoffs are these quantiles of the times at which the series' backtests start,
# at which they are half done, and at which they end.
_STARTS = (0.1,)
_MIDDLES = (0.5,)
_ENDS = (0.05, 0.3, 0.6, 1.0)
_MOST_REFITS = 4  # in one update


def _place_in_order(series: SeriesHistory) -> tuple[float, int, bytes, bytes]:
    """The order shapes what is learnt, so the values decide it, and not the ids.

    Uneven weights part the series whose totals are equal, which rounding would else put in order.
    """
    weights = 1 + np.arange(len(series.y)) * math.sqrt(2) % 1
    total = float(np.nansum(weights * series.y))
    return total, series.anchor, series.y.tobytes(), series.x.tobytes()


class _Alike:
    """The sampled series that have these seasons."""

    def __init__(self, timeline: Timeline, seasons: Seasons, series: list[SeriesHistory]) -> None:
        self.seasons = seasons
        self.series = series
        self.times = [timeline.times(series, 0, len(series.y)) for series in self.series]

    def lengths(self, cutoff: int) -> Integers:
        return np.array([times.searchsorted(cutoff, "right") for times in self.times], np.int64)

    def usual_length(self, cutoff: int) -> int:
        lengths = self.lengths(cutoff)
        return int(np.median(lengths[lengths > 0])) if lengths.any() else 1

    def up_to(self, cutoff: int) -> list[SeriesHistory]:
        pairs = zip(self.series, self.lengths(cutoff).tolist(), strict=True)
        known = [
            replace(one, y=one.y[:length], x=one.x[:length]) for one, length in pairs if length
        ]
        return sorted(known, key=_place_in_order)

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
    """Fits the experts at these positions of the pool."""

    def __init__(
        self, job: ForecastSetup, timeline: Timeline, sample: _Alike, positions: Sequence[int]
    ) -> None:
        self._job = job
        self._timeline = timeline
        self._sample = sample
        self._positions = positions
        self._regressors = Regressors(job.pool, job.layout.target, timeline)
        self._failures: dict[int, Failed] = {}

    def fit(self, saved: Sequence[PanelFit]) -> SeasonsFits:
        """The saved fits, and those that are due."""
        sample = self._sample
        if saved:
            cutoffs = sample.later_cutoffs(saved[-1], self._job.options.refit_every)
        else:
            cutoffs = sample.first_cutoffs(self._job)
        unfitted = [NotKept] * len(self._job.pool)
        new = [PanelFit(cutoff, sample.usual_length(cutoff), None, unfitted) for cutoff in cutoffs]
        fits: list[PanelFit] = []
        for one in (*saved, *new):
            fits.append(self._completed(one, fits[-1] if fits else None))
        return SeasonsFits(fits, _lasting(fits, sample), self._failures)

    def _completed(self, fit: PanelFit, before: PanelFit | None) -> PanelFit:
        """With the experts fitted whose parameters are not known."""
        job = self._job
        missing = [place for place in self._positions if fit.parameters[place] is NotKept]
        if not missing:
            return fit
        histories = self._sample.up_to(fit.cutoff)
        surroundings = [self._surroundings(series) for series in histories]
        common_kinds = fit.kinds
        if common_kinds is None:
            common_kinds = kinds.commonest(
                [one.exog for one in surroundings if one.exog is not None]
            )
        parameters = list(fit.parameters)
        for position in missing:
            expert = cast(PanelExpert, job.pool[position])
            traits = job.traits[position]
            shown: list[PanelSeries] = []
            for series, around in zip(histories, surroundings, strict=True):
                window = self._window(series, around, traits.reads)
                own_kinds = common_kinds if traits.uses_regressors else None
                shown.append(
                    as_panel_series(window, around, range(window.first, window.stop), own_kinds)
                )
            previous = None if before is None else before.parameters[position]
            try:
                parameters[position] = expert.fit_panel(
                    shown, job.options.h, previous.copy() if is_kept(previous) else None
                )
            except Exception as error:
                self._failures.setdefault(position, Failed.of(expert.name, error))
        return replace(fit, kinds=common_kinds, parameters=parameters)

    def _surroundings(self, series: SeriesHistory) -> Surroundings:
        timeline = self._timeline
        length = len(series.y)
        exog = self._regressors.past(series) if self._job.options.exog else None
        times, holidays = timeline.dates(series, length, by_local_clock=False)
        dates = Dates(times, holidays, timeline.times(series, 0, length))
        return Surroundings(self._sample.seasons, 0, exog, dates)

    def _window(self, series: SeriesHistory, around: Surroundings, reads: Reads) -> Window:
        """The series as it is seen from its end."""
        length = len(series.y)
        window = given_window(0, series.y, around.seasons, length)
        if reads is not Reads.CLEANED:
            return window
        features = self._timeline.features(series, length + self._job.options.h, False)
        observed = Observed.of(series.y, around.seasons, around.exog, features)
        review = diagnose(observed, length, length).review
        y = review.view(length, length).y
        return window._replace(
            skipped=review.launch,
            y=gaps.filled(y, cycles.short(around.seasons)),
            is_made_up=window.is_made_up | np.isnan(y),
        )


def fit(
    job: ForecastSetup, timeline: Timeline, sampled: Sequence[SeriesHistory], saved: PanelFits
) -> PanelFits:
    """The fits that this run's origins need. Series are fitted with those of the same seasons."""
    alike: dict[Seasons, list[SeriesHistory]] = defaultdict(list)
    for one in sampled:
        alike[timeline.seasons(one.calendar)].append(one)
    by_size = sorted(alike, key=lambda seasons: (-len(alike[seasons]), seasons))
    found = dict(saved.by_seasons)
    for place, seasons in enumerate(dict.fromkeys([*saved.by_seasons, *by_size])):
        # The built-in network is costly, so only the commonest seasons get one.
        positions = job.custom_across_positions if place else job.across_positions
        if positions and seasons in alike:
            fitter = _Fitter(job, timeline, _Alike(timeline, seasons, alike[seasons]), positions)
            found[seasons] = fitter.fit(found[seasons].fits if seasons in found else ())
    return PanelFits(found)


def _lasting(fits: list[PanelFit], sample: _Alike) -> list[PanelFit]:
    """The newest fit, and a few that the most series which lag behind would go on with."""
    ends = [times[-1] for times in sample.times]
    in_use = np.searchsorted([one.cutoff for one in fits], ends, "right") - 1
    commonest = Counter(np.sort(in_use[in_use >= 0]).tolist()).most_common(len(_ENDS))
    return [fits[number] for number in sorted({len(fits) - 1, *dict(commonest)})]

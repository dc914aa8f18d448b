"""`pooled=True`: the phases that sum the panel's lessons, and fit its mix.

That mix is one more expert, which comes first in the learner. The frames never show it: its weight
is folded back onto the experts that it mixes.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from boats.frames import ragged
from boats.jobs.combine import versions
from boats.jobs.combine.gather import Gathered, align, gather
from boats.jobs.combine.knowledge import KnownOutcomes
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.combine.versions import Matches, Revision
from boats.jobs.notes import Notes
from boats.jobs.protocol import Block, Shared, Survey
from boats.native.compile import Floats, Integers
from boats.rules import pooling
from boats.rules.learner import Learner
from boats.rules.pooling import PanelEvidence, PeriodSums, Timetable
from boats.state.packed import PackedState
from boats.state.records import CUTOFF, EARLIEST, LATEST, TIME, CombineState, StreamRows, Versions

_PANEL_ODDS = 3.0  # the prior weight of the panel's mix, over that of all the experts together
_GROWTH = 1.25  # by which the experts' priors must have grown for the panel's to follow


def survey(job: CombineSetup, block: Block) -> Survey:
    """The calendars are not known yet, so the rows are taken as they come and are not merged."""
    new = block.input_rows
    found = align(job, block)
    issue_times = new.time if new.cutoff is None else new.cutoff
    series = np.repeat(found.in_input, new.counts)
    timetable = _timetable(job, found.versions, series, new.time, issue_times, new.y, new.x)
    moments = issue_times
    if found.saved is not None:
        kept = found.saved.recent
        series = found.in_state[kept.stream]
        issued = kept.keys[:, CUTOFF if job.layout.cutoff else TIME]
        time = kept.keys[:, TIME]
        timetable += _timetable(job, found.versions, series, time, issued, kept.y, kept.x)
        # A kept row is issued again if it should have known some of the news.
        earliest_news = np.r_[found.versions.as_of[found.are_news], new.time].min(initial=LATEST)
        moments = np.r_[moments, issued[issued >= earliest_news]]
    if job.has_versions:
        timetable += Timetable(moments=np.unique(moments))
    return Survey(timetable=timetable, saved={} if block.state is None else block.state.shared)


def _timetable(
    job: CombineSetup,
    found: Versions,
    series: Integers,
    time: Integers,
    issue_times: Integers,
    y: Floats,
    x: Floats,
) -> Timetable:
    has_outcome = ~np.isnan(y)
    has_outcome[Matches.of(found, series, time).row] = True
    by_column = np.array([issue_times[~np.isnan(one)].min(initial=LATEST) for one in x.T])
    debuts = by_column.reshape(len(job.names), len(job.tracks)).min(axis=1)
    return Timetable(outcome_times=np.unique(time[has_outcome]), debuts=debuts)


def _evidence(job: CombineSetup, found: Survey) -> PanelEvidence:
    return PanelEvidence.from_arrays(found.saved).extended(found.timetable, job.pooling.shape)


def _moments(found: Survey) -> Integers:
    return np.r_[found.timetable.moments, LATEST].astype(np.int64)


class _Lessons:
    """The lessons of some rows, which follow the changes to their outcomes."""

    def __init__(self, job: CombineSetup, series: Integers, rows: StreamRows, y: Floats) -> None:
        self._pooling = job.pooling
        self._order = np.lexsort((rows.keys[:, TIME], series[rows.stream]))
        self._series = series[rows.stream][self._order]
        self._time = rows.keys[self._order, TIME]
        self._x = np.clip(rows.x[self._order], *job.limits)
        self._y = y[self._order]
        self._taught = self._pooling.lessons(self._series, self._time, self._y, self._x)

    def sums(self, evidence: PanelEvidence) -> PeriodSums:
        return evidence.by_period(self._pooling, self._time, self._taught)

    def revise(self, evidence: PanelEvidence, revision: Revision) -> PeriodSums:
        """Returns what the sums gain."""
        if not len(revision.rows):
            return {}
        changed = self._places[revision.rows]
        self._y[changed] = revision.y
        rows = self._near(changed, before=self._pooling.reach)
        again = self._pooling.lessons(
            self._series[rows], self._time[rows], self._y[rows], self._x[rows]
        )
        affected = self._near(changed, before=0)
        time = self._time[affected]
        old = evidence.by_period(self._pooling, time, self._taught[affected])
        self._taught[affected] = again[np.searchsorted(rows, affected)]
        return _less(evidence.by_period(self._pooling, time, self._taught[affected]), old)

    @cached_property
    def _places(self) -> Integers:
        return np.argsort(self._order)

    @cached_property
    def _ranks(self) -> Integers:
        """Numbers the times of one series after another."""
        return np.r_[0, np.cumsum((np.diff(self._series) != 0) | (np.diff(self._time) != 0))]

    def _near(self, changed: Integers, before: int) -> Integers:
        """The rows whose lessons depend on the changed ones, and so many times before them."""
        ranks = np.unique(self._ranks[changed])
        near = np.unique(ranks[:, None] + np.arange(-before, self._pooling.reach + 1))
        starts = np.searchsorted(self._ranks, near, "left")
        return ragged.ranges(starts, np.searchsorted(self._ranks, near, "right") - starts)


def _less(sums: PeriodSums, taken: PeriodSums) -> PeriodSums:
    return sums | {period: sums.get(period, 0) - taken[period] for period in taken}


def _taught_before(job: CombineSetup, streams: Gathered, saved: CombineState) -> _Lessons:
    """What the state's rows have added to the saved sums."""
    rows = saved.recent
    y = rows.y
    if job.has_versions:
        matches = Matches.of(saved.versions, streams.series[rows.stream], rows.keys[:, TIME])
        learnt = matches.among(versions.are_learnt(saved.versions, job.options.revisions))
        (latest,) = versions.by_moment(saved.versions, learnt, np.array([LATEST]))
        y = latest.applied_to_none(len(rows))
    return _Lessons(job, streams.series, rows, y)


def summarise(
    job: CombineSetup, block: Block, found: Survey, shared: Shared
) -> list[PeriodSums] | None:
    """What the block adds to the saved sums, at each moment."""
    streams = gather(job, block, shared, Notes())
    rows = streams.merged.rows
    if not len(rows):
        return None
    evidence = _evidence(job, found)
    y = rows.y
    later: list[Revision] = []
    if job.has_versions:
        first, *later = KnownOutcomes(job, streams).revisions(_moments(found))
        y = first.applied_to_none(len(rows))
    lessons = _Lessons(job, streams.series, rows, y)
    added = lessons.sums(evidence)
    if streams.saved is not None and found.saved:
        added = _less(added, _taught_before(job, streams, streams.saved).sums(evidence))
    return [added, *(lessons.revise(evidence, revision) for revision in later)]


def fit(job: CombineSetup, found: Survey, summaries: Sequence[object], shared: Shared) -> Shared:
    evidence = _evidence(job, found)
    changes = [summary for summary in summaries if isinstance(summary, list)]
    panel_fit = pooling.fit(job.pooling, evidence, _moments(found), changes)
    return replace(shared, panel_fit=panel_fit, saved=evidence.to_arrays())


def shared_as_saved(job: CombineSetup, state: PackedState) -> Shared:
    """What the run that left this state knew of the panel."""
    return fit(job, Survey(saved=state.shared), [], Shared()) if job.is_pooled else Shared()


def learners(track: CombineSetup, debuts: Integers) -> dict[int, Learner]:
    """Each learner, by the time from which it issues.

    The prior of the panel's mix grows as experts join, and no forecast depends on those to come.
    """
    debuts = debuts[: len(track.names)]
    priors = {EARLIEST: track.panel_prior}
    for time in [] if track.panel_prior else np.unique(debuts[debuts < LATEST]).tolist():
        prior = _PANEL_ODDS * float(track.prior[debuts <= time].sum())
        if prior >= _GROWTH * max(priors.values()):
            priors[time if priors[EARLIEST] else EARLIEST] = prior
    return {time: track.pooled_learner(prior or 1.0) for time, prior in priors.items()}

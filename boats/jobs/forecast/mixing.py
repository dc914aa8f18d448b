"""Weight a block's expert forecasts, and add their quantiles and their risk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boats.experts.pool import is_selective
from boats.frames import ragged
from boats.jobs import quantile_frames
from boats.jobs.forecast import distribution, horizons, streams
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun, StreamBounds
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.rules.arguments import ISSUE_UNTIL, LEARN_UNTIL
from boats.rules.learner import Issued, Learner, Rows
from boats.state.records import LearnerState, Learnt, QuantileState


@dataclass
class Mixed:
    bounds: StreamBounds
    rows: Rows
    issued: Issued
    quantiles: Floats | None
    outside_bounds: Floats  # with `totals`, see `Learner.risk_totals`
    sums: Floats
    overlap: Integers  # for each stream, of the rows that were scored
    learnt: Learnt


class _Mixing:
    """`saved` is of the runs at `places`, in their order."""

    def __init__(
        self, job: ForecastSetup, runs: Sequence[SeriesRun], saved: Learnt | None, places: Integers
    ) -> None:
        self._job = job
        self._runs = runs
        self._saved = saved
        self._places = places
        self.rows = streams.stream_rows(runs, job)
        self.bounds = streams.stream_bounds(runs, job.options.h)
        bounds = self.bounds
        self._pending_before = ragged.ranges(
            bounds.learn_from, bounds.issue_from - bounds.learn_from
        )
        self._pending_after = ragged.ranges(
            bounds.learn_until, bounds.issue_until - bounds.learn_until
        )

    def _per_stream(self, values: Sequence[int]) -> Integers:
        return np.repeat(np.array(values, np.int64), self._job.options.h)

    def _for_every_series(self, saved: Floats | None, size: int) -> Floats:
        values = np.zeros((len(self._runs), size))
        if saved is not None:
            values[self._places] = saved.reshape(len(self._places), size)
        return values

    def _still_standing(self, pending: Floats, counts: Integers) -> Floats:
        """See `history.drop_mistyped_end`."""
        stands = np.array([self._runs[place].earlier_origins > 0 for place in self._places])
        return pending if stands.all() else pending[np.repeat(stands, counts)]

    def _resumed(
        self, learner: Learner, saved: LearnerState | None, streams_each: int
    ) -> tuple[Floats, Floats | None]:
        """A state for each stream, and the pending forecasts."""
        size = learner.state_size
        values = self._for_every_series(saved.values if saved else None, streams_each * size)
        if saved is None:
            return values.reshape(-1, size), None
        return values.reshape(-1, size), self._still_standing(saved.pending, saved.pending_counts)

    def _pending_counts(self, spans: Integers, streams_each: int) -> Integers:
        counts = spans[:, ISSUE_UNTIL] - spans[:, LEARN_UNTIL]
        return counts.reshape(-1, streams_each).sum(axis=1)

    def weigh(self) -> tuple[Issued, LearnerState]:
        job = self._job
        learner = job.learner
        count = len(job.learning_horizons)
        values, pending = self._resumed(
            learner, self._saved.mixture if self._saved else None, count
        )
        # Such an expert wakes because of the evidence, so it has no need to earn its weight again.
        exempt = [position for position, expert in enumerate(job.pool) if is_selective(expert)]
        exempt += set(job.across_positions) - set(job.custom_across_positions)
        learner.exempt_from_cap(values, exempt)
        issued = learner.outputs(len(self.rows.y))
        if pending is not None and job.options.backtest and not job.interpolates:
            learner.reissue(pending, self._pending_before, self.rows.x, issued)
        learns = np.isin(self.bounds.horizon, job.learning_horizons)
        spans = self.bounds.spans[learns]
        pending = learner.run(
            self.rows, spans, values, issued, pending, self.bounds.horizon[learns]
        )
        if job.interpolates:
            issue_from = self.bounds.issue_from.reshape(-1, job.options.h)
            origins = np.array([run.forecasts.origins for run in self._runs], np.int64)
            low, high = map(float, job.limits)
            horizons.interpolate(
                self.rows.x, issue_from, origins, (low, high), issued.forecast, issued.weights
            )
        return issued, LearnerState(values, pending, self._pending_counts(spans, count))

    def add_quantiles(self, centre: Floats, timeline: Timeline) -> tuple[Floats, Floats, Floats]:
        """The quantiles, their learner's state, and those of the rows that stay pending."""
        job = self._job
        assert job.quantile_learner is not None
        saved = self._saved.quantiles if self._saved else None
        size = job.quantile_learner.state_size
        states = self._for_every_series(saved.values if saved else None, size)
        quantiles, states = distribution.issue(
            job, self._runs, self.bounds, self.rows, centre, states, timeline
        )
        if not job.options.backtest:  # only a backtest gives a row out again, with its outcome
            return quantiles, states, quantiles[:0]
        if self._saved is not None and saved is not None:
            counts = self._saved.scored.pending_counts
            quantiles[self._pending_before] = self._still_standing(saved.pending, counts)
        return quantiles, states, quantiles[self._pending_after]

    def score(self, scorer: Learner, issued: Issued) -> LearnerState:
        """Score the forecast beside the experts, at every horizon."""
        job = self._job
        h = job.options.h
        values, pending = self._resumed(scorer, self._saved.scores if self._saved else None, h)
        holds_rows = job.options.backtest and job.interpolates  # the rule holds only some
        if pending is not None and holds_rows:
            self._reissue(scorer, pending, issued)
        chosen: Integers | slice = slice(None)
        known = self.rows.known
        spans = self.bounds.spans
        if job.scores_a_sample:
            last_origins = self._per_stream([len(run.state.y) for run in self._runs])
            is_resumed = self._per_stream([run.is_resumed for run in self._runs]) > 0
            chosen, known, spans = horizons.choose_scored(
                spans, self.bounds.horizon, last_origins, is_resumed
            )
            x = horizons.side_by_side(issued.forecast, self.rows.x, chosen)
        else:
            x = np.column_stack([issued.forecast, self.rows.x])
        rows = Rows(self.rows.y[chosen], x, known)
        pending = scorer.run(
            rows, spans, values, scorer.outputs(len(x)), pending, self.bounds.horizon
        )
        # The scorer learns nothing from its own weights, so their place is free for the rule's.
        kept_weights = scorer.pending_experts(pending).weights
        kept_weights[:] = 0.0
        if holds_rows:
            kept_weights[:, 1:] = issued.weights[self._pending_after]
        return LearnerState(values, pending, self._pending_counts(spans, h))

    def _reissue(self, scorer: Learner, pending: Floats, issued: Issued) -> None:
        experts = scorer.pending_experts(pending)
        issued.forecast[self._pending_before] = experts.x[:, 0]
        issued.weights[self._pending_before] = experts.weights[:, 1:]
        self.rows.x[self._pending_before] = experts.x[:, 1:]

    def scored_overlap(self) -> Integers:
        if not self._job.scores_a_sample:
            return self.bounds.horizon
        had_backtest = self._per_stream([run.state.first_origin > 1 for run in self._runs]) > 0
        return horizons.scored_overlap(self.bounds.horizon, had_backtest)


def mix(
    job: ForecastSetup,
    runs: Sequence[SeriesRun],
    saved: Learnt | None,
    places: Integers,
    timeline: Timeline,
) -> Mixed:
    mixing = _Mixing(job, runs, saved, places)
    issued, mixture = mixing.weigh()
    learnt = Learnt(mixture)
    quantiles = None
    if job.quantile_learner is not None:
        quantiles, states, pending = mixing.add_quantiles(issued.forecast, timeline)
        if job.loss_quantile is not None:
            issued = issued._replace(forecast=quantiles[:, job.quantiles.index(job.loss_quantile)])
    if job.scorer is None:
        outside, sums = job.learner.risk_sums(mixture.values)
    else:
        learnt.scores = mixing.score(job.scorer, issued)
        outside, sums = job.scorer.risk_sums(learnt.scores.values)
        sums = np.delete(sums, 1, axis=2)  # the forecast as one more expert
    if job.quantile_learner is not None:
        summary = quantile_frames.summarise(job.quantile_learner, states, outside)
        learnt.quantiles = QuantileState(states, pending, summary)
    overlap = mixing.scored_overlap()
    return Mixed(mixing.bounds, mixing.rows, issued, quantiles, outside, sums, overlap, learnt)

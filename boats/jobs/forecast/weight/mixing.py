"""Run the rule, the quantile learner and the scorer over the streams of some series."""

import numpy as np

from boats.experts import pool
from boats.frames import ragged
from boats.jobs import quantile_frames
from boats.jobs.forecast import horizons
from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.weight import distribution, scoring
from boats.jobs.forecast.weight.interpolation import interpolate
from boats.jobs.forecast.weight.mixtures import Mixed
from boats.jobs.forecast.weight.priors import initial_weights
from boats.jobs.forecast.weight.streams import StreamLayout, stream_rows
from boats.native.compile import Floats, Integers
from boats.rules.arguments import ISSUE_UNTIL, LEARN_UNTIL
from boats.rules.learner import Issued, Learner, Rows
from boats.state.records import LearnerState, Learnt, QuantileState


class _Mixing:
    """`saved` is of those series of the layout that keep what they have learnt."""

    def __init__(
        self,
        job: ForecastSetup,
        layout: StreamLayout,
        prepared: Prepared,
        forecasts: ExpertForecasts,
        saved: Learnt | None,
    ) -> None:
        self._job = job
        self._prepared = prepared
        self._forecasts = forecasts
        self._saved = saved
        self._places = np.flatnonzero(prepared.plan.keeps_learning[layout.series])
        self._layout = layout
        self.rows = stream_rows(job, layout, prepared, forecasts)
        self._pending_before = ragged.ranges(
            layout.learn_from, layout.issue_from - layout.learn_from
        )
        self._pending_after = ragged.ranges(
            layout.learn_until, layout.issue_until - layout.learn_until
        )

    def _for_every_series(self, saved: Floats | None, size: int) -> Floats:
        values = np.zeros((len(self._layout.series), size))
        if saved is not None:
            values[self._places] = saved.reshape(len(self._places), size)
        return values

    def _still_standing(self, pending: Floats, counts: Integers) -> Floats:
        """A series that lost its end, or is issued again, waits for none of its forecasts."""
        stands = self._layout.earlier[self._places] > 0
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

    def _priors(self) -> Floats:
        """[rows, experts], set in the new rows of the horizons that learn."""
        job = self._job
        prepared = self._prepared
        by_window = initial_weights(
            np.array(pool.priors(job.pool)),
            job.traits,
            self._forecasts.log_losses,
            prepared.evidence_worth,
            prepared.has_long_steps,
        )
        by_origin = by_window[prepared.window_of_origin[self._layout.origins_in(prepared)]]
        priors = np.empty(self.rows.x.shape)
        priors[self._layout.new_rows[:, np.array(job.learning_horizons) - 1]] = by_origin[:, None]
        return priors

    def weigh(self) -> tuple[Issued, LearnerState]:
        job = self._job
        learner = job.learner
        count = len(job.learning_horizons)
        values, pending = self._resumed(
            learner, self._saved.mixture if self._saved else None, count
        )
        learner.exempt_from_cap(values, job.exempt_from_cap)
        issued = learner.outputs(len(self.rows.y))
        if pending is not None and job.options.backtest and not job.adjusts_forecasts:
            learner.reissue(pending, self._pending_before, self.rows.x, issued)
        learns = np.isin(self._layout.horizon, job.learning_horizons)
        spans = self._layout.spans[learns]
        rows = self.rows._replace(prior=self._priors()) if job.weighs_by_evidence else self.rows
        pending = learner.run(rows, spans, values, issued, pending, self._layout.horizon[learns])
        if job.interpolates:
            issue_from = self._layout.issue_from.reshape(-1, job.options.h)
            origins = self._layout.new
            low, high = map(float, job.limits)
            interpolate(
                self.rows.x, issue_from, origins, (low, high), issued.forecast, issued.weights
            )
        if job.options.cumulative:
            self._keep_from_falling(issued.forecast)
        return issued, LearnerState(values, pending, self._pending_counts(spans, count))

    def _keep_from_falling(self, forecast: Floats) -> None:
        """Each horizon has weights of its own, but a total of values over 0 cannot fall."""
        rows = self._layout.new_rows[self._layout.floors(self._prepared) == 0]
        forecast[rows] = np.maximum(forecast[rows], np.fmax.accumulate(forecast[rows], axis=1))

    def add_quantiles(self, centre: Floats) -> tuple[Floats, Floats, Floats]:
        """The quantiles, their learner's state, and those of the rows that stay pending."""
        job = self._job
        assert job.quantile_learner is not None
        saved = self._saved.quantiles if self._saved else None
        size = job.quantile_learner.state_size
        states = self._for_every_series(saved.values if saved else None, size)
        quantiles, states = distribution.issue(
            job, self._layout, self._prepared, self._forecasts, self.rows, centre, states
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
        holds_rows = job.options.backtest and job.adjusts_forecasts
        if pending is not None and holds_rows:
            self._reissue(scorer, pending, issued)
        chosen: Integers | slice = slice(None)
        known = self.rows.known
        spans = self._layout.spans
        if job.scores_a_sample:
            plan = self._prepared.plan
            series = self._layout.per_stream(self._layout.series)
            chosen, known, spans = scoring.choose_scored(
                spans, self._layout.horizon, plan.length[series], plan.is_resumed[series]
            )
            x = scoring.side_by_side(issued.forecast, self.rows.x, chosen)
        else:
            x = np.column_stack([issued.forecast, self.rows.x])
        rows = Rows(self.rows.y[chosen], x, known)
        pending = scorer.run(
            rows, spans, values, scorer.outputs(len(x)), pending, self._layout.horizon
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
            return self._layout.horizon
        series = self._layout.per_stream(self._layout.series)
        had_backtest = self._prepared.plan.first_origin[series] > 1
        return horizons.scored_overlap(self._layout.horizon, had_backtest)


def mix(
    job: ForecastSetup,
    layout: StreamLayout,
    prepared: Prepared,
    forecasts: ExpertForecasts,
    saved: Learnt | None,
) -> Mixed:
    mixing = _Mixing(job, layout, prepared, forecasts, saved)
    issued, mixture = mixing.weigh()
    learnt = Learnt(mixture)
    quantiles = None
    if job.quantile_learner is not None:
        quantiles, states, pending = mixing.add_quantiles(issued.forecast)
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
        quantile_frames.uncertify(
            summary, prepared.plan.is_replayed[layout.per_stream(layout.series)]
        )
        learnt.quantiles = QuantileState(states, pending, summary)
    overlap = mixing.scored_overlap()
    return Mixed(layout, mixing.rows, issued, quantiles, outside, sums, overlap, learnt)

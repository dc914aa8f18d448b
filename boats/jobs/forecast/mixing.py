"""Weight a block's expert forecasts, and add their quantiles and their risk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boats.experts.pool import is_selective
from boats.jobs import quantile_frames
from boats.jobs.forecast import distribution, streams
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun, StreamBounds
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.panel import ragged
from boats.rules.learner import Issued, Learner, Rows
from boats.state.records import LearnerState, Learnt, QuantileState


@dataclass
class Mixed:
    bounds: StreamBounds
    rows: Rows
    issued: Issued
    quantiles: Floats | None
    outside_bounds: Floats  # with `totals`, see `Learner.risk_totals`
    totals: Floats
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
        self.bounds = streams.stream_bounds(runs, job.options.h)
        bounds = self.bounds
        self._pending_before = ragged.ranges(
            bounds.learn_from, bounds.issue_from - bounds.learn_from
        )
        self._pending_after = bounds.issue_until - bounds.learn_until

    def _for_every_series(self, saved: Floats | None, size: int) -> Floats:
        values = np.zeros((len(self._runs), size))
        if saved is not None:
            values[self._places] = saved.reshape(len(self._places), size)
        return values

    def _still_standing(self, pending: Floats) -> Floats:
        """See `history.drop_mistyped_end`."""
        assert self._saved is not None
        stands = np.array([self._runs[place].earlier_origins > 0 for place in self._places])
        if stands.all():
            return pending
        return pending[np.repeat(stands, self._saved.mixture.pending_counts)]

    def advance(
        self, learner: Learner, saved: LearnerState | None, rows: Rows, exempt: Sequence[int] = ()
    ) -> tuple[Issued, LearnerState]:
        h = self._job.options.h
        size = learner.state_size
        values = self._for_every_series(saved.values if saved else None, h * size).reshape(-1, size)
        learner.exempt_from_cap(values, exempt)
        issued = learner.outputs(len(rows.y))
        pending = None if saved is None else self._still_standing(saved.pending)
        if pending is not None and self._job.options.backtest:
            learner.reissue(pending, self._pending_before, rows.x, issued)
        pending = learner.run(rows, self.bounds.spans, values, issued, pending, self.bounds.horizon)
        return issued, LearnerState(values, pending, self._pending_after.reshape(-1, h).sum(axis=1))

    def add_quantiles(
        self, rows: Rows, centre: Floats, timeline: Timeline
    ) -> tuple[Floats, Floats, Floats]:
        """The quantiles, their learner's state, and those of the rows that stay pending."""
        job = self._job
        assert job.quantile_learner is not None
        saved = self._saved.quantiles if self._saved else None
        size = job.quantile_learner.state_size
        states = self._for_every_series(saved.values if saved else None, size)
        quantiles, states = distribution.issue(
            job, self._runs, self.bounds, rows, centre, states, timeline
        )
        if not job.options.backtest:  # only a backtest gives a row out again, with its outcome
            return quantiles, states, quantiles[:0]
        if saved is not None:
            quantiles[self._pending_before] = self._still_standing(saved.pending)
        return (
            quantiles,
            states,
            quantiles[ragged.ranges(self.bounds.learn_until, self._pending_after)],
        )


def mix(
    job: ForecastSetup,
    runs: Sequence[SeriesRun],
    saved: Learnt | None,
    places: Integers,
    timeline: Timeline,
) -> Mixed:
    mixing = _Mixing(job, runs, saved, places)
    rows = streams.stream_rows(runs, job)
    # Such an expert wakes because of the evidence, so it has no need to earn its weight again.
    selective = [position for position, expert in enumerate(job.pool) if is_selective(expert)]
    selective += set(job.across_positions) - set(job.custom_across_positions)
    issued, mixture = mixing.advance(job.learner, saved.mixture if saved else None, rows, selective)
    learnt = Learnt(mixture)
    if job.quantile_learner is None:
        outside, totals = job.learner.risk_totals(mixture.values)
        return Mixed(mixing.bounds, rows, issued, None, outside, totals, learnt)

    quantiles, states, pending = mixing.add_quantiles(rows, issued.forecast, timeline)
    if job.scorer is None:
        outside, totals = job.learner.risk_totals(mixture.values)
    else:
        forecast = quantiles[:, job.quantiles.index(job.loss_quantile)]
        issued = issued._replace(forecast=forecast)
        beside_experts = Rows(rows.y, np.column_stack([forecast, rows.x]))
        _, learnt.scores = mixing.advance(
            job.scorer, saved.scores if saved else None, beside_experts
        )
        outside, totals = job.scorer.risk_totals(learnt.scores.values)
        totals = np.delete(totals, 1, axis=2)  # the forecast as one more expert
    summary = quantile_frames.summarise(job.quantile_learner, states, outside)
    learnt.quantiles = QuantileState(states, pending, summary)
    return Mixed(mixing.bounds, rows, issued, quantiles, outside, totals, learnt)

"""From the experts' forecasts of a block to its frames and its state."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs import frames, quantile_frames
from boats.jobs.forecast import latest
from boats.jobs.forecast.inputs import Inputs
from boats.jobs.forecast.issued import issued_rows
from boats.jobs.forecast.mixing import Mixed, mix
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.forecast.totals import trails
from boats.jobs.notes import Notes
from boats.jobs.output import Output, Tally, merge_frames
from boats.state.formats import codec
from boats.state.records import EARLIEST, ForecastState
from boats.state.shared import SharedArrays


@dataclass
class Runs:
    """What the experts made of a block. A series is known by its number among the block's ids."""

    series: list[SeriesRun] = field(default_factory=list)  # all that the state will hold
    reissues: list[SeriesRun] = field(default_factory=list)  # a last origin, forecast again
    # The series that are learnt again, and up to how many values their backtest was given out.
    replayed: dict[int, int] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    tally: Tally = field(default_factory=Tally)


class Results:
    def __init__(self, job: ForecastSetup, inputs: Inputs, runs: Runs, timeline: Timeline) -> None:
        self._job = job
        self._inputs = inputs
        self._runs = runs
        self._timeline = timeline

    def output(self, shared: SharedArrays) -> Output:
        job = self._job
        ids = self._inputs.ids
        runs = self._runs.series
        mixed = self._mix(runs)
        forecasts, weights = self._row_frames(runs, mixed)
        if self._runs.reissues:
            more_forecasts, more_weights = self._reissue()
            forecasts = merge_frames(job.layout.ids, [forecasts, more_forecasts])
            weights = merge_frames(job.layout.ids, [weights, more_weights])

        numbers = np.array([run.number for run in runs], np.int64)
        risk = self._risk(mixed)
        series = [run.state for run in runs]
        state = ForecastState(series_ids.take(ids, numbers), series, mixed.learnt, shared)
        packed = codec.encode_forecast(
            state, job.learners, len(job.columns), bool(job.options.resample)
        )
        if job.hierarchy is not None:
            extended = trails.extended(job.options, runs, mixed, self._runs.replayed)
            packed = codec.with_trails(packed, extended)
        tally = self._runs.tally + Tally(series=len(runs))
        return Output(forecasts, weights, risk, self._runs.notes.frame(ids), packed, tally)

    def _mix(self, runs: Sequence[SeriesRun]) -> Mixed:
        numbers = [run.number for run in runs]
        standing = set() if self._job.relearns else set(self._inputs.series)
        resumed = sorted(standing.intersection(numbers).difference(self._runs.replayed))
        saved = self._inputs.learnt_of(self._job, resumed)
        return mix(self._job, runs, saved, np.searchsorted(numbers, resumed), self._timeline)

    def _reissue(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """No outcome falls due, so what the learners make of these rows is not kept."""
        runs = self._runs.reissues
        mixed = self._mix(runs)
        if self._job.hierarchy is not None:
            trails.revise(self._job.options, runs, mixed)
        return self._row_frames(runs, mixed)

    def _row_frames(
        self, runs: Sequence[SeriesRun], mixed: Mixed
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        chosen = issued_rows(runs, mixed, self._timeline)
        unanswered = np.isnan(chosen.y) & np.isnan(chosen.issued.forecast)
        message = "Every expert sleeps on {} row(s)."
        self._runs.notes.count_rows(chosen.series[unanswered], "no_forecast", message)
        forecasts, weights = frames.row_frames(self._job, self._inputs.ids, chosen)
        latest.keep(self._job, runs, forecasts, chosen.series)
        if not any(self._runs.replayed.values()):
            return forecasts, weights
        given_until = np.full(len(self._inputs.ids), EARLIEST)
        for run in runs:
            if known := self._runs.replayed.get(run.number):
                given_until[run.number] = self._timeline.times(run.state, known - 1, known)[0]
        new = np.flatnonzero(chosen.time > given_until[chosen.series])
        return series_ids.take(forecasts, new), series_ids.take(weights, new)

    def _risk(self, mixed: Mixed) -> pd.DataFrame:
        runs = self._runs.series
        h = self._job.options.h
        numbers = np.repeat(np.array([run.number for run in runs], np.int64), h)
        replayed = np.repeat(np.array([run.state.is_replayed for run in runs], bool), h)
        if mixed.learnt.quantiles is not None:
            quantile_frames.uncertify(mixed.learnt.quantiles.summary, replayed)
        scored = frames.ScoredStreams(numbers, mixed.bounds.horizon, mixed.overlap, replayed)
        return frames.risk_frame(
            self._job,
            self._inputs.ids,
            scored,
            mixed.outside_bounds,
            mixed.sums,
            self._runs.notes,
        )

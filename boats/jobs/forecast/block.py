"""`forecast` on one block: extend each history, run its experts, and mix their forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.jobs import frames
from boats.jobs.coverage import Coverage
from boats.jobs.forecast import history, regressors, totals
from boats.jobs.forecast.intake import Intake
from boats.jobs.forecast.issued import issued_rows
from boats.jobs.forecast.mixing import mix
from boats.jobs.forecast.origins import Forecaster
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.notes import Notes
from boats.jobs.output import Output, Tally
from boats.jobs.protocol import Block, Shared
from boats.panel import ids as series_ids
from boats.state.formats import codec
from boats.state.records import ForecastState, Learnt, SeriesState, TimedRows


@dataclass
class _Inputs:
    """A block's series, numbered by their place in `ids`."""

    ids: pd.DataFrame
    rows: dict[int, TimedRows]
    series: dict[int, SeriesState]
    learnt: Learnt | None  # of the series in `series`, in their order


def _inputs(job: ForecastSetup, block: Block) -> _Inputs:
    panel = block.panel
    inputs = _Inputs(panel.ids, rows={}, series={}, learnt=None)
    in_panel = np.arange(len(panel.ids))
    if block.state:
        saved = codec.decode_forecast(block.state, job.learners, job.options.h)
        inputs.ids, in_state, in_panel = series_ids.align(saved.ids, panel.ids)
        inputs.series = dict(zip(in_state.tolist(), saved.series, strict=True))
        inputs.learnt = saved.learnt
    edges = panel.offsets.tolist()
    for position, number in enumerate(in_panel.tolist()):
        rows = slice(edges[position], edges[position + 1])
        inputs.rows[number] = TimedRows(panel.time[rows], panel.y[rows], panel.x[rows])
    return inputs


class _Pipeline:
    """Takes the series of a block through their experts. A series at fault stops no other."""

    def __init__(self, job: ForecastSetup, block: Block, shared: Shared, inputs: _Inputs) -> None:
        clock = job.layout.clock
        self.timeline = Timeline(job.options, clock, shared.usual_calendar)
        self.coverage = shared.coverage or Coverage(clock, job.until)
        self.notes = Notes()
        self.tally = Tally()
        self._job = job
        self._inputs = inputs
        self._is_update = block.is_update
        self._columns = len(job.columns)
        self._intake = Intake(self.timeline, self.coverage, job.gathering_methods)
        self._forecaster = Forecaster(
            job.pool,
            job.columns,
            job.layout.target,
            self.timeline,
            job.quantiles,
            job.offering_positions,
        )
        self._no_rows = TimedRows(np.empty(0, np.int64), np.empty(0), np.empty((0, self._columns)))

    def run(self, number: int) -> SeriesRun | None:
        """None for a new series that cannot be started."""
        saved = self._inputs.series.get(number)
        rows = self._inputs.rows.get(number)
        if saved is not None and saved.x.shape[1] < self._columns:  # a ready-made forecast joined
            saved.x = history.padded(saved.x, len(saved.x), self._columns)
        if saved is None and (rows is None or np.isnan(rows.y).all()):
            self._note_no_values(number)
            return None
        if rows is not None or self._intake.moves_every_series:
            try:
                return self._advance(number, saved, rows)
            except InputError as error:
                message = f"Left out this run's rows, and gave no forecast: {error}."
                self.notes.add(number, "skipped", message)
                self._count_fault(number, str(error))
        if saved is None:
            return None
        return SeriesRun(number, saved, saved.origins, self._forecaster.nothing())

    def _note_no_values(self, number: int) -> None:
        self.notes.add(number, "no_values", "The series has no value yet, so no forecast.")

    def _advance(
        self, number: int, saved: SeriesState | None, rows: TimedRows | None
    ) -> SeriesRun | None:
        taken = self._intake.take(saved, rows or self._no_rows)
        series = taken.series
        if not len(series.y) and series.events is None:
            self._note_no_values(number)
            return None
        earlier_origins = 0 if saved is None or taken.starts_afresh else saved.origins
        forecasts = self._forecaster.nothing()
        if len(series.y) > taken.known:
            forecasts = self._forecaster.forecast(series, taken.known, self._is_update, taken.notes)
            if self._job.options.cumulative:
                forecasts = totals.of_forecasts(forecasts, self._job.step_limits)
        self.notes.extend(number, taken.notes)
        fault = taken.fault or regressors.fault_in(taken.notes)
        if fault:
            self._count_fault(number, fault)
        elif rows is not None or forecasts.origins:
            self.tally += Tally(sound=1)
        return SeriesRun(number, series, earlier_origins, forecasts)

    def _count_fault(self, number: int, cause: str) -> None:
        label = series_ids.label(self._inputs.ids, number)
        self.tally += Tally(fault=f"Cannot forecast {label}: {cause}.")


def run(job: ForecastSetup, block: Block, shared: Shared) -> Output:
    inputs = _inputs(job, block)
    pipeline = _Pipeline(job, block, shared, inputs)
    pipeline.notes.on_odd_ids(block, inputs.ids)
    runs = [one for one in map(pipeline.run, range(len(inputs.ids))) if one is not None]
    return _output(job, inputs, runs, pipeline)


def _output(
    job: ForecastSetup, inputs: _Inputs, runs: list[SeriesRun], pipeline: _Pipeline
) -> Output:
    notes = pipeline.notes
    numbers = np.array([one.number for one in runs], np.int64)
    saved_places = np.searchsorted(numbers, list(inputs.series))
    mixed = mix(job, runs, inputs.learnt, saved_places, pipeline.timeline)

    chosen = issued_rows(runs, mixed, pipeline.timeline)
    unanswered = np.isnan(chosen.y) & np.isnan(chosen.issued.forecast)
    notes.count_rows(chosen.series[unanswered], "no_forecast", "Every expert sleeps on {} row(s).")
    forecasts, weights = frames.row_frames(job, inputs.ids, chosen)
    horizon = mixed.bounds.horizon
    scored = frames.Streams(np.repeat(numbers, job.options.h), horizon, overlap=horizon)
    risk = frames.risk_frame(job, inputs.ids, scored, mixed.outside_bounds, mixed.totals, notes)

    state = ForecastState(
        ids=series_ids.take(inputs.ids, numbers),
        series=[one.state for one in runs],
        learnt=mixed.learnt,
        shared=pipeline.coverage.to_arrays(),
    )
    packed = codec.encode_forecast(
        state, job.learners, len(job.columns), bool(job.options.resample)
    )
    tally = pipeline.tally + Tally(series=len(runs))
    return Output(forecasts, weights, risk, notes.frame(inputs.ids), packed, tally)

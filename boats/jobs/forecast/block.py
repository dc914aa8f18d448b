"""`forecast` on one block: extend each history, run its experts, and mix their forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from boats.errors import InputError
from boats.jobs import frames
from boats.jobs.forecast import cumulative, latest, panel_forecasts, panel_series, regressors
from boats.jobs.forecast.inputs import Inputs, read_inputs
from boats.jobs.forecast.intake import Intake, Taken
from boats.jobs.forecast.issued import issued_rows
from boats.jobs.forecast.mixing import mix
from boats.jobs.forecast.origins import Forecaster, Request
from boats.jobs.forecast.panel_forecasts import CustomForecasts
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun
from boats.jobs.forecast.totals import trails
from boats.jobs.notes import Notes
from boats.jobs.output import Output, Tally
from boats.jobs.protocol import Block, Shared
from boats.panel import ids as series_ids
from boats.state.formats import codec
from boats.state.records import ForecastState


@dataclass
class _Ready:
    """A series whose history holds the new rows."""

    number: int
    taken: Taken
    request: Request | None  # None if it has no new origin
    custom: CustomForecasts | None = None


class _Pipeline:
    """Takes the series of a block through their experts. A series at fault stops no other."""

    def __init__(self, job: ForecastSetup, block: Block, shared: Shared, inputs: Inputs) -> None:
        self._intake = Intake.of(job, shared)
        self.timeline = self._intake.timeline
        self.coverage = self._intake.coverage
        self.panel_fits = shared.panel_fits
        self.notes = Notes()
        self.tally = Tally()
        self._job = job
        self._inputs = inputs
        self._is_update = block.is_update
        self._grid = shared.grid
        self._forecaster = Forecaster(job, self.timeline, shared.panel_fits)

    def run(self) -> list[SeriesRun]:
        """A new series that cannot be started is left out."""
        numbers = range(len(self._inputs.ids))
        ready = {number: one for number in numbers if (one := self._take(number))}
        self._ask_custom_experts_across_series(list(ready.values()))
        runs = []
        for number in numbers:
            run = self._advance(ready[number]) if number in ready else None
            saved = self._inputs.series.get(number)
            if run is None and saved is not None:
                run = SeriesRun(number, saved, saved.origins, self._forecaster.nothing())
            if run is not None:
                runs.append(run)
        return runs

    def _take(self, number: int) -> _Ready | None:
        inputs = self._inputs
        if not inputs.has_values(number):
            self._note_no_values(number)
            return None
        if number not in inputs.rows and not self._intake.moves_every_series:
            return None
        try:
            saved = inputs.series.get(number)
            if self._grid is None:
                taken = self._intake.take(saved, inputs.rows_of(number))
            else:
                taken = self._intake.take_sums(saved, inputs.rows_of(number), self._grid)
            series = taken.series
            if not len(series.y) and series.events is None:
                self._note_no_values(number)
                return None
            if len(series.y) <= taken.known:
                return _Ready(number, taken, None)
            request = self._forecaster.request(series, taken.known, self._is_update, taken.notes)
        except InputError as error:
            self._note_skipped(number, error)
            return None
        return _Ready(number, taken, request)

    def _ask_custom_experts_across_series(self, ready: list[_Ready]) -> None:
        if not self._job.custom_across_positions:
            return
        asking = [(one, one.request) for one in ready if one.request is not None]
        block = []
        last_times = []
        for _, request in asking:
            state = request.series
            series = panel_series.whole(self.timeline, state, request.exog, self._job.options.h)
            block.append(replace(series, start=request.start))
            last_times.append(self.timeline.times(state, request.start - 1, len(state.y)))
        answers = panel_forecasts.of_custom_experts(self._job, self.panel_fits, block, last_times)
        for (one, _), answer in zip(asking, answers, strict=True):
            one.custom = answer

    def _advance(self, ready: _Ready) -> SeriesRun | None:
        number = ready.number
        taken = ready.taken
        forecasts = self._forecaster.nothing()
        if ready.request is not None:
            try:
                forecasts = self._forecaster.forecast(ready.request, ready.custom, taken.notes)
            except InputError as error:
                self._note_skipped(number, error)
                return None
            if self._job.options.cumulative:
                forecasts = cumulative.of_forecasts(forecasts, self._job.step_limits)
        self.notes.extend(number, taken.notes)
        fault = taken.fault or regressors.fault_in(taken.notes)
        if fault:
            self._count_fault(number, fault)
        elif number in self._inputs.rows or forecasts.origins:
            self.tally += Tally(sound=1)
        saved = self._inputs.series.get(number)
        earlier_origins = 0 if saved is None or taken.starts_afresh else saved.origins
        is_resumed = ready.request is None or ready.request.is_resumed
        return SeriesRun(number, taken.series, earlier_origins, forecasts, is_resumed)

    def _note_no_values(self, number: int) -> None:
        self.notes.add(number, "no_values", "The series has no value yet, so no forecast.")

    def _note_skipped(self, number: int, error: InputError) -> None:
        message = f"Left out this run's rows, and gave no forecast: {error}."
        self.notes.add(number, "skipped", message)
        self._count_fault(number, str(error))

    def _count_fault(self, number: int, cause: str) -> None:
        label = series_ids.label(self._inputs.ids, number)
        self.tally += Tally(fault=f"Cannot forecast {label}: {cause}.")


def run(job: ForecastSetup, block: Block, shared: Shared) -> Output:
    if job.hierarchy is not None:
        block = replace(block, panel=job.hierarchy.with_text_ids(block.panel))
    inputs = read_inputs(job, block)
    pipeline = _Pipeline(job, block, shared, inputs)
    pipeline.notes.on_odd_ids(block, inputs.ids)
    return _output(job, inputs, pipeline.run(), pipeline)


def _output(
    job: ForecastSetup, inputs: Inputs, runs: list[SeriesRun], pipeline: _Pipeline
) -> Output:
    notes = pipeline.notes
    numbers = np.array([one.number for one in runs], np.int64)
    saved_places = np.searchsorted(numbers, list(inputs.series))
    mixed = mix(job, runs, inputs.learnt, saved_places, pipeline.timeline)

    chosen = issued_rows(runs, mixed, pipeline.timeline)
    unanswered = np.isnan(chosen.y) & np.isnan(chosen.issued.forecast)
    notes.count_rows(chosen.series[unanswered], "no_forecast", "Every expert sleeps on {} row(s).")
    forecasts, weights = frames.row_frames(job, inputs.ids, chosen)
    latest.keep(job, runs, forecasts, chosen.series)
    horizon = mixed.bounds.horizon
    scored = frames.Streams(np.repeat(numbers, job.options.h), horizon, mixed.overlap)
    risk = frames.risk_frame(job, inputs.ids, scored, mixed.outside_bounds, mixed.totals, notes)

    state = ForecastState(
        ids=series_ids.take(inputs.ids, numbers),
        series=[one.state for one in runs],
        learnt=mixed.learnt,
        shared={**pipeline.coverage.to_arrays(), **pipeline.panel_fits.to_arrays()},
    )
    packed = codec.encode_forecast(
        state, job.learners, len(job.columns), bool(job.options.resample)
    )
    if job.hierarchy is not None:
        packed = codec.with_trails(packed, trails.extended(job.options, runs, mixed))
    tally = pipeline.tally + Tally(series=len(runs))
    return Output(forecasts, weights, risk, notes.frame(inputs.ids), packed, tally)

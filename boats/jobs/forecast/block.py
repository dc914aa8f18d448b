"""`forecast` on one block: extend each history, run its experts, and mix their forecasts."""

from dataclasses import dataclass, replace

from boats.errors import InputError
from boats.experts.runner import Note
from boats.frames import ids as series_ids
from boats.jobs.forecast import cumulative, panel_forecasts, panel_series, regressors, revisions
from boats.jobs.forecast.inputs import Inputs, read_inputs
from boats.jobs.forecast.intake import Intake, Taken
from boats.jobs.forecast.origins import Forecaster, Request
from boats.jobs.forecast.panel_forecasts import CustomForecasts
from boats.jobs.forecast.results import Results, Runs
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun
from boats.jobs.output import Output, Tally
from boats.jobs.protocol import Block, Shared
from boats.state.records import SeriesState

_REPLAYED = (
    "Learnt the series again from its history, since {}. Its risk is that of this replay and "
    "not of the forecasts that were issued, so it is not certified."
)


@dataclass
class _Ready:
    """A series whose history holds the new rows."""

    number: int
    taken: Taken
    request: Request | None  # None if it has no new origin
    is_replay: bool = False  # what it has learnt is dropped
    is_reissue: bool = False  # the request is for its last origin again
    custom: CustomForecasts | None = None


class _Pipeline:
    """Takes the series of a block through their experts. A series at fault stops no other."""

    def __init__(self, job: ForecastSetup, block: Block, shared: Shared, inputs: Inputs) -> None:
        self._intake = Intake.of(job, shared)
        self.timeline = self._intake.timeline
        self.coverage = self._intake.coverage
        self.panel_fits = shared.panel_fits
        self._runs = Runs()
        self.notes = self._runs.notes
        self._job = job
        self._inputs = inputs
        self._is_update = block.is_update
        self._grid = shared.grid
        self._reissues_all = shared.reissues_all
        self._forecaster = Forecaster(job, self.timeline, shared.panel_fits)

    def run(self) -> Runs:
        """A new series that cannot be started is left out."""
        numbers = range(len(self._inputs.ids))
        ready = {number: one for number in numbers if (one := self._prepare(number))}
        self._ask_custom_experts_across_series(list(ready.values()))
        for number in numbers:
            run = self._advance(ready[number]) if number in ready else None
            saved = self._inputs.series.get(number)
            if run is None and saved is not None:
                run = self._unchanged(number, saved)
            if run is not None:
                self._runs.series.append(run)
        return self._runs

    def _unchanged(self, number: int, saved: SeriesState) -> SeriesRun:
        if self._job.relearns:  # what it learnt suits other options. Its next rows start it again.
            saved = revisions.unlearnt(saved)
        return SeriesRun(number, saved, saved.origins, self._forecaster.nothing())

    def _prepare(self, number: int) -> _Ready | None:
        if not self._inputs.has_values(number):
            self._note_no_values(number)
            return None
        concerns_all = self._intake.moves_every_series or self._job.relearns
        if number not in self._inputs.rows and not concerns_all:
            return None
        try:
            taken = self._take(number)
            if not len(taken.series.y) and taken.series.events is None:
                self._note_no_values(number)
                return None
            return self._plan(number, taken)
        except InputError as error:
            self._note_skipped(number, error)
            return None

    def _take(self, number: int) -> Taken:
        saved = self._inputs.series.get(number)
        rows = self._inputs.rows_of(number)
        if self._grid is not None:
            return self._intake.take_sums(saved, rows, self._grid)
        try:
            return self._intake.take(saved, rows)
        except InputError as error:
            if saved is None or not self._job.relearns:
                raise
            note = Note(None, "skipped", f"Left out this run's rows: {error}.")
            return Taken(replace(saved), len(saved.y), False, [note], str(error))

    def _plan(self, number: int, taken: Taken) -> _Ready:
        """Choose the origins to forecast from: the new ones, the last one again, or all again."""
        forecaster = self._forecaster
        h = self._job.options.h
        saved = self._inputs.series.get(number)
        series = taken.series
        notes = taken.notes
        is_revised = False
        if saved is not None and len(saved.y):
            if self._job.relearns or not saved.first_origin:
                notes.append(Note(None, "replayed", _REPLAYED.format("the options changed")))
                taken = taken._replace(series=revisions.unlearnt(series), known=0)
                request = forecaster.request(taken.series, 0, False, notes)
                return _Ready(number, taken, request, is_replay=True)
            is_revised = not taken.starts_afresh and revisions.is_revised(saved, series, h)
            seasons = self.timeline.seasons(series.calendar)
            if is_revised and revisions.spoilt_scores(saved, series, h, seasons):
                notes.append(Note(None, "replayed", _REPLAYED.format("a wild value was corrected")))
                request = forecaster.replay(series, taken.known, notes)
                return _Ready(number, taken, request, is_replay=True)
        if len(series.y) > taken.known:
            request = forecaster.request(series, taken.known, self._is_update, notes)
            return _Ready(number, taken, request)
        if series.origins and (is_revised or self._reissues_all):
            return _Ready(number, taken, forecaster.last_origin(series, notes), is_reissue=True)
        return _Ready(number, taken, None)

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
        fault = taken.fault
        if not fault and len(taken.series.y) > taken.known:  # a correction stands without a plan
            fault = regressors.fault_in(taken.notes)
        if fault:
            self._count_fault(number, fault)
        elif number in self._inputs.rows or forecasts.origins:
            self._runs.tally += Tally(sound=1)
        saved = self._inputs.series.get(number)
        earlier_origins = 0 if saved is None or taken.starts_afresh else saved.origins
        if ready.is_replay:
            self._runs.replayed[number] = taken.known
            earlier_origins = 0
        if ready.is_reissue:
            self._runs.reissues.append(SeriesRun(number, taken.series, 0, forecasts))
            forecasts = self._forecaster.nothing()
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
        self._runs.tally += Tally(fault=f"Cannot forecast {label}: {cause}.")


def run(job: ForecastSetup, block: Block, shared: Shared) -> Output:
    if job.hierarchy is not None:
        block = replace(block, input_rows=job.hierarchy.with_text_ids(block.input_rows))
    inputs = read_inputs(job, block)
    pipeline = _Pipeline(job, block, shared, inputs)
    pipeline.notes.on_odd_ids(block, inputs.ids)
    runs = pipeline.run()
    arrays = {**pipeline.coverage.to_arrays(), **shared.panel_fits.to_arrays()}
    return Results(job, inputs, runs, pipeline.timeline).output(arrays)

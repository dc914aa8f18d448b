"""`forecast` on one block: extend each history, run its experts, and mix their forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.experts.runner import Note
from boats.jobs import frames
from boats.jobs.forecast import history, streams
from boats.jobs.forecast.history import NewRows
from boats.jobs.forecast.issued import issued_rows
from boats.jobs.forecast.origins import Forecaster
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.notes import Notes
from boats.jobs.output import Output
from boats.jobs.protocol import Block, Shared
from boats.native.compile import Floats, Integers
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.state.formats import codec
from boats.state.records import ForecastState, LearnerState, SeriesState


@dataclass
class _Inputs:
    """A block's series, numbered by their place in `ids`."""

    ids: pd.DataFrame
    rows: dict[int, NewRows]
    series: dict[int, SeriesState]
    learner: LearnerState | None  # of the series in `series`, in their order


def _inputs(job: ForecastSetup, block: Block) -> _Inputs:
    panel = block.panel
    inputs = _Inputs(panel.ids, rows={}, series={}, learner=None)
    in_panel = np.arange(len(panel.ids))
    if block.state:
        saved = codec.decode_forecast(block.state, job.learner, job.options.h)
        inputs.ids, in_state, in_panel = series_ids.align(saved.ids, panel.ids)
        inputs.series = dict(zip(in_state.tolist(), saved.series, strict=True))
        inputs.learner = saved.learner
    edges = panel.offsets.tolist()
    for position, number in enumerate(in_panel.tolist()):
        rows = slice(edges[position], edges[position + 1])
        inputs.rows[number] = NewRows(panel.time[rows], panel.y[rows], panel.x[rows])
    return inputs


def run(job: ForecastSetup, block: Block, shared: Shared) -> Output:
    inputs = _inputs(job, block)
    notes = Notes()
    timeline = Timeline(job.options, job.layout.clock, shared.usual_calendar)
    forecaster = Forecaster(job.pool, job.columns, job.layout.target, timeline)
    runs = []
    for number in range(len(inputs.ids)):
        series = inputs.series.get(number)
        rows = inputs.rows.get(number)
        if series is None and rows is not None and np.isnan(rows.y).all():
            notes.add(number, "no_values", "The series has no value yet, so no forecast.")
            continue
        found: list[Note] = []
        try:
            one = _run_series(number, series, rows, block.is_update, forecaster, timeline, found)
        except InputError as error:
            label = series_ids.label(inputs.ids, number)
            raise InputError(f"Cannot forecast {label}: {error}.") from None
        if one.state.x.shape[1] < len(job.columns):  # a ready-made forecast has joined
            one.state.x = history.padded(one.state.x, len(one.state.x), len(job.columns))
        runs.append(one)
        notes.extend(number, found)
    return _mix(job, inputs, runs, timeline, notes)


def _run_series(
    number: int,
    series: SeriesState | None,
    rows: NewRows | None,
    is_update: bool,
    forecaster: Forecaster,
    timeline: Timeline,
    notes: list[Note],
) -> SeriesRun:
    if series is None:
        assert rows is not None
        series = history.begin(timeline, rows)
    run = SeriesRun(number, series, series.origins, forecaster.nothing())
    if rows is None:
        return run
    dropped = history.drop_mistyped_end(timeline, series, rows)
    if dropped:
        run.earlier_origins = 0
    notes += dropped
    known = len(series.y)
    notes += history.extend(timeline, series, rows)
    if len(series.y) > known:
        run.forecasts = forecaster.forecast(series, known, is_update, notes)
    return run


def _learnt_so_far(
    job: ForecastSetup, inputs: _Inputs, runs: list[SeriesRun], numbers: Integers
) -> tuple[Floats, Floats | None]:
    """The learner's state for every stream, and the pending forecasts that still stand."""
    h = job.options.h
    size = job.learner.state_size
    values = np.zeros((len(runs), h, size))
    saved = inputs.learner
    if saved is None:
        return values.reshape(-1, size), None
    places = np.searchsorted(numbers, list(inputs.series))
    values[places] = saved.values.reshape(len(places), h, size)
    pending = saved.pending
    still_stand = np.array([runs[place].earlier_origins > 0 for place in places.tolist()])
    if not still_stand.all():  # see `history.drop_mistyped_end`
        pending = pending[np.repeat(still_stand, saved.pending_counts)]
    return values.reshape(-1, size), pending


def _mix(
    job: ForecastSetup, inputs: _Inputs, runs: list[SeriesRun], timeline: Timeline, notes: Notes
) -> Output:
    learner = job.learner
    h = job.options.h
    numbers = np.array([one.number for one in runs], np.int64)
    bounds = streams.stream_bounds(runs, h)
    rows = streams.stream_rows(runs, job.options, len(job.names), needs_floor=not job.rule.convex)
    learnt, pending = _learnt_so_far(job, inputs, runs, numbers)
    issued = learner.outputs(len(rows.y))
    if pending is not None and job.options.backtest:
        places = ragged.ranges(bounds.learn_from, bounds.issue_from - bounds.learn_from)
        learner.reissue(pending, places, rows.x, issued)
    pending = learner.run(rows, bounds.spans, learnt, issued, pending, bounds.horizon)

    chosen = issued_rows(runs, bounds, rows, issued, timeline)
    unanswered = np.isnan(chosen.y) & np.isnan(chosen.issued.forecast)
    notes.count_rows(chosen.series[unanswered], "no_forecast", "Every expert sleeps on {} row(s).")
    forecasts, weights = frames.row_frames(job, inputs.ids, chosen)
    scored = frames.Streams(np.repeat(numbers, h), bounds.horizon, overlap=bounds.horizon)
    risk = frames.risk_frame(job, inputs.ids, scored, learnt, notes)

    pending_counts = (bounds.issue_until - bounds.learn_until).reshape(-1, h).sum(axis=1)
    state = ForecastState(
        ids=series_ids.take(inputs.ids, numbers),
        series=[one.state for one in runs],
        learner=LearnerState(learnt, pending, pending_counts),
    )
    packed = codec.encode_forecast(state, learner, len(job.columns))
    return Output(forecasts, weights, risk, notes.frame(inputs.ids), packed)

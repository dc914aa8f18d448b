"""From a block's mixtures to its frames, its notes and its next state."""

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs import frames
from boats.jobs.forecast.intake.history import History
from boats.jobs.forecast.output import latest
from boats.jobs.forecast.output.issued import issued_rows
from boats.jobs.forecast.output.state import next_state
from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare.plan import BlockPlan
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.weight.mixtures import Mixed, Mixtures
from boats.jobs.notes import Notes
from boats.jobs.output import Output, Tally, merge_frames
from boats.jobs.protocol import Shared
from boats.native.compile import Floats, Integers
from boats.notes.results import NoForecast
from boats.state.records import EARLIEST


def output(
    job: ForecastSetup,
    history: History,
    prepared: Prepared,
    forecasts: ExpertForecasts,
    mixtures: Mixtures,
    shared: Shared,
) -> Output:
    ids = history.inputs.ids
    notes = _notes(history, prepared, forecasts)
    newest: dict[int, Floats] = {}
    forecast_frames = []
    weight_frames = []
    for mixed in filter(None, [mixtures.new, mixtures.reissued]):
        rows = issued_rows(history, prepared, mixed)
        notes.count(rows.series[np.isnan(rows.y) & np.isnan(rows.issued.forecast)], NoForecast)
        _note_wild_forecasts(job, rows, notes)
        own_forecasts, own_weights = frames.row_frames(job, ids, rows)
        newest |= latest.of_rows(job, own_forecasts, rows.series)
        if prepared.plan.given_until.any():
            new = np.flatnonzero(rows.time > _given_until(history, prepared.plan)[rows.series])
            own_forecasts = series_ids.take(own_forecasts, new)
            own_weights = series_ids.take(own_weights, new)
        forecast_frames.append(own_forecasts)
        weight_frames.append(own_weights)
    risk = _risk(job, ids, prepared.plan, mixtures.new, notes)
    return Output(
        forecasts=merge_frames(job.layout.ids, forecast_frames),
        weights=merge_frames(job.layout.ids, weight_frames),
        risk=risk,
        notes=notes.frame(ids),
        state=next_state(job, history, prepared, forecasts, mixtures, newest, shared),
        tally=_tally(history, prepared),
    )


def _notes(history: History, prepared: Prepared, forecasts: ExpertForecasts) -> Notes:
    inputs = history.inputs
    notes = Notes()
    notes.on_odd_ids(inputs.block, inputs.ids)
    is_undone = history.is_taken & ~prepared.plan.takes_rows
    for number in range(len(history)):
        if not is_undone[number]:
            notes.extend(number, history.notes[number])
        notes.extend(number, prepared.notes[number])
        notes.extend(number, forecasts.notes[number])
    return notes


def _note_wild_forecasts(job: ForecastSetup, rows: frames.IssuedRows, notes: Notes) -> None:
    """There is nothing for a user to check in a built-in expert."""
    own = [place for place, traits in enumerate(job.traits) if not traits.is_built_in]
    learns = np.isin(rows.horizon, job.learning_horizons)
    names = [job.names[place] for place in own]
    x, weights = (values[:, own][learns] for values in (rows.x, rows.issued.weights))
    notes.on_wild_forecasts(job.rule, names, rows.series[learns], x, weights)


def _tally(history: History, prepared: Prepared) -> Tally:
    plan = prepared.plan
    is_sound = plan.takes_rows & (history.inputs.has_rows | (plan.origins > 0))
    errors = []
    for number, causes in enumerate(zip(history.faults, prepared.faults, strict=True)):
        if any(causes):
            is_sound[number] = False
            label = series_ids.label(history.inputs.ids, number)
            errors.append(f"Cannot forecast {label}: {causes[0] or causes[1]}.")
    return Tally(int(plan.is_in_state.sum()), int(is_sound.sum()), min(errors, default=None))


def _given_until(history: History, plan: BlockPlan) -> Integers:
    """For each series that is replayed, the last time of the rows that earlier runs gave out."""
    times = np.full(len(history), EARLIEST)
    for number in np.flatnonzero(plan.given_until).tolist():
        length = int(plan.given_until[number])
        times[number] = history.timeline.times(history.series(number), length - 1, length)[0]
    return times


def _risk(
    job: ForecastSetup, ids: pd.DataFrame, plan: BlockPlan, mixed: Mixed, notes: Notes
) -> pd.DataFrame:
    series = mixed.layout.per_stream(mixed.layout.series)
    scored = frames.ScoredStreams(
        series, mixed.layout.horizon, mixed.overlap, plan.is_replayed[series]
    )
    return frames.risk_frame(job, ids, scored, mixed.outside_bounds, mixed.sums, notes)

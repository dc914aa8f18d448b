"""What the next run needs of this one."""

from collections.abc import Mapping

import numpy as np

from boats.frames import ids as series_ids
from boats.jobs.forecast.intake.history import History
from boats.jobs.forecast.output import latest, trails
from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.weight.mixtures import Mixtures
from boats.jobs.protocol import Shared
from boats.native.compile import Floats
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import ForecastState, SeriesState


def next_state(
    job: ForecastSetup,
    history: History,
    prepared: Prepared,
    forecasts: ExpertForecasts,
    mixtures: Mixtures,
    newest: Mapping[int, Floats],
    shared: Shared,
) -> PackedState:
    """`newest` has the last origin's rows of each series that issued any."""
    inputs = history.inputs
    plan = prepared.plan
    newest = {**_saved_rows(job, history), **newest}
    numbers = mixtures.new.layout.series
    states = []
    for number in numbers.tolist():
        series = history.series(number) if plan.takes_rows[number] else inputs.saved[number]
        assert series is not None
        states.append(
            SeriesState(
                calendar=series.calendar,
                anchor=series.anchor,
                y=series.y,
                x=series.x,
                events=series.events,
                events_from=series.events_from,
                first_origin=int(plan.first_origin[number]),
                first_length=int(plan.first_length[number]),
                fitted_length=int(plan.fitted_length[number]),
                parameters=forecasts.parameters[number],
                log_losses=forecasts.last_log_losses[number],
                latest=newest.get(number, np.empty(0)),
                is_replayed=bool(plan.is_replayed[number]),
            )
        )
    arrays = {
        **(shared.coverage.to_arrays() if shared.coverage else {}),
        **shared.panel_fits.to_arrays(),
    }
    state = ForecastState(series_ids.take(inputs.ids, numbers), states, mixtures.new.learnt, arrays)
    packed = codec.encode_forecast(
        state, job.learners, len(job.columns), bool(job.options.resample)
    )
    if job.hierarchy is None:
        return packed
    return codec.with_trails(packed, trails.extended(job.options, inputs.saved, plan, mixtures))


def _saved_rows(job: ForecastSetup, history: History) -> dict[int, Floats]:
    inputs = history.inputs
    if inputs.block.state is None or job.relearns:
        return {}
    saved = {number: one for number, one in enumerate(inputs.saved) if one is not None}
    return dict(
        zip(saved, latest.of_state(job, inputs.block.state, list(saved.values())), strict=True)
    )

"""Run the quantile learner on a block's streams, once the mixture has forecast them."""

from collections.abc import Sequence

import numpy as np

from boats.frames import ragged
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun, StreamBounds
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.quantiles.driver import QuantileStreams
from boats.quantiles.state import PastValues, QuantileRows
from boats.rules.learner import Rows


def _limits(job: ForecastSetup, rows: Rows, bounds: StreamBounds) -> tuple[Floats, Floats]:
    """The lowest and the highest quantile of each row, or one value for all."""
    steps: Integers = np.ones(1, np.int64)
    if job.options.cumulative:
        steps = np.repeat(bounds.horizon, np.diff(bounds.issue_until, prepend=0))
    low, high = job.step_limits
    highest: Floats = np.multiply(high, steps, dtype=np.float64)
    lowest = np.minimum(np.maximum(rows.floor, low * steps), highest)
    if len(rows.certain):
        nothing = np.clip(0.0, lowest, highest)
        return np.where(rows.certain, nothing, lowest), np.where(rows.certain, nothing, highest)
    return lowest, highest


def _histories(runs: Sequence[SeriesRun], timeline: Timeline) -> PastValues:
    lengths = np.array([len(run.state.y) for run in runs], np.int64)
    origins = np.array([run.forecasts.origins for run in runs], np.int64)
    seasons = [(*timeline.seasons(run.state.calendar), 1)[0] for run in runs]
    return PastValues(
        values=np.concatenate([np.empty(0), *(run.state.y for run in runs)]),
        starts=ragged.offsets(lengths)[:-1],
        first_lengths=np.where(origins > 0, lengths + 1 - origins, 0),
        seasons=np.array(seasons, np.int64),
        is_resumed=np.array([run.is_resumed for run in runs], bool),
    )


def _offered(job: ForecastSetup, runs: Sequence[SeriesRun], bounds: StreamBounds) -> Floats:
    h = job.options.h
    shape = (len(job.offering), len(job.quantiles))
    if not job.offering or not runs:
        return np.empty((0, *shape))
    offered = np.full((bounds.issue_until[-1], *shape), np.nan)
    edges = np.r_[0, bounds.issue_until[h - 1 :: h]]
    for position, run in enumerate(runs):
        if run.forecasts.offered is not None:
            own = offered[edges[position] : edges[position + 1]].reshape(h, -1, *shape)
            own[:, -run.forecasts.origins :] = run.forecasts.offered
    return offered


def issue(
    job: ForecastSetup,
    runs: Sequence[SeriesRun],
    bounds: StreamBounds,
    rows: Rows,
    centre: Floats,
    states: Floats,
    timeline: Timeline,
) -> tuple[Floats, Floats]:
    """The quantiles [rows, quantiles] around the mixture's `centre`, and the new states."""
    learner = job.quantile_learner
    assert learner is not None
    lowest, highest = _limits(job, rows, bounds)
    given = QuantileRows(
        y=rows.y,
        forecast=centre,
        typical_error=rows.typical_error,
        lowest=lowest,
        highest=highest,
        teaches=rows.teaches,
        known=rows.known,
        offered=_offered(job, runs, bounds),
    )
    spans = QuantileStreams(
        bounds.learn_from, bounds.issue_from, bounds.learn_until, bounds.issue_until, bounds.horizon
    )
    quantiles = np.full((len(rows.y), len(job.quantiles)), np.nan)
    return quantiles, learner.run(given, spans, states, quantiles, _histories(runs, timeline))

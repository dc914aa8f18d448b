"""Run the quantile learner on a block's streams, once the mixture has forecast them."""

import numpy as np

from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.weight.streams import StreamLayout, as_rows
from boats.native.compile import Floats, Integers
from boats.quantiles.driver import QuantileStreams
from boats.quantiles.state import PastValues, QuantileRows
from boats.rules.learner import Rows


def _limits(job: ForecastSetup, rows: Rows, layout: StreamLayout) -> tuple[Floats, Floats]:
    """The lowest and the highest quantile of each row, or one value for all."""
    steps: Integers = np.ones(1, np.int64)
    if job.options.cumulative:
        steps = np.repeat(layout.horizon, np.diff(layout.issue_until, prepend=0))
    low, high = job.step_limits
    highest: Floats = np.multiply(high, steps, dtype=np.float64)
    lowest = np.minimum(np.maximum(rows.floor, low * steps), highest)
    if len(rows.certain):
        nothing = np.clip(0.0, lowest, highest)
        return np.where(rows.certain, nothing, lowest), np.where(rows.certain, nothing, highest)
    return lowest, highest


def _past_values(layout: StreamLayout, prepared: Prepared) -> PastValues:
    series = layout.series
    seasons = [(*prepared.seasons[number], 1)[0] for number in series.tolist()]
    first_lengths = np.where(layout.new > 0, prepared.plan.start[series], 0)
    return PastValues(
        values=prepared.ordinary.values,
        starts=prepared.ordinary.offsets[prepared.window_of_origin],
        first_origins=prepared.plan.offsets[series],
        first_lengths=first_lengths,
        are_counts=first_lengths <= prepared.counts_until[series],
        seasons=np.array(seasons, np.int64),
        is_resumed=prepared.plan.is_resumed[series],
    )


def _offered(layout: StreamLayout, prepared: Prepared, forecasts: ExpertForecasts) -> Floats:
    """[rows, offering experts, quantiles]"""
    offering, count, *cells = forecasts.quantiles.shape
    rows = as_rows(forecasts.quantiles.reshape(offering * count, *cells), layout, prepared)
    return rows.reshape(len(rows), offering, count)


def issue(
    job: ForecastSetup,
    layout: StreamLayout,
    prepared: Prepared,
    forecasts: ExpertForecasts,
    rows: Rows,
    centre: Floats,
    states: Floats,
) -> tuple[Floats, Floats]:
    """The quantiles [rows, quantiles] around the mixture's `centre`, and the new states."""
    learner = job.quantile_learner
    assert learner is not None
    lowest, highest = _limits(job, rows, layout)
    given = QuantileRows(
        y=rows.y,
        forecast=centre,
        typical_error=rows.typical_error,
        lowest=lowest,
        highest=highest,
        teaches=rows.teaches,
        known=rows.known,
        offered=_offered(layout, prepared, forecasts),
    )
    spans = QuantileStreams(
        layout.learn_from, layout.issue_from, layout.learn_until, layout.issue_until, layout.horizon
    )
    quantiles = np.full((len(rows.y), len(job.quantiles)), np.nan)
    return quantiles, learner.run(given, spans, states, quantiles, _past_values(layout, prepared))

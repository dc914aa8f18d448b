"""Each series' newest forecasts, which its state keeps from run to run.

They are an array with a row per horizon. Its columns are the forecast, the ends of the intervals
and the quantiles, and the experts that the pool had at the time.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.frames import ids as series_ids
from boats.jobs.forecast import floor, history
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.streams import SeriesRun
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Integers
from boats.state import version1
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import SeriesState


def _columns(job: ForecastSetup) -> list[ColumnName]:
    return ["forecast", *job.quantile_columns, *job.names]


def keep(
    job: ForecastSetup, runs: Sequence[SeriesRun], forecasts: pd.DataFrame, series: Integers
) -> None:
    """Put the last origin's rows of `forecasts` into the states. `series` has each row's number."""
    h = job.options.h
    issuing = [run for run in runs if run.forecasts.origins]
    ends = np.searchsorted(series, [run.number for run in issuing], side="right")
    rows = (ends[:, None] + np.arange(-h, 0)).ravel()
    values = forecasts.take(rows)[_columns(job)].to_numpy(np.float64)
    for position, run in enumerate(issuing):
        run.state.latest = values[position * h : (position + 1) * h].ravel()


def restore(job: ForecastSetup, state: PackedState, series: Sequence[SeriesState]) -> None:
    """Format 1 has the last origin's rows only among its pending forecasts."""
    options = job.options
    low, high = job.limits
    for row, one in enumerate(series):
        if len(one.latest) or not one.origins:
            continue
        forecast, widths, experts = version1.last_issued(
            state.table.slice(row, 1), one.origins, options.h, len(options.level)
        )
        lowest = max(low, floor.floors(one.y, options.allow_negative)[-1])
        ends = forecast[:, None, None] + widths[:, :, None] * np.array([-1, 1])
        ends = np.clip(ends, lowest, high).reshape(options.h, -1)
        one.latest = np.column_stack([forecast, ends, np.clip(experts, low, high)]).ravel()


def frame(job: ForecastSetup, state: PackedState) -> pd.DataFrame:
    """The newest rows, with the columns of `forecasts`."""
    h = job.options.h
    layout = job.layout
    columns = _columns(job)
    series = codec.decode_series(state) if len(state) else []
    restore(job, state, series)
    issued = {row: one for row, one in enumerate(series) if len(one.latest)}
    timeline = Timeline(job.options, layout.clock, usual_calendar=None)
    times = np.empty((len(issued), 1 + h), np.int64)  # the cutoff, and each step after it
    values = np.empty((len(issued), h, len(columns)))
    for position, one in enumerate(issued.values()):
        times[position] = timeline.times(one, len(one.y) - 1, len(one.y) + h)
        values[position] = history.padded(one.latest.reshape(h, -1), h, len(columns))
    keys = {layout.time: layout.clock.values(times[:, 1:].flatten())}
    if job.options.backtest:
        keys["cutoff"] = layout.clock.values(np.repeat(times[:, 0], h))
    keys["horizon"] = np.tile(np.arange(1, h + 1), len(issued))
    keys[layout.target] = np.full(len(issued) * h, np.nan)
    front = series_ids.with_ids(state.ids, np.repeat(np.array(list(issued), np.int64), h), keys)
    numbers = pd.DataFrame(values.reshape(-1, len(columns)), columns=columns)
    return pd.concat([front, numbers], axis=1)

"""Each series' newest forecasts, which its state keeps from run to run.

They are an array with a row per horizon. Its columns are the forecast, the ends of the intervals
and the quantiles, and the experts that the pool had at the time.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.frames import ids as series_ids
from boats.jobs.forecast.prepare import floor
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.state import version1
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import SeriesState, padded


def _columns(job: ForecastSetup) -> list[ColumnName]:
    return ["forecast", *job.quantile_columns, *job.names]


def of_rows(job: ForecastSetup, forecasts: pd.DataFrame, series: Integers) -> dict[int, Floats]:
    """By series, the last origin's rows of `forecasts`. `series` has each row's number."""
    h = job.options.h
    issuing = np.unique(series)
    rows = np.searchsorted(series, issuing, side="right")[:, None] + np.arange(-h, 0)
    values = forecasts.take(rows.ravel())[_columns(job)].to_numpy(np.float64)
    by_series = values.reshape(len(issuing), h * values.shape[1])
    return dict(zip(issuing.tolist(), by_series, strict=True))


def of_state(job: ForecastSetup, state: PackedState, series: Sequence[SeriesState]) -> list[Floats]:
    """For each series of the state."""
    return [
        _of_format_1(job, state, row, one) if one.origins and not len(one.latest) else one.latest
        for row, one in enumerate(series)
    ]


def _of_format_1(job: ForecastSetup, state: PackedState, row: int, series: SeriesState) -> Floats:
    """Format 1 has the last origin's rows only among its pending forecasts."""
    options = job.options
    low, high = job.limits
    forecast, widths, experts = version1.last_issued(
        state.table.slice(row, 1), series.origins, options.h, len(options.level)
    )
    may_be_negative = floor.negative_from(series.y, options.allow_negative) <= len(series.y)
    ends = forecast[:, None, None] + widths[:, :, None] * np.array([-1, 1])
    ends = np.clip(ends, low if may_be_negative else max(low, 0.0), high).reshape(options.h, -1)
    return np.column_stack([forecast, ends, np.clip(experts, low, high)]).ravel()


def frame(job: ForecastSetup, state: PackedState) -> pd.DataFrame:
    """The newest rows, with the columns of `forecasts`."""
    h = job.options.h
    layout = job.layout
    columns = _columns(job)
    series = codec.decode_series(state) if len(state) else []
    newest = of_state(job, state, series)
    issued = {row: one for row, one in enumerate(series) if len(newest[row])}
    timeline = Timeline(job.options, layout.clock, usual_calendar=None)
    times = np.empty((len(issued), 1 + h), np.int64)  # the cutoff, and each step after it
    values = np.empty((len(issued), h, len(columns)))
    for position, (row, one) in enumerate(issued.items()):
        times[position] = timeline.times(one, len(one.y) - 1, len(one.y) + h)
        values[position] = padded(newest[row].reshape(h, -1), h, len(columns))
    keys = {layout.time: layout.clock.values(times[:, 1:].flatten())}
    if job.options.backtest:
        keys["cutoff"] = layout.clock.values(np.repeat(times[:, 0], h))
    keys["horizon"] = np.tile(np.arange(1, h + 1), len(issued))
    keys[layout.target] = np.full(len(issued) * h, np.nan)
    front = series_ids.with_ids(state.ids, np.repeat(np.array(list(issued), np.int64), h), keys)
    numbers = pd.DataFrame(values.reshape(-1, len(columns)), columns=columns)
    return pd.concat([front, numbers], axis=1)

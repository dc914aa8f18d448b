"""From a block's arrays to the frames of forecasts, weights and risk."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.frames import ids as series_ids
from boats.jobs.base import BaseJob
from boats.jobs.notes import Notes
from boats.losses import AnyLoss, Loss, loss_range
from boats.native.compile import Booleans, Floats, Integers
from boats.notes.results import OutOfBounds
from boats.risk.bounds import risk_columns
from boats.rules.learner import Issued


@dataclass
class IssuedRows:
    """The rows of `forecasts` and `weights`, before they become frames."""

    series: Integers
    time: Integers
    cutoff: Integers | None
    horizon: Integers
    y: Floats
    x: Floats
    issued: Issued
    quantiles: Floats | None = None  # [rows, the job's quantiles]
    floor: Floats | float = -math.inf  # of symmetric intervals


@dataclass
class ScoredStreams:
    """An entry per stream, which is one series at one horizon."""

    series: Integers
    horizon: Integers
    overlap: Integers  # how many rows are issued before the first of them is scored
    replayed: Booleans | bool = False  # an outcome came late, so no bound is certified


def select(issued: Issued, rows: Integers | slice) -> Issued:
    return Issued(*(array[rows] for array in issued))


def _quantile_columns(job: BaseJob, rows: IssuedRows) -> dict[ColumnName, Floats]:
    if rows.quantiles is None:
        return _symmetric_ends(job, rows)
    return {
        name: rows.quantiles[:, job.quantiles.index(quantile)].copy()
        for name, quantile in job.quantile_columns.items()
    }


def _symmetric_ends(job: BaseJob, rows: IssuedRows) -> dict[ColumnName, Floats]:
    low, high = job.limits
    ends: dict[ColumnName, Floats] = {}
    for position, level in enumerate(job.options.level):
        lowest = np.maximum(low, rows.floor)
        width = rows.issued.widths[:, position]
        lower_name, upper_name = job.interval_names(level)
        ends[lower_name] = np.clip(rows.issued.forecast - width, lowest, high)
        ends[upper_name] = np.clip(rows.issued.forecast + width, lowest, high)
    return ends


def row_frames(
    job: BaseJob, ids: pd.DataFrame, rows: IssuedRows, given: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frames of forecasts and of weights.

    `given` is an input with the same rows. pandas 3 shares its columns until one is written.
    """
    layout = job.layout
    names = list(job.names)
    keys = {layout.time: layout.clock.values(rows.time.copy())}
    if rows.cutoff is not None:
        keys[layout.cutoff_col] = layout.clock.values(rows.cutoff.copy())
    keys["horizon"] = rows.horizon
    if given is None or job.options.bounds or (given.dtypes[names] != np.float64).any():
        front = series_ids.with_ids(ids, rows.series, keys)
        experts = pd.DataFrame(np.clip(rows.x, *job.limits), columns=names, copy=False)
    else:
        given = given.reset_index(drop=True)
        front = pd.concat([given[list(layout.ids)], pd.DataFrame(keys, copy=False)], axis=1)
        experts = given[names]
    mixture = {layout.target: rows.y.copy(), "forecast": rows.issued.forecast}
    mixture |= _quantile_columns(job, rows)
    forecasts = pd.concat([front, pd.DataFrame(mixture, copy=False), experts], axis=1)
    weights = pd.DataFrame(rows.issued.weights, columns=names, copy=False)
    return forecasts, pd.concat([front, weights], axis=1)


def risk_frame(
    job: BaseJob,
    ids: pd.DataFrame,
    streams: ScoredStreams,
    outside: Floats,
    sums: Floats,
    notes: Notes,
    loss: AnyLoss | None = None,
) -> pd.DataFrame:
    """A row per stream and model. Notes the series that had an outcome out of bounds.

    `outside` and `totals` are as `Learner.risk_totals` gives them. `loss` is by default the job's.
    """
    for series in np.unique(streams.series[outside > 0]).tolist():
        notes.extend(series, [OutOfBounds()])
    loss = loss or job.loss
    largest_loss = loss_range(loss, *job.limits)
    least_loss = -math.inf if isinstance(loss, Loss) else 0.0
    uncertified = outside + streams.replayed
    figures = risk_columns(
        uncertified, sums, streams.overlap, job.options.confidence, largest_loss, least_loss
    )
    models = pd.Index(["forecast", *job.names])
    columns = {
        "horizon": np.repeat(streams.horizon, len(models)),
        "model": models.take(np.tile(np.arange(len(models)), len(streams.series))),
        **{name: values.ravel() for name, values in figures.items()},
    }
    return series_ids.with_ids(ids, np.repeat(streams.series, len(models)), columns)

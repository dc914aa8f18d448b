"""The plain forecasts that any model should beat."""

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.evaluation.histories import SavedHistories
from boats.jobs.base import BaseJob
from boats.jobs.forecast.job import ForecastJob
from boats.native.compile import Floats
from boats.rules.panel_quantiles import median

SEASONAL_NAIVE = "seasonal_naive"


def _free_name(name: str, job: BaseJob) -> str:
    while name in (*job.names, *job.layout.keys, job.layout.target):
        name = f"plain_{name}"
    return name


def mean_name(job: BaseJob) -> str:
    return _free_name("mean", job)


def seasonal_naive_name(job: BaseJob) -> str:
    return SEASONAL_NAIVE if SEASONAL_NAIVE in job.names else _free_name(SEASONAL_NAIVE, job)


def columns(
    job: BaseJob, forecasts: pd.DataFrame, histories: SavedHistories | None
) -> dict[ColumnName, Floats]:
    """The mean of the experts that are awake, and seasonal naive if the pool lacks it."""
    added: dict[ColumnName, Floats] = {
        mean_name(job): forecasts[list(job.names)].mean(axis=1).to_numpy()
    }
    if isinstance(job, ForecastJob) and histories is not None and SEASONAL_NAIVE not in job.names:
        values = np.full(len(forecasts), np.nan)
        horizon = forecasts["horizon"].to_numpy()
        for past, rows, origins in histories.behind(forecasts):
            ahead = past.seasonal_naive(origins, job.options.h, job.options.cumulative)
            values[rows] = ahead[np.arange(len(rows)), horizon[rows] - 1]
        added[seasonal_naive_name(job)] = values
    return added


def of_quantiles(job: BaseJob, x: Floats) -> dict[ColumnName, Floats]:
    """The mean and the median of each quantile, from `x` of [rows, quantiles, experts]."""
    awake = (~np.isnan(x)).sum(axis=2)
    mean = np.nansum(x, axis=2) / np.where(awake > 0, awake, np.nan)
    return {mean_name(job): mean, _free_name("median", job): median(x)[:, :, 0]}

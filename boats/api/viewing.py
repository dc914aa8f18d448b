"""Describe a result in the plain frames that the plots and the page are drawn from."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from boats.api import analysis
from boats.api.contents import Contents
from boats.jobs.alarms import risen
from boats.jobs.forecast.job import ForecastJob
from boats.panel import ids as series_ids
from boats.report.view import ResultView


def view_of(contents: Contents) -> ResultView:
    """The view of a result that has been collected into pandas."""
    job = contents.job
    output = contents.output
    ids = output.state.ids
    first_rows = np.unique(series_ids.number(ids), return_index=True)[1]
    series = series_ids.take(ids, first_rows)
    return ResultView(
        **output.frames,
        flagged=risen(output.risk),
        summary=partial(analysis.summary, job, output),
        series=series,
        outcomes=partial(_outcomes, contents, series),
        time_col=job.layout.time,
        target_col=job.layout.target,
        experts=job.names,
        loss=job.loss,
        levels=job.options.level,
        interval_columns=job.interval_columns,
        quantile_columns=job.asked_quantile_columns,
        cumulative=isinstance(job, ForecastJob) and job.options.cumulative,
        confidence=job.options.confidence,
        horizon=job.steps_ahead,
        convex=job.rule.convex,
        headline=contents.headline(),
    )


def _outcomes(contents: Contents, series: pd.DataFrame, row: int) -> pd.Series:
    """As much of one series' history as the result holds."""
    output = contents.output
    key = series_ids.key(series, row)
    state = output.state.take(np.flatnonzero(series_ids.matches(output.state.ids, key)))
    forecasts = output.forecasts[series_ids.matches(output.forecasts, key)]
    return contents.job.outcomes(replace(output, forecasts=forecasts, state=state))

"""Describe a result in the plain frames that the plots and the page are drawn from."""

from functools import partial

import numpy as np
import pandas as pd

from boats.api import analysis
from boats.jobs import records
from boats.jobs.alarms import risen
from boats.jobs.job import Job
from boats.jobs.output import Output
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.report.view import ResultView


def view_of(job: Job, output: Output, headline: str) -> ResultView:
    """The view of a result that has been collected into pandas."""
    ids = output.state.ids
    first_rows = np.unique(series_ids.number(ids), return_index=True)[1]
    series = series_ids.take(ids, first_rows)
    return ResultView(
        forecasts=output.forecasts,
        weights=output.weights,
        risk=output.risk,
        notes=output.notes,
        flagged=risen(output.risk),
        summary=partial(analysis.summary, job, output),
        series=series,
        outcomes=partial(_outcomes, job, output, series),
        time_col=job.layout.time,
        target_col=job.layout.target,
        experts=job.names,
        loss=job.loss,
        levels=job.levels,
        interval_columns=job.interval_columns,
        confidence=job.confidence,
        horizon=job.h,
        convex=job.rule.convex,
        headline=headline,
    )


def _outcomes(job: Job, output: Output, series: pd.DataFrame, row: int) -> pd.Series:
    """As much of one series' history as the result holds."""
    layout = job.layout
    clock = layout.clock
    key = series_ids.key(series, row)
    state = output.state.take(np.flatnonzero(series_ids.matches(output.state.ids, key)))
    if job.kind == "forecast":
        (record,) = records.read(state)
        ticks = record.calendar.times(clock, record.anchor, np.arange(len(record.y)))
        return pd.Series(record.y, index=clock.values(ticks))
    rows = output.forecasts[series_ids.matches(output.forecasts, key)]
    pending_keys, _ = ragged.unpack(state.table["keys"], np.int64, 1 + 2 * layout.cutoff)
    pending_values, _ = ragged.unpack(state.table["y"])
    ticks = np.r_[clock.ticks(rows[layout.time]), pending_keys[:, 0]]
    known = pd.Series(np.r_[rows[layout.target], pending_values]).groupby(ticks).first()
    return known.set_axis(clock.values(known.index.to_numpy()))

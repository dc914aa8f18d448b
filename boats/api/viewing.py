"""Describe a result in the plain frames that the plots and the page are drawn from."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from boats.api.contents import Contents
from boats.evaluation import baselines, histories
from boats.frames import ids as series_ids
from boats.jobs.alarms import risen
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.output import quantile_name, side_by_side
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.output import Output
from boats.losses import losses
from boats.native.compile import Booleans, Floats
from boats.report.view import HistoryRows, ResultView, rows_in
from boats.state.formats import codec
from boats.state.records import TIME


def view_of(contents: Contents) -> ResultView:
    """The view of a result that has been collected into pandas."""
    job = contents.job
    output = contents.output
    series = _distinct(output.state.ids)
    view = ResultView(
        **output.frames,
        flagged=risen(output.risk),
        series=series,
        outcomes=partial(_outcomes, contents, series),
        histories=partial(_histories, contents, series),
        seasonal_naive=partial(_seasonal_naive, contents),
        is_evaluation=isinstance(job, ForecastJob) and job.is_evaluation,
        is_total=_is_total(contents, series),
        clock=job.layout.clock,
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
    if isinstance(job, CombineJob) and job.combined_quantiles:
        return _with_row_per_forecast(view, job)
    return view


def _with_row_per_forecast(view: ResultView, job: CombineJob) -> ResultView:
    """The quantile nearest the middle stands as the forecast, and the weights are means."""
    quantiles = job.combined_quantiles
    names = {quantile: quantile_name(quantile) for quantile in quantiles}
    middle = int(np.abs(np.array(quantiles) - 0.5).argmin())
    experts = list(job.names)
    forecasts = side_by_side(job, view.forecasts)
    of_middle = view.forecasts[experts].iloc[middle :: len(quantiles)].reset_index(drop=True)
    forecasts = forecasts.assign(forecast=forecasts[names.pop(quantiles[middle])])
    if quantiles[middle] != 0.5:
        names[quantiles[middle]] = quantile_name(quantiles[middle])
    shape = (len(forecasts), len(quantiles), len(experts))
    total = view.weights[experts].to_numpy().reshape(shape).sum(axis=1)
    combined = forecasts[list(map(quantile_name, quantiles))].to_numpy()
    weights = total / np.maximum((~np.isnan(combined)).sum(axis=1, keepdims=True), 1)
    keys = forecasts[[*job.layout.keys, "horizon"]]
    x = view.forecasts[experts].to_numpy().reshape(shape)

    def excess_losses(rows: pd.DataFrame) -> Floats:
        y = rows[[job.layout.target]].to_numpy()
        by_track = [
            losses(track.loss, x[rows.index, place], y)
            - losses(track.loss, combined[rows.index, place, None], y)
            for place, track in enumerate(job.tracks)
        ]
        is_asleep = np.isnan(by_track).all(axis=0)
        return np.where(is_asleep, np.nan, np.nansum(by_track, axis=0) / len(quantiles))

    return replace(
        view,
        forecasts=pd.concat([forecasts, of_middle], axis=1),
        weights=pd.concat([keys, pd.DataFrame(weights, columns=experts)], axis=1),
        levels=(),
        interval_columns=(),
        quantile_columns=names,
        excess_losses=excess_losses,
    )


def page_view_of(contents: Contents) -> ResultView:
    """The view, with the series too that have nothing but a note, such as those skipped."""
    view = view_of(contents)
    frames = [view.series, view.notes[view.id_cols], view.forecasts[view.id_cols]]
    series = _distinct(series_ids.stack(frames))
    return replace(
        view,
        series=series,
        outcomes=partial(_outcomes, contents, series),
        histories=partial(_histories, contents, series),
        is_total=_is_total(contents, series),
    )


def _is_total(contents: Contents, series: pd.DataFrame) -> Booleans:
    job = contents.job
    if isinstance(job, ForecastJob) and job.hierarchy is not None:
        return job.hierarchy.is_total(series)
    return np.zeros(len(series), bool)


def _distinct(ids: pd.DataFrame) -> pd.DataFrame:
    _, first_rows = np.unique(series_ids.number(ids), return_index=True)
    return series_ids.take(ids, first_rows)


def _outcomes(contents: Contents, series: pd.DataFrame, row: int) -> pd.Series:
    """As much of one series' history as the result holds."""
    output = contents.output
    key = series_ids.key(series, row)
    state = output.state.take(np.flatnonzero(series_ids.matches(output.state.ids, key)))
    forecasts = output.forecasts[series_ids.matches(output.forecasts, key)]
    return contents.job.outcomes(replace(output, forecasts=forecasts, state=state))


def _seasonal_naive(contents: Contents, rows: pd.DataFrame) -> Floats | None:
    job = contents.job
    if not isinstance(job, ForecastJob) or baselines.SEASONAL_NAIVE in job.names:
        return None
    pasts = histories.SavedHistories(job, contents.output.state)
    return baselines.columns(job, rows, pasts)[baselines.seasonal_naive_name(job)]


def _histories(contents: Contents, series: pd.DataFrame) -> HistoryRows:
    """As much of every history as the result holds, in its state or in its rows."""
    job = contents.job
    output = contents.output
    rows = output.forecasts
    is_total = isinstance(job, ForecastJob) and job.options.cumulative
    rows = rows[:0] if is_total else rows[rows[job.layout.target].notna()]
    ticks = job.layout.clock.ticks(rows[job.layout.time])
    pieces = [HistoryRows(rows_in(series, rows), ticks, rows[job.layout.target].to_numpy(float))]
    if len(output.state):
        kept = _whole(job, output) if isinstance(job, ForecastJob) else _recent(job, output)
        pieces.append(kept._replace(series=rows_in(series, output.state.ids)[kept.series]))
    number, ticks, y = (np.concatenate(columns) for columns in zip(*pieces, strict=True))
    order = np.lexsort((np.isnan(y), ticks, number))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (np.diff(number[order]) != 0) | (np.diff(ticks[order]) != 0)
    chosen = order[is_first]
    return HistoryRows(number[chosen], ticks[chosen], y[chosen])


def _whole(job: ForecastJob, output: Output) -> HistoryRows:
    """The histories that a `forecast` keeps, by the rows of its state."""
    states = codec.decode_series(output.state)
    times = cache(  # most series share their times
        lambda calendar, anchor, steps: calendar.times(job.layout.clock, anchor, np.arange(steps))
    )
    return HistoryRows(
        np.repeat(np.arange(len(states)), [len(state.y) for state in states]),
        np.concatenate([times(state.calendar, state.anchor, len(state.y)) for state in states]),
        np.concatenate([state.y for state in states]),
    )


def _recent(job: CombineJob, output: Output) -> HistoryRows:
    """The last outcomes, which a `combine` keeps, by the rows of its state."""
    recent = job.decode(output.state).recent
    known = recent.take(~np.isnan(recent.y))
    return HistoryRows(known.stream, known.keys[:, TIME], known.y)

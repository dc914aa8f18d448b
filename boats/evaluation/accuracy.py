"""`Result.accuracy`: the usual measures of error, for the mixture and each model beside it."""

import contextlib

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import ColumnName, ColumnNames
from boats.calendars import frequency
from boats.errors import InputError
from boats.evaluation import baselines
from boats.evaluation.histories import Past, SavedHistories, rows_by_series
from boats.frames import ids as series_ids
from boats.frames.reading import CUTOFF
from boats.jobs.base import BaseJob
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.options import listed
from boats.jobs.output import Output
from boats.losses import Pinball
from boats.native.compile import Floats, Integers


class _Groups:
    """Sums and means over groups of rows, which pass over NaN."""

    def __init__(self, group: Integers) -> None:
        self._group = group

    def total(self, values: Floats) -> Floats:
        return np.bincount(self._group, np.where(np.isnan(values), 0.0, values)).astype(float)

    def count(self, values: Floats) -> Integers:
        return np.bincount(self._group, ~np.isnan(values)).astype(np.int64)

    def mean(self, values: Floats) -> Floats:
        return _ratio(self.total(values), self.count(values))


def _ratio(above: Floats, below: Floats | Integers) -> Floats:
    return above / np.where(below > 0, below, np.nan)


def table(job: BaseJob, output: Output, by: ColumnNames | None) -> pd.DataFrame:
    keys = _checked_keys(job, output.forecasts, by)
    rows = _scored_rows(job, output.forecasts)
    if isinstance(job, ForecastJob):
        histories = SavedHistories(job, output.state)
        scales = _scales_at_cutoffs(job, rows, histories)
    else:
        histories = None
        scales = _scales_of_outcomes(job, rows)
    models = {name: rows[name].to_numpy() for name in ("forecast", *job.names)}
    models |= baselines.columns(job, rows, histories)

    y = rows[job.layout.target].to_numpy()
    group = series_ids.number(rows[keys])
    groups = _Groups(group)
    labels = series_ids.take(rows[keys], np.unique(group, return_index=True)[1])
    tables = []
    for name in _ranked(models, y):
        measures = _point_measures(groups, models[name], y, scales)
        measures |= _quantile_measures(job, groups, rows, name, models[name])
        tables.append(pd.concat([labels, pd.DataFrame({"model": name, **measures})], axis=1))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _checked_keys(
    job: BaseJob, forecasts: pd.DataFrame, by: ColumnNames | None
) -> list[ColumnName]:
    allowed = [*job.layout.ids, job.layout.time, "horizon"]
    if CUTOFF in forecasts.columns:
        allowed.append(CUTOFF)
    keys = []
    for name in listed(by):
        if name in allowed:
            keys.append(name)
        elif name == "series":
            keys += job.layout.ids
        else:
            raise checks.unknown("value of by,", name, ["series", *allowed])
    return list(dict.fromkeys(keys))


def _scored_rows(job: BaseJob, forecasts: pd.DataFrame) -> pd.DataFrame:
    rows = forecasts[forecasts[job.layout.target].notna() & forecasts["forecast"].notna()]
    if not len(rows):
        remedy = " Use boats.evaluate, or forecast with backtest=True." if job.steps_ahead else ""
        raise InputError(
            f"Accuracy needs forecasts with outcomes, and this result holds none.{remedy}"
        )
    return rows.reset_index(drop=True)


def _scales_at_cutoffs(job: ForecastJob, rows: pd.DataFrame, histories: SavedHistories) -> Floats:
    scales = np.full(len(rows), np.nan)
    for past, own_rows, origins in histories.behind(rows):
        scales[own_rows] = past.scales(origins)
    return scales * rows["horizon"].to_numpy() if job.options.cumulative else scales


def _scales_of_outcomes(job: BaseJob, rows: pd.DataFrame) -> Floats:
    """A `combine` has no training part, so each series' outcomes give its scale."""
    clock = job.layout.clock
    ids = rows[list(job.layout.ids)]
    ids = series_ids.take(ids, np.unique(series_ids.number(ids), return_index=True)[1])
    ticks = clock.ticks(rows[job.layout.time])
    y = rows[job.layout.target].to_numpy()
    scales = np.full(len(rows), np.nan)
    for own_rows in rows_by_series(ids, rows).values():
        times, first_rows = np.unique(ticks[own_rows], return_index=True)
        values = pd.Series(y[own_rows][first_rows])
        seasons: tuple[int, ...] = ()
        with contextlib.suppress(InputError):  # times without a calendar count as steps
            calendar = frequency.choose(job.options.freq, clock, times, None)
            steps, exact = calendar.place(clock, int(times[0]), times)
            if exact.all():
                frequency.check_gaps(clock, times, steps, len(times))
                values = values.set_axis(steps).reindex(range(steps[-1] + 1))
                seasons = calendar.seasons(clock)
        scales[own_rows] = Past(values.to_numpy(), seasons).scales(np.array([len(values)]))
    return scales


def _ranked(models: dict[ColumnName, Floats], y: Floats) -> list[ColumnName]:
    """The mixture, and then the best first. Skipping hard rows earns no model a better place."""

    def rank(name: ColumnName) -> tuple[bool, int, float]:
        errors = np.abs(models[name] - y)
        return name != "forecast", int(np.isnan(errors).sum()), float(np.nansum(errors))

    return sorted(models, key=rank)


def _point_measures(
    groups: _Groups, forecast: Floats, y: Floats, scales: Floats
) -> dict[str, Floats | Integers]:
    errors = forecast - y
    misses = np.abs(errors)
    volume = groups.total(np.where(np.isnan(errors), np.nan, np.abs(y)))
    return {
        "n": groups.count(errors),
        "mae": groups.mean(misses),
        "rmse": np.sqrt(groups.mean(errors**2)),
        "wape": _ratio(groups.total(misses), volume),
        "mase": groups.mean(_ratio(misses, scales)),
        "bias": groups.mean(errors),
    }


def _pinball(quantile: float, forecast: Floats, y: Floats) -> Floats:
    return np.maximum(quantile * (y - forecast), (quantile - 1) * (y - forecast))


def _quantile_measures(
    job: BaseJob, groups: _Groups, rows: pd.DataFrame, model: ColumnName, forecast: Floats
) -> dict[str, Floats]:
    """Only the mixture has intervals and quantiles."""
    y = rows[job.layout.target].to_numpy()
    measures = {}
    if model == "forecast":
        for level in job.options.level:
            lower, upper = (rows[name].to_numpy() for name in job.interval_names(level))
            inside = np.where(np.isnan(lower + upper), np.nan, (lower <= y) & (y <= upper))
            measures[f"coverage-{level:.10g}"] = groups.mean(inside)
    names = {quantile: name for name, quantile in job.quantile_columns.items()}
    if names and model == "forecast":
        each = [_pinball(quantile, rows[name].to_numpy(), y) for quantile, name in names.items()]
        measures["pinball"] = groups.mean(np.mean(each, axis=0))
    elif not names and isinstance(job.loss, Pinball):
        measures["pinball"] = groups.mean(_pinball(job.loss.quantile, forecast, y))
    return measures

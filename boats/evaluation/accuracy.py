"""`Result.accuracy`: the usual measures of error, for the mixture and each model beside it."""

import contextlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import ColumnName, ColumnNames
from boats.calendars import frequency
from boats.errors import InputError
from boats.evaluation import baselines
from boats.evaluation.histories import Past, SavedHistories, rows_by_series
from boats.frames import ids as series_ids
from boats.jobs.base import BaseJob
from boats.jobs.combine.job import CombineJob
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.options import listed, tidy_quantile
from boats.jobs.output import Output
from boats.losses import Pinball
from boats.native.compile import Floats, Integers
from boats.rules.panel_quantiles import uncrossed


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

    def relative(self, losses: Floats, mixtures: Floats) -> Floats:
        """A model's total loss over the mixture's, on the rows that the model has."""
        own = self.total(losses)
        paired = self.total(np.where(np.isnan(losses), np.nan, mixtures))
        return np.where((own == paired) & (self.count(losses) > 0), 1.0, _ratio(own, paired))

    def table(
        self, keys: pd.DataFrame, measures: Mapping[ColumnName, Mapping[str, Floats | Integers]]
    ) -> pd.DataFrame:
        """A row per group and model."""
        labels = series_ids.take(keys, np.unique(self._group, return_index=True)[1])
        tables = [
            pd.concat([labels, pd.DataFrame({"model": name, **own})], axis=1)
            for name, own in measures.items()
        ]
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _ratio(above: Floats, below: Floats | Integers) -> Floats:
    return above / np.where(below > 0, below, np.nan)


def table(job: BaseJob, output: Output, by: ColumnNames | None) -> pd.DataFrame:
    keys = _checked_keys(job, output.forecasts, by)
    if isinstance(job, CombineJob) and job.combined_quantiles:
        return _table_of_quantiles(job, output.forecasts, keys)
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
    groups = _Groups(series_ids.number(rows[keys]))
    misses = np.abs(models["forecast"] - y)
    measures = {
        name: {
            **_point_measures(groups, models[name], y, scales),
            **_quantile_measures(job, groups, rows, name, models[name]),
            "relative_mae": groups.relative(np.abs(models[name] - y), misses),
        }
        for name in _ranked(models, y)
    }
    return groups.table(rows[keys], measures)


def _table_of_quantiles(
    job: CombineJob, forecasts: pd.DataFrame, keys: list[ColumnName]
) -> pd.DataFrame:
    """The weighted interval score is twice the mean pinball loss over the quantiles."""
    quantiles = np.array(job.combined_quantiles)
    combined = uncrossed(forecasts["forecast"].to_numpy().reshape(-1, len(quantiles)))
    rows = forecasts.iloc[:: len(quantiles)][[*job.layout.keys, "horizon", job.layout.target]]
    rows = rows.assign(forecast=np.fmax.reduce(combined, axis=1))
    is_scored = rows.notna().all(axis=1).to_numpy()
    rows = _scored_rows(job, rows)
    x = forecasts[list(job.names)].to_numpy().reshape(*combined.shape, -1)[is_scored]
    models = {"forecast": combined[is_scored]} | dict(
        zip(job.names, np.moveaxis(x, 2, 0), strict=True)
    )
    models |= baselines.of_quantiles(job, x)

    y = rows[job.layout.target].to_numpy()
    groups = _Groups(series_ids.number(rows[keys]))
    scales = _scales_of_outcomes(job, rows)
    combined_scores = 2 * _pinball(quantiles, models["forecast"], y[:, None])
    measures: dict[ColumnName, dict[str, Floats | Integers]] = {}
    ranks = {}
    for name, values in models.items():
        scores = 2 * _pinball(quantiles, values, y[:, None])
        wis = _row_means(scores)
        paired = _row_means(np.where(np.isnan(scores), np.nan, combined_scores))
        count = {"n": groups.count(wis)}
        own: dict[str, Floats | Integers] = dict(count)
        own |= {"wis": groups.mean(wis), "relative_wis": groups.relative(wis, paired)}
        own |= _coverages(groups, job.combined_quantiles, values, y)
        if 0.5 in job.combined_quantiles:
            own |= _point_measures(groups, values[:, job.combined_quantiles.index(0.5)], y, scales)
        measures[name] = own | count  # also the rows that lack the quantile 0.5
        overall = _Groups(np.zeros(len(y), np.int64)).relative(wis, paired)[0]
        ranks[name] = (name != "forecast", np.nan_to_num(overall, nan=np.inf))
    return groups.table(
        rows[keys], {name: measures[name] for name in sorted(ranks, key=ranks.__getitem__)}
    )


def _row_means(values: Floats) -> Floats:
    return _ratio(np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1))


def _coverages(
    groups: _Groups, quantiles: tuple[float, ...], values: Floats, y: Floats
) -> dict[str, Floats]:
    """Of each central interval, the narrowest first."""
    found = {}
    for low in reversed(quantiles):
        high = tidy_quantile(1 - low)
        if low < high and high in quantiles:
            lower, upper = values[:, quantiles.index(low)], values[:, quantiles.index(high)]
            found[f"coverage-{100 * (high - low):.10g}"] = groups.mean(_inside(lower, upper, y))
    return found


def _inside(lower: Floats, upper: Floats, y: Floats) -> Floats:
    return np.where(np.isnan(lower + upper), np.nan, (lower <= y) & (y <= upper))


def _checked_keys(
    job: BaseJob, forecasts: pd.DataFrame, by: ColumnNames | None
) -> list[ColumnName]:
    allowed = [*job.layout.ids, job.layout.time, "horizon"]
    cutoff_col = job.layout.cutoff_col
    if cutoff_col in forecasts.columns:
        allowed.append(cutoff_col)
    keys = []
    for name in listed(by):
        if name in allowed:
            keys.append(name)
        elif name == "cutoff" and cutoff_col in allowed:
            keys.append(cutoff_col)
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


def _pinball(quantile: float | Floats, forecast: Floats, y: Floats) -> Floats:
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
            measures[f"coverage-{level:.10g}"] = groups.mean(_inside(lower, upper, y))
    names = {quantile: name for name, quantile in job.quantile_columns.items()}
    if names and model == "forecast":
        each = [_pinball(quantile, rows[name].to_numpy(), y) for quantile, name in names.items()]
        measures["pinball"] = groups.mean(np.mean(each, axis=0))
    elif not names and isinstance(job.loss, Pinball):
        measures["pinball"] = groups.mean(_pinball(job.loss.quantile, forecast, y))
    return measures

"""How far each series' past forecasts missed, beside those of each model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.losses import Loss, Pinball
from boats.native.compile import Booleans, Floats, Integers
from boats.report.view import HistoryRows, ResultView

_BASELINES: dict[ColumnName, str] = {"seasonal_naive": "seasonal naive", "naive": "naive"}
# A model that was awake for fewer of the forecasts than this share is no yardstick.
_LEAST_SHARE_AWAKE = 0.5
# After an update the rows are only the newest, and the risk rests on far more.
_LEAST_SHARE_OF_ROWS = 0.5
_ROUNDING = 1e-12  # an error below this share of the values is none


def ratio(above: Floats, below: Floats) -> Floats:
    """1 where both are 0, and NaN where the quotient would mean nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.where((above >= 0) & (below > 0), above / below, np.nan)
    return np.where((above == 0) & (below == 0), 1.0, quotient)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores:
    """Errors that add up over series. A table is [series, models], and 0 where none was scored."""

    measure: str  # "WAPE", "RMSE", "MAE", "MAPE", "pinball loss" or "loss"
    models: list[ColumnName]
    count: Floats  # of the mixture's scored forecasts
    error: Floats
    size: Floats  # what the error is a share of
    model_count: Floats
    model_error: Floats
    paired_error: Floats  # the mixture's, where that model was awake
    rows: pd.DataFrame | None = None  # those that were scored, unless the risk was used

    @property
    def is_share(self) -> bool:
        """A user's own loss has no unit that a series' size could cancel."""
        return self.measure != "loss"

    @cached_property
    def relative(self) -> Floats:
        """Each series' error over its size."""
        return self.error / np.where(self.size > 0, self.size, np.nan)

    @property
    def overall(self) -> float:
        """The panel's error over its size."""
        size = self.size.sum()
        return self.error.sum() / size if size > 0 else np.nan

    @cached_property
    def baseline(self) -> int | None:
        """The model to compare with: a naive one, or else the best in hindsight."""
        awake = self.model_count.sum(axis=0)
        usable = (awake > 0) & (awake >= _LEAST_SHARE_AWAKE * self.count.sum())
        for name in _BASELINES:
            if name in self.models and usable[self.models.index(name)]:
                return self.models.index(name)
        if not usable.any():
            return None
        ahead = (self.paired_error - self.model_error).sum(axis=0) / np.maximum(awake, 1)
        return int(np.where(usable, ahead, -np.inf).argmax())

    @property
    def naive_name(self) -> str | None:
        """What a reader calls the baseline, if it is a naive forecast."""
        return None if self.baseline is None else _BASELINES.get(self.models[self.baseline])

    @property
    def baseline_name(self) -> str:
        return self.naive_name or "the best single model"

    @cached_property
    def against_baseline(self) -> Floats:
        """Each series' error over the baseline's, on the forecasts that both made."""
        if self.baseline is None:
            return np.full(len(self.count), np.nan)
        ratios = ratio(self.paired_error[:, self.baseline], self.model_error[:, self.baseline])
        return np.where(self.model_count[:, self.baseline] > 0, ratios, np.nan)

    def behind(self, model: int, margin: float = 1e-9) -> Booleans:
        """The series in which the mixture had more error than a model, by this share or more."""
        theirs = self.model_error[:, model]
        return self.paired_error[:, model] > theirs + margin * np.abs(theirs)

    def ahead(self, model: int, margin: float = 1e-9) -> Booleans:
        """The series in which it had less."""
        theirs = self.model_error[:, model]
        return self.paired_error[:, model] < theirs - margin * np.abs(theirs)


def score(view: ResultView, histories: HistoryRows) -> Scores:
    """From the rows of an evaluation, or rows that hold most of the past. Else from the risk."""
    rows = view.forecasts
    rows = rows[rows[view.target_col].notna() & rows["forecast"].notna()]
    ever_scored = view.risk.loc[view.risk["model"] == "forecast", "n"].sum()
    aims_at_centre = not isinstance(view.loss, Pinball | Loss)
    has_most = len(rows) >= max(1, _LEAST_SHARE_OF_ROWS * ever_scored)
    if view.is_evaluation or (aims_at_centre and has_most):
        return _without_rounding(_from_rows(view, rows))
    return _without_rounding(_from_risk(view, histories))


def _without_rounding(scores: Scores) -> Scores:
    """On a constant series, rounding alone would put one model far ahead of another."""
    if not scores.is_share:
        return scores
    least = _ROUNDING * scores.size
    return replace(
        scores,
        error=scores.error * (scores.error > least),
        model_error=scores.model_error * (scores.model_error > least[:, None]),
        paired_error=scores.paired_error * (scores.paired_error > least[:, None]),
    )


def _from_rows(view: ResultView, rows: pd.DataFrame) -> Scores:
    series = view.series_of(rows)
    y = rows[view.target_col].to_numpy(float)
    miss = np.abs(rows["forecast"].to_numpy(float) - y)

    def by_series(values: Floats | Booleans) -> Floats:
        return np.bincount(series, values, len(view.series)).astype(float)

    models = {name: rows[name].to_numpy(float) for name in view.experts}
    added = view.seasonal_naive(rows)
    if added is not None:
        models["seasonal_naive"] = added
    counts, errors, paired = np.zeros((3, len(view.series), len(models)))
    for place, forecast in enumerate(models.values()):
        model_miss = np.abs(forecast - y)
        awake = np.isfinite(model_miss)
        counts[:, place] = by_series(awake)
        errors[:, place] = by_series(np.where(awake, model_miss, 0.0))
        paired[:, place] = by_series(np.where(awake, miss, 0.0))
    return Scores(
        measure="WAPE",
        models=list(models),
        count=by_series(np.ones(len(rows))),
        error=by_series(miss),
        size=by_series(np.abs(y)),
        model_count=counts,
        model_error=errors,
        paired_error=paired,
        rows=rows,
    )


def _from_risk(view: ResultView, histories: HistoryRows) -> Scores:
    risk = view.risk[view.risk["n"] > 0]
    models = list(view.experts)
    series = view.series_of(risk)
    model = pd.Index(["forecast", *models]).get_indexer(risk["model"])
    shape = (len(view.series), 1 + len(models))
    cell = np.ravel_multi_index((series, model), shape)
    n = risk["n"].to_numpy(float)

    def total(values: Floats | float) -> Floats:
        return np.bincount(cell, n * values, shape[0] * shape[1]).reshape(shape).astype(float)

    count = total(1.0)
    error = total(risk["risk"].to_numpy(float))
    paired = total((risk["risk"] + risk["excess"]).to_numpy(float))
    if view.loss == "square":  # the count times the root of the mean
        error = np.sqrt(count * error)
        paired = np.sqrt(count * paired.clip(min=0))

    size = count[:, 0]
    if view.loss != "percentage" and not isinstance(view.loss, Loss):
        most_scored = np.zeros(len(view.series))
        np.maximum.at(most_scored, series, n)
        steps = total(risk["horizon"].to_numpy(float))[:, 0] if view.cumulative else size
        size = steps * _mean_size(histories, most_scored)
    return Scores(
        measure=_measure(view),
        models=models,
        count=count[:, 0],
        error=error[:, 0],
        size=size,
        model_count=count[:, 1:],
        model_error=error[:, 1:],
        paired_error=paired[:, 1:],
    )


def _measure(view: ResultView) -> str:
    if isinstance(view.loss, Loss):
        return "loss"
    if isinstance(view.loss, Pinball):
        return "pinball loss"
    return {"square": "RMSE", "percentage": "MAPE"}.get(view.loss, "MAE")


def _mean_size(histories: HistoryRows, lengths: Floats) -> Floats:
    """The mean absolute value of the end of each series: the stretch that was scored."""
    known = ~np.isnan(histories.y)
    series: Integers = histories.series[known]
    ends = np.searchsorted(series, series, side="right")
    is_late = ends - np.arange(len(series)) <= lengths[series]
    sums = np.bincount(series[is_late], np.abs(histories.y[known][is_late]), len(lengths))
    return sums / np.maximum(np.bincount(series[is_late], minlength=len(lengths)), 1)

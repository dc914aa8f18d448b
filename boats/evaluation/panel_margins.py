"""The margins of `summary`: how far luck may have moved each model's mean log ratio of risks.

However the series depend on each other, the margin of a mean is at most the mean of the margins.
Where a result holds the scored rows, they show how much of that is needed.
"""

import math

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.base import BaseJob
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.setup import QUANTILE
from boats.losses import Loss, losses
from boats.risk.dependence import shared_luck

MOST_RATIO = 1000.0  # a perfect model on one series must not decide a geometric mean
# Beyond this, a sample of the series stands for all. That can only widen a margin, on average.
_MOST_ROWS = 200_000


def panel_margins(job: BaseJob, risk: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    """`below` and `above`, by model. `risk` holds the risk frame's rows that have been scored."""
    by_model = _stream_margins(risk).groupby(risk["model"], sort=False).mean()
    widest = by_model[["below", "above"]]
    scored = risk.loc[risk["model"] == "forecast", "n"].sum()
    has_outcome = forecasts[job.layout.target].notna() & forecasts["forecast"].notna()
    tracks = len(job.tracks) if isinstance(job, CombineJob) else 1
    # A store holds no code, so a custom loss may not be there to call.
    if not scored or has_outcome.sum() < scored * tracks or isinstance(job.loss, Loss):
        return widest
    shares = _shared_luck_by_model(job, _some_series(job, forecasts, has_outcome))
    measured = widest.mul(shares.reindex(widest.index, fill_value=1.0), axis=0)
    return measured.add(by_model["bias"].abs(), axis=0).clip(upper=widest)


def _stream_margins(risk: pd.DataFrame) -> pd.DataFrame:
    """For each row, the margins of its log ratio to the mixture, and an allowance for its bias."""
    most = math.log(MOST_RATIO)
    mixture_risk = risk["risk"] + risk["excess"]  # on the model's own rows
    with np.errstate(divide="ignore", invalid="ignore"):
        own_margin = np.log(risk["risk"] / risk["risk_lo"]).fillna(most).clip(0, most)
        typical_risk = np.sqrt(risk["risk"]) * np.sqrt(mixture_risk)
    # The mixture's row is the first of its stream.
    mixture_margin = own_margin.where(risk["model"] == "forecast").ffill()

    def of_log_ratio(excess_margin: pd.Series) -> pd.Series:
        margin = np.fmin(excess_margin / typical_risk, own_margin + mixture_margin)
        return margin.where(excess_margin > 0, 0.0)

    # The log of a noisy mean is too low by half its variance, which no number of series evens
    # out. A margin is about two standard errors, and heavy tails hide most of their variance.
    bias = (own_margin**2 - mixture_margin**2) / 2
    return pd.DataFrame(
        {
            "below": of_log_ratio(risk["excess_hi"] - risk["excess"]),
            "above": of_log_ratio(risk["excess"] - risk["excess_lo"]),
            "bias": bias,
        }
    )


def _some_series(job: BaseJob, forecasts: pd.DataFrame, has_outcome: pd.Series) -> pd.DataFrame:
    """The rows with outcomes, of evenly spaced series if there are many."""
    stride = math.ceil(has_outcome.sum() / _MOST_ROWS)
    series = series_ids.number(forecasts[list(job.layout.ids)])
    return forecasts[has_outcome & (series % stride == 0)]


def _row_losses(job: BaseJob, rows: pd.DataFrame) -> pd.DataFrame:
    """Each model's, beside the keys. Of combined quantiles, a forecast's mean over them."""
    models = rows[["forecast", *job.names]]
    keys = rows[[*job.layout.ids, job.layout.time, "horizon"]]
    y = rows[[job.layout.target]].to_numpy()
    found = pd.DataFrame(losses(job.loss, models.to_numpy(), y), rows.index, models.columns)
    if not (isinstance(job, CombineJob) and job.combined_quantiles):
        return pd.concat([keys, found], axis=1)
    for quantile, track in zip(job.combined_quantiles, job.tracks, strict=True):
        own = (rows[QUANTILE] == quantile).to_numpy()
        found.loc[own] = losses(track.loss, models[own].to_numpy(), y[own])
    table = pd.concat([keys, found], axis=1)
    return table.groupby(list(keys.columns), observed=True, as_index=False).mean()


def _shared_luck_by_model(job: BaseJob, rows: pd.DataFrame) -> pd.Series:
    rows = _row_losses(job, rows)
    series = series_ids.number(rows[list(job.layout.ids)])
    streams = rows.groupby([series, rows["horizon"]]).ngroup().to_numpy()
    moments = rows.groupby([job.layout.time, "horizon"]).ngroup().to_numpy()
    horizons = pd.factorize(rows["horizon"])[0]
    mixture_losses = rows["forecast"].to_numpy()
    shares = {
        name: shared_luck(rows[name].to_numpy(), mixture_losses, streams, moments, horizons)
        for name in job.names
    }
    return pd.Series(shares)

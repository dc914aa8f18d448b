"""Tables drawn from a finished result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.evaluation.panel_margins import MOST_RATIO, panel_margins
from boats.frames import ids as series_ids
from boats.jobs.base import BaseJob
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.setup import QUANTILE
from boats.jobs.output import Output
from boats.losses import Pinball, losses
from boats.native.compile import Floats
from boats.risk.oracles import best_weights
from boats.risk.switches import best_switching_loss


def summary(job: BaseJob, output: Output) -> pd.DataFrame:
    risk = output.risk[output.risk["n"] > 0]
    mixture_risk = (risk["risk"] + risk["excess"]).clip(lower=0)  # on the model's own rows
    ratio = (risk["risk"] / mixture_risk).where(risk["excess"] != 0, 1.0)
    scores = pd.DataFrame(
        {
            "model": risk["model"],
            "log_ratio": np.log(ratio.clip(1 / MOST_RATIO, MOST_RATIO)),
            "wins": risk["excess"] > 0,
            "series": series_ids.number(risk[list(job.layout.ids)]),
        }
    )
    by_model = scores.groupby("model", sort=False)
    log_ratio = by_model["log_ratio"].mean()
    margins = panel_margins(job, risk, output.forecasts)
    table = pd.DataFrame(
        {
            "relative_risk": np.exp(log_ratio),
            "wins": by_model["wins"].mean(),
            "weight": output.weights[list(job.names)].mean(),
            "series": by_model["series"].nunique(),
            "relative_risk_lo": np.exp(log_ratio - margins["below"]),
            "relative_risk_hi": np.exp(log_ratio + margins["above"]),
            "n": risk.groupby("model", sort=False)["n"].sum(),
        },
        index=pd.Index(["forecast", *job.names], name="model"),
    )
    table[["series", "n"]] = table[["series", "n"]].fillna(0).astype(int)
    table.loc["forecast", "wins"] = np.nan
    return table.sort_values("relative_risk", kind="stable").reset_index()


def _hindsight(
    job: BaseJob, y: Floats, mixture: Floats, x: Floats, switches: int | None
) -> dict[str, object]:
    """An expert that sleeps on a row takes the mean of those awake, so that all share the rows."""
    ever_awake = ~np.isnan(x).all(axis=0)
    plain_mean = np.nanmean(x, axis=1)
    filled = np.where(np.isnan(x), plain_mean[:, None], x)[:, ever_awake]
    row_losses = losses(job.loss, filled, y[:, None])
    expert_losses = row_losses.mean(axis=0)

    def mean_loss(forecast: Floats) -> float:
        return losses(job.loss, forecast, y).mean()

    best = {"best_expert": expert_losses.min()}
    weights = {}
    for kind in ("convex", "linear"):
        weights[kind] = np.zeros(len(job.names))
        weights[kind][ever_awake] = best_weights(y, filled, job.loss, kind == "convex")
        best[kind] = mean_loss(filled @ weights[kind][ever_awake])
    best["uniform"] = mean_loss(plain_mean)
    if switches is not None:
        best["switching"] = best_switching_loss(row_losses, switches)
    mixture_loss = mean_loss(mixture)
    return {
        "n": len(y),
        "loss": mixture_loss,
        "best_expert": job.names[np.flatnonzero(ever_awake)[expert_losses.argmin()]],
        **{f"{oracle}_loss": loss for oracle, loss in best.items()},
        **{f"{oracle}_regret": mixture_loss - loss for oracle, loss in best.items()},
        **{
            f"{kind}_weight-{name}": weight
            for kind in weights
            for name, weight in zip(job.names, weights[kind], strict=True)
        },
    }


def oracles(job: BaseJob, output: Output, switches: int | None) -> pd.DataFrame:
    if not (isinstance(job, CombineJob) and job.combined_quantiles):
        return _oracles(job, output.forecasts, switches)
    tables = []
    for quantile in job.combined_quantiles:
        rows = output.forecasts[output.forecasts[QUANTILE] == quantile]
        table = _oracles(replace(job, loss=Pinball(quantile)), rows, switches)
        table.insert(len(job.layout.ids) + 1, QUANTILE, quantile)
        tables.append(table)
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _oracles(job: BaseJob, frame: pd.DataFrame, switches: int | None) -> pd.DataFrame:
    target = job.layout.target
    row_losses = losses(job.loss, frame["forecast"].to_numpy(), frame[target].to_numpy())
    frame = frame[~np.isnan(row_losses)]
    if not len(frame):
        remedy = " Run forecast with backtest=True." if job.steps_ahead else ""
        raise InputError(f"Oracles need rows with outcomes, and this result holds none.{remedy}")
    ids = list(job.layout.ids)
    y = frame[target].to_numpy()
    mixture = frame["forecast"].to_numpy()
    x = frame[list(job.names)].to_numpy()
    by_stream = frame.groupby([series_ids.number(frame[ids]), frame["horizon"]]).indices
    streams = [by_stream[stream] for stream in sorted(by_stream)]
    table = pd.DataFrame(
        [_hindsight(job, y[rows], mixture[rows], x[rows], switches) for rows in streams]
    )
    keys = series_ids.take(frame[[*ids, "horizon"]], [rows[0] for rows in streams])
    return pd.concat([keys, table], axis=1)

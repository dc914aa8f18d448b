"""Tables drawn from a finished result."""

from typing import Any

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.jobs.job import Job
from boats.jobs.output import Output
from boats.native.compile import Floats
from boats.panel import ids as series_ids
from boats.risk.oracles import best_weights
from boats.losses import losses

_ORACLES = ("best_expert", "convex", "linear", "uniform")
_MOST_RATIO = 1000.0  # a perfect model on one series must not decide a geometric mean


def summary(job: Job, output: Output) -> pd.DataFrame:
    risk = output.risk[output.risk["n"] > 0]
    own = (risk["risk"] + risk["excess"]).clip(lower=0)  # the mixture's loss on the model's rows
    ratio = (risk["risk"] / own).where(risk["excess"] != 0, 1.0).clip(1 / _MOST_RATIO, _MOST_RATIO)
    columns = {"model": risk["model"], "log": np.log(ratio), "wins": risk["excess"] > 0}
    columns["series"] = series_ids.number(risk[list(job.layout.ids)])
    models = ["forecast", *job.names]
    grouped = pd.DataFrame(columns).groupby("model", sort=False)
    table = pd.DataFrame(
        {
            "relative_risk": np.exp(grouped["log"].mean()),
            "wins": grouped["wins"].mean(),
            "weight": output.weights[list(job.names)].mean(),
            "series": grouped["series"].nunique(),
        },
        index=pd.Index(models, name="model"),
    )
    table["series"] = table["series"].fillna(0).astype(int)
    table.loc["forecast", "wins"] = np.nan
    return table.sort_values("relative_risk", kind="stable").reset_index()


def _hindsight(job: Job, y: Floats, own: Floats, x: Floats) -> list[Any]:
    """An expert that sleeps on a row takes the mean of those awake, so that all share the rows."""
    used = ~np.isnan(x).all(axis=0)
    mean = np.nanmean(x, axis=1)
    filled = np.where(np.isnan(x), mean[:, None], x)[:, used]
    each = losses(job.loss, filled, y[:, None]).mean(axis=0)
    weights = np.zeros((2, x.shape[1]))
    weights[:, used] = [best_weights(y, filled, job.loss, convex) for convex in (True, False)]
    forecasts = np.vstack([own, weights[:, used] @ filled.T, mean])
    mixture, convex, linear, uniform = losses(job.loss, forecasts, y).mean(axis=1)
    best = [each.min(), convex, linear, uniform]
    name = job.names[np.flatnonzero(used)[each.argmin()]]
    return [len(y), mixture, name, *best, *(mixture - loss for loss in best), *weights.ravel()]


def oracles(job: Job, output: Output) -> pd.DataFrame:
    frame, ids = output.forecasts, list(job.layout.ids)
    y, own = frame[job.layout.target].to_numpy(), frame["forecast"].to_numpy()
    frame = frame[~np.isnan(losses(job.loss, own, y))]
    if not len(frame):
        hint = " Run forecast with backtest=True." if job.kind == "forecast" else ""
        raise InputError(f"Oracles need rows with outcomes, and this result holds none.{hint}")
    y, own = frame[job.layout.target].to_numpy(), frame["forecast"].to_numpy()
    x, horizon, codes = (
        frame[list(job.names)].to_numpy(),
        frame["horizon"],
        series_ids.number(frame[ids]),
    )
    groups = [rows for _, rows in sorted(frame.groupby([codes, horizon]).indices.items())]
    names = ["n", "loss", "best_expert", *(f"{name}_loss" for name in _ORACLES)]
    names += [f"{name}_regret" for name in _ORACLES]
    names += [f"{kind}_weight-{name}" for kind in ("convex", "linear") for name in job.names]
    table = pd.DataFrame(
        [_hindsight(job, y[rows], own[rows], x[rows]) for rows in groups], columns=names
    )
    keys = series_ids.take(frame[[*ids, "horizon"]], [rows[0] for rows in groups])
    return pd.concat([keys, table], axis=1)

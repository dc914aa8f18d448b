"""The frames of each quantile's weights and risk, which are drawn from the state when asked for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.base import BaseJob
from boats.losses import Pinball, loss_range
from boats.native.compile import Booleans, Floats, Integers
from boats.quantiles.learner import QuantileLearner
from boats.quantiles.state import BUILT_IN, RISK_FIELDS
from boats.risk.bounds import risk_columns
from boats.risk.sums import RunningSums

# A summary has, for each stream and quantile: this, the risk's totals, and the experts' weights.
_UNCERTIFIED = 0
_RISK = slice(1, 1 + RISK_FIELDS)
_WEIGHTS = slice(1 + RISK_FIELDS, None)
_RISK_COLUMNS = ("n", "risk", "risk_lo", "risk_hi", "recent_risk", "certified")


class Summaries(NamedTuple):
    """An entry per stream."""

    series: Integers  # its row in the state
    horizon: Integers
    overlap: Integers
    values: Floats


def summarise(learner: QuantileLearner, states: Floats, uncertified: Floats) -> Floats:
    """[streams, quantiles, fields]. `uncertified` is above 0 where a stream's bounds are not."""
    weights = learner.latest_weights(states)
    weights = weights.reshape(len(uncertified), *weights.shape[2:])
    flags = np.broadcast_to(uncertified[:, None, None], (*weights.shape[:2], 1))
    return np.concatenate([flags, learner.risk_sums(states), weights], axis=2)


def uncertify(summary: Floats, streams: Booleans) -> None:
    summary[streams, :, _UNCERTIFIED] = 1.0


def _expert_names(job: BaseJob) -> list[str]:
    return [*BUILT_IN, *(f"{name}-quantiles" for name in job.offering)]


def _shaped(job: BaseJob, streams: Summaries) -> Floats:
    width = 1 + RISK_FIELDS + len(_expert_names(job))
    return streams.values.reshape(len(streams.series), len(job.quantiles), width)


def _frame(
    job: BaseJob, ids: pd.DataFrame, streams: Summaries, columns: dict[str, Floats]
) -> pd.DataFrame:
    count = len(job.quantiles)
    keys = {
        "horizon": np.repeat(streams.horizon, count),
        "quantile": np.tile(np.array(job.quantiles), len(streams.series)),
    }
    flat = {name: values.ravel() for name, values in columns.items()}
    return series_ids.with_ids(ids, np.repeat(streams.series, count), keys | flat)


def weights_frame(job: BaseJob, ids: pd.DataFrame, streams: Summaries) -> pd.DataFrame:
    weights = _shaped(job, streams)[:, :, _WEIGHTS]
    columns = {name: weights[:, :, place] for place, name in enumerate(_expert_names(job))}
    return _frame(job, ids, streams, columns)


def risk_frame(job: BaseJob, ids: pd.DataFrame, streams: Summaries) -> pd.DataFrame:
    values = _shaped(job, streams)
    by_quantile = []
    for position, quantile in enumerate(job.quantiles):
        sums = np.zeros((RunningSums.size(1), len(values), 1))
        sums[:RISK_FIELDS, :, 0] = values[:, position, _RISK].T
        largest_loss = loss_range(Pinball(quantile), *job.limits)
        uncertified = values[:, position, _UNCERTIFIED]
        overlap = QuantileLearner.scored_overlap(streams.overlap)
        by_quantile.append(
            risk_columns(uncertified, sums, overlap, job.options.confidence, largest_loss, 0.0)
        )
    columns = {name: np.hstack([one[name] for one in by_quantile]) for name in _RISK_COLUMNS}
    return _frame(job, ids, streams, columns)

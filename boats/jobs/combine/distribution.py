"""Run the quantile learner on a block's streams, each of which learns on its own."""

import numpy as np

from boats.jobs.combine.setup import CombineSetup
from boats.native.compile import Floats, Integers
from boats.quantiles.state import QuantileRows

_LAST_RESORT_SHARE = 0.1  # of the forecast, where the experts all agree


def _disagreement(x: Floats, forecast: Floats) -> Floats:
    """How far the experts lie from the mixture, which is all that a stream knows at its start."""
    distances = np.abs(x - forecast[:, None])
    awake = (~np.isnan(distances)).sum(axis=1)
    mean = np.nansum(distances, axis=1) / np.maximum(awake, 1)
    return np.where(mean > 0, mean, _LAST_RESORT_SHARE * np.abs(forecast))


def quantile_rows(
    job: CombineSetup, y: Floats, x: Floats, forecast: Floats, known: Integers
) -> QuantileRows:
    low, high = job.limits
    return QuantileRows(
        y=y,
        forecast=forecast,
        typical_error=_disagreement(np.clip(x, low, high), forecast),
        lowest=np.array([low]),
        highest=np.array([high]),
        teaches=np.empty(0, bool),
        known=known,
        offered=np.empty((0, 0, len(job.quantiles))),
    )

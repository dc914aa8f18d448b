"""From the running sums to the columns of the risk frame."""

import math
from typing import Any

import numpy as np

from boats.native.compile import Floats
from boats.risk import sums as rows

RATES = 8
UNSEEN = 10
# Recent risk above this many times the past risk raises a flag, once there is enough past.
ALARM_RATIO, ALARM_ROUNDS = 2.5, 40


def margin(squares: Floats, largest: Floats, horizon: Any, alpha: float) -> Floats:
    """How far Σ E[d | past] may lie above Σ d: the least of ηΣd² + h·log(K/α)/η over K rates."""
    price = horizon * math.log(RATES / alpha)
    least = np.full(squares.shape, np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        for k in range(RATES):
            inverse_rate = 2.0 ** (k + 1) * largest
            np.minimum(least, squares / inverse_rate + price * inverse_rate, out=least)
    return np.where(largest > 0, least, 0.0)


def risk_columns(
    outside: Floats, sums: Floats, horizon: Any, confidence: float, limit: float, floor: float
) -> dict[str, Any]:
    """Each column is [streams, models], with the mixture first.

    `limit` is the largest loss that the bounds allow, or infinity, and `floor` the smallest.
    """
    alpha, horizon = (1 - confidence) / 2, np.reshape(horizon, (-1, 1))
    count = np.where(sums[rows.COUNT] > 0, sums[rows.COUNT], np.nan)
    certified = (count > 0) & (outside == 0)[:, None] & math.isfinite(limit)
    known = limit if math.isfinite(limit) else 0.0
    risk, excess = sums[rows.LOSS] / count, sums[rows.EXCESS] / count
    # A few rounds have seen little of the tail, so an observed range is widened for them.
    unseen = np.where(certified, 1.0, 1 + UNSEEN / count)
    largest = np.maximum(unseen * sums[rows.LARGEST], known)
    width = margin(sums[rows.SQUARES], largest, horizon, alpha) / count
    largest = np.maximum(unseen * sums[rows.EXCESS_LARGEST], 2 * known)
    excess_width = margin(sums[rows.EXCESS_SQUARES], largest, horizon, alpha) / count
    excess_width[:, 0] = 0.0  # the mixture against itself
    most = np.where(certified, limit, np.inf)
    return {
        "n": sums[rows.COUNT].astype(np.int64),
        "risk": risk,
        "risk_lo": np.maximum(risk - width, floor),
        "risk_hi": np.minimum(risk + width, most),
        "recent_risk": sums[rows.RECENT] / (1 - (1 - rows.RECENT_WEIGHT) ** count),
        "excess": excess,
        "excess_lo": np.maximum(excess - excess_width, -most),
        "excess_hi": np.minimum(excess + excess_width, most),
        "certified": certified,
    }


def has_risen(count: Any, risk: Any, recent: Any) -> Any:
    """Whether recent risk is well above the risk before it.

    The mean loss includes the recent rounds, so their share is taken out of it first.
    """
    share = 1 / rows.RECENT_WEIGHT / np.maximum(count, ALARM_ROUNDS)
    past = (risk - share * recent) / (1 - share)
    return (count >= ALARM_ROUNDS) & (recent > ALARM_RATIO * past) & (recent > 0)

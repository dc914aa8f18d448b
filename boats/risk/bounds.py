"""From the running totals to the columns of the risk frame."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boats.native.compile import Booleans, Floats, Integers
from boats.risk.totals import RECENT_WEIGHT, RunningTotals

RATES = 8
# A few rounds have seen little of the tail, so an observed range is widened by this over n.
UNSEEN_TAIL = 10
# Recent risk above this many times the past risk raises a flag, once there is enough past.
ALARM_RATIO = 2.5
ALARM_ROUNDS = 40


def margin(squares: Floats, largest: Floats, horizon: Integers, alpha: float) -> Floats:
    """How far Σ E[d | past] may lie above Σ d: the least of ηΣd² + h·log(K/α)/η over K rates."""
    price = horizon * math.log(RATES / alpha)
    least = np.full(squares.shape, np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        for k in range(RATES):
            inverse_rate = 2.0 ** (k + 1) * largest
            np.minimum(least, squares / inverse_rate + price * inverse_rate, out=least)
    return np.where(largest > 0, least, 0.0)


def risk_columns(
    outside: Floats,
    totals: Floats,
    horizon: ArrayLike,
    confidence: float,
    limit: float,
    floor: float,
) -> dict[str, NDArray[Any]]:
    """Each column is [streams, models], with the mixture first.

    `outside` counts each stream's outcomes out of bounds, and `totals` is [fields of
    `RunningTotals`, streams, models]. `limit` is the largest loss that the bounds allow, or
    infinity, and `floor` the smallest.
    """
    running = RunningTotals(np.hstack(list(totals)), totals.shape[-1])
    alpha = (1 - confidence) / 2
    horizons = np.reshape(horizon, (-1, 1))
    count = np.where(running.count > 0, running.count, np.nan)
    certified = (count > 0) & (outside == 0)[:, None] & math.isfinite(limit)
    known_range = limit if math.isfinite(limit) else 0.0
    widening = np.where(certified, 1.0, 1 + UNSEEN_TAIL / count)
    ceiling = np.where(certified, limit, np.inf)

    risk = running.loss / count
    risk_range = np.maximum(widening * running.largest_deviation, known_range)
    risk_width = margin(running.squared_deviations, risk_range, horizons, alpha) / count

    excess = running.excess / count
    excess_range = np.maximum(widening * running.largest_excess_deviation, 2 * known_range)
    excess_width = margin(running.squared_excess_deviations, excess_range, horizons, alpha) / count
    excess_width[:, 0] = 0.0  # the mixture against itself
    return {
        "n": running.count.astype(np.int64),
        "risk": risk,
        "risk_lo": np.maximum(risk - risk_width, floor),
        "risk_hi": np.minimum(risk + risk_width, ceiling),
        "recent_risk": running.recent_loss / (1 - (1 - RECENT_WEIGHT) ** count),
        "excess": excess,
        "excess_lo": np.maximum(excess - excess_width, -ceiling),
        "excess_hi": np.minimum(excess + excess_width, ceiling),
        "certified": certified,
    }


def has_risen(count: Integers, risk: Floats, recent: Floats) -> Booleans:
    """Whether recent risk is well above the risk before it.

    The mean loss includes the recent rounds, so their share is taken out of it first.
    """
    share = 1 / RECENT_WEIGHT / np.maximum(count, ALARM_ROUNDS)
    past = (risk - share * recent) / (1 - share)
    return (count >= ALARM_ROUNDS) & (recent > ALARM_RATIO * past) & (recent > 0)

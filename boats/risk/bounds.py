"""From the running totals to the columns of the risk frame. docs/method.md has the formulas."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from boats.native.compile import Booleans, Floats, Integers
from boats.risk.sums import RECENT_WEIGHT, RunningSums

RATES = 8
# Student's margin is stretched, since losses are far from normal: most where their tail lies.
NEAR_STRETCH = 1.1
FAR_STRETCH = 1.2
_MOST_FREEDOM = 1000  # beyond this, Student's quantiles no longer change
# Recent risk above this many times the past risk raises a flag, once there is enough past.
ALARM_RATIO = 2.5
ALARM_ROUNDS = 40


class _Sample(NamedTuple):
    """What the totals say of some losses, or of some differences of losses."""

    rows: Floats
    overlap: Integers
    mean: Floats
    squared_deviations: Floats
    largest_deviation: Floats


def _certified_margin(sample: _Sample, known_range: float, alpha: float) -> Floats:
    """How far E[d | past] may lie from d on average: the least of ηΣd² + h·log(K/α)/η, over n."""
    largest = np.maximum(sample.largest_deviation, known_range)
    price = sample.overlap * math.log(RATES / alpha)
    least = np.full(largest.shape, np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        for k in range(RATES):
            inverse_rate = 2.0 ** (k + 1) * largest
            total = sample.squared_deviations / inverse_rate + price * inverse_rate
            np.minimum(least, total, out=least)
    return np.where(largest > 0, least, 0.0) / sample.rows


@functools.lru_cache(maxsize=16)
def _student_quantiles(alpha: float) -> Floats:
    """For each number of degrees of freedom, from 1 on."""
    return stdtrit(np.arange(1, _MOST_FREEDOM + 1), 1 - alpha)


def _student_margin(sample: _Sample, alpha: float) -> Floats:
    """Student's quantile times the standard error, with rows that overlap counted as one."""
    overlap = np.minimum(sample.overlap, sample.rows)
    freedom = np.fmin(sample.rows / overlap, _MOST_FREEDOM).astype(np.int64)
    standard_error = np.sqrt(overlap * sample.squared_deviations) / sample.rows
    return _student_quantiles(alpha)[freedom - 1] * standard_error


def _tail_margin(sample: _Sample, student_margin: Floats, alpha: float) -> Floats:
    """The margin on the side of the tail, whose rare values the sample may have missed."""
    unseen_share = math.log(1 / alpha) / sample.rows  # of rows, for an event not yet met
    margin = FAR_STRETCH * student_margin + unseen_share * sample.largest_deviation
    return margin + 2 * unseen_share * (np.abs(sample.mean) + margin)


def _estimated_risk_bounds(loss: _Sample, alpha: float, floor: float) -> tuple[Floats, Floats]:
    student_margin = _student_margin(loss, alpha)
    tail_margin = _tail_margin(loss, student_margin, alpha)
    if floor < 0:  # such a loss may have a tail on either side
        return loss.mean - tail_margin, loss.mean + tail_margin
    log_margin = student_margin / np.where(loss.mean > 0, loss.mean, 1.0)
    return loss.mean * np.exp(-log_margin), loss.mean + tail_margin


def _estimated_excess_bounds(excess: _Sample, alpha: float) -> tuple[Floats, Floats]:
    """The tail is taken to lie on the side of the model that did worse."""
    student_margin = _student_margin(excess, alpha)
    towards_zero = NEAR_STRETCH * student_margin
    away_from_zero = _tail_margin(excess, student_margin, alpha)
    below = np.where(excess.mean > 0, towards_zero, away_from_zero)
    above = np.where(excess.mean < 0, towards_zero, away_from_zero)
    return excess.mean - below, excess.mean + above


def risk_columns(
    outside: Floats,
    sums: Floats,
    overlap: ArrayLike,
    confidence: float,
    limit: float,
    floor: float,
) -> dict[str, NDArray[Any]]:
    """Each column is [streams, models], with the mixture first.

    `outside` counts each stream's outcomes out of bounds, and `totals` is [fields of
    `RunningSums`, streams, models]. `overlap` is how many of a stream's scored forecasts wait
    for their outcomes at once. `limit` is the largest loss that the bounds allow, or infinity,
    and `floor` the smallest.
    """
    running = RunningSums(np.hstack(list(sums)), sums.shape[-1])
    alpha = (1 - confidence) / 2
    overlaps = np.reshape(overlap, (-1, 1))
    count = np.where(running.count > 0, running.count, np.nan)
    certified = (count > 0) & (outside == 0)[:, None] & math.isfinite(limit)
    loss = _Sample(
        count, overlaps, running.loss / count, running.squared_deviations, running.largest_deviation
    )
    excess = _Sample(
        count,
        overlaps,
        running.excess / count,
        running.squared_excess_deviations,
        running.largest_excess_deviation,
    )

    risk_lo, risk_hi = _estimated_risk_bounds(loss, alpha, floor)
    excess_lo, excess_hi = _estimated_excess_bounds(excess, alpha)
    if certified.any():
        margin = _certified_margin(loss, limit, alpha)
        np.copyto(risk_lo, np.maximum(loss.mean - margin, floor), where=certified)
        np.copyto(risk_hi, np.minimum(loss.mean + margin, limit), where=certified)
        margin = _certified_margin(excess, 2 * limit, alpha)
        margin[:, 0] = 0.0  # the mixture against itself
        np.copyto(excess_lo, np.maximum(excess.mean - margin, -limit), where=certified)
        np.copyto(excess_hi, np.minimum(excess.mean + margin, limit), where=certified)
    return {
        "n": running.count.astype(np.int64),
        "risk": loss.mean,
        "risk_lo": risk_lo,
        "risk_hi": risk_hi,
        "recent_risk": running.recent_loss / (1 - (1 - RECENT_WEIGHT) ** count),
        "excess": excess.mean,
        "excess_lo": excess_lo,
        "excess_hi": excess_hi,
        "certified": certified,
    }


def past_risk(count: Integers, risk: Floats, recent: Floats) -> Floats:
    """The risk before the recent rounds: the mean loss, with their share taken out of it."""
    share = 1 / RECENT_WEIGHT / np.maximum(count, ALARM_ROUNDS)
    return np.maximum((risk - share * recent) / (1 - share), 0.0)


def has_risen(count: Integers, risk: Floats, recent: Floats) -> Booleans:
    """Whether recent risk is well above the risk before it."""
    past = past_risk(count, risk, recent)
    return (count >= ALARM_ROUNDS) & (recent > ALARM_RATIO * past) & (recent > 0)

"""The arithmetic that the rules share. `count` is the number of things being weighted."""

import numpy as np

from boats.losses.kernels import loss_of, slope_of
from boats.native.compile import inner, inner_on_separate_tiles
from boats.native.lanes import Lanes, Tile, exp, larger, present, smaller, spread, where
from boats.rules.base import Context, Row

# This floor on an exponent keeps later products clear of subnormal numbers, which are slow.
_LOWEST_SCORE = -300.0


@inner
def regrets(context: Context, count: int, row: Row, out: Tile) -> None:
    """How much better each expert did than the mixture (r). 0 where it slept."""
    if context.gradient:
        slope = slope_of(context.loss, row.forecast, row.y)
        for j in range(count):
            regret = slope * (row.forecast - row.x[j])
            out[j] = where(present(regret), regret, 0.0)
        return
    for j in range(count):
        out[j] = loss_of(context.loss, row.x[j], row.y)
    mean_loss = average(count, row.weights, out)
    for j in range(count):
        regret = mean_loss - out[j]
        out[j] = where(present(regret), regret, 0.0)


@inner
def average(count: int, weights: Tile, values: Tile) -> Lanes:
    """The weighted mean, or NaN if all sleep.

    It is kept between the values, or rounding would give identical experts a regret, which a
    rule that has no unit takes as seriously as any other.
    """
    total = spread(0.0)
    low = spread(np.inf)
    high = spread(-np.inf)
    for j in range(count):
        value = values[j]
        total += where(present(value), weights[j] * value, 0.0)
        low = smaller(value, low)
        high = larger(value, high)
    return where(low <= high, smaller(larger(total, low), high), np.nan)


@inner
def normalise(count: int, weights: Tile) -> None:
    total = spread(0.0)
    for j in range(count):
        total += weights[j]
    scale = where(total > 0, 1 / total, 0.0)
    for j in range(count):
        weights[j] = weights[j] * scale


@inner_on_separate_tiles
def exponentiate(count: int, x: Tile, prior: Tile, scores: Tile) -> None:
    """Turn scores into prior × e^score in place, less the largest score so that none overflows."""
    top = spread(-np.inf)
    for j in range(count):
        top = larger(where(present(x[j]), scores[j], -np.inf), top)
    for j in range(count):
        weight = prior[j] * exp(larger(scores[j] - top, _LOWEST_SCORE))
        scores[j] = where(present(x[j]), weight, 0.0)

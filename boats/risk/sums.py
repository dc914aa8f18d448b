"""The running totals behind the risk frame."""

from boats.native.compile import inner
from boats.native.lanes import Lanes, larger, present, where
from boats.native.layout import Layout, Vector

RECENT_WEIGHT = 0.05


class RunningSums(Layout):
    """One number of each per model.

    A deviation (d) is a loss less the mean loss that was known when the forecast was issued. The
    excess is the mixture's loss less the model's.
    """

    count: Vector
    loss: Vector
    squared_deviations: Vector
    largest_deviation: Vector
    recent_loss: Vector
    excess: Vector
    squared_excess_deviations: Vector
    largest_excess_deviation: Vector


@inner
def mean_loss(sums: RunningSums, model: int) -> Lanes:
    return sums.loss[model] / larger(sums.count[model], 1.0)


@inner
def add_loss(
    sums: RunningSums,
    model: int,
    loss: Lanes,
    mean_at_issue: Lanes,
    mixture_loss: Lanes,
    mixture_deviation: Lanes,
) -> None:
    """Count one row for one model. A missing loss changes nothing."""
    scored = present(loss)
    sums.count[model] += where(scored, 1.0, 0.0)
    sums.loss[model] += where(scored, loss, 0.0)
    recent = sums.recent_loss[model]
    sums.recent_loss[model] = where(scored, recent + RECENT_WEIGHT * (loss - recent), recent)

    deviation = where(scored, loss - mean_at_issue, 0.0)
    sums.squared_deviations[model] += deviation * deviation
    sums.largest_deviation[model] = larger(abs(deviation), sums.largest_deviation[model])

    excess_deviation = where(scored, mixture_deviation - deviation, 0.0)
    largest = larger(abs(excess_deviation), sums.largest_excess_deviation[model])
    sums.excess[model] += where(scored, mixture_loss - loss, 0.0)
    sums.squared_excess_deviations[model] += excess_deviation * excess_deviation
    sums.largest_excess_deviation[model] = largest

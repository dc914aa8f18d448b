"""How far the series of a panel are lucky or unlucky together."""

import numpy as np

from boats.native.compile import Floats, Integers


def shared_luck(
    losses: Floats, mixture_losses: Floats, streams: Integers, moments: Integers, horizons: Integers
) -> float:
    """The standard error of the streams' mean log ratio of risks, over their mean standard error.

    That is 1 for copies of one series, and about 1 / √k for k unrelated ones. The arguments have
    an entry per row. The last three number its stream, its time and horizon, and its horizon.
    A series' horizons are taken to move together fully.
    """
    scored = ~np.isnan(losses + mixture_losses)
    streams = streams[scored]
    moments = moments[scored]
    horizons = horizons[scored]
    # To first order, each row moves its stream's log ratio by this much.
    influence = _shares(losses[scored], streams) - _shares(mixture_losses[scored], streams)
    stream_variances = np.bincount(streams, influence**2)
    if not stream_variances.any():
        return 1.0

    moment_totals = np.bincount(moments, influence)
    variances = np.bincount(horizons, influence * moment_totals[moments])
    # A few times can make series seem to offset each other, which is not to be relied on.
    variances_if_unrelated = np.bincount(horizons, influence**2)
    standard_errors = np.sqrt(np.maximum(variances, variances_if_unrelated))
    return float(standard_errors.sum() / np.sqrt(stream_variances).sum())


def _shares(losses: Floats, streams: Integers) -> Floats:
    """Each loss over its stream's total. If that is 0, the rows have equal shares."""
    sums = np.bincount(streams, losses)[streams]
    equal_shares = 1 / np.bincount(streams)[streams]
    return np.divide(losses, sums, out=equal_shares, where=sums > 0)

"""The one place that decides whether a forecast may be negative."""

import numpy as np

from boats.native.compile import Floats


def floors(y: Floats, allow_negative: bool) -> Floats:
    """The lowest forecast allowed after each value: 0 until the series has been negative.

    It binds the experts, ready-made forecasts, the mixture and the intervals alike.
    """
    if allow_negative:
        return np.full(len(y), -np.inf)
    has_been_negative = np.logical_or.accumulate(y < 0)
    return np.where(has_been_negative, -np.inf, 0.0)

"""The one place that decides whether a forecast may be negative.

It binds the experts, ready-made forecasts, the mixture and the intervals alike.
"""

import numpy as np

from boats.cleaning.cycles import NEVER
from boats.native.compile import Floats, Integers


def negative_from(y: Floats, allow_negative: bool) -> int:
    """The first origin from which a forecast may be negative: once the series has been."""
    if allow_negative:
        return 0
    is_negative = y < 0
    return int(is_negative.argmax()) + 1 if is_negative.any() else NEVER


def floors(origins: Integers, negative_from: Integers) -> Floats:
    """The lowest forecast from each origin."""
    return np.where(origins >= negative_from, -np.inf, 0.0)

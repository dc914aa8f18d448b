"""Adjust a series once for all the experts that want the same adjustment."""

from typing import NamedTuple

import numpy as np

from boats.experts.compiled import adjust, least_squares
from boats.experts.memory import shared
from boats.native.compile import Floats


class Adjusted(NamedTuple):
    """Other experts get the same arrays, so none may change them."""

    adjustment: Floats
    z: Floats
    slope: float  # of the least-squares line through `z`


def adjusted(
    y: Floats, short: int, long: int, log: bool, shrinkage: float, early: bool
) -> Adjusted:
    """What `adjust.estimate_early` makes of the series."""
    return _adjusted(np.asarray(y, np.float64).tobytes(), short, long, log, shrinkage, early)


@shared
def _adjusted(
    values: bytes, short: int, long: int, log: bool, shrinkage: float, early: bool
) -> Adjusted:
    y = np.frombuffer(values).copy()
    adjustment = adjust.estimate_early(y, short, long, log, shrinkage, early)
    z = adjust.apply(adjustment, y)
    _, slope = least_squares.line(z)
    return Adjusted(adjustment, z, slope)

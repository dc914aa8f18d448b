"""Functions of whole arrays that LLVM cannot vectorise by itself."""

import numpy as np

from boats.native.compile import Floats, inner
from boats.native.lanes import WIDTH, Lanes, exp, tile_of, where

_LARGEST_POWER = 700.0


@inner
def _exp_of_any(power: Lanes) -> Lanes:
    """Infinity for too large a power, 0 for too small a one, and NaN for NaN."""
    beyond = where(power < 0, 0.0, power * np.inf)
    return where(abs(power) <= _LARGEST_POWER, exp(power), beyond)


@inner
def exp_in_place(powers: Floats) -> None:
    """`powers` is flat and contiguous, and holds at least `WIDTH` values."""
    # The last eight may overlap the eight before them, so they are read first and written last.
    end = tile_of(powers[len(powers) - WIDTH :])
    last = _exp_of_any(end[0])
    tile = tile_of(powers)
    for place in range(len(powers) // WIDTH):
        tile[place] = _exp_of_any(tile[place])
    end[0] = last

"""A pool's fitted parameters as one array, which can be saved without pickling."""

from collections.abc import Sequence

import numpy as np

from boats.experts.protocol import Parameters
from boats.native.compile import Floats

# These stand in place of an expert's count of parameters.
_UNSUITED = -1
_NOT_KEPT = -2


class NotKept:
    """Stands for parameters that could not be saved, and are fitted again."""


def pack(parameters: Sequence[Parameters], is_adjusted: bool = False) -> Floats:
    """The number of experts, each one's count of parameters, then all the parameters.

    One more number follows if the fit saw the series with calendar effects taken out.
    """
    sizes = []
    arrays = []
    for fitted in parameters:
        if isinstance(fitted, np.ndarray) and fitted.ndim == 1 and fitted.dtype == np.float64:
            sizes.append(len(fitted))
            arrays.append(fitted)
        elif fitted is None:
            sizes.append(_UNSUITED)
        else:
            sizes.append(_NOT_KEPT)
    if is_adjusted:
        arrays.append(np.ones(1))
    return np.concatenate([[float(len(sizes)), *sizes], *arrays])


def is_plain_fit(packed: Floats) -> bool:
    """Whether there is a fit, and it saw the series with all its calendar effects left in."""
    count = int(packed[0])
    return count > 0 and len(packed) == 1 + count + packed[1 : 1 + count].clip(0).sum()


def unpack(packed: Floats, experts: int) -> list[Parameters]:
    """The reverse of `pack`. Experts that have joined the pool since then get `NotKept`."""
    packed = packed.copy()
    count = int(packed[0])
    position = 1 + count
    parameters: list[Parameters] = []
    for size in packed[1:position].astype(int).tolist():
        if size == _UNSUITED:
            parameters.append(None)
        elif size == _NOT_KEPT:
            parameters.append(NotKept)
        else:
            parameters.append(packed[position : position + size])
            position += size
    return parameters + [NotKept] * (experts - count)

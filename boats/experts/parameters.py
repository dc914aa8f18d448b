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


def pack(parameters: Sequence[Parameters]) -> Floats:
    """The number of experts, each one's count of parameters, then all the parameters."""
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
    return np.concatenate([[float(len(sizes)), *sizes], *arrays])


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

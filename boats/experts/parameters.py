"""A pool's fitted parameters as one array, which can be saved without pickling."""

from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from boats.experts.protocol import Parameters
from boats.native.compile import Floats

# These stand in place of an expert's count of parameters.
_UNSUITED = -1
_NOT_KEPT = -2


class NotKept:
    """Stands for parameters that could not be saved, and are fitted again."""


def is_kept(fitted: Parameters) -> TypeGuard[Floats]:
    """Whether parameters are in the one form that is saved."""
    return isinstance(fitted, np.ndarray) and fitted.ndim == 1 and fitted.dtype == np.float64


def pack(
    parameters: Sequence[Parameters], is_adjusted: bool = False, checksum: float = 0.0
) -> Floats:
    """The number of experts, each one's count of parameters, then all the parameters.

    Two more numbers follow if the fit saw a changed series: whether calendar effects were taken
    out, and a checksum of what cleaning changed.
    """
    sizes = []
    arrays = []
    for fitted in parameters:
        if is_kept(fitted):
            sizes.append(len(fitted))
            arrays.append(fitted)
        elif fitted is None:
            sizes.append(_UNSUITED)
        else:
            sizes.append(_NOT_KEPT)
    if is_adjusted or checksum:
        arrays.append(np.array([float(is_adjusted), checksum]))
    return np.concatenate([[float(len(sizes)), *sizes], *arrays])


def _trailer(packed: Floats) -> tuple[bool, float]:
    """What `pack` was given as `is_adjusted` and `checksum`."""
    count = int(packed[0])
    if len(packed) == 1 + count + np.maximum(packed[1 : 1 + count], 0).sum():
        return False, 0.0
    return bool(packed[-2]), float(packed[-1])


def is_plain_fit(packed: Floats) -> bool:
    """Whether there is a fit, and it saw the series with all its calendar effects left in."""
    is_adjusted, _ = _trailer(packed)
    return bool(packed[0]) and not is_adjusted


def checksum(packed: Floats) -> float:
    """Of what cleaning changed in the values that the fit saw."""
    _, saved = _trailer(packed)
    return saved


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

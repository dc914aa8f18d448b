"""The decorators for compiled code."""

import os
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from boats.native.cache import KernelCache

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def kernel(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    """Compile a function that Python calls: serial, without the GIL, cached on disk.

    If neither it nor what it calls makes an array, `allocates=False` spares it the counting of
    references each time that an array is passed on.
    """
    # Nothing calls a kernel from C, and leaving that wrapper out shortens the compilation.
    options: dict[str, Any] = {"_nrt": allocates, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if os.path.isfile(function.__code__.co_filename):  # without its source, no change would show
        compiled._cache = KernelCache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(nogil=True, error_model="numpy", forceinline=True, **options)(function)

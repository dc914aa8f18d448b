"""The decorators for compiled code."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boats.native.cache import KernelCache
from boats.native.pipeline import Callee, Kernel, Pipeline, SeparateArguments

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

# Nothing is called from C, and leaving that wrapper out shortens the compilation.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    """Compile a function that Python calls: serial, without the GIL, cached on disk.

    If neither it nor what it calls makes an array, `allocates=False` spares it the counting of
    references each time that an array is passed on.
    """
    options = _OPTIONS | {"_nrt": allocates}
    compiled: Any = Kernel(function, targetoptions=options, pipeline_class=Pipeline)
    compiled.callee = _callee(function, Pipeline, _nrt=allocates)
    if os.path.isfile(function.__code__.co_filename):  # without its source, no change would show
        compiled._cache = KernelCache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return _callee(function, Pipeline, forceinline=True)


def inner_on_separate_tiles(function: Callable[..., Any]) -> Any:
    """As `inner`, with the promise that no place which it writes is reached by two arguments.

    With a single lane, that lets even a short loop run on vectors.
    """
    return _callee(function, SeparateArguments, forceinline=True)


def _callee(function: Callable[..., Any], pipeline: type[Pipeline], **options: bool) -> Callee:
    all_options = _OPTIONS | options | {"no_cpython_wrapper": True}
    return Callee(function, targetoptions=all_options, pipeline_class=pipeline)

"""The decorators for compiled code.

They compile through `internals`, or with plain `njit` if this Numba lacks a name which that module
needs. With `NUMBA_DISABLE_JIT=1` they compile nothing.
"""

import functools
import logging
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol

import numba
import numpy as np
from numba import extending
from numpy.typing import NDArray

from boats.native.plain import interpreted

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

JIT_IS_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}

try:
    from boats.native import internals
except ImportError as error:
    _HAS_INTERNALS = False
    logging.getLogger("boats.compile").warning(
        "boats cannot keep compiled code with Numba %s, so each process compiles its own (%s).",
        numba.__version__,
        error,
    )
else:
    _HAS_INTERNALS = True


class Kernel(Hashable, Protocol):
    """What `kernel` returns."""

    py_func: Callable[..., Any]
    overloads: Mapping[object, object]  # the forms that have been compiled so far


def kernel(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    """Compile a function that Python calls: serial, without the GIL, cached on disk.

    If neither it nor what it calls makes an array, `allocates=False` spares it the counting of
    references each time that an array is passed on.
    """
    return _without_internals(function) or internals.kernel(function, _OPTIONS, allocates)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return _without_internals(function) or internals.inner(function, _OPTIONS, separate=False)


def inner_on_separate_tiles(function: Callable[..., Any]) -> Any:
    """As `inner`, with the promise that no place which it writes is reached by two arguments.

    With a single lane, that lets even a short loop run on vectors.
    """
    return _without_internals(function) or internals.inner(function, _OPTIONS, separate=True)


def intrinsic(plain_form: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, with the function that stands in for it when nothing is compiled."""
    return lambda definition: plain_form if JIT_IS_DISABLED else extending.intrinsic(definition)


@functools.cache
def declare_attribute(
    kind: type, name: str, type_of: Callable[[Any, str], Any], emit: Callable[..., Any]
) -> None:
    """Let compiled code name an attribute of this kind of value.

    `type_of(owner, name)` gives its type, or None if the type `owner` lacks it. `emit` is the
    kind's `lower_getattr_generic`.
    """
    if _HAS_INTERNALS:
        internals.type_attributes(kind, type_of)
        return

    # The documented way is slower, since it compiles a function for each attribute.
    def define(typing: Any, owner: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(context, builder, owner, arguments[0], name)

        return type_of(owner, name)(owner), lower

    read: Any = extending.intrinsic(define)
    extending.overload_attribute(kind, name)(
        lambda owner: None if type_of(owner, name) is None else lambda owner: read(owner)
    )


def _without_internals(function: Callable[..., Any]) -> Any:
    """The function as it runs when `internals` cannot be used, and None when it can."""
    if JIT_IS_DISABLED:
        return interpreted(function)
    if _HAS_INTERNALS:
        return None
    # Numba's own cache would miss a change in a file that the function imports.
    return numba.njit(cache=False, **_OPTIONS)(function)

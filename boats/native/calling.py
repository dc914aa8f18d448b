"""Call a kernel whose arguments are named tuples, compiling it once for arrays of any layout.

Left to itself, Numba compiles again for each mix of contiguous, strided and read-only arrays.
Here the annotations of the tuples' fields fix the types, and each array is checked against them.
"""

import functools
import threading
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, get_args

import numpy as np
from numba import types

from boats.native.compile import JIT_IS_DISABLED, Booleans, Floats, Integers
from boats.native.vectors import compiled_width

InputFloats: TypeAlias = Annotated[Floats, types.Array(types.float64, 1, "A", readonly=True)]
InputMatrix: TypeAlias = Annotated[Floats, types.Array(types.float64, 2, "A", readonly=True)]
InputIntegers: TypeAlias = Annotated[Integers, types.Array(types.int64, 1, "A", readonly=True)]
InputBooleans: TypeAlias = Annotated[Booleans, types.Array(types.boolean, 1, "A", readonly=True)]
InputIntegerMatrix: TypeAlias = Annotated[Integers, types.Array(types.int64, 2, "A", readonly=True)]
OutputFloats: TypeAlias = Annotated[Floats, types.Array(types.float64, 1, "A")]
OutputMatrix: TypeAlias = Annotated[Floats, types.Array(types.float64, 2, "A")]

_PLAIN_TYPES = {bool: types.boolean, int: types.int64, float: types.float64}
_compiling = threading.Lock()


def bind(kernel: Any, width: int, *groups: tuple[object, ...]) -> Callable[[], Any]:
    """What runs `kernel(*groups)`, with its lanes so wide.

    A kernel must always be given the same width, and the same classes of named tuple.
    """
    for group in groups:
        _check_arrays(group)
    if JIT_IS_DISABLED:
        return functools.partial(_with_width, width, kernel, *groups)
    with _compiling:
        compiled = _compiled(kernel, width, *map(type, groups))
    return functools.partial(compiled, *groups)


def _with_width(width: int, function: Callable[..., Any], *arguments: object) -> Any:
    usual_width = compiled_width.set(width)
    try:
        return function(*arguments)
    finally:
        compiled_width.reset(usual_width)


@functools.cache
def _compiled(kernel: Any, width: int, *groups: type) -> Any:
    compiled = _with_width(width, kernel.compile, tuple(map(_tuple_type, groups)))
    kernel.disable_compile()
    return compiled


def _field_types(group: type) -> dict[str, types.Type]:
    return {
        name: _PLAIN_TYPES.get(annotation) or get_args(annotation)[1]
        for name, annotation in group.__annotations__.items()
    }


def _tuple_type(group: type) -> types.Type:
    return types.BaseTuple.from_types(list(_field_types(group).values()), group)


def _numpy_type(element: types.Type) -> np.dtype[Any]:
    return element.dtype if isinstance(element, types.Record) else np.dtype(element.name)


@functools.cache
def _array_fields(group: type) -> list[tuple[str, types.Array, np.dtype[Any]]]:
    return [
        (name, kind, _numpy_type(kind.dtype))
        for name, kind in _field_types(group).items()
        if isinstance(kind, types.Array)
    ]


def _check_arrays(group: tuple[object, ...]) -> None:
    """Compiled code trusts its arguments, and would read integers as floats without a word."""
    for name, kind, dtype in _array_fields(type(group)):
        array = getattr(group, name)
        fits = array.dtype == dtype and array.ndim == kind.ndim
        if kind.mutable:
            fits = fits and array.flags.writeable
        if kind.layout == "C":
            fits = fits and array.flags.c_contiguous
        if not fits:
            raise TypeError(f"{type(group).__name__}.{name} must be of the type {kind}.")

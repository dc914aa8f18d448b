"""Kernels as plain Python, for `NUMBA_DISABLE_JIT=1`: slow, but open to a debugger.

Here is the NumPy form of each thing that `lanes` and `gathering` define for the compiler. Unlike
compiled code, it raises an error for an index beyond the end.
"""

import ctypes
import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.int64]  # one for each lane
_FUNCTION_OF_TWO = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_double)


def interpreted(function: Callable[..., Any]) -> Any:
    """The function with the arithmetic of compiled code, where 1.0 / 0 is infinite and no error."""
    code = function.__code__
    code = code.replace(co_consts=tuple(map(_as_in_a_kernel, code.co_consts)))
    copy = FunctionType(
        code, function.__globals__, None, function.__defaults__, function.__closure__
    )

    @functools.wraps(function)
    def run(*arguments: object, **named: object) -> object:
        named = {name: _as_in_a_kernel(value) for name, value in named.items()}
        with np.errstate(all="ignore"):
            return _as_from_a_kernel(copy(*map(_as_in_a_kernel, arguments), **named))

    vars(run).update(py_func=function, overloads={})
    return run


def _as_in_a_kernel(value: object) -> object:
    if type(value) is float:
        return np.float64(value)
    if type(value) is np.ndarray and value.dtype.names:
        return value.view(np.recarray)  # its fields are attributes
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_as_in_a_kernel, value))
    return value


def _as_from_a_kernel(value: object) -> object:
    if type(value) is tuple:
        return tuple(map(_as_from_a_kernel, value))
    return value.item() if isinstance(value, np.integer | np.bool_) else value


class PlainLanes(np.ndarray[Any, np.dtype[Any]]):
    """Lanes are values, so `a += b` must leave alone whatever else was given the same lanes."""

    def _not_in_place(self, other: object) -> Any:
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _not_in_place


def as_lanes(values: ArrayLike) -> PlainLanes:
    return np.array(values, dtype=np.float64).view(PlainLanes)


class PlainTile:
    """A pointer to the place `start` in `memory`, whose axes are [places, lanes]."""

    def __init__(self, memory: _Floats, start: int = 0) -> None:
        self.memory = memory
        self.start = start

    def __add__(self, skipped: int) -> "PlainTile":
        return PlainTile(self.memory, self.start + skipped)

    def __getitem__(self, place: int) -> PlainLanes:
        return as_lanes(self.memory[self.start + place])

    def __setitem__(self, place: int, value: PlainLanes) -> None:
        self.memory[self.start + place] = value


def tile_of(array: _Floats, width: int) -> PlainTile:
    if not array.flags.c_contiguous:
        raise ValueError("A tile needs a contiguous array.")
    count = array.size // width
    return PlainTile(array.reshape(-1)[: count * width].reshape(count, width))


def where(mask: ArrayLike, yes: ArrayLike, no: ArrayLike) -> PlainLanes:
    return as_lanes(np.where(mask, yes, no))


def larger(a: PlainLanes, b: PlainLanes) -> PlainLanes:
    return where(a > b, a, b)


def smaller(a: PlainLanes, b: PlainLanes) -> PlainLanes:
    return where(a < b, a, b)


def present(value: PlainLanes) -> NDArray[np.bool_]:
    return ~np.isnan(value)


def multiply_add(a: PlainLanes, b: PlainLanes, c: PlainLanes) -> PlainLanes:
    return as_lanes(a * b + c)


def any_lane(mask: PlainLanes) -> bool:
    return bool(mask.any())


def floor_power_of_two(value: PlainLanes) -> PlainLanes:
    return as_lanes((value.view(np.int64) & (0x7FF << 52)).view(np.float64))


def low_bits_as_exponent(value: PlainLanes) -> PlainLanes:
    return as_lanes((value.view(np.uint64) << 52).view(np.float64))


def get_lane(tile: PlainTile, row: int, lane: int) -> float:
    return tile.memory[tile.start + row, lane]


def set_lane(tile: PlainTile, row: int, lane: int, value: float) -> None:
    tile.memory[tile.start + row, lane] = value


def call_address(address: int, a: PlainLanes, b: PlainLanes) -> PlainLanes:
    function = _FUNCTION_OF_TWO(address)
    pairs = zip(a, b, strict=True)
    return as_lanes([np.nan if np.isnan(pair).any() else function(*pair) for pair in pairs])


def places(tile: PlainTile, integers: _Rows, offset: int) -> _Rows:
    return integers[: tile.memory.shape[1]] + offset


def _as_matrix(array: _Floats) -> _Floats:
    return array[:, None] if array.ndim == 1 else array


def gather(array: _Floats, rows: _Rows, column: int) -> PlainLanes:
    return as_lanes(_as_matrix(array)[rows, column])


def scatter(array: _Floats, rows: _Rows, column: int, tile: PlainTile) -> None:
    for row, value in zip(rows, tile[column], strict=True):
        _as_matrix(array)[row, column] = value


def scatter_block(matrix: _Floats, rows: _Rows, first: int, tile: PlainTile, count: int) -> None:
    for column in range(first, first + count):
        scatter(matrix, rows, column, tile)


def gather_tile(tile: PlainTile, rows: _Rows) -> PlainLanes:
    return as_lanes([get_lane(tile, row, lane) for lane, row in enumerate(rows)])


def prefetch(matrix: _Floats, row: int, column: int) -> None:
    """A hint to the processor, which changes no value."""

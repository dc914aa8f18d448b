"""Vectors for Numba, so that a kernel reads as one series and runs eight.

- `Lanes`: eight floats, with arithmetic and comparisons. A plain number fills every lane.
- `Mask`: eight truth values, with `&`, `|` and `~`.
- `Tile`: an array of `Lanes`, held as a bare pointer. `tile[j]` is one of them and `tile + j`
  skips j. `boats.native.layout` gives names to the places in a tile.

Lanes never mix, so a series' result cannot depend on its neighbours. LLVM maps a vector onto
whatever registers the processor has. The same source can also be compiled with a single lane.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from boats.native import plain
from boats.native.compile import Floats, inner, intrinsic
from boats.native.vectors import (
    DOUBLE,
    INT32,
    LanesType,
    MaskType,
    TileType,
    call_llvm,
    compiled_width,
    extract,
    side_by_side,
    widening,
    width_of,
)
from boats.native.vectors import WIDTH as WIDTH

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Tile: TypeAlias = Any


# These two are no intrinsics, which would remember the width that they were first compiled with.
def spread(value: float) -> Lanes:
    """A number in every lane."""
    return plain.as_lanes(np.full(compiled_width.get(), value))


def tile_of(array: Floats) -> Tile:
    """A contiguous float array as a tile. The caller keeps the array alive."""
    return plain.tile_of(array, compiled_width.get())


type_callable(spread)(lambda context: lambda value: LanesType(compiled_width.get()))
type_callable(tile_of)(lambda context: lambda array: TileType(compiled_width.get()))
lower_builtin(spread, types.Any)(widening(lambda builder, value: value))


@lower_builtin(tile_of, types.Array)
def _lower_tile_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(data, context.get_value_type(signature.return_type))


def _gives_lanes(emit: Callable[..., Any], *kinds: types.Type) -> Any:
    """What an intrinsic returns if its result is as wide as its arguments."""
    return LanesType(width_of(*kinds))(*kinds), widening(emit)


@intrinsic(plain.where)
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    return _gives_lanes(ir.IRBuilder.select, mask, yes, no)


def _choose(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


@intrinsic(plain.larger)
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger of the two, or `b` if either is NaN."""
    return _gives_lanes(_choose(">"), a, b)


@intrinsic(plain.smaller)
def smaller(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of the two, or `b` if either is NaN."""
    return _gives_lanes(_choose("<"), a, b)


@intrinsic(plain.present)
def present(typing: Any, value: Any) -> Any:
    """Where the value is not NaN."""
    emit = widening(lambda builder, a: builder.fcmp_ordered("ord", a, a))
    return MaskType(value.width)(value), emit


@intrinsic(np.sqrt)
def sqrt(typing: Any, value: Any) -> Any:
    return _gives_lanes(call_llvm("sqrt"), value)


@intrinsic(np.log)
def log(typing: Any, value: Any) -> Any:
    """The C library's logarithm, lane by lane: keep it out of loops over experts."""
    return _gives_lanes(call_llvm("log"), value)


@intrinsic(plain.multiply_add)
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return _gives_lanes(call_llvm("fmuladd"), a, b, c)


@intrinsic(plain.any_lane)
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        word = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(bits, word), word(0))

    return types.boolean(mask), widening(emit)


def _on_bits(operation: Callable[..., Any], operand: int, value: LanesType) -> Any:
    def emit(builder: Any, a: Any) -> Any:
        words = side_by_side(ir.IntType(64), value.width)
        return builder.bitcast(
            operation(builder, builder.bitcast(a, words), words(operand)), a.type
        )

    return _gives_lanes(emit, value)


@intrinsic(plain.floor_power_of_two)
def floor_power_of_two(typing: Any, value: Any) -> Any:
    """The largest power of two that is at most a positive value."""
    return _on_bits(ir.IRBuilder.and_, 0x7FF << 52, value)


@intrinsic(plain.low_bits_as_exponent)
def _low_bits_as_exponent(typing: Any, value: Any) -> Any:
    return _on_bits(ir.IRBuilder.shl, 52, value)


def cell(builder: Any, tile: Any, row: Any, lane: Any) -> Any:
    """Emit the address of one number in a tile."""
    cells = builder.bitcast(builder.gep(tile, [row]), DOUBLE.as_pointer())
    return builder.gep(cells, [lane])


@intrinsic(plain.get_lane)
def get_lane(typing: Any, tile: Any, row: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(cell(builder, *arguments))

    return types.float64(tile, types.int64, types.int64), emit


@intrinsic(plain.set_lane)
def set_lane(typing: Any, tile: Any, row: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], cell(builder, *arguments[:3]))
        return context.get_dummy_value()

    return types.none(tile, types.int64, types.int64, types.float64), emit


@contextlib.contextmanager
def _each_lane(builder: Any, width: int) -> Iterator[Any]:
    """Emit a loop around what the block emits, which is given the lane's number."""
    before = builder.block
    loop = builder.append_basic_block("lane")
    after = builder.append_basic_block("after_lanes")
    builder.branch(loop)
    builder.position_at_end(loop)
    lane = builder.phi(INT32)
    lane.add_incoming(INT32(0), before)
    yield lane
    following = builder.add(lane, INT32(1), flags=["nsw"])
    lane.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, INT32(width)), loop, after)
    builder.position_at_end(after)


@intrinsic(plain.call_address)
def call_address(typing: Any, address: Any, a: Any, b: Any) -> Any:
    """Call the C function `double f(double, double)` at an address, lane by lane.

    A lane with a NaN argument gives NaN without a call.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(DOUBLE, [DOUBLE, DOUBLE])
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        with builder.goto_entry_block():  # within a loop, the stack would grow on each turn
            result = builder.alloca(arguments[1].type)
        builder.store(arguments[1].type(math.nan), result)
        with _each_lane(builder, a.width) as lane:
            pair = [extract(builder, lanes, lane) for lanes in arguments[1:]]
            with builder.if_then(builder.fcmp_ordered("ord", *pair)):
                place = cell(builder, result, INT32(0), lane)
                builder.store(builder.call(function, pair), place)
        return builder.load(result)

    return a(types.int64, a, b), emit


_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves round(x) + 1023 in the low bits
_LOG2_HIGH = 0.6931471803691238
_LOG2_LOW = 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))


@inner
def _every_third_term(cube: Lanes, first: int) -> Lanes:
    total = multiply_add(cube, _TAYLOR[first + 9], _TAYLOR[first + 6])
    total = multiply_add(total, cube, _TAYLOR[first + 3])
    return multiply_add(total, cube, _TAYLOR[first])


@inner
def exp(value: Lanes) -> Lanes:
    """e to a power of at most 700, to about one unit in the last place. Below -700 it is e^-700.

    The C library's has no vector form. This takes out a power of two and sums the series.
    """
    value = larger(value, -700.0)
    shifted = multiply_add(value, 1 / math.log(2.0), _ROUNDER)
    twos = shifted - _ROUNDER
    rest = multiply_add(twos, -_LOG2_LOW, multiply_add(twos, -_LOG2_HIGH, value))
    # Three short chains of multiplications overlap in the processor, where one long one waits.
    cube = rest * rest * rest
    a = _every_third_term(cube, 1)
    b = _every_third_term(cube, 2)
    c = _every_third_term(cube, 3)
    total = multiply_add(multiply_add(multiply_add(c, rest, b), rest, a), rest, 1.0)
    return total * _low_bits_as_exponent(shifted)

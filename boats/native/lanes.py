"""Vectors for Numba, so that a kernel reads as one series and runs eight.

- `Lanes`: eight floats, with arithmetic and comparisons. A plain number fills every lane.
- `Mask`: eight truth values, with `&`, `|` and `~`.
- `Tile`: an array of `Lanes`, held as a bare pointer. `tile[j]` is one of them and `tile + j`
  skips j. `boats.native.layout` gives names to the places in a tile.

Lanes never mix, so a series' result cannot depend on its neighbours. LLVM maps a vector onto
whatever registers the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from boats.native.compile import inner

WIDTH = 8
intrinsic: Callable[..., Any] = extending.intrinsic  # its own annotations mislead mypy

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Tile: TypeAlias = Any

_DOUBLE = ir.DoubleType()
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_WORDS = ir.VectorType(_INT64, WIDTH)


class _VectorType(types.Type):
    pass


lanes_type = _VectorType("Lanes")
mask_type = _VectorType("Mask")
tile_type = _VectorType("Tile")
_MACHINE_TYPES = {"Lanes": _VECTOR, "Mask": _BITS, "Tile": _VECTOR.as_pointer()}


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _MACHINE_TYPES[kind.name])


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number spread over the lanes."""
    widened = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if not isinstance(kind, _VectorType):
            value = context.cast(builder, value, kind, types.float64)
            value = builder.insert_element(_VECTOR(ir.Undefined), value, _INT32(0))
            value = builder.shuffle_vector(value, value, ir.VectorType(_INT32, WIDTH)(None))
        widened.append(value)
    return widened


def _define(symbol: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Give an operator a meaning. `emit(builder, *values)` writes its instructions."""

    def fits(given: Any, wanted: Any) -> bool:
        return isinstance(given, wanted) if isinstance(wanted, type) else given == wanted

    def typer(*given: Any) -> Any:
        return result if all(map(fits, given, operands)) else None

    typers: dict[int, Any] = {
        1: lambda a: typer(a),
        2: lambda a, b: typer(a, b),
        3: lambda a, b, c: typer(a, b, c),
    }
    type_callable(symbol)(lambda context: typers[len(operands)])

    @lower_builtin(symbol, *(o if isinstance(o, type) else _VectorType for o in operands))
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Numba picks a lowering by the class of a type, and our three share one.
        key = tuple(kind if isinstance(kind, _VectorType) else None for kind in signature.args)
        if signature.args[0] != tile_type:
            arguments = _widen(context, builder, signature, arguments)
        done = _EMITTERS[symbol, key](builder, *arguments)
        return context.get_dummy_value() if signature.return_type == types.none else done

    _EMITTERS[symbol, tuple(None if isinstance(o, type) else o for o in operands)] = emit


_EMITTERS: dict[Any, Callable[..., Any]] = {}


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, values)


def _compare(sign: str) -> Callable[..., Any]:
    if sign == "!=":
        return lambda builder, a, b: builder.fcmp_unordered(sign, a, b)
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


class _PlainStore(ir.instructions.StoreInstr):
    """Marked volatile, or LLVM would turn `a = where(m, b, a)` into a masked store, which is
    many times slower on AMD processors."""

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("store", "store volatile", 1)


def load(builder: Any, tile: Any, j: Any) -> Any:
    return builder.load(builder.gep(tile, [j]), align=8)


def store(builder: Any, tile: Any, j: Any, value: Any) -> None:
    builder.store(value, builder.gep(tile, [j]), align=8).__class__ = _PlainStore


_PAIRS = [(lanes_type, lanes_type), (lanes_type, types.Number), (types.Number, lanes_type)]
for _name, _emit in [
    ("add", ir.IRBuilder.fadd),
    ("sub", ir.IRBuilder.fsub),
    ("mul", ir.IRBuilder.fmul),
    ("truediv", ir.IRBuilder.fdiv),
]:
    for _pair in _PAIRS:
        _define(getattr(operator, _name), _pair, lanes_type, _emit)
        _define(getattr(operator, "i" + _name), _pair, lanes_type, _emit)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    for _pair in _PAIRS:
        _define(getattr(operator, _name), _pair, mask_type, _compare(_sign))
_define(operator.neg, (lanes_type,), lanes_type, ir.IRBuilder.fneg)
_define(abs, (lanes_type,), lanes_type, lambda builder, a: _call(builder, "fabs", a))
_define(operator.and_, (mask_type, mask_type), mask_type, ir.IRBuilder.and_)
_define(operator.or_, (mask_type, mask_type), mask_type, ir.IRBuilder.or_)
_define(operator.invert, (mask_type,), mask_type, ir.IRBuilder.not_)
_define(
    operator.add, (tile_type, types.Integer), tile_type, lambda builder, t, j: builder.gep(t, [j])
)
_define(operator.getitem, (tile_type, types.Integer), lanes_type, load)
_define(operator.setitem, (tile_type, types.Integer, lanes_type), types.none, store)


def _widening(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(
        builder, *_widen(context, builder, signature, arguments)
    )


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """A number in every lane."""
    return lanes_type(value), _widening(lambda builder, a: a)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    return lanes_type(mask, yes, no), _widening(ir.IRBuilder.select)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return lanes_type(value), _widening(lambda builder, a: _call(builder, "sqrt", a))


@intrinsic
def log(typing: Any, value: Any) -> Any:
    """The C library's logarithm, lane by lane: keep it out of loops over experts."""
    return lanes_type(value), _widening(lambda builder, a: _call(builder, "log", a))


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return lanes_type(a, b, c), _widening(lambda builder, *abc: _call(builder, "fmuladd", *abc))


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        word = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(bits, word), word(0))

    return types.boolean(mask), _widening(emit)


@intrinsic
def floor_power_of_two(typing: Any, value: Any) -> Any:
    """The largest power of two that is at most a positive value."""

    def emit(builder: Any, a: Any) -> Any:
        exponent = builder.and_(builder.bitcast(a, _WORDS), _WORDS([0x7FF << 52] * WIDTH))
        return builder.bitcast(exponent, _VECTOR)

    return lanes_type(value), _widening(emit)


@intrinsic
def _low_bits_as_exponent(typing: Any, value: Any) -> Any:
    def emit(builder: Any, a: Any) -> Any:
        shifted = builder.shl(builder.bitcast(a, _WORDS), _WORDS([52] * WIDTH))
        return builder.bitcast(shifted, _VECTOR)

    return lanes_type(value), _widening(emit)


@intrinsic
def tile_of(typing: Any, array: Any) -> Any:
    """A contiguous float array as a tile. The caller keeps the array alive."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, _VECTOR.as_pointer())

    return tile_type(array), emit


def _cell(builder: Any, tile: Any, row: Any, lane: Any) -> Any:
    cells = builder.bitcast(builder.gep(tile, [row]), _DOUBLE.as_pointer())
    return builder.gep(cells, [lane])


@intrinsic
def get_lane(typing: Any, tile: Any, row: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_cell(builder, *arguments))

    return types.float64(tile, types.int64, types.int64), emit


@intrinsic
def set_lane(typing: Any, tile: Any, row: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _cell(builder, *arguments[:3]))
        return context.get_dummy_value()

    return types.none(tile, types.int64, types.int64, types.float64), emit


@intrinsic
def call_address(typing: Any, address: Any, a: Any, b: Any) -> Any:
    """Call the C function `double f(double, double)` at an address, lane by lane.

    A lane with a NaN argument gives NaN without a call.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        result = cgutils.alloca_once_value(builder, _VECTOR([math.nan] * WIDTH))
        with cgutils.for_range(builder, _INT32(WIDTH)) as loop:
            lane = loop.index
            pair = [builder.extract_element(vector, lane) for vector in arguments[1:]]
            with builder.if_then(builder.fcmp_ordered("ord", *pair)):
                value = builder.call(function, pair)
                builder.store(builder.insert_element(builder.load(result), value, lane), result)
        return builder.load(result)

    return lanes_type(types.int64, a, b), emit


@inner
def larger(a: Lanes, b: Lanes) -> Lanes:
    """The larger of the two, or `b` if either is NaN."""
    return where(a > b, a, b)


@inner
def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The smaller of the two, or `b` if either is NaN."""
    return where(a < b, a, b)


@inner
def present(value: Lanes) -> Mask:
    return value == value


_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves round(x) + 1023 in the low bits
_LOG2_HIGH = 0.6931471803691238
_LOG2_LOW = 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))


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
    a = spread(_TAYLOR[10])
    b = spread(_TAYLOR[11])
    c = spread(_TAYLOR[12])
    for power in range(7, 0, -3):
        a = multiply_add(a, cube, _TAYLOR[power])
        b = multiply_add(b, cube, _TAYLOR[power + 1])
        c = multiply_add(c, cube, _TAYLOR[power + 2])
    total = multiply_add(multiply_add(multiply_add(c, rest, b), rest, a), rest, 1.0)
    return total * _low_bits_as_exponent(shifted)

"""The Numba types behind `boats.native.lanes`, and their operators.

Each type has a width. With a width of 1 it is a plain number, and LLVM is then free to run a loop
over experts on vectors instead. Either way a lane goes through the same arithmetic.
"""

import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
# Lanes that are made from plain numbers or arrays get this width, and pass it on.
compiled_width: ContextVar[int] = ContextVar("compiled_width", default=WIDTH)

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)


def side_by_side(element: ir.Type, width: int) -> ir.Type:
    return element if width == 1 else ir.VectorType(element, width)


class _Wide(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}{width}")


class LanesType(_Wide):
    pass


class MaskType(_Wide):
    pass


class TileType(_Wide):
    pass


@register_model(LanesType)
@register_model(MaskType)
@register_model(TileType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Wide) -> None:
        values = side_by_side(ir.IntType(1) if isinstance(kind, MaskType) else DOUBLE, kind.width)
        super().__init__(
            manager, kind, values.as_pointer() if isinstance(kind, TileType) else values
        )


def width_of(*kinds: types.Type) -> int:
    return next(kind.width for kind in kinds if isinstance(kind, _Wide))


def pack(builder: Any, values: list[Any]) -> Any:
    """Lanes from a number for each."""
    if len(values) == 1:
        return values[0]
    vector = ir.VectorType(DOUBLE, len(values))(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, INT32(lane))
    return vector


def extract(builder: Any, lanes: Any, lane: Any) -> Any:
    return builder.extract_element(lanes, lane) if isinstance(lanes.type, ir.VectorType) else lanes


def _spread(builder: Any, value: Any, width: int) -> Any:
    if width == 1:
        return value
    vector = builder.insert_element(ir.VectorType(DOUBLE, width)(ir.Undefined), value, INT32(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(INT32, width)(None))


def widening(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A lowering that calls `emit(builder, *values)`, with plain numbers spread over the lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = width_of(signature.return_type, *signature.args)
        values = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if not isinstance(kind, _Wide):
                value = _spread(builder, context.cast(builder, value, kind, types.float64), width)
            values.append(value)
        return emit(builder, *values)

    return lower


def call_llvm(name: str) -> Callable[..., Any]:
    """What emits a call of one of LLVM's own functions of floats."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=signature)
        return builder.call(function, values)

    return emit


class _PlainStore(ir.instructions.StoreInstr):
    """Marked volatile, or LLVM would turn `a = where(m, b, a)` into a masked store, which is
    many times slower on AMD processors."""

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("store", "store volatile", 1)


def load(builder: Any, tile: Any, j: Any) -> Any:
    return builder.load(builder.gep(tile, [j]), align=8)


def store(builder: Any, tile: Any, j: Any, value: Any) -> None:
    instruction = builder.store(value, builder.gep(tile, [j]), align=8)
    if isinstance(value.type, ir.VectorType):
        instruction.__class__ = _PlainStore


def _define(symbol: Any, forms: list[tuple[type, ...]], result: Any, lower: Any) -> None:
    """Give an operator a meaning for each form of operands. `result(width)` is its type."""

    def typer(*given: Any) -> Any:
        fits = any(all(map(isinstance, given, form)) for form in forms)
        widths = {kind.width for kind in given if isinstance(kind, _Wide)}
        return result(*widths) if fits and len(widths) == 1 else None

    typers: dict[int, Any] = {
        1: lambda a: typer(a),
        2: lambda a, b: typer(a, b),
        3: lambda a, b, c: typer(a, b, c),
    }
    type_callable(symbol)(lambda context: typers[len(forms[0])])
    for form in forms:
        lower_builtin(symbol, *form)(lower)


def _compare(sign: str) -> Callable[..., Any]:
    if sign == "!=":
        return lambda builder, a, b: builder.fcmp_unordered(sign, a, b)
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _skip(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    tile, j = arguments
    return builder.gep(tile, [j])


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return load(builder, *arguments)


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    store(builder, *arguments)
    return context.get_dummy_value()


_PAIRS: list[tuple[type, ...]] = [
    (LanesType, LanesType),
    (LanesType, types.Number),
    (types.Number, LanesType),
]
for _name, _emit in [
    ("add", ir.IRBuilder.fadd),
    ("sub", ir.IRBuilder.fsub),
    ("mul", ir.IRBuilder.fmul),
    ("truediv", ir.IRBuilder.fdiv),
]:
    _define(getattr(operator, _name), _PAIRS, LanesType, widening(_emit))
    _define(getattr(operator, "i" + _name), _PAIRS, LanesType, widening(_emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _PAIRS, MaskType, widening(_compare(_sign)))
_define(operator.neg, [(LanesType,)], LanesType, widening(ir.IRBuilder.fneg))
_define(abs, [(LanesType,)], LanesType, widening(call_llvm("fabs")))
_define(operator.and_, [(MaskType, MaskType)], MaskType, widening(ir.IRBuilder.and_))
_define(operator.or_, [(MaskType, MaskType)], MaskType, widening(ir.IRBuilder.or_))
_define(operator.invert, [(MaskType,)], MaskType, widening(ir.IRBuilder.not_))
_define(operator.add, [(TileType, types.Integer)], TileType, _skip)
_define(operator.getitem, [(TileType, types.Integer)], LanesType, _get_item)
_define(operator.setitem, [(TileType, types.Integer, LanesType)], lambda _: types.none, _set_item)

"""Names for the numbers in a flat stretch of memory, declared once for kernels and for NumPy.

    class State(Layout):
        rounds: Scalar
        regret: Vector

In a kernel, `State(tile, count)` is a view that costs nothing: `state.rounds += 1` and
`state.regret[j] = ...` write to the tile. In Python, `State(array, count)` has a NumPy view of the
array's last axis for each field. The fields lie in the order of their declaration, so a layout
that a store holds must never be reordered.
"""

import inspect
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)
from numpy.typing import ArrayLike

from boats.native.compile import Floats, declare_attribute
from boats.native.lanes import Tile
from boats.native.plain import PlainTile
from boats.native.vectors import LanesType, TileType, load, store

Scalar: TypeAlias = Annotated[Any, "one number"]
Vector: TypeAlias = Annotated[Any, "`count` numbers"]
Rest: TypeAlias = Annotated[Any, "whatever follows the other fields; not counted in the size"]


class _Field(NamedTuple):
    kind: object
    scalars_before: int
    vectors_before: int


class Layout:
    fields: ClassVar[dict[str, _Field]]
    scalars: ClassVar[int]
    vectors: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.fields = {}
        cls.scalars = 0
        cls.vectors = 0
        for name, kind in inspect.get_annotations(cls, eval_str=True).items():
            cls.fields[name] = _Field(kind, cls.scalars, cls.vectors)
            if kind == Scalar:
                cls.scalars += 1
            elif kind == Vector:
                cls.vectors += 1
            elif kind != Rest:
                raise TypeError(f"{cls.__name__}.{name} must be a Scalar, a Vector or the Rest.")
        _allow_in_kernels(cls)

    def __new__(cls, values: Tile | Floats = None, count: int = 0) -> Any:
        if isinstance(values, PlainTile):
            return _PlainView(cls, values, count)
        return super().__new__(cls)

    def __init__(self, values: Tile | Floats, count: int) -> None:
        for name, field in self.fields.items():
            start = self.position(name, count)
            if field.kind == Scalar:
                setattr(self, name, values[..., start])
            elif field.kind == Vector:
                setattr(self, name, values[..., start : start + count])
            else:
                setattr(self, name, values[..., start:])

    @classmethod
    def size(cls, count: int) -> int:
        return cls.scalars + cls.vectors * count

    @classmethod
    def position(cls, name: str, count: int = 0) -> int:
        field = cls.fields[name]
        return field.scalars_before + field.vectors_before * count

    @classmethod
    def pack(cls, **values: ArrayLike) -> Floats:
        """The flat array that holds these values, one for each field."""
        return np.concatenate([np.ravel(values[name]) for name in cls.fields], dtype=np.float64)


class _PlainView:
    """A layout on a tile, in a kernel that runs as plain Python."""

    def __init__(self, layout: type[Layout], tile: PlainTile, count: int) -> None:
        vars(self).update(_layout=layout, _tile=tile, _count=count)

    def __getattr__(self, name: str) -> Any:
        if name not in self._layout.fields:
            raise AttributeError(f"{self._layout.__name__} has no field {name}.")
        start = self._tile + self._layout.position(name, self._count)
        return start[0] if self._layout.fields[name].kind == Scalar else start

    def __setattr__(self, name: str, value: object) -> None:
        _check_is_scalar(self._layout, name)
        self._tile[self._layout.position(name, self._count)] = value


def _check_is_scalar(layout: type[Layout], name: str) -> None:
    if layout.fields[name].kind != Scalar:
        raise TypeError(f"{name} holds several numbers: assign to {name}[j].")


class _ViewType(types.Type):
    def __init__(self, layout: type[Layout], tile: TileType) -> None:
        self.layout = layout
        self.tile = tile
        super().__init__(f"{layout.__module__}.{layout.__qualname__}.{tile}")


@register_model(_ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ViewType) -> None:
        super().__init__(manager, kind, [("start", kind.tile), ("count", types.int64)])


def _allow_in_kernels(layout: type[Layout]) -> None:
    def typer(values: types.Type, count: types.Type) -> _ViewType | None:
        if isinstance(values, TileType) and isinstance(count, types.Integer):
            return _ViewType(layout, values)
        return None

    type_callable(layout)(lambda context: typer)
    for name in layout.fields:
        declare_attribute(_ViewType, name, _field_type, _get_field)

    @lower_builtin(layout, TileType, types.Integer)
    def construct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = context.cast(builder, arguments[1], signature.args[1], types.int64)
        view = context.get_value_type(signature.return_type)(ir.Undefined)
        view = builder.insert_value(view, arguments[0], 0)
        return builder.insert_value(view, count, 1)


def _field_type(kind: _ViewType, name: str) -> types.Type | None:
    if name not in kind.layout.fields:
        return None
    return LanesType(kind.tile.width) if kind.layout.fields[name].kind == Scalar else kind.tile


def _locate(builder: Any, view: Any, field: _Field) -> tuple[Any, Any]:
    """The view's tile, and the field's position in it."""
    start = builder.extract_value(view, 0)
    count = builder.extract_value(view, 1)
    in_vectors = builder.mul(count, count.type(field.vectors_before))
    return start, builder.add(in_vectors, count.type(field.scalars_before))


@lower_getattr_generic(_ViewType)
def _get_field(context: Any, builder: Any, kind: _ViewType, view: Any, name: str) -> Any:
    field = kind.layout.fields[name]
    tile, position = _locate(builder, view, field)
    if field.kind == Scalar:
        return load(builder, tile, position)
    return builder.gep(tile, [position])


@lower_setattr_generic(_ViewType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    view, value = arguments
    layout = signature.args[0].layout
    _check_is_scalar(layout, name)
    tile, position = _locate(builder, view, layout.fields[name])
    store(builder, tile, position, value)

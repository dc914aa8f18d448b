"""Move numbers between lanes and arrays, each lane with a row of its own.

A vector that is put together in registers is much faster than one that is written to memory a lane
at a time and read back whole. No index is checked.
"""

import functools
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types

from boats.native import plain
from boats.native.compile import Floats, inner, intrinsic
from boats.native.lanes import Tile, cell
from boats.native.vectors import DOUBLE, INT32, LanesType, pack

Places: TypeAlias = Any  # an integer for each lane

_INT64 = ir.IntType(64)
_BYTES = ir.IntType(8).as_pointer()
_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8
_BLOCK_COLUMNS = 4
ROWS_PER_FETCH = _CACHE_LINE_BYTES // _FLOAT_BYTES


def _members(builder: Any, values: Any) -> list[Any]:
    """Emit the members of a tuple."""
    return [builder.extract_value(values, k) for k in range(len(values.type.elements))]


def _address(context: Any, builder: Any, kind: types.Array, array: Any, *index: Any) -> Any:
    """An array with one axis ignores the second index."""
    parts = context.make_array(kind)(context, builder, array)
    address = builder.bitcast(parts.data, _BYTES)
    for stride, place in zip(_members(builder, parts.strides), index, strict=False):
        address = builder.gep(address, [builder.mul(stride, place)])
    return builder.bitcast(address, parts.data.type)


@intrinsic(plain.places)
def places(typing: Any, tile: Any, integers: Any, offset: Any) -> Any:
    """`integers[lane] + offset` for each lane of the tile."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, array, added = arguments
        values = []
        for lane in range(tile.width):
            value = builder.load(_address(context, builder, integers, array, _INT64(lane)))
            values.append(builder.add(value, added))
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.int64, tile.width)(tile, integers, types.int64), emit


@intrinsic(plain.gather)
def gather(typing: Any, array: Any, rows: Any, column: Any) -> Any:
    """`array[rows[lane], column]` in each lane. An array with one axis is the column 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, row_of_lane, j = arguments
        values = [
            builder.load(_address(context, builder, array, source, row, j))
            for row in _members(builder, row_of_lane)
        ]
        return pack(builder, [context.cast(builder, v, array.dtype, types.float64) for v in values])

    return LanesType(rows.count)(array, rows, types.int64), emit


@intrinsic(plain.scatter)
def scatter(typing: Any, array: Any, rows: Any, column: Any, tile: Any) -> Any:
    """Write `tile[column]` where `gather` reads. Of lanes that share a row, the last stands."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, row_of_lane, j, source = arguments
        for lane, row in enumerate(_members(builder, row_of_lane)):
            value = builder.load(cell(builder, source, j, INT32(lane)))
            builder.store(value, _address(context, builder, array, target, row, j))
        return context.get_dummy_value()

    return types.none(array, rows, types.int64, tile), emit


@intrinsic(functools.partial(plain.scatter_block, count=_BLOCK_COLUMNS))
def _scatter_block(typing: Any, matrix: Any, rows: Any, first: Any, tile: Any) -> Any:
    """`scatter` of a few neighbouring columns from `first` on, with one store for each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, row_of_lane, j, source = arguments
        block = ir.VectorType(DOUBLE, _BLOCK_COLUMNS * tile.width)
        values = builder.load(
            builder.bitcast(builder.gep(source, [j]), block.as_pointer()), align=8
        )
        for lane, row in enumerate(_members(builder, row_of_lane)):
            chosen = ir.VectorType(INT32, _BLOCK_COLUMNS)(
                list(range(lane, block.count, tile.width))
            )
            of_lane = builder.shuffle_vector(values, values, chosen)
            address = _address(context, builder, matrix, target, row, j)
            builder.store(of_lane, builder.bitcast(address, of_lane.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(matrix, rows, types.int64, tile), emit


@inner
def scatter_rows(matrix: Floats, rows: Places, count: int, tile: Tile) -> None:
    """`scatter` of the first `count` columns."""
    if count < _BLOCK_COLUMNS or matrix.strides[1] != _FLOAT_BYTES:
        for j in range(count):
            scatter(matrix, rows, j, tile)
        return
    for j in range(0, count, _BLOCK_COLUMNS):
        _scatter_block(matrix, rows, min(j, count - _BLOCK_COLUMNS), tile)


@intrinsic(plain.gather_tile)
def gather_tile(typing: Any, tile: Any, rows: Any) -> Any:
    """Each lane's own number from `tile[rows[lane]]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, row_of_lane = arguments
        values = [
            builder.load(cell(builder, source, row, INT32(lane)))
            for lane, row in enumerate(_members(builder, row_of_lane))
        ]
        return pack(builder, values)

    return LanesType(tile.width)(tile, rows), emit


@intrinsic(plain.prefetch)
def prefetch(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Called for every column, this brings `ROWS_PER_FETCH` rows from `row` on into the cache.

    That holds for a matrix laid out by rows or by columns. Rows past its end do no harm.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, j = arguments
        stride = builder.extract_value(
            context.make_array(matrix)(context, builder, array).strides, 1
        )
        line = _INT64(_CACHE_LINE_BYTES)
        stride = builder.select(builder.icmp_signed("<", stride, line), line, stride)
        start = builder.bitcast(_address(context, builder, matrix, array, first), _BYTES)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, INT32, INT32, INT32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [_BYTES], kind)
        to_read, keep_close, is_data = INT32(0), INT32(3), INT32(1)
        address = builder.gep(start, [builder.mul(stride, j)])
        builder.call(function, [address, to_read, keep_close, is_data])
        return context.get_dummy_value()

    return types.none(matrix, types.int64, types.int64), emit

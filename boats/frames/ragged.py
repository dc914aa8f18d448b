"""Rows of unequal length, kept as values laid end to end and a count for each."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, DTypeLike, NDArray

from boats.native.compile import Integers

_ITEM_BYTES = 8  # of every value that is unpacked, and of Arrow's offsets


def offsets(counts: ArrayLike) -> Integers:
    """Where each row starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def ranges(starts: Integers, counts: Integers) -> Integers:
    """The indices start, start + 1, … of each row, end to end."""
    edges = offsets(counts)
    return np.repeat(starts - edges[:-1], counts) + np.arange(edges[-1])


def owners(counts: Integers) -> Integers:
    """The row that each value belongs to."""
    return np.repeat(np.arange(len(counts)), counts)


def pack(values: ArrayLike, counts: ArrayLike) -> pa.Array:
    """A cell of raw bytes per row, which Parquet writes far faster than a list."""
    values = np.ascontiguousarray(values)
    bytes_per_value = values.itemsize * int(np.prod(values.shape[1:]))
    edges = offsets(counts) * bytes_per_value
    no_nulls = None
    buffers = [no_nulls, pa.py_buffer(edges), pa.py_buffer(values.reshape(-1))]
    return pa.Array.from_buffers(pa.large_binary(), len(edges) - 1, buffers)


def unpack(
    column: pa.ChunkedArray, dtype: DTypeLike = np.float64, width: int | None = None
) -> tuple[NDArray[Any], Integers]:
    """The values, as rows of `width` if given, and the counts. The values are read-only."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    _, edge_buffer, value_buffer = array.buffers()
    byte_edges = np.zeros(1, np.int64)
    if len(array):
        skipped = array.offset * _ITEM_BYTES
        byte_edges = np.frombuffer(edge_buffer, np.int64, count=len(array) + 1, offset=skipped)
    counts = np.diff(byte_edges) // _ITEM_BYTES
    values = np.frombuffer(value_buffer or b"", dtype, count=counts.sum(), offset=byte_edges[0])
    if width is None:
        return values, counts
    counts //= max(width, 1)
    return values.reshape(counts.sum(), width), counts

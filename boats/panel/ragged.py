"""Rows of unequal length, kept as values laid end to end and a count for each."""

from typing import Any

import numpy as np
import pyarrow as pa

from boats.native.compile import Integers


def offsets(counts: Any) -> Integers:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def ranges(starts: Integers, counts: Integers) -> Integers:
    """The indices start, start + 1, … of each row, end to end."""
    ends = np.cumsum(counts)
    return np.repeat(starts - ends + counts, counts) + np.arange(ends[-1] if len(ends) else 0)


def owners(counts: Integers) -> Integers:
    """The row that each value belongs to."""
    return np.repeat(np.arange(len(counts)), counts)


def pack(values: Any, counts: Any) -> pa.Array:
    """A cell of raw bytes per row, which Parquet writes far faster than a list."""
    values = np.ascontiguousarray(values)
    width = values.itemsize * int(np.prod(values.shape[1:]))
    buffers = [None, pa.py_buffer(offsets(counts) * width), pa.py_buffer(values.reshape(-1))]
    return pa.Array.from_buffers(pa.large_binary(), len(counts), buffers)


def unpack(
    column: pa.ChunkedArray, dtype: Any = np.float64, width: int | None = None
) -> tuple[Any, Integers]:
    """The values, as rows of `width` if given, and the counts. The values are read-only."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    _, edges, data = array.buffers()
    ends = np.zeros(1, np.int64)
    if len(array):
        ends = np.frombuffer(edges, np.int64, len(array) + 1, 8 * array.offset) // 8
    values = np.frombuffer(data or b"", dtype, ends[-1] - ends[0], 8 * ends[0])
    if width is None:
        return values, np.diff(ends)
    counts = np.diff(ends) // max(width, 1)
    return values.reshape(counts.sum(), width), counts

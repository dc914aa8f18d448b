"""Checksums of rows, by which those that the state no longer keeps can still be recognised."""

import numpy as np
from numpy.typing import NDArray

from boats.native.compile import Floats, Integers, kernel
from boats.state.records import (
    CHECKSUM_WIDTH,
    FORECAST_HASH,
    OUTCOME_HASH,
    ROW_COUNT,
    TIME,
    StreamRows,
)


@kernel
def _add_hashes(
    time_hash: NDArray[np.uint64],
    values: Floats,
    column: int,
    starts: Integers,
    stops: Integers,
    out: Integers,
) -> None:
    """Stores hold these sums, so the mixing (after SplitMix64) must never change."""
    salt = np.uint64(column + 1)
    factor = np.uint64(2 * column + 0x14D049BB133111EB)
    for stream in range(len(out)):
        total = np.uint64(0)
        for row in range(starts[stream], stops[stream]):
            value = values[np.uintp(row)]  # unsigned skips the test for wrapping round
            mixed = np.float64(value + 0.0).view(np.uint64) + salt  # -0 counts as 0
            mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
            mixed += time_hash[np.uintp(row)]
            total += np.uint64(0) if np.isnan(value) else mixed ^ mixed >> np.uint64(29)
        out[stream] += np.int64(total * factor)


def _read_only(values: NDArray[np.generic]) -> NDArray[np.generic]:
    """One layout for the kernel, which would otherwise be compiled for each."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def checksums(rows: StreamRows, starts: Integers, stops: Integers) -> Integers:
    """For each stream: the count of its rows from start to stop, and sums of their hashes.

    A missing value adds nothing, so a sum does not change when an expert joins.
    """
    time_hash = rows.keys[:, TIME].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    spans = (_read_only(starts), _read_only(stops))
    accumulated = np.zeros((CHECKSUM_WIDTH, len(starts)), np.int64)
    accumulated[ROW_COUNT] = stops - starts
    _add_hashes(time_hash, _read_only(rows.y), 0, *spans, accumulated[OUTCOME_HASH])
    for column, forecasts in enumerate(rows.x.T, start=1):
        _add_hashes(time_hash, _read_only(forecasts), column, *spans, accumulated[FORECAST_HASH])
    return accumulated.T

"""State as it travels between runs, workers and stores."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from boats.frames import ids as series_ids
from boats.native.compile import Integers
from boats.state.shared import SharedArrays

_MOST_SLICES = 2000
_BYTES_PER_VALUE = 8
_FEWEST_ROWS_PER_VIEW = 8  # shorter stretches take less memory as copies


def _stretches(rows: Integers) -> list[Integers]:
    return np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)


@dataclass(frozen=True)
class PackedState:
    """A table in the current store format, sorted by id, which the codec turns into records.

    It has a row per series or, in a `combine` with cutoffs, per series and horizon.
    """

    ids: pd.DataFrame
    table: pa.Table
    shared: SharedArrays = field(default_factory=dict)
    has_views: bool = False  # its chunks are slices of larger arrays

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Arrow would pickle the whole array behind each slice.
        table = self.table.combine_chunks() if self.has_views else self.table
        return PackedState, (self.ids, table, self.shared)

    def __len__(self) -> int:
        return len(self.table)

    def __sizeof__(self) -> int:
        return self.table.nbytes

    def take(self, rows: Integers) -> "PackedState":
        ids = series_ids.take(self.ids, rows)
        stretches = _stretches(rows)
        if not len(rows) or len(stretches) > _MOST_SLICES:
            return PackedState(ids, self.table.take(pa.array(rows, pa.int64())), self.shared)
        # Arrow's take would first copy the whole table into one chunk.
        slices = [self.table.slice(stretch[0], len(stretch)) for stretch in stretches]
        columns = [pa.concat_arrays(column.chunks) for column in pa.concat_tables(slices).columns]
        return PackedState(ids, pa.table(columns, self.table.column_names), self.shared)

    def reordered(self, order: Integers) -> "PackedState":
        """All the rows in another order, without a copy if they move in long stretches."""
        stretches = _stretches(order)
        if len(stretches) * _FEWEST_ROWS_PER_VIEW > len(order):
            return self.take(order)
        slices = [self.table.slice(stretch[0], len(stretch)) for stretch in stretches]
        ids = series_ids.take(self.ids, order)
        return PackedState(ids, pa.concat_tables(slices), self.shared, has_views=True)

    def count_values(self) -> int:
        """The length of all the histories of a `forecast`, without the cost of decoding them."""
        return (pc.sum(pc.binary_length(self.table["y"])).as_py() or 0) // _BYTES_PER_VALUE

    def calendars(self) -> list[str]:
        """Each series' calendar, without the cost of decoding the rest."""
        first_rows = np.unique(series_ids.number(self.ids), return_index=True)[1]
        return self.table["calendar"].take(first_rows).to_pylist()


def sorting_order(ids: pd.DataFrame) -> Integers | None:
    """The stable order that sorts rows by id, or None if they are sorted."""
    codes = series_ids.number(ids)
    if (codes[1:] >= codes[:-1]).all():
        return None
    return np.argsort(codes, kind="stable")


def merge_states(states: Sequence[PackedState]) -> PackedState:
    """One state from those of disjoint sets of series."""
    ids = series_ids.stack([state.ids for state in states])
    shared = next((state.shared for state in states if state.shared), {})
    table = pa.concat_tables([state.table for state in states])
    merged = PackedState(ids, table, shared, any(state.has_views for state in states))
    order = sorting_order(ids)
    return merged if order is None else merged.reordered(order)

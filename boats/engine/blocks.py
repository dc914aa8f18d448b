"""Cut a partition into blocks that are small enough to run at once."""

from collections.abc import Iterator

import numpy as np

from boats.frames import ids as series_ids
from boats.jobs.protocol import Block, Job, RowBuffer
from boats.native.compile import Integers

SENT_VALUES = 700_000  # numbers sent to a task: under Dask's limit of 10 MB for a graph
WORKING_VALUES = 3_000_000  # numbers that a block holds at once
_KEY_VALUES = 3  # a row's time, cutoff and outcome
_ROUNDING = 1e-9


class _Grouped:
    """The rows of the input's ids or of a state, grouped by the block that their series is in."""

    def __init__(self, series: Integers, block_edges: Integers) -> None:
        self._order = np.argsort(series, kind="stable")
        self.edges = np.searchsorted(series[self._order], block_edges)

    def __getitem__(self, block: int) -> Integers:
        return self._order[self.edges[block] : self.edges[block + 1]]


class Blocks:
    """The blocks of a partition, each made when it is asked for. There is at least one.

    With `remote`, they will be sent to a cluster. With a `buffer`, they fill its rows.
    """

    def __init__(
        self, job: Job, partition: Block, remote: bool = False, buffer: RowBuffer | None = None
    ) -> None:
        self._partition = partition
        self._buffer = buffer
        input_rows = partition.input_rows
        count = len(input_rows.ids)
        in_input = np.arange(count)
        in_state = np.empty(0, np.int64)
        values_per_state_row = 0.0
        if partition.state:
            ids, in_state, in_input = series_ids.align(partition.state.ids, input_rows.ids)
            count = len(ids)
            values_per_state_row = partition.state.table.nbytes / 8 / len(partition.state)
        rows = np.zeros(count)
        rows[in_input] = input_rows.counts
        row_values = rows * (len(job.columns) + _KEY_VALUES)
        state_values = values_per_state_row * np.bincount(in_state, minlength=count)
        # What stays in this process need not fit a graph, and small blocks are slower.
        sent = row_values / (SENT_VALUES if buffer is None else WORKING_VALUES)
        sent += state_values / (SENT_VALUES if remote else WORKING_VALUES)
        shares = job.block_shares(rows, sent, WORKING_VALUES)
        block_of_series = (np.cumsum(shares) - shares + _ROUNDING).astype(np.int64)
        edges = np.r_[0, np.flatnonzero(np.diff(block_of_series)) + 1, count]
        self._in_input = _Grouped(in_input, edges)
        self._in_state = _Grouped(in_state, edges)

    def __len__(self) -> int:
        return len(self._in_input.edges) - 1

    def __getitem__(self, index: int) -> Block:
        whole = self._partition
        state_rows = self._in_state[index]
        state = whole.state.take(state_rows) if whole.state and len(state_rows) else None
        into = None
        if self._buffer is not None:
            start, stop = whole.input_rows.offsets[self._in_input.edges[index : index + 2]]
            into = self._buffer.rows(start, stop)
        return Block(whole.input_rows.take(self._in_input[index]), state, whole.is_update, into)

    def __iter__(self) -> Iterator[Block]:
        return (self[index] for index in range(len(self)))

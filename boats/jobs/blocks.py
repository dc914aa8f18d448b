"""Cut a panel and its state into blocks of whole series, and run one."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from boats.errors import InputError
from boats.experts import pool, runner
from boats.jobs import combine, forecast
from boats.jobs.job import Job
from boats.jobs.output import Output, State
from boats.native.compile import Integers
from boats.panel import frequency
from boats.panel import ids as series_ids
from boats.panel.panel import Panel
from boats.rules.learner import Issued

BLOCK_VALUES = 700_000  # numbers sent to a task: under Dask's limit of 10 MB for a graph
WORKING_VALUES = 3_000_000  # numbers that a block holds at once
SLOW_SERIES = 24  # series in a block, when some expert is not compiled


@dataclass
class _Inputs:
    job: Job
    panel: Panel
    state: State | None = None
    update: bool = False
    fallback: str | None = None
    into: Issued | None = None  # takes the rows' results, in place of the frames


class Block(_Inputs):
    def run(self) -> Output:
        state = self.state if self.state is not None and len(self.state.table) else None
        if self.job.kind == "combine":
            return combine.run(self.job, self.panel, state, self.fallback, self.into)
        return forecast.run(self.job, self.panel, state, self.fallback, self.update)


def _grouped(series: Integers, edges: Integers) -> tuple[Integers, Integers]:
    """Rows in the order of their series, and where each block starts among them."""
    order = np.argsort(series, kind="stable")
    return order, np.searchsorted(series[order], edges)


@dataclass
class Cut(_Inputs):
    """The series of a panel and a state, in blocks that are made as they are needed."""

    remote: bool = False  # the blocks go to a cluster

    def __post_init__(self) -> None:
        job, panel, state = self.job, self.panel, self.state
        kept, own = np.empty(0, np.int64), np.arange(len(panel.ids))
        count, saved = len(panel.ids), 0.0
        if state is not None and len(state.table):
            ids, kept, own = series_ids.align(state.ids, panel.ids)
            count, saved = len(ids), state.table.nbytes / 8 / len(state.table)
        rows = np.zeros(count)
        rows[own] = panel.counts
        # State that stays on this machine need not fit a graph, and small blocks slow an update.
        saved *= 1 if self.remote else BLOCK_VALUES / WORKING_VALUES
        sent = rows * (len(job.columns) + 3) + saved * np.bincount(kept, minlength=count)
        held = np.full(count, float(job.learner.state_size * max(job.h, 1)))
        if job.kind == "forecast":
            cells = np.minimum(rows * job.h / 2, runner.MOST_CELLS) + 2 * job.h * np.minimum(
                rows, job.h
            )
            held += cells * len(job.names)
        share = np.maximum(
            sent / (BLOCK_VALUES if self.into is None else WORKING_VALUES), held / WORKING_VALUES
        )
        if not all(map(pool.is_compiled, job.pool)):
            share = np.maximum(share, (rows > 0) / SLOW_SERIES)
        elif job.kind == "combine":  # the kernel wants eight streams, however long
            share = np.minimum(share, np.maximum(share / 8, 1 / 8))
        block = (np.cumsum(share) - share + 1e-9).astype(np.int64)
        edges = np.r_[0, np.flatnonzero(np.diff(block)) + 1, count]
        self._own, self._own_edges = _grouped(own, edges)
        self._kept, self._kept_edges = _grouped(kept, edges)

    def __len__(self) -> int:
        return len(self._own_edges) - 1

    def __getitem__(self, index: int) -> Block:
        own = self._own[self._own_edges[index] : self._own_edges[index + 1]]
        kept = self._kept[self._kept_edges[index] : self._kept_edges[index + 1]]
        state = self.state.take(kept) if self.state is not None and len(kept) else None
        rows = slice(*self.panel.offsets[self._own_edges[index : index + 2]])
        into = None if self.into is None else Issued(*(part[rows] for part in self.into))
        return Block(self.job, self.panel.take(own), state, self.update, self.fallback, into)

    def __iter__(self) -> Iterator[Block]:
        return (self[index] for index in range(len(self)))


def put_off(job: Job, panel: Panel, state: State | None) -> tuple[Panel, Panel]:
    """Split off the new series that are too short to tell their calendar. They run last."""
    short = np.full(len(panel.ids), job.needs_calendar and job.freq is None)
    short &= panel.counts < frequency.FEWEST_TIMES
    if state is not None and short.any():
        short &= ~is_known(panel, state)
    if not short.any():
        return panel, panel.take(np.empty(0, np.int64))
    return panel.take(np.flatnonzero(~short)), panel.take(np.flatnonzero(short))


def is_known(panel: Panel, state: State) -> np.ndarray:
    _, kept, own = series_ids.align(state.ids, panel.ids)
    return np.isin(own, kept)


def fallback_calendar(job: Job, votes: Iterable[str], waiting: Panel) -> str | None:
    """The commonest calendar of the series that have run, or else of those that are waiting."""
    if not job.needs_calendar or not len(waiting.ids):
        return None
    if found := frequency.commonest(votes):
        return found
    own = []
    for start, stop in zip(waiting.offsets, waiting.offsets[1:], strict=False):
        times = np.unique(waiting.time[start:stop])
        if len(times) > 1:
            with contextlib.suppress(InputError):  # the series' own run names it
                own.append(str(frequency.infer(job.layout.clock, times)))
    return frequency.commonest(own)

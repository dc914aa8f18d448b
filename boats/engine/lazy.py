"""Run a Dask frame, or a stored state, partition by partition.

A task takes one partition through its blocks and hands their outputs to a sink, which keeps or
writes them. One last task takes the series that no partition could: new ones in an update, and
those too short to tell their calendar.
"""

import copy
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from boats.engine import schedulers
from boats.errors import InputError
from boats.jobs import blocks, options
from boats.jobs.blocks import Block, Cut
from boats.jobs.job import Job
from boats.jobs.output import FRAMES, Output, State, merge, merge_frames, merge_states
from boats.panel import ids as series_ids
from boats.panel.panel import Panel, join, to_panel

Sink = Callable[[Job, int, Iterable[Output]], Any]


class Source(Protocol):
    """Where a lazy result's outputs come from."""

    def tasks(self, sink: Sink) -> list[Any]:
        """A delayed call of the sink for each partition."""

    def states(self) -> list[Any]:
        """A delayed state for each partition."""


def keep_all(job: Job, index: int, outputs: Iterable[Output]) -> Output:
    return merge(job, list(outputs))


def keep_frames(job: Job, index: int, outputs: Iterable[Output]) -> tuple[pd.DataFrame, ...]:
    kept = [output[:4] for output in outputs]
    return tuple(merge_frames(job, frames) for frames in zip(*kept, strict=True))


def keep_state(job: Job, index: int, outputs: Iterable[Output]) -> State:
    return merge_states([output.state for output in outputs])


class _Report(NamedTuple):
    """What the last task needs to know of a partition."""

    votes: Counter[str]
    waiting: Panel | None = None
    hashes: Any = None  # of the partition's ids
    claimed: Any = None  # which of an update's series it took


class Sealed:
    """Keeps Dask from looking into a value."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _counting(cut: Cut, votes: Counter[str]) -> Iterator[Output]:
    for block in cut:
        output = schedulers.run_block(block)
        votes.update(output.state.column("calendar"))
        yield output


def _run_partition(task: Sealed, index: int, frame: pd.DataFrame) -> tuple[Any, _Report]:
    job, sink, dtypes = task.value
    options.check_no_expert_is_text(job, frame)
    panel = to_panel(frame, job.layout, job.columns)
    panel = panel.with_ids(panel.ids.astype(dtypes))
    hashes = pd.util.hash_pandas_object(panel.ids, index=False).to_numpy() if job.layout.ids else []
    (now, waiting), votes = blocks.put_off(job, panel, None), Counter[str]()
    waiting = copy.deepcopy(waiting)  # a view would hold the whole partition until the last task
    return sink(job, index, _counting(Cut(job, now), votes)), _Report(votes, waiting, hashes)


def _run_state(task: Sealed, index: int, state: State, rows: Sealed) -> tuple[Any, _Report]:
    job, sink, _ = task.value
    claimed, votes = np.flatnonzero(blocks.is_known(rows.value, state)), Counter[str]()
    cut = Cut(job, rows.value.take(claimed), state, update=True)
    return sink(job, index, _counting(cut, votes)), _Report(votes, claimed=claimed)


def _run_rest(task: Sealed, reports: list[_Report], rows: Sealed | None) -> Any:
    job, sink, _ = task.value
    votes = sum((report.votes for report in reports), Counter[str]())
    if rows is None:
        hashes = np.concatenate([report.hashes for report in reports])
        if len(np.unique(hashes)) < len(hashes):
            raise InputError("A series lies in more than one partition. Drop partitioned=True.")
        if not votes and not any(report.waiting and len(report.waiting.ids) for report in reports):
            raise InputError("The frame has no rows with values.")
        rest = join([report.waiting for report in reports if report.waiting is not None])
    else:
        claimed = np.concatenate([report.claimed for report in reports])
        rest = rows.value.take(np.setdiff1d(np.arange(len(rows.value.ids)), claimed))
    now, waiting = blocks.put_off(job, rest, None)

    def outputs() -> Iterator[Output]:
        yield from _counting(Cut(job, now, None, rows is not None), votes)
        fallback = blocks.fallback_calendar(job, votes.elements(), waiting)
        yield from _counting(Cut(job, waiting, None, rows is not None, fallback), votes)

    return sink(job, len(reports), outputs())


@dataclass(eq=False)
class Computation:
    """A first run on the partitions of a frame, or an update of those of a state with `rows`."""

    job: Job
    partitions: Sequence[Any]
    rows: Panel | None = None
    id_dtypes: dict[Any, Any] | None = None

    def tasks(self, sink: Sink) -> list[Any]:
        import dask

        # Were this a task of its own, workers would pile up partitions while they wait for it.
        task = Sealed((self.job, sink, self.id_dtypes))
        rows = None if self.rows is None else dask.delayed(Sealed(self.rows), traverse=False)
        pairs = [
            dask.delayed(_run_partition)(task, index, part)
            if rows is None
            else dask.delayed(_run_state)(task, index, part, rows)
            for index, part in enumerate(self.partitions)
        ]
        rest = dask.delayed(_run_rest)(task, [pair[1] for pair in pairs], rows)
        return [*(pair[0] for pair in pairs), rest]

    def states(self) -> list[Any]:
        return self.tasks(keep_state)


def with_index_as_columns(frame: Any, keys: Sequence[Any]) -> tuple[Any, bool]:
    """The frame, and whether a sorted index of ids already keeps each series together."""
    name = frame.index.name
    if name is None or name in frame.columns or name not in keys:
        return frame, False
    return frame.reset_index(), frame.known_divisions and name != keys[-1]


def text_dtypes(ids: pd.DataFrame) -> dict[Any, Any]:
    """Dask turns all text into a type of its own. The output has pandas' usual one again."""
    turned = [name for name, dtype in ids.dtypes.items() if dtype == pd.StringDtype("pyarrow")]
    return dict.fromkeys(turned, pd.Index([""]).dtype)


def from_frame(job: Job, frame: Any, partitioned: bool, scheduler: Any) -> Computation:
    ids, meta = list(job.layout.ids), frame._meta
    texts = [] if job.kind != "combine" or job.listed else options.text_columns(job, meta)
    frame = frame[list(dict.fromkeys([*job.layout.keys, job.layout.target, *job.columns, *texts]))]
    dtypes = text_dtypes(meta[ids])
    if not ids:
        frame = frame.repartition(npartitions=1)
    elif not partitioned and frame.npartitions > 1:
        # Categories may differ between partitions, so their values are what is shuffled.
        for name in ids:
            if isinstance(dtype := meta[name].dtype, pd.CategoricalDtype):
                known = frame[name].cat.known
                dtypes[name] = dtype if known else "category"
                frame = frame.astype({name: dtype.categories.dtype if known else object})
        remote = schedulers.is_client(scheduler) or schedulers.is_address(scheduler)
        plain = not any(dtype == np.dtype(object) for dtype in frame.dtypes)
        frame = frame.shuffle(
            ids, ignore_index=True, shuffle_method="p2p" if remote and plain else "tasks"
        )
    return Computation(job, frame.to_delayed(), id_dtypes=dtypes)


def empty_output(job: Job, ids: pd.DataFrame) -> Output:
    """An output without rows, which shows the frames' columns and types."""
    none = np.empty(0, np.int64)
    cutoff, x = none if job.layout.cutoff else None, np.empty((0, len(job.columns)))
    panel = Panel(series_ids.take(ids, none), np.zeros(1, np.int64), none, cutoff, np.empty(0), x)
    return Block(job, panel).run()


def dask_frames(source: Source, empty: Output) -> dict[str, Any]:
    """The four frames as Dask frames, which share their tasks when computed together."""
    import dask
    import dask.dataframe as dd

    tasks, pick = source.tasks(keep_frames), dask.delayed(operator.getitem)
    with dask.config.set({"dataframe.convert-string": False}):
        return {
            name: dd.from_delayed(
                [pick(task, k) for task in tasks], meta=empty[k], verify_meta=False
            )
            for k, name in enumerate(FRAMES)
        }

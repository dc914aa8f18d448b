"""Drive a run as a Dask graph. A task hands its outputs to a sink, which keeps or writes them."""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from boats.engine import phases, progress, schedulers
from boats.engine.blocks import Blocks
from boats.engine.phases import Sink
from boats.engine.schedulers import Execution
from boats.engine.threads import run_block
from boats.frames.reading import InputRows
from boats.jobs.output import FRAMES, Frames, Output, merge, merge_frames
from boats.jobs.protocol import Block, Job, Shared
from boats.state.packed import PackedState, merge_states

if TYPE_CHECKING:
    import dask.dataframe as dd
    from dask.delayed import Delayed


class Source(Protocol):
    """Where a lazy result's outputs come from."""

    def tasks(self, sink: Sink) -> "list[Delayed]":
        """A delayed call of the sink for each partition."""

    def states(self) -> "list[Delayed]":
        """A delayed state for each partition."""


def keep_all(number: int, outputs: Iterable[Output]) -> Output:
    return merge(list(outputs))


def keep_frames(number: int, outputs: Iterable[Output]) -> Frames:
    """Lets go of each block's state at once, which is often the larger part."""
    kept = []
    for output in outputs:
        id_columns = list(output.state.ids.columns)
        kept.append(output.frames)
    return {name: merge_frames(id_columns, [frames[name] for frames in kept]) for name in FRAMES}


def keep_state(number: int, outputs: Iterable[Output]) -> PackedState:
    return merge_states([output.state for output in outputs])


def _one_by_one(job: Job, partition: Block, shared: Shared) -> Iterator[Output]:
    for block in Blocks(job, partition):
        yield run_block(job, block, shared)


@dataclass(eq=False)
class Computation:
    """A run that has not been computed."""

    job: Job
    partitions: "Sequence[Delayed]"

    def tasks(self, sink: Sink) -> "list[Delayed]":
        import dask

        run_blocks = functools.partial(_one_by_one, self.job)
        run = phases.PhasedRun(self.job, run_blocks, sink, len(self.partitions))
        return phases.plan(run, self.partitions, driver=dask.delayed)

    def states(self) -> "list[Delayed]":
        return self.tasks(keep_state)


def drain(source: Source, sink: Sink, execution: Execution) -> list[Any]:
    """Compute a source in one pass. Returns what the sink gave for each partition."""
    with schedulers.connected(execution.scheduler) as scheduler:
        tasks = source.tasks(sink)
        with progress.bar(len(tasks), execution.progress) as advance:
            return schedulers.compute(tasks, scheduler, advance)


def empty_output(job: Job, ids: pd.DataFrame) -> Output:
    """An output without rows, which shows the frames' columns and types."""
    input_rows = InputRows.empty(ids, job.layout, len(job.columns))
    return job.run_block(Block(input_rows), Shared())


def dask_frames(source: Source, empty: Output) -> "dict[str, dd.DataFrame]":
    """The four frames as Dask frames, which share their tasks when computed together."""
    import dask
    import dask.dataframe as dd

    tasks = source.tasks(keep_frames)
    pick = dask.delayed(operator.getitem)
    with dask.config.set({"dataframe.convert-string": False}):
        return {
            name: dd.from_delayed([pick(task, name) for task in tasks], blank, verify_meta=False)
            for name, blank in empty.frames.items()
        }


def frame_of_states(
    source: Source, draw: Callable[[PackedState], pd.DataFrame], blank: pd.DataFrame
) -> "dd.DataFrame":
    """A Dask frame whose partitions are drawn from the state's."""
    import dask
    import dask.dataframe as dd

    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(
            list(map(dask.delayed(draw), source.states())), blank, verify_meta=False
        )

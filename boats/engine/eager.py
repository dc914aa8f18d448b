"""Drive a run at once: a pandas frame is one partition, whose blocks a scheduler may share out."""

import pickle
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from boats.engine import phases, pools, progress, schedulers
from boats.engine.blocks import Blocks
from boats.engine.completions import Completions
from boats.engine.schedulers import Advance, Execution, Resolved
from boats.engine.threads import run_block
from boats.jobs.output import Output, merge
from boats.jobs.protocol import Block, Job, Shared

if TYPE_CHECKING:
    from distributed import Client, Future

_WORTH_PROCESSES = 4.0  # seconds of work left; starting them takes one or two
_BLOCKS_AHEAD = 4  # for each of a cluster's threads


def run(job: Job, whole: Block, execution: Execution) -> Output:
    with schedulers.connected(execution.scheduler) as connected:
        scheduler = job.usual_scheduler if connected is None else connected

        def run_blocks(partition: Block, shared: Shared) -> list[Output]:
            if partition.is_empty:
                return []
            return [_run_partition(job, partition, shared, scheduler, execution.progress)]

        steps = phases.PhasedRun(
            job, run_blocks, lambda number, outputs: list(outputs), partitions=1
        )
        kept = phases.plan(steps, [whole], driver=lambda step: step)
    return merge([output for outputs in kept for output in outputs])


def _run_partition(
    job: Job, partition: Block, shared: Shared, scheduler: Resolved, show_progress: bool | None
) -> Output:
    buffer = None
    if scheduler in ("sync", "threads") and not partition.is_update:
        buffer = job.row_buffer(partition.input_rows)
    blocks = Blocks(job, partition, schedulers.is_client(scheduler), buffer)
    work = [_Work(job, blocks, index, shared) for index in range(len(blocks))]
    with progress.bar(len(work), show_progress) as advance:
        if schedulers.is_client(scheduler):
            outputs = _on_cluster(work, scheduler, advance)
        else:
            outputs = _on_this_machine(job, work, scheduler, advance)
    output = merge(outputs, ordered=True)
    return output if buffer is None else buffer.completed(output)


class _Work:
    """A block that is cut when it runs or is sent, and that Dask does not look into."""

    def __init__(self, job: Job, blocks: Blocks | list[Block], index: int, shared: Shared) -> None:
        self._job = job
        self._blocks = blocks
        self._index = index
        self._shared = shared

    def run(self) -> Output:
        return run_block(self._job, self._blocks[self._index], self._shared)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _Work, (self._job, [self._blocks[self._index]], 0, self._shared)


def _on_this_machine(
    job: Job, work: Sequence[_Work], scheduler: Resolved, advance: Advance
) -> list[Output]:
    """Without a scheduler, blocks run here until their pace shows that processes would pay."""
    if scheduler == "threads" and len(work) == 1:
        scheduler = "sync"
    outputs: list[Output] = []
    began = 0.0
    while scheduler in (None, "sync") and len(outputs) < len(work):
        outputs.append(work[len(outputs)].run())
        advance()
        if len(outputs) == 1:  # it also loaded the kernels, so its time says little
            began = time.perf_counter()
        elif scheduler is None:
            pace = (time.perf_counter() - began) / (len(outputs) - 1)
            if pace * (len(work) - len(outputs)) > _WORTH_PROCESSES:
                scheduler = "processes" if _can_use_processes(job) else "sync"
    if len(outputs) < len(work):
        import dask

        task = dask.delayed(_Work.run, traverse=False)
        tasks = [task(one) for one in work[len(outputs) :]]
        outputs += schedulers.compute(tasks, scheduler, advance)
    return outputs


def _can_use_processes(job: Job) -> bool:
    import cloudpickle

    try:
        cloudpickle.dumps(job)
    except (pickle.PicklingError, TypeError, ValueError):
        return False
    return pools.cores() > 1 and pools.can_start_processes()


def _on_cluster(work: Sequence[_Work], client: "Client", advance: Advance) -> list[Output]:
    """Each block is a small graph of its own, which the scheduler can rerun if a worker dies."""
    outputs: dict[int, Output] = {}
    running = Completions(client)
    index_of: dict[Future[Output], int] = {}

    def collect_one() -> None:
        future = running.next()
        outputs[index_of.pop(future)] = future.result()
        advance()

    try:
        most_running = _BLOCKS_AHEAD * max(sum(client.nthreads().values()), 1)
        for index, one in enumerate(work):
            future = client.submit(_Work.run, one, pure=False)
            index_of[future] = index
            running.add(future)
            if len(index_of) >= most_running:
                collect_one()
        while index_of:
            collect_one()
    finally:
        client.cancel(list(index_of))
    return [outputs[index] for index in range(len(work))]

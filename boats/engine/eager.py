"""Run a pandas panel in blocks, and collect the output."""

import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from boats.engine import progress as progress_bar
from boats.engine import schedulers
from boats.engine.schedulers import run_block
from boats.jobs import blocks
from boats.jobs.blocks import Cut
from boats.jobs.job import Job
from boats.jobs.output import Lines, Output, State, merge, row_frames
from boats.panel import ragged
from boats.panel.panel import Panel

_WORTH_PROCESSES = 4.0  # seconds of work left; starting them takes one or two


def run(
    job: Job, panel: Panel, state: State | None, scheduler: Any, progress: bool | None
) -> Output:
    update = state is not None
    now, waiting = blocks.put_off(job, panel, state)
    with schedulers.connected(scheduler) as chosen:
        if chosen is None and job.kind == "combine":
            chosen = "threads"  # the kernels release the GIL, and nothing needs copying
        if chosen in ("sync", "threads") and not job.needs_calendar and not update:
            return _in_place(job, panel, chosen, progress)
        cut = Cut(job, now, state, update, remote=schedulers.is_client(chosen))
        outputs = _run(cut, chosen, progress)
        if len(waiting.ids):
            votes = [name for output in outputs for name in output.state.column("calendar")]
            fallback = blocks.fallback_calendar(job, votes, waiting)
            outputs += _run(Cut(job, waiting, None, update, fallback), chosen, progress and None)
    return merge(job, outputs, ordered=not len(waiting.ids))


def _in_place(job: Job, panel: Panel, scheduler: str, progress: bool | None) -> Output:
    """A first `combine` has a row out for each row in, so its blocks can fill one set of arrays."""
    issued = job.learner.outputs(len(panel.y))
    output = merge(job, _run(Cut(job, panel, into=issued), scheduler, progress), ordered=True)
    series, horizon = ragged.owners(panel.counts), np.full(len(panel.y), job.delay)
    lines = Lines(series, panel.time, None, horizon, panel.y, panel.x, issued)
    forecasts, weights = row_frames(job, panel.ids, lines, panel.frame)
    return output._replace(forecasts=forecasts, weights=weights)


def _run(cut: Cut, scheduler: Any, progress: bool | None) -> list[Output]:
    with progress_bar.bar(len(cut), progress) as advance:
        if schedulers.is_client(scheduler):
            return _on_cluster(cut, scheduler, advance)
        scheduler = "sync" if scheduler == "threads" and len(cut) == 1 else scheduler
        outputs: list[Output] = []
        began = 0.0
        while scheduler in (None, "sync") and len(outputs) < len(cut):
            outputs.append(run_block(cut[len(outputs)]))
            advance()
            if len(outputs) == 1:  # it also loaded the kernels, so its time says little
                began = time.perf_counter()
            elif scheduler is None:
                pace = (time.perf_counter() - began) / (len(outputs) - 1)
                if pace * (len(cut) - len(outputs)) > _WORTH_PROCESSES:
                    scheduler = "processes" if _can_spread(cut.job) else "sync"
        if len(outputs) < len(cut):
            import dask

            task = dask.delayed(_Work.run, traverse=False)
            tasks = [task(_Work(cut, index)) for index in range(len(outputs), len(cut))]
            outputs += schedulers.compute(tasks, scheduler, advance)
        return outputs


class _Work:
    """A block that is cut when it runs or is sent, and that Dask does not look into."""

    def __init__(self, blocks: Any, index: int) -> None:
        self.blocks, self.index = blocks, index

    def run(self) -> Output:
        return run_block(self.blocks[self.index])

    def __reduce__(self) -> tuple[Any, ...]:
        return _Work, ([self.blocks[self.index]], 0)


def _can_spread(job: Job) -> bool:
    import multiprocessing

    import cloudpickle

    try:
        cloudpickle.dumps(job)
    except (pickle.PicklingError, TypeError, ValueError):
        return False
    return schedulers.cores() > 1 and not multiprocessing.current_process().daemon


def _on_cluster(cut: Cut, client: Any, advance: Callable[[], None]) -> list[Output]:
    """Each block is a small graph of its own, which the scheduler can rerun if a worker dies."""
    from distributed import as_completed

    outputs: dict[int, Output] = {}
    running, indices = as_completed(loop=client.loop), dict[Any, int]()

    def collect() -> None:
        future = next(running)
        outputs[indices.pop(future.key)] = future.result()
        advance()

    try:
        ahead = 4 * max(sum(client.nthreads().values()), 1)
        for index in range(len(cut)):
            future = client.submit(_Work.run, _Work(cut, index), pure=False)
            indices[future.key] = index
            running.add(future)
            if len(indices) >= ahead:
                collect()
        while indices:
            collect()
    finally:
        running.clear()
    return [outputs[index] for index in range(len(cut))]

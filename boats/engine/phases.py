"""The four phases of a run, written once: survey, fit shared, run blocks, finish.

`plan` says which step needs which. The eager engine calls each step at once, and the lazy engine
makes each a Dask task.

A partition that waited for the survey would stay in a worker's memory until every other had been
read. So unless the job needs it for every series, a partition runs at once, and only the few
series that must wait are set aside for the last step.
"""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from boats.engine.threads import one_thread
from boats.errors import InputError
from boats.frames.reading import InputRows, join
from boats.jobs.output import Output, Tally
from boats.jobs.protocol import Block, Job, Shared, Survey, Tie

# Keeps or writes the outputs of the partition with that number.
Sink = Callable[[int, Iterable[Output]], Any]
RunBlocks = Callable[[Block, Shared], Iterable[Output]]
# Wraps a step, so that calling it gives either its value or a task for it.
Driver = Callable[[Callable[..., Any]], Callable[..., Any]]


class PhasedRun:
    """What every step is given. It is no dataclass, which Dask would look into."""

    def __init__(self, job: Job, run_blocks: RunBlocks, sink: Sink, partitions: int) -> None:
        self.job = job
        self.run_blocks = run_blocks
        self.sink = sink
        self.partitions = partitions


class _Surveyed(NamedTuple):
    survey: Survey
    set_aside: InputRows
    id_hashes: NDArray[np.uint64]
    is_update: bool


class _Ran(NamedTuple):
    kept: Any  # what the sink gave
    tally: Tally


def plan(run: PhasedRun, partitions: Sequence[Any], driver: Driver) -> list[Any]:
    """What the sink gives for each partition, and last for the series that were set aside."""
    if run.job.tie is not None:
        return _plan_tied(run, run.job.tie, partitions, driver)
    return _plan_series(run, partitions, driver)[1]


def _plan_series(
    run: PhasedRun, partitions: Sequence[Any], driver: Driver
) -> tuple[Any, list[Any]]:
    """Also returns what the series share."""
    surveyed = [driver(survey_partition)(run, partition) for partition in partitions]
    survey = driver(merge_surveys)(surveyed)

    summaries = []
    if run.job.waits_for_panel:
        summaries = [driver(summarise)(run, partition, survey) for partition in partitions]
    shared = driver(fit_shared)(run, survey, summaries)

    given = shared if run.job.waits_for_panel else None
    ran = [
        driver(run_partition)(run, number, partition, given)
        for number, partition in enumerate(partitions)
    ]

    tallies = [one.tally for one in ran]
    last = driver(finish)(run, surveyed, shared, tallies)
    return shared, [*(one.kept for one in ran), last]


def _plan_tied(run: PhasedRun, tie: Tie, partitions: Sequence[Any], driver: Driver) -> list[Any]:
    """The derived series are one more partition. No output reaches the sink until all are in."""
    separated = [driver(tie.separate)(partition) for partition in partitions]
    given = [pair[0] for pair in separated]
    holding = PhasedRun(run.job, run.run_blocks, _hold, run.partitions)
    shared, held = _plan_series(holding, given, driver)

    contributions = [driver(tie.contribute)(partition, shared) for partition in given]
    derived = driver(tie.derive)(contributions, [pair[1] for pair in separated], shared)
    shared = derived[1]
    held.append(driver(run_partition)(holding, len(held), derived[0], shared).kept)

    digests = [driver(digest)(run, outputs, shared) for outputs in held]
    settlements = driver(settle)(run, digests, shared)
    return [
        driver(rewrite)(run, number, outputs, settlements[number], shared)
        for number, outputs in enumerate(held)
    ]


def _hold(number: int, outputs: Iterable[Output]) -> list[Output]:
    return list(outputs)


def _tie_of(run: PhasedRun) -> Tie:
    assert run.job.tie is not None
    return run.job.tie


def digest(run: PhasedRun, outputs: Sequence[Output], shared: Shared) -> list[object]:
    return [_tie_of(run).digest(output, shared) for output in outputs]


def settle(
    run: PhasedRun, digests: Sequence[Sequence[object]], shared: Shared
) -> list[list[object]]:
    with one_thread():  # more would add up in another order
        settlements = iter(_tie_of(run).settle(list(chain.from_iterable(digests)), shared))
    return [list(islice(settlements, len(some))) for some in digests]


def rewrite(
    run: PhasedRun,
    number: int,
    outputs: Sequence[Output],
    settlements: Sequence[object],
    shared: Shared,
) -> Any:
    pairs = zip(outputs, settlements, strict=True)
    return run.sink(number, (_tie_of(run).rewrite(*pair, shared) for pair in pairs))


def _split(job: Job, partition: Block) -> tuple[Block, InputRows]:
    """The series that can run now, and those to set aside."""
    input_rows = partition.input_rows
    waits = np.zeros(len(input_rows.ids), bool) if job.waits_for_panel else job.must_wait(partition)
    set_aside = input_rows.take(np.flatnonzero(waits))
    if not waits.any():
        return partition, set_aside
    return replace(partition, input_rows=input_rows.take(np.flatnonzero(~waits))), set_aside


def survey_partition(run: PhasedRun, partition: Block) -> _Surveyed:
    job = run.job
    # A view would hold the whole partition in memory until the last step.
    set_aside = copy.deepcopy(_split(job, partition)[1])
    is_alone = run.partitions == 1
    is_needed = not is_alone or job.waits_for_panel or len(set_aside.ids) > 0
    survey = job.survey(partition) if is_needed else Survey()
    id_hashes = np.empty(0, np.uint64)
    if job.layout.ids and not is_alone:
        id_hashes = pd.util.hash_pandas_object(partition.input_rows.ids, index=False).to_numpy()
    return _Surveyed(survey, set_aside, id_hashes, partition.is_update)


def merge_surveys(surveyed: Sequence[_Surveyed]) -> Survey:
    id_hashes = np.concatenate([one.id_hashes for one in surveyed])
    if len(np.unique(id_hashes)) < len(id_hashes):
        raise InputError("A series lies in more than one partition. Drop partitioned=True.")
    return sum((one.survey for one in surveyed), Survey())


def summarise(run: PhasedRun, partition: Block, survey: Survey) -> object:
    return run.job.summarise(partition, survey)


def fit_shared(run: PhasedRun, survey: Survey, summaries: Sequence[object]) -> Shared:
    if run.job.is_compiled:
        return run.job.fit_shared(survey, summaries)
    with one_thread():  # more would add up in another order
        return run.job.fit_shared(survey, summaries)


def _run_and_sink(
    run: PhasedRun, number: int, block: Block, shared: Shared, all_others: Tally | None = None
) -> _Ran:
    """The last step is given the tally of `all_others`, and adds the notes on the whole run."""
    tallies = []

    def counted() -> Iterator[Output]:
        for output in run.run_blocks(block, shared):
            tallies.append(output.tally)
            yield output
        if all_others is not None:
            notes = run.job.closing_notes(sum(tallies, all_others))
            if notes is not None:
                no_series = Block(block.input_rows.take(np.empty(0, np.int64)))
                yield replace(run.job.run_block(no_series, shared), notes=notes)

    kept = run.sink(number, counted())
    return _Ran(kept, sum(tallies, Tally()))


def run_partition(run: PhasedRun, number: int, partition: Block, shared: Shared | None) -> _Ran:
    ready = _split(run.job, partition)[0]
    return _run_and_sink(run, number, ready, shared or Shared())


def finish(
    run: PhasedRun, surveyed: Sequence[_Surveyed], shared: Shared, tallies: Sequence[Tally]
) -> Any:
    set_aside = join([one.set_aside for one in surveyed])
    block = Block(set_aside, is_update=surveyed[0].is_update)
    last = _run_and_sink(run, run.partitions, block, shared, sum(tallies, Tally()))
    run.job.finish(sum(tallies, last.tally))
    return last.kept

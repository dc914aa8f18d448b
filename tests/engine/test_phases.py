"""The engine drives any job through the same phases, whatever the partitioning."""

from dataclasses import dataclass, replace

import dask.dataframe as dd
import numpy as np
import pytest
from dask.sizeof import sizeof

import boats
from boats.api import running
from boats.engine.schedulers import Execution
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.options import CombineOptions
from boats.jobs.protocol import Block, Shared
from tests.samples import history, with_experts


@dataclass(frozen=True)
class Largest(Shared):
    value: float = np.nan


class MarkingJob(CombineJob):
    """Marks each row of its risk with the largest outcome of the whole panel."""

    waits_for_panel = True

    def summarise(self, block, survey):
        return block.input_rows.y.max(initial=-np.inf)

    def fit_shared(self, survey, summaries):
        return Largest(value=max(summaries))

    def run_block(self, block, shared):
        output = super().run_block(block, shared)
        return replace(output, risk=output.risk.assign(largest=getattr(shared, "value", np.nan)))


@pytest.mark.parametrize("partitions", [None, 1, 4])
def test_every_block_gets_what_was_fitted_on_the_whole_panel(partitions):
    frame = with_experts(7, 10)
    given = frame if partitions is None else dd.from_pandas(frame, npartitions=partitions)
    contents = running.first_run(
        MarkingJob.create, given, CombineOptions(), Execution("sync"), partitioned=False
    )
    risk = contents.collected().output.risk
    assert risk["unique_id"].nunique() == 7
    assert (risk["largest"] == frame["y"].max()).all()


def test_dask_knows_the_size_of_a_partition_that_waits():
    frame = history(20, 500, "D", 7)
    result = boats.forecast(frame, 3, "naive")
    job, state = result._contents.job, result._contents.output.state
    assert sizeof(Block(job.read(frame))) >= 16 * len(frame)
    assert sizeof(Block(job.read(frame), state)) >= 24 * len(frame)

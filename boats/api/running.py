"""Start a run, first or update, on the engine that suits its input."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from boats import checks
from boats.aliases import Data, Time
from boats.api.contents import Contents, new_token, warn_of_notes
from boats.engine import eager, lazy, partitions, schedulers
from boats.engine.schedulers import Execution
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames import reading
from boats.jobs.options import Options, listed
from boats.jobs.output import Output
from boats.jobs.protocol import Block
from boats.jobs.registry import AnyJob

if TYPE_CHECKING:
    import dask.dataframe as dd

JobOptions = TypeVar("JobOptions", bound=Options)

_USER = 4  # frames from a warning up to the user's call


def first_run(
    create: Callable[[pd.DataFrame, JobOptions], AnyJob],
    df: Data,
    options: JobOptions,
    execution: Execution,
    partitioned: bool,
) -> Contents:
    scheduler = schedulers.resolve(execution.scheduler)
    partitioned = checks.flag("partitioned", partitioned)
    if partitions.is_dask(df):
        job, output, source = _plan_lazily(create, df, options, partitioned, scheduler)
        return Contents(job, output, source, execution)
    id_col, time_col = reading.index_names(df, options.id_col, options.time_col)
    frame = reading.flat(df, id_col, time_col, options.target_col)
    if not len(frame):
        raise InputError("The frame is empty: it has no rows.")
    job = create(frame, replace(options, id_col=id_col, time_col=time_col))
    output = eager.run(job, Block(job.read(frame)), execution)
    warn_of_notes(output.notes, _USER)
    return Contents(job, output, None, execution)


def _plan_lazily(
    create: Callable[[pd.DataFrame, JobOptions], AnyJob],
    df: "dd.DataFrame",
    options: JobOptions,
    partitioned: bool,
    scheduler: schedulers.Resolved,
) -> tuple[AnyJob, Output, lazy.Computation]:
    df, is_together = partitions.with_index_as_columns(df, listed(options.id_col), options.time_col)
    job = create(partitions.meta_with_zone(df, options.time_col, scheduler), options)
    blocks = partitions.of_frame(job, df, partitioned or is_together, scheduler)
    ids = series_ids.decoded(df._meta[list(job.layout.ids)])
    empty = lazy.empty_output(job, ids.astype(partitions.text_dtypes(ids)))
    return job, empty, lazy.Computation(job, blocks)


def update(
    before: Contents,
    new_rows: Data,
    experts: Any,
    until: "Time | None",
    changes: Mapping[str, object],
    execution: Execution,
) -> Contents:
    """`experts` is in the form that the job's public function takes."""
    if hasattr(new_rows, "npartitions"):  # a Dask frame or series
        new_rows = new_rows.compute()
    layout = before.job.layout
    frame = reading.flat(new_rows, list(layout.ids), layout.time, layout.target)
    job = before.job.for_update(frame, experts).with_options(changes).complete_until(until)
    rows = job.read_update(frame)
    lineage = (*before.lineage, new_token())
    if before.source is not None:
        source = lazy.Computation(job, partitions.of_update(before.source.states(), rows))
        empty = lazy.empty_output(job, before.output.state.ids)
        return Contents(job, empty, source, execution, lineage)
    output = eager.run(job, Block(rows, before.output.state, is_update=True), execution)
    warn_of_notes(output.notes, _USER)
    return Contents(job, output, None, execution, lineage)

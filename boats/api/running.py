"""Start a run, first or update, on the engine that suits its input."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from boats import checks
from boats.aliases import Data, Time
from boats.api import combining
from boats.api.contents import Contents, new_token, warn_of_notes
from boats.engine import eager, lazy, partitions, schedulers
from boats.engine.schedulers import Execution
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames import reading
from boats.frames.reading import InputRows
from boats.jobs.combine.first_run import Request
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.options import CombineOptions
from boats.jobs.combine.outcomes import attached
from boats.jobs.options import Options, listed
from boats.jobs.output import Output
from boats.jobs.protocol import Block
from boats.jobs.registry import AnyJob

if TYPE_CHECKING:
    import dask.dataframe as dd

JobOptions = TypeVar("JobOptions", bound=Options)


def first_run(
    create: Callable[[pd.DataFrame, JobOptions], AnyJob],
    df: Data,
    options: JobOptions,
    execution: Execution,
    partitioned: bool,
    outcomes: "Data | None" = None,
) -> Contents:
    """Only a `combine` takes `outcomes`."""
    scheduler = schedulers.resolve(execution.scheduler)
    partitioned = checks.flag("partitioned", partitioned)
    if partitions.is_dask(df):
        job, output, source = _plan_lazily(create, df, options, partitioned, scheduler)
        if outcomes is not None and isinstance(job, CombineJob):
            source.partitions = combining.with_outcomes(job, source.partitions, outcomes)
        return Contents(job, output, source, execution)
    id_col, time_col = reading.index_names(df, options.id_col, options.time_col)
    frame = reading.flat(df, id_col, time_col, options.target_col)
    if not len(frame):
        raise InputError("The frame is empty: it has no rows.")
    job = create(frame, replace(options, id_col=id_col, time_col=time_col))
    output = eager.run(job, Block(_with_outcomes(job, job.read(frame), outcomes)), execution)
    warn_of_notes(output.notes)
    return Contents(job, output, None, execution)


def first_combination(
    df: Data,
    options: CombineOptions,
    request: Request,
    execution: Execution,
    partitioned: bool,
) -> Contents:
    outcomes = options.outcomes
    options = replace(options, outcomes=None)
    request = replace(request, has_outcomes=outcomes is not None)
    create = partial(combining.create, request, df, schedulers.resolve(execution.scheduler))
    return first_run(create, df, options, execution, partitioned, outcomes)


def _with_outcomes(job: AnyJob, rows: InputRows, outcomes: "Data | None") -> InputRows:
    if outcomes is None:
        return rows
    if not isinstance(job, CombineJob):
        raise InputError("outcomes is for combine. A forecast takes its values as new_rows.")
    if rows.outcomes is not None:
        raise InputError("new_rows holds only outcomes, and so does outcomes. Give one table.")
    return attached(rows, combining.read_outcomes(job, outcomes))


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
    new_rows: "Data | None",
    outcomes: "Data | None",
    experts: Any,
    until: "Time | None",
    changes: Mapping[str, object],
    execution: Execution,
) -> Contents:
    """`experts` is in the form that the job's public function takes."""
    layout = before.job.layout
    if new_rows is None and outcomes is None:
        raise InputError("An update needs new_rows, or outcomes.")
    frame = pd.DataFrame()
    if new_rows is not None:
        if hasattr(new_rows, "npartitions"):  # a Dask frame or series
            new_rows = new_rows.compute()
        frame = reading.flat(new_rows, list(layout.ids), layout.time, layout.target)
        if outcomes is not None and layout.target not in frame.columns:
            frame = frame.copy(deep=False)
            frame[layout.target] = np.nan  # so a new column of numbers is no renamed target
    job = before.job.for_update(frame, experts).with_options(changes).complete_until(until)
    if new_rows is None:
        rows = InputRows.empty(before.output.state.ids, layout, len(job.columns))
    else:
        rows = job.read_update(frame)
    rows = _with_outcomes(job, rows, outcomes)
    lineage = (*before.lineage, new_token())
    if before.source is not None:
        source = lazy.Computation(job, partitions.of_update(before.source.states(), rows))
        empty = lazy.empty_output(job, before.output.state.ids)
        return Contents(job, empty, source, execution, lineage)
    output = eager.run(job, Block(rows, before.output.state, is_update=True), execution)
    warn_of_notes(output.notes)
    return Contents(job, output, None, execution, lineage)

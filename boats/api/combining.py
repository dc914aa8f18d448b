"""Start a run of `combine` or `combine_quantiles`, whose tables may be long and may be two."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from boats.aliases import Data
from boats.engine import partitions, schedulers
from boats.engine.partitions import Sealed
from boats.engine.schedulers import Resolved
from boats.frames import ids as series_ids
from boats.frames import reading
from boats.frames.reading import CUTOFF, InputRows
from boats.jobs.combine import first_run, long_tables, outcomes
from boats.jobs.combine.first_run import Request
from boats.jobs.combine.job import CombineJob
from boats.jobs.combine.long_tables import Census
from boats.jobs.combine.options import CombineOptions
from boats.jobs.options import listed
from boats.jobs.protocol import Block
from boats.native.compile import Integers

if TYPE_CHECKING:
    from dask.delayed import Delayed


def create(
    request: Request, df: Data, scheduler: Resolved, frame: pd.DataFrame, options: CombineOptions
) -> CombineJob:
    """`frame` is `df` with its keys as columns. Of a Dask frame, it has no rows."""
    first_run.check_options(options)
    is_all_named = options.experts is not None and request.quantiles != ()
    if options.model_col is not None and not (is_all_named and partitions.is_dask(df)):
        request = replace(request, census=_census(df, scheduler, frame, options))
    return CombineJob.create(frame, options, request)


def _census(df: Data, scheduler: Resolved, frame: pd.DataFrame, options: CombineOptions) -> Census:
    """The frames' columns depend on it, so a Dask frame is read once for it alone."""
    cutoff_col = CUTOFF if options.cutoff_col is None else options.cutoff_col
    issued_col = cutoff_col if cutoff_col in frame.columns else options.time_col
    reading.require(frame, issued_col, "Name the time column in time_col.")
    long_tables.require_columns(frame, options)
    count = partial(long_tables.count, options=options, issued_col=issued_col)
    if not partitions.is_dask(df):
        return long_tables.census([count(frame)])
    import dask

    df = partitions.with_index_as_columns(df, listed(options.id_col), options.time_col)[0]
    wanted = [issued_col, *long_tables.own_columns(frame, options)]
    tasks = [dask.delayed(count)(partition) for partition in df[wanted].to_delayed()]
    with schedulers.connected(scheduler) as connected:
        return long_tables.census(schedulers.compute(tasks, connected, lambda: None))


def read_outcomes(job: CombineJob, table: Data) -> InputRows:
    if partitions.is_dask(table):
        table = table.compute()
    layout = job.layout
    return outcomes.read(job, reading.flat(table, list(layout.ids), layout.time, layout.target))


def _read_pieces(job: Sealed[CombineJob], pieces: Sequence[pd.DataFrame]) -> Sealed[InputRows]:
    table = pd.concat(pieces)
    ids = table[list(job.value.layout.ids)]
    return Sealed(read_outcomes(job.value, table.astype(partitions.text_dtypes(ids))))


def _with_its_outcomes(block: Block, table: Sealed[InputRows]) -> tuple[Block, Integers]:
    rows = block.input_rows
    _, in_rows, in_table = outcomes.aligned(rows, table.value)
    own = np.flatnonzero(np.isin(in_table, in_rows))
    return Block(outcomes.attached(rows, table.value.take(own))), own


def _without_forecasts(
    job: Sealed[CombineJob], taken: Sequence[Integers], table: Sealed[InputRows]
) -> Block:
    rest = table.value.take(np.setdiff1d(np.arange(len(table.value.ids)), np.concatenate(taken)))
    no_rows = InputRows.empty(rest.ids, job.value.layout, len(job.value.columns))
    rows = outcomes.attached(no_rows, rest)
    if job.value.is_long:
        rows = replace(rows, left_out=np.zeros(series_ids.count(rows.ids), np.int64))
    return Block(rows)


def with_outcomes(job: CombineJob, blocks: "Sequence[Delayed]", table: Data) -> "list[Delayed]":
    """Each partition with its outcomes, and last those of the series that no partition has.

    The outcomes are few beside the forecasts, so one task reads them for all.
    """
    import dask

    if partitions.is_dask(table):
        layout = job.layout
        table = partitions.with_index_as_columns(table, layout.ids, layout.time)[0]
        outcomes.require_columns(job, table._meta)
        shared = dask.delayed(_read_pieces)(Sealed(job), table.to_delayed())
    else:
        shared = dask.delayed(Sealed(read_outcomes(job, table)), traverse=False)
    pairs = [dask.delayed(_with_its_outcomes, nout=2)(block, shared) for block in blocks]
    filled, taken = zip(*pairs, strict=True)
    return [*filled, dask.delayed(_without_forecasts)(Sealed(job), list(taken), shared)]

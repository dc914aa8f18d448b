"""Read outcomes that come in a table of their own, and put them beside their series' rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.frames.reading import InputRows, describe_row, read_rows, require
from boats.jobs.combine.setup import CombineSetup
from boats.native.compile import Integers


def require_columns(job: CombineSetup, frame: pd.DataFrame) -> None:
    layout = job.layout
    for name in (*layout.ids, layout.time, layout.target):
        require(frame, name, "The table of outcomes needs the ids, the time and the outcome.")
    if job.options.as_of_col is not None:
        require(frame, job.options.as_of_col, "as_of_col names a column of the table of outcomes.")


def read(job: CombineSetup, frame: pd.DataFrame) -> InputRows:
    """Rows without a value say nothing. `cutoff` is when a version became known."""
    require_columns(job, frame)
    layout = replace(job.layout, cutoff=job.has_versions, cutoff_col=job.options.as_of_col)
    rows = read_rows(frame[frame[layout.target].notna()], layout, (), on_repeats=None)
    is_repeat = (np.diff(ragged.owners(rows.counts)) == 0) & (np.diff(rows.time) == 0)
    if rows.cutoff is not None:
        is_repeat &= np.diff(rows.cutoff) == 0
    disputed = np.flatnonzero(is_repeat & (np.diff(rows.y) != 0))
    if len(disputed):
        remedy = " of one date." if job.has_versions else ". If they are versions, give as_of_col."
        raise InputError(
            f"The outcomes have two values for {describe_row(rows, layout, disputed[0])}{remedy}"
        )
    return replace(rows, frame=None)


def aligned(rows: InputRows, outcomes: InputRows) -> tuple[pd.DataFrame, Integers, Integers]:
    """The ids of both, and the places of each one's series among them."""
    try:
        return series_ids.align(rows.ids, outcomes.ids)
    except InputError:
        raise InputError(
            "The ids are numbers in one of the tables of forecasts and of outcomes, and text in "
            "the other. Convert one."
        ) from None


def attached(rows: InputRows, outcomes: InputRows) -> InputRows:
    """The rows with the outcomes. A series that only those have comes without rows."""
    ids, in_rows, in_outcomes = aligned(rows, outcomes)
    if len(ids) == len(rows.ids):  # they keep their own types
        ids = series_ids.take(rows.ids, np.argsort(in_rows))
    return replace(rows.among(ids, in_rows), outcomes=outcomes.among(ids, in_outcomes))

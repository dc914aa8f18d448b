"""A block's saved series and new rows, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.protocol import Block
from boats.native.compile import Booleans
from boats.state.formats import codec
from boats.state.records import SeriesState, TimedRows, padded


@dataclass(frozen=True)
class Inputs:
    """In every stage, a series is known by its place in `ids`."""

    ids: pd.DataFrame
    rows: Sequence[TimedRows]
    has_rows: Booleans
    saved: Sequence[SeriesState | None]
    block: Block  # its state has the saved series, in their order


def read_inputs(job: ForecastSetup, block: Block) -> Inputs:
    given = block.input_rows
    if job.hierarchy is not None:
        given = job.hierarchy.with_text_ids(given)
    columns = len(job.columns)
    ids = given.ids
    in_input = np.arange(len(ids))
    saved: list[SeriesState | None] = [None] * len(ids)
    if block.state:
        ids, in_state, in_input = series_ids.align(block.state.ids, given.ids)
        saved = [None] * len(ids)
        for number, one in zip(in_state.tolist(), codec.decode_series(block.state), strict=True):
            has_new_column = one.x.shape[1] < columns  # a ready-made forecast joined
            saved[number] = (
                replace(one, x=padded(one.x, len(one.x), columns)) if has_new_column else one
            )

    rows = [TimedRows(np.empty(0, np.int64), np.empty(0), np.empty((0, columns)))] * len(ids)
    edges = given.offsets.tolist()
    for position, number in enumerate(in_input.tolist()):
        own = slice(edges[position], edges[position + 1])
        rows[number] = TimedRows(given.time[own], given.y[own], given.x[own])
    has_rows = np.isin(np.arange(len(ids)), in_input)
    return Inputs(ids, rows, has_rows, saved, replace(block, input_rows=given))

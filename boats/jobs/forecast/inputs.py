"""A block's saved series and new rows, side by side."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.forecast import history, latest
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.protocol import Block
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import Learnt, SeriesState, TimedRows


@dataclass
class Inputs:
    """The series are numbered by their place in `ids`."""

    ids: pd.DataFrame
    rows: dict[int, TimedRows]
    series: dict[int, SeriesState]
    state: PackedState | None  # of the series in `series`, in their order
    no_rows: TimedRows

    def rows_of(self, number: int) -> TimedRows:
        return self.rows.get(number, self.no_rows)

    def learnt_of(self, job: ForecastSetup, numbers: list[int]) -> Learnt | None:
        """What earlier runs learnt of some of the saved series."""
        state = self.state
        if state is None or not numbers:
            return None
        if len(numbers) < len(state):
            state = state.take(np.searchsorted(list(self.series), numbers))
        return codec.decode_learnt(state, job.learners, job.options.h)

    def has_values(self, number: int) -> bool:
        return number in self.series or not np.isnan(self.rows_of(number).y).all()


def read_inputs(job: ForecastSetup, block: Block) -> Inputs:
    input_rows = block.input_rows
    columns = len(job.columns)
    no_rows = TimedRows(np.empty(0, np.int64), np.empty(0), np.empty((0, columns)))
    inputs = Inputs(input_rows.ids, rows={}, series={}, state=block.state, no_rows=no_rows)
    in_input = np.arange(len(input_rows.ids))
    if block.state:
        saved = codec.decode_series(block.state)
        if not job.relearns:
            latest.restore(job, block.state, saved)
        inputs.ids, in_state, in_input = series_ids.align(block.state.ids, input_rows.ids)
        inputs.series = dict(zip(in_state.tolist(), saved, strict=True))
    for series in inputs.series.values():
        if series.x.shape[1] < columns:  # a ready-made forecast joined
            series.x = history.padded(series.x, len(series.x), columns)
    edges = input_rows.offsets.tolist()
    for position, number in enumerate(in_input.tolist()):
        rows = slice(edges[position], edges[position + 1])
        inputs.rows[number] = TimedRows(
            input_rows.time[rows], input_rows.y[rows], input_rows.x[rows]
        )
    return inputs

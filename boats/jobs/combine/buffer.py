"""A first `combine` has a row out for each row in, so its blocks can fill one set of arrays."""

from dataclasses import replace

import numpy as np

from boats.frames import ragged
from boats.frames.reading import InputRows
from boats.jobs.combine.setup import CombineSetup
from boats.jobs.frames import IssuedRows, row_frames, select
from boats.jobs.output import Output
from boats.rules.learner import Issued


class FirstRunBuffer:
    def __init__(self, job: CombineSetup, input_rows: InputRows) -> None:
        self._job = job
        self._input_rows = input_rows
        self._issued = job.learner.outputs(len(input_rows.y))

    def rows(self, start: int, stop: int) -> Issued:
        return select(self._issued, slice(start, stop))

    def completed(self, output: Output) -> Output:
        input_rows = self._input_rows
        rows = IssuedRows(
            series=ragged.owners(input_rows.counts),
            time=input_rows.time,
            cutoff=None,
            horizon=np.full(len(input_rows.y), self._job.options.delay),
            y=input_rows.y,
            x=input_rows.x,
            issued=self._issued,
        )
        forecasts, weights = row_frames(self._job, input_rows.ids, rows, input_rows.frame)
        return replace(output, forecasts=forecasts, weights=weights)

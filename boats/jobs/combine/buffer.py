"""A first `combine` has a row out for each row in, so its blocks can fill one set of arrays."""

from dataclasses import replace

import numpy as np

from boats.jobs.combine.setup import CombineSetup
from boats.jobs.frames import IssuedRows, row_frames, select
from boats.jobs.output import Output
from boats.panel import ragged
from boats.panel.panel import Panel
from boats.rules.learner import Issued


class FirstRunBuffer:
    def __init__(self, job: CombineSetup, panel: Panel) -> None:
        self._job = job
        self._panel = panel
        self._issued = job.learner.outputs(len(panel.y))

    def rows(self, start: int, stop: int) -> Issued:
        return select(self._issued, slice(start, stop))

    def completed(self, output: Output) -> Output:
        panel = self._panel
        rows = IssuedRows(
            series=ragged.owners(panel.counts),
            time=panel.time,
            cutoff=None,
            horizon=np.full(len(panel.y), self._job.options.delay),
            y=panel.y,
            x=panel.x,
            issued=self._issued,
        )
        forecasts, weights = row_frames(self._job, panel.ids, rows, panel.frame)
        return replace(output, forecasts=forecasts, weights=weights)

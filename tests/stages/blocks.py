"""Small blocks, taken as far through the pipeline as a test needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from boats.jobs.forecast.inputs import read_inputs
from boats.jobs.forecast.intake.stage import intake
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.forecast.output.stage import output
from boats.jobs.forecast.predict.stage import predict
from boats.jobs.forecast.prepare.stage import prepare
from boats.jobs.forecast.weight.stage import weight
from boats.jobs.protocol import Block, Shared


def frame_of(first=0, **series):
    """Each series' values at the whole-number times from `first` on."""
    frames = [
        pd.DataFrame({"unique_id": name, "ds": first + np.arange(len(y)), "y": np.array(y, float)})
        for name, y in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


def last_value(y, h):
    return np.full(h, y[-1])


@dataclass(frozen=True)
class Stages:
    job: ForecastJob
    block: Block

    @classmethod
    def of(cls, frame, experts=(last_value,), h=2, **options):
        checked = ForecastOptions.checked(experts=list(experts), h=h, **options)
        job = ForecastJob.create(frame, checked)
        return cls(job, Block(job.read(frame)))

    def updated(self, frame):
        return replace(self, block=Block(self.job.read(frame), self.output.state, is_update=True))

    @cached_property
    def history(self):
        return intake(self.job, read_inputs(self.job, self.block), Shared())

    @cached_property
    def prepared(self):
        return prepare(self.job, self.history)

    @cached_property
    def forecasts(self):
        return predict(self.job, self.prepared, Shared().panel_fits)

    @cached_property
    def mixtures(self):
        return weight(self.job, self.prepared, self.forecasts, self.block.state)

    @cached_property
    def output(self):
        return output(
            self.job, self.history, self.prepared, self.forecasts, self.mixtures, Shared()
        )

"""Gather blocks' numbers straight into the final frames, so that they are never held twice."""

import numpy as np
import pandas as pd

from boats.jobs.job import Job
from boats.jobs.output import Output


class Assembly:
    """For a first `combine`, whose output has a row for each row of its input."""

    def __init__(self, job: Job, rows: int) -> None:
        self._forecast_names = [job.layout.target, "forecast", *job.interval_columns, *job.names]
        self._weight_names = list(job.names)
        self._forecasts = np.empty((rows, len(self._forecast_names)), order="F")
        self._weights = np.empty((rows, len(self._weight_names)))

    def absorb(self, output: Output, start: int) -> Output:
        """Returns the output with only the key columns in its forecasts and weights."""
        keys = output.weights.shape[1] - len(self._weight_names)
        rows = slice(start, start + len(output.weights))
        self._forecasts[rows] = output.forecasts.iloc[:, keys:].to_numpy()
        self._weights[rows] = output.weights.iloc[:, keys:].to_numpy()
        front = output.weights.iloc[:, :keys].copy()
        return output._replace(forecasts=front, weights=front[:0])

    def finish(self, output: Output) -> Output:
        forecasts = pd.DataFrame(self._forecasts, columns=self._forecast_names, copy=False)
        weights = pd.DataFrame(self._weights, columns=self._weight_names, copy=False)
        for position, name in enumerate(output.forecasts.columns):
            forecasts.insert(position, name, output.forecasts[name])
            weights.insert(position, name, output.forecasts[name])
        return output._replace(forecasts=forecasts, weights=weights)

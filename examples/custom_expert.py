"""Two ways to write an expert: a function, and a class that gives all origins in one pass."""

import numpy as np
from statsmodels.datasets import nile

import boats


def recent_median(y, h):
    return np.full(h, np.median(y[-10:]))


class RunningMean:
    name = "running_mean"
    prior = 0.5  # its initial weight, where the default is 1

    def fit(self, y, seasons):
        return np.empty(0)  # nothing to estimate

    def forward(self, parameters, y, start, h):
        means = np.cumsum(y) / np.arange(1, len(y) + 1)
        return np.repeat(means[start - 1 :, None], h, axis=1)


boats.experts.check_expert(RunningMean())  # raises if it looks ahead

flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
result = boats.forecast(flow, h=3, experts=["theta", recent_median, RunningMean()])
print(result.forecasts, result.summary(), sep="\n\n")

"""A model that forecasts many series in one call joins the pool, as a pretrained one can."""

import numpy as np
import pandas as pd

import boats


def predict_batch(contexts, h):
    """Stands for a pretrained model: it takes many histories, and gives h values for each."""
    return np.array([np.full(h, np.median(context)) for context in contexts])


class Batch:
    name = "batch"
    context_length = 12

    def fit_panel(self, series, h, previous):
        return np.empty(0)  # it has nothing to learn from this panel

    def forward_panel(self, parameters, series, h):
        # A context for each origin of each series, which ends at that origin.
        contexts = [
            one.y[:origin][-self.context_length :]
            for one in series
            for origin in range(one.start, len(one.y) + 1)
        ]
        origins = [len(one.y) + 1 - one.start for one in series]
        return np.split(predict_batch(contexts, h), np.cumsum(origins)[:-1])


values = np.random.default_rng(0).normal(50, 5, (5, 40))
frame = pd.DataFrame(values).rename_axis("unique_id").reset_index()
frame = frame.melt("unique_id", var_name="ds", value_name="y").astype({"ds": int})
print(boats.forecast(frame, h=3, experts=["naive", Batch()]).summary())

"""`cumulative=True`: forecasts and outcomes of the total from the first future step on."""

import numpy as np

from boats.jobs.forecast.windows import ExpertForecasts
from boats.native.compile import Floats


def of_forecasts(steps: ExpertForecasts, limits: tuple[float, float]) -> ExpertForecasts:
    """The bounds hold for each step. An expert's quantiles of steps say nothing of a total."""
    totals = ExpertForecasts(np.clip(steps.values, *limits).cumsum(axis=0))
    totals.shut_before = steps.shut_before
    if steps.typical_errors is not None:
        totals.typical_errors = np.sqrt((steps.typical_errors**2).cumsum(axis=0))
    if steps.shut is not None:
        totals.shut = np.logical_and.accumulate(steps.shut, axis=0)
    return totals


def countable(history: Floats, forecasts: ExpertForecasts) -> Floats:
    """A shut step adds nothing, whereas a gap leaves every total over it unknown."""
    if forecasts.shut_before is None:
        return history
    return np.where(forecasts.shut_before & np.isnan(history), 0.0, history)

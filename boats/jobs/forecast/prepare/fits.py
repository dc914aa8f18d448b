"""When a series is diagnosed and its experts are fitted. A time is a number of values."""

from typing import NamedTuple

import numpy as np

from boats.cleaning import cycles, zeros
from boats.experts import schedule
from boats.jobs.forecast.prepare.diagnosis import Observed
from boats.jobs.forecast.prepare.plan import SeriesPlan


class Fits(NamedTuple):
    lengths: list[int]  # of which the first is at most the first origin
    teach_from: int = 0  # forecasts from earlier origins teach nothing


def schedule_fits(series: Observed, plan: SeriesPlan, every: int | None) -> Fits:
    """Some events, such as a launch, call for one more fit than the schedule has."""
    y = series.y
    seasons = series.seasons
    events = zeros.fits_after_launch(y, seasons)
    launch = int((np.abs(y) > 0).argmax()) if events else 0
    if series.shut is not None:  # the hours of one night share a fit
        cycle = 1 if cycles.has_long_steps(seasons) else cycles.short(seasons)
        events += (-(-series.shut.changes() // cycle) * cycle).tolist()
    if series.exog is not None:
        events += schedule.regressor_events(series.exog[: len(y)])
    if plan.is_resumed:  # this does not depend on how the rows were split into updates
        last = plan.fitted_length
        return Fits([last, *schedule.refits(last, len(y), every, events)])

    length = plan.first_length
    later_fits = schedule.refits(length, len(y), every, events)
    teach_from = 0
    if 0 < launch < length:  # the rule starts to learn where it would have without the zeros
        teach_from = launch + schedule.first_origin(length - launch, seasons, 1)
        if zeros.launch(y[:teach_from]):
            events.append(teach_from)
    in_backtest = [event for event in events if plan.start < event < length]
    return Fits([*sorted({plan.start, *in_backtest, length}), *later_fits], teach_from)

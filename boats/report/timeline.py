"""Times as the page draws and writes them, the same in every reader's time zone."""

import numpy as np
import pandas as pd

from boats.calendars.clock import Clock
from boats.calendars.offsets import DAY
from boats.native.compile import Floats, Integers


def positions(clock: Clock, ticks: Integers) -> Floats:
    """Rising ticks as step numbers, or as seconds on the series' own wall clock."""
    if clock.kind == "integer":
        return ticks.astype(float)
    if clock.kind == "period":
        starts = pd.PeriodIndex(clock.values(ticks)).to_timestamp()
        return starts.to_numpy().astype("M8[ms]").astype(float) / 1000
    seconds = clock.wall(ticks) / (clock.per_day / DAY)
    return np.maximum.accumulate(seconds)  # a wall clock goes back in autumn


def labels(clock: Clock, ticks: Integers) -> list[str]:
    """With no more digits than the times need."""
    if clock.kind == "integer":
        return [str(tick) for tick in ticks.tolist()]
    if clock.kind == "period":
        return [str(period) for period in clock.values(ticks)]
    wall = clock.wall(ticks)
    dates = clock.dates(ticks)
    if not (wall % clock.per_day).any():
        return list(dates.strftime("%Y-%m-%d"))
    whole_minutes = not (wall % (clock.per_day // (24 * 60))).any()
    return [date.isoformat(" ", "minutes" if whole_minutes else "auto") for date in dates]

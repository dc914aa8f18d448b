"""Show the experts an hourly series by the local clock, so that its seasons survive a clock change.

The hour that is skipped in spring becomes a gap. The hour that repeats in autumn is seen once.
A holiday that `freq` leaves out becomes a gap too, so that the weekdays keep their places.
"""

from dataclasses import dataclass, replace

import numpy as np

from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats, Integers
from boats.state.records import SeriesHistory


@dataclass
class LocalHours:
    place: Integers  # each step's place on the local clock
    spare: int  # how many more steps the experts forecast, to bridge a skipped hour

    def __post_init__(self) -> None:
        self.lengths = np.r_[0, np.maximum.accumulate(self.place) + 1]  # by count of real steps
        self._seen = np.flatnonzero(np.diff(self.lengths))

    def values(self, y: Floats) -> Floats:
        local = np.full(self.lengths[len(y)], np.nan)
        seen = self._seen[self._seen < len(y)]
        local[self.place[seen]] = y[seen]
        return local

    def regressors(self, exog: Floats, rows: int) -> Floats:
        latest = np.searchsorted(self.place[self._seen], np.arange(rows), side="right") - 1
        return exog[self._seen[latest]]

    def real_steps(self, places: Integers) -> Integers:
        """The first real step at or after each place on the local clock."""
        return np.searchsorted(self.lengths[1:], places, side="right")

    def elapsed(self, start: int, h: int) -> tuple[Integers, Integers]:
        """Where each real origin from `start` on, and each of its steps, lies by this clock."""
        origins = np.arange(start, len(self.place) + 1 - h)[:, None]
        ahead = self.place[origins + np.arange(h)] - self.lengths[origins]
        return self.lengths[origins[:, 0]] - self.lengths[start], ahead.clip(0, h + self.spare - 1)


def _with_holidays(timeline: Timeline, series: SeriesHistory, h: int) -> LocalHours | None:
    opening = timeline.clock.open_times
    if opening.is_monthly or not opening.holidays or not timeline.seasons(series.calendar):
        return None
    every_week_alike = replace(timeline.clock, opening=str(opening.without_holidays))
    times = timeline.times(series, 0, len(series.y) + h)
    place, exact = series.calendar.place(every_week_alike, series.anchor, times)
    if not exact.all() or (np.diff(place) == 1).all():
        return None
    return LocalHours(place, opening.most_holiday_steps(h))


def find(timeline: Timeline, series: SeriesHistory, h: int) -> LocalHours | None:
    """None unless the clocks change, or a holiday falls, before the end of the series' forecast."""
    clock = timeline.clock
    if clock.opening:
        return _with_holidays(timeline, series, h)
    calendar = series.calendar
    if not clock.zone or calendar.unit != "tick" or not timeline.seasons(calendar):
        return None
    per_hour, rest = divmod(clock.per_day // 24, calendar.step)
    if rest:
        return None
    wall = clock.wall(timeline.times(series, 0, len(series.y) + h))
    place = np.maximum((wall - wall[0]) // calendar.step, 0)
    return None if (np.diff(place) == 1).all() else LocalHours(place, per_hour)

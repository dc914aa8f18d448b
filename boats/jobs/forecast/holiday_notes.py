"""Say when `holidays` cannot do what the user will expect of it."""

import numpy as np

from boats.calendars import features, offsets
from boats.experts.runner import Note
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Integers
from boats.seasons.features import DAYS_IN_YEAR
from boats.state.records import SeriesState

_MOVES_BY = 21  # days by which a feast such as Easter may come earlier than the year before


def on_holidays(timeline: Timeline, series: SeriesState, known: int, used: bool) -> list[Note]:
    """`used` says whether such steps have calendar effects, and `known` is the earlier length."""
    holidays = timeline.options.holidays
    if holidays is None:
        return []
    if not used:
        message = (
            "holidays has no effect on this series. It needs dated steps of one length up to "
            "four weeks, or of one to three months."
        )
        return [] if known else [Note(None, "holidays", message)]
    if isinstance(holidays, str):
        return []
    listed = np.array([day for day, _ in holidays], "M8[D]").view(np.int64)
    last = len(series.y) + timeline.options.h - 1
    times = timeline.times(series, last, last + 1)
    last_day = features.local_seconds(timeline.clock, times)[0] // offsets.DAY
    if last_day < _next_expected(listed):
        return []
    message = (
        f"Your holidays end on {holidays[-1][0]}, but the forecast runs to "
        f"{timeline.show(series, last)}. If there are more by then, add them to the list."
    )
    return [Note(None, "holidays", message)]


def _next_expected(listed: Integers) -> int:
    """The earliest that a holiday may come after the list's end, if its last year repeats."""
    last_year = listed[listed > listed[-1] - DAYS_IN_YEAR + _MOVES_BY]
    return max(int(last_year[0]) + DAYS_IN_YEAR - _MOVES_BY, int(listed[-1]) + 1)

"""The panel's usual calendar, which a series with too few rows to tell its own may take."""

import contextlib
from collections import Counter
from collections.abc import Callable

import numpy as np

from boats.calendars import frequency
from boats.calendars.clock import Clock
from boats.errors import InputError
from boats.jobs.protocol import Block, Survey
from boats.native.compile import Booleans

# The calendar of the series in these rows of the input, or None if it has no vote.
FindCalendar = Callable[[slice], str | None]


def too_short(block: Block) -> Booleans:
    """The new series that have too few rows to tell their calendar."""
    short = block.input_rows.counts < frequency.FEWEST_TIMES
    if short.any():
        short &= block.is_new()
    return short


def survey(block: Block, clock: Clock, find_calendar: FindCalendar) -> Survey:
    """A series whose times fit no calendar has no vote. Its own run names the cause."""
    calendars = Counter(block.state.calendars() if block.state else ())
    short_calendars: Counter[str] = Counter()
    input_rows = block.input_rows
    short = too_short(block)
    for series in np.flatnonzero(block.is_new()).tolist():
        rows = slice(input_rows.offsets[series], input_rows.offsets[series + 1])
        with contextlib.suppress(InputError):
            if not short[series]:
                calendars.update(filter(None, [find_calendar(rows)]))
                continue
            times = np.unique(input_rows.time[rows])
            if len(times) > 1:
                short_calendars[str(frequency.infer(clock, times))] += 1
    return Survey(calendars, short_calendars)


def winner(survey: Survey) -> str | None:
    votes = survey.calendars or survey.short_calendars
    return frequency.commonest(votes.elements())

"""Count how many steps lie between each row's cutoff and its time."""

import contextlib
from typing import NamedTuple

import numpy as np

from boats.aliases import Frequency
from boats.calendars import frequency
from boats.calendars.clock import Clock
from boats.calendars.steps import Calendar
from boats.errors import InputError
from boats.native.compile import Integers
from boats.state.records import AnchoredCalendar


class Placed(NamedTuple):
    """The rows of one series on its calendar."""

    calendar: AnchoredCalendar
    steps: Integers
    horizons: Integers


class Horizons:
    """Series often share their times, so answers are remembered."""

    def __init__(self, clock: Clock, freq: "Frequency | None", usual_calendar: str | None) -> None:
        if freq is None and clock.kind != "date":
            freq = ""  # count plain units: spaced-out cutoffs say nothing of the step
        self._clock = clock
        self._freq = freq
        self._usual_calendar = usual_calendar
        self._answers: dict[tuple[AnchoredCalendar | None, bytes, bytes], Placed] = {}

    def place(self, known: AnchoredCalendar | None, times: Integers, cutoffs: Integers) -> Placed:
        """`known` is the calendar that an earlier run found."""
        question = (known, times.tobytes(), cutoffs.tobytes())
        if question not in self._answers:
            calendar = known or AnchoredCalendar(str(self._find(times, cutoffs)), int(times[0]))
            self._answers[question] = self._count(calendar, times, cutoffs)
        return self._answers[question]

    def _find(self, times: Integers, cutoffs: Integers) -> Calendar:
        """Cutoffs show a finer step than sparse times can, but may lie between the months."""
        distinct = np.unique(times)
        if self._freq is not None:
            return frequency.given(self._freq, self._clock, distinct)
        with_cutoffs = None
        with contextlib.suppress(InputError):
            with_cutoffs = self._infer(np.union1d(distinct, cutoffs))
        if with_cutoffs is None:
            return self._infer(distinct)
        if with_cutoffs.unit == "month" or len(distinct) < 2:
            return with_cutoffs
        alone = self._infer(distinct)
        is_monthly = alone == Calendar("month", 1, alone.day)
        return alone if is_monthly else with_cutoffs

    def _infer(self, times: Integers) -> Calendar:
        return frequency.choose(None, self._clock, times, self._usual_calendar)

    def _count(self, anchored: AnchoredCalendar, times: Integers, cutoffs: Integers) -> Placed:
        """A cutoff between two steps counts as the earlier one."""
        clock = self._clock
        calendar = Calendar.parse(anchored.name)
        steps, exact = calendar.place(clock, anchored.anchor, times)
        if not exact.all():
            stray = clock.show(times[exact.argmin()])
            raise InputError(
                f"{stray} does not lie on its calendar, which freq sets in the first run"
            )
        origins = calendar.place(clock, anchored.anchor, cutoffs)[0]
        overshoots = calendar.times(clock, anchored.anchor, origins) > cutoffs
        origins = np.where(overshoots, origins - 1, origins)
        if (origins > steps).any():
            stray = clock.show(times[(origins > steps).argmax()])
            raise InputError(
                f"the cutoff of {stray} is after that time. A forecast is of its cutoff's own step "
                "or a later one, not before"
            )
        return Placed(anchored, steps, steps - origins)

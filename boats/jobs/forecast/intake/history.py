"""What `intake` hands on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boats.calendars.steps import Calendar
from boats.jobs.forecast.inputs import Inputs
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Booleans, Integers
from boats.notes.base import Note
from boats.stacked import Stacked
from boats.state.records import SeriesHistory, TimedRows


class Changes(NamedTuple):
    """What a run's rows did to the past of each series."""

    known: Integers  # how many steps it had before, and still has
    lost_end: Booleans  # a mistyped last value went, and the pending forecasts with it
    is_revised: Booleans  # something that its last forecast read is not as it was
    first_relabelled: Integers  # the first known step whose regressor has another label


@dataclass(frozen=True)
class History:
    """The real values of a block's series, each on its calendar. An entry per series.

    One that took no rows has its saved history, or none.
    """

    inputs: Inputs
    timeline: Timeline
    are_totals: bool
    must_reissue: bool  # another series was corrected, and these must add up with it

    is_taken: Booleans
    calendars: Sequence[Calendar | None]
    anchors: Integers
    y: Stacked[np.float64]
    x: Stacked[np.float64]
    events: Sequence[TimedRows | None]
    events_from: Integers
    changes: Changes
    notes: Sequence[Sequence[Note]]
    faults: Sequence[str | None]  # why its rows were left out

    def __len__(self) -> int:
        return len(self.is_taken)

    def series(self, number: int) -> SeriesHistory:
        calendar = self.calendars[number]
        assert calendar is not None
        return SeriesHistory(
            calendar,
            int(self.anchors[number]),
            self.y[number],
            self.x[number],
            self.events[number],
            int(self.events_from[number]),
        )

    def with_values(self) -> list[int]:
        """The series that have at least one step."""
        return np.flatnonzero(self.y.lengths).tolist()

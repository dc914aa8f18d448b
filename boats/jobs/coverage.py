"""How far the history of a panel reaches."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from boats.calendars.activity import Activity
from boats.calendars.bins import Bins
from boats.calendars.clock import Clock
from boats.native.compile import Integers
from boats.state.shared import SharedArrays

_NEVER = np.iinfo(np.int64).min
_MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class Coverage:
    """Without zeros implied, the panel's rows say nothing of a series, and `activity` is empty."""

    clock: Clock
    until: int | None = None  # as the user gave it for this run
    activity: Activity = field(default_factory=Activity)  # of the rows that have values
    reached: int = _NEVER  # the end of the run before
    began: int | None = None  # the first time of the first run

    @classmethod
    def resumed(
        cls, clock: Clock, until: int | None, new: Activity, saved: SharedArrays
    ) -> "Coverage":
        if "reached" not in saved:
            return cls(clock, until, new, began=int(new.times[0]) if len(new) else None)
        earlier = Activity(saved["activity_times"], saved["activity_counts"])
        began = int(saved.get("began", earlier.times[0] if len(earlier) else 0))
        return cls(clock, until, earlier + new, cls.reached_by(saved), began)

    @staticmethod
    def reached_by(saved: SharedArrays) -> int:
        return int(saved.get("reached", _NEVER))

    def to_arrays(self) -> SharedArrays:
        if not len(self.activity):
            return {}
        end = self.end
        assert end is not None
        recent = self.activity.up_to(end).latest()
        return {
            "activity_times": recent.times,
            "activity_counts": recent.counts,
            "reached": np.array(max(end, self.reached)),
            "began": np.array(self.began or 0),
        }

    @cached_property
    def end(self) -> int | None:
        """The time up to which every series' history is complete, if there is one."""
        if self.until is not None:
            return self.until
        if not len(self.activity):
            return None
        return max(self.activity.last_time(self.clock), self.reached)

    def last_time(self, own_times: Integers) -> int:
        """The end for a series that has values at these times."""
        end = self.end
        return int(own_times.max(initial=_NEVER)) if end is None else end

    def open_from(self, bins: Bins, own_times: Integers) -> int | None:
        """The start of the first step that is not whole, for a series with these events."""
        last = self.last_time(own_times)
        if last == _NEVER:
            return None
        _, start, stop = bins.around(last)
        covered = last - last % bins.resolution + bins.resolution
        if self.until is not None:
            covered = max(covered, self._just_after_until(stop - start))
        seen = self.activity if len(self.activity) else Activity.of(own_times, bins.resolution)
        seen = seen.up_to(last).latest()
        if covered >= stop:
            return stop
        if not len(seen) or seen.expects_rows(self.clock, covered, stop, stop - start):
            return start
        return stop

    def _just_after_until(self, step: int) -> int:
        """A date stands for its whole day, and 23:59 for the end of the day."""
        assert self.until is not None
        clock = self.clock
        if clock.kind != "date":
            return self.until + 1
        wall = clock.wall(np.array([self.until]))
        is_date = wall[0] % clock.per_day == 0 and 2 * step > clock.per_day
        if is_date:
            return int(clock.from_wall(wall + clock.per_day)[0])
        return self.until + min(clock.per_day // _MINUTES_PER_DAY, step // 2)

    def starts_late(self, own: Activity, start: int, stop: int) -> bool:
        """Whether the rows of a series, or of the panel, begin part of the way into a step."""
        activities = [own]
        if len(self.activity) and self.reached == _NEVER:
            activities.append(self.activity.earliest())
        return any(
            seen.expects_rows(self.clock, start, int(seen.times[0]), stop - start)
            for seen in activities
        )

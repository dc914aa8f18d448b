"""When rows come: the end of a history, and whether a stretch without rows is unusual."""

import contextlib
from dataclasses import dataclass, field

import numpy as np

from boats.calendars import frequency
from boats.calendars.clock import Clock
from boats.calendars.steps import Calendar
from boats.errors import InputError
from boats.native.compile import Integers

KEPT_TIMES = 10_000  # at each end, which bounds a survey's size

# Rows at the end are strays if they are few, and their gap is far longer than any other.
_MOST_STRAYS = 2
_FEWEST_OTHER_TIMES = 8
_STRAY_GAP_FACTOR = 8
_STRAY_GAP_DAYS = 60

# A stretch should have had rows if nearly all like it did, and had many or always as many.
_COMPARISONS = 12
_SHORTEST_MONTH_DAYS = 25
_FEWEST_COMPARISONS = 2
_USUALLY = 0.8
_MANY_ROWS = 5.0
_REGULAR_DISPERSION = 0.2  # variance over mean, which is 1 for rows at random times


def _no_integers() -> Integers:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Activity:
    """How many rows came at each time. Activities add up, in any order, to that of the panel."""

    times: Integers = field(default_factory=_no_integers)
    counts: Integers = field(default_factory=_no_integers)

    @classmethod
    def of(cls, times: Integers, resolution: int = 1) -> "Activity":
        """Times are rounded down to a multiple of `resolution`."""
        return cls(*np.unique(times - times % resolution, return_counts=True))._trimmed()

    def __len__(self) -> int:
        return len(self.times)

    def __add__(self, other: "Activity") -> "Activity":
        times, places = np.unique(np.r_[self.times, other.times], return_inverse=True)
        counts = np.bincount(places, np.r_[self.counts, other.counts], len(times))
        return Activity(times, counts.astype(np.int64))._trimmed()

    def _trimmed(self) -> "Activity":
        if len(self) <= 2 * KEPT_TIMES:
            return self
        kept = np.r_[:KEPT_TIMES, -KEPT_TIMES:0]
        return Activity(self.times[kept], self.counts[kept])

    def latest(self) -> "Activity":
        """The end, within which no time is left out."""
        return Activity(self.times[-KEPT_TIMES:], self.counts[-KEPT_TIMES:])

    def earliest(self) -> "Activity":
        return Activity(self.times[:KEPT_TIMES], self.counts[:KEPT_TIMES])

    def up_to(self, time: int) -> "Activity":
        count = np.searchsorted(self.times, time, side="right")
        return Activity(self.times[:count], self.counts[:count])

    def last_time(self, clock: Clock) -> int:
        """The last time, but for a row or two whose year was mistyped."""
        recent = self.latest()
        gaps = np.diff(recent.times)
        least_gap = _STRAY_GAP_DAYS * clock.per_day if clock.kind == "date" else 0
        for strays in range(_MOST_STRAYS, 0, -1):
            usual = gaps[:-strays]
            if len(usual) < _FEWEST_OTHER_TIMES or recent.counts[-strays:].sum() > _MOST_STRAYS:
                continue
            if gaps[-strays] > max(_STRAY_GAP_FACTOR * usual.max(), least_gap):
                return int(recent.times[-strays - 1])
        return int(recent.times[-1])

    def expects_rows(self, clock: Clock, start: int, stop: int, step: int) -> bool:
        """Whether the stretch from `start` up to `stop`, at one end, lacks rows that are usual.

        It is compared with the same stretch of other weeks, since a shop that shuts at six has
        not been cut off, or else with that of other steps.
        """
        if stop <= start:
            return False
        monthly = self._monthly_calendar(clock)
        if monthly is not None:
            anchor = int(self.times[0])
            (last,), _ = monthly.place(clock, anchor, self.times[-1:])
            beside = monthly.times(clock, anchor, np.array([-1, last + 1]))
            return bool(((beside >= start) & (beside < stop)).any())
        times = clock.wall(self.times)
        start, stop = clock.wall(np.array([start, stop])).tolist()
        gaps = np.diff(times)
        direction = 1 if stop <= times[0] else -1
        rows_before = np.r_[0, np.cumsum(self.counts)]
        for period in _periods(clock, gaps, step):
            shifts = direction * period * np.arange(1, _COMPARISONS + 1 + (stop - start) // period)
            shifts = shifts[(start + shifts >= times[0]) & (stop + shifts <= times[-1] + 1)]
            if len(shifts) >= _FEWEST_COMPARISONS:
                first, last = np.searchsorted(times, [start + shifts, stop + shifts])
                return _are_usual(rows_before[last] - rows_before[first])
        return stop - start >= gaps.max(initial=0)

    def _monthly_calendar(self, clock: Clock) -> Calendar | None:
        """The calendar of rows that are months apart, and so repeat after no fixed time."""
        if clock.kind != "date" or len(self) < 2:
            return None
        if np.diff(self.times).min() < _SHORTEST_MONTH_DAYS * clock.per_day:
            return None
        with contextlib.suppress(InputError):
            calendar = frequency.infer(clock, self.times)
            return calendar if calendar.unit == "month" else None
        return None


def _periods(clock: Clock, gaps: Integers, step: int) -> list[int]:
    """The lengths after which rows may be expected to repeat, the most telling first."""
    if clock.kind != "date" or step < clock.per_day or not len(gaps):
        return [step]
    week = 7 * clock.per_day
    if np.median(gaps) > week:
        return [step]
    return [week, clock.per_day] if gaps.max() <= clock.per_day else [week]


def _are_usual(counts: Integers) -> bool:
    if np.median(counts) >= _MANY_ROWS:  # a stock-out may have emptied several
        return True
    if (counts > 0).mean() < _USUALLY:
        return False
    is_regular = counts.var() <= _REGULAR_DISPERSION * counts.mean()
    return bool(is_regular or counts.mean() >= _MANY_ROWS)

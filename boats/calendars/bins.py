"""The steps that events are gathered into. They are cut and labelled as pandas' `resample` does."""

import copy
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from boats.aliases import Frequency
from boats.calendars import frequency, offsets
from boats.calendars.clock import Clock
from boats.calendars.steps import Calendar
from boats.errors import InputError
from boats.native.compile import Integers

_LABELLED_BY_LAST_DAY = ("ME", "QE", "YE", "BME", "BQE", "BYE", "W")  # pandas' own list
_FINEST_SHARE = 60
_COARSEST_PER_DAY = 96


class Binned(NamedTuple):
    """For each time, its step's label, first tick, and the first tick after it."""

    label: Integers
    start: Integers
    stop: Integers


class Bins:
    """Steps such as 2W are counted from 1970, until `starting_at` or `through` moves them.

    With `as_format_2` they stay so, and every frequency of ends is labelled by its last day. The
    histories in stores of that format were gathered in this way.
    """

    def __init__(self, freq: Frequency, clock: Clock, as_format_2: bool = False) -> None:
        self._freq = freq
        self._clock = clock
        self._as_format_2 = as_format_2
        self._label: int | None = None  # that of one step, from which the others are counted
        self._grid = np.empty(0, np.int64)
        if clock.kind != "date":
            if not isinstance(freq, int):
                raise InputError(
                    f"resample cannot gather periods or numbers into freq={freq!r}. Give freq as "
                    "a count of them, or convert the times to dates."
                )
            self._length = freq
            return
        self._offset = offsets.to_offset(freq)
        self._length = round(offsets.seconds(self._offset) * clock.per_day / offsets.DAY)
        is_week = isinstance(self._offset, pd.offsets.Week) and self._offset.weekday is not None
        if is_week:
            self._length = 0  # it ends on a weekday, not at a multiple of its length
        name = type(self._offset).__name__
        if as_format_2:
            self._labels_last_day = is_week or name.endswith("End") or name.startswith("FY")
        else:
            self._labels_last_day = self._offset.rule_code.split("-")[0] in _LABELLED_BY_LAST_DAY

    def starting_at(self, time: int) -> Self:
        """The steps that pandas gives to rows of which the first comes at this time."""
        clock = self._clock
        if clock.kind != "date" or self._as_format_2:
            return self.through(self.around(time)[0])
        if not self._is_elapsed and self._has_one_phase:
            return self
        wall = clock.wall(np.array([time]))
        day = wall - wall % clock.per_day
        if not self._length:
            single = self._offset.base
            roll = single.rollforward if self._labels_last_day else single.rollback
            with offsets.within_range():
                label = roll(pd.Timestamp(day[0], unit=clock.unit))
                day = pd.DatetimeIndex([label]).as_unit(clock.unit).asi8
        return self.through(int(clock.from_wall(day)[0]))

    def through(self, label: int) -> Self:
        """The steps of which one has this label."""
        if not self._is_elapsed and self._has_one_phase:
            return self
        moved = copy.copy(self)
        moved._label = label
        moved._grid = self._grid[:0]
        return moved

    @property
    def _has_one_phase(self) -> bool:
        """Whether it makes no difference where the steps are counted from."""
        return self._clock.per_day % self._length == 0 if self._length else self._offset.n == 1

    @property
    def _wall_label(self) -> int:
        return 0 if self._label is None else int(self._clock.wall(np.array([self._label]))[0])

    @property
    def resolution(self) -> int:
        """A length of time that is short beside a step, and divides it."""
        if self._clock.kind != "date":
            return 1
        quarter_hour = self._clock.per_day // _COARSEST_PER_DAY
        if not self._length:
            return quarter_hour
        return int(np.gcd.reduce([quarter_hour, self._length, self._length // _FINEST_SHARE]))

    @property
    def spans_days(self) -> bool:
        """Whether a step holds several days, or several periods or numbers."""
        if self._clock.kind != "date":
            return self._length > 1
        return offsets.usual_seconds(self._offset) >= 2 * offsets.DAY

    @property
    def _is_elapsed(self) -> bool:
        """Steps of up to an hour follow elapsed time, and longer ones the local clock."""
        return self._clock.kind != "date" or 0 < self._length <= self._clock.per_day // 24

    def calendar(self, labels: Integers) -> Calendar:
        if self._length:
            return Calendar("tick" if self._is_elapsed else "wall", self._length)
        return frequency.given(self._freq, self._clock, labels)

    def of(self, times: Integers) -> Binned:
        clock = self._clock
        wall = clock.wall(times)
        if self._is_elapsed:
            elapsed = wall if self._label is None else times - self._label
            start = times - elapsed % self._length
            return Binned(start, start, start + self._length)
        if self._length:
            start = wall - (wall - self._wall_label) % self._length
            on_wall = Binned(start, start, start + self._length)
        else:
            on_wall = self._on_grid(wall)
        return Binned(*map(clock.from_wall, on_wall))

    def around(self, time: int) -> tuple[int, int, int]:
        """The label, start and stop of one time's step."""
        label, start, stop = (int(part[0]) for part in self.of(np.array([time])))
        return label, start, stop

    def _on_grid(self, wall: Integers) -> Binned:
        if not len(wall):
            return Binned(wall, wall, wall)
        shift = self._clock.per_day if self._labels_last_day else 0
        low = int(wall.min()) - shift
        high = int(wall.max()) - shift
        if not len(self._grid) or low < self._grid[0] or high >= self._grid[-1]:
            with offsets.within_range():
                self._grid = self._make_grid(
                    min([low, *self._grid[:1]]), max([high, *self._grid[-1:]])
                )
        after = np.searchsorted(self._grid, wall - shift, side="right")
        label = self._grid[after if self._labels_last_day else after - 1]
        return Binned(label, self._grid[after - 1] + shift, self._grid[after] + shift)

    def _make_grid(self, low: int, high: int) -> Integers:
        offset = self._offset
        unit = self._clock.unit
        first = pd.Timestamp(low, unit=unit).normalize()
        offsets.check_span(first, pd.Timestamp(high, unit=unit))
        if offset.n > 1:
            origin = offset.rollforward(pd.Timestamp(self._wall_label, unit=unit))
            steps = int((first - origin).total_seconds() / offsets.usual_seconds(offset))
            while origin + steps * offset > first:
                steps -= 1
            first = origin + steps * offset
        last = pd.Timestamp(high, unit=unit) + 2 * offset
        return pd.date_range(first - 2 * offset, last, freq=offset).as_unit(unit).asi8

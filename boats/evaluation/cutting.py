"""A history as it stood at a cutoff."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.aliases import Frame, Time
from boats.calendars.clock import Clock
from boats.frames import ids as series_ids
from boats.frames import reading
from boats.frames.reading import FrameLayout
from boats.native.compile import Booleans


def as_time(clock: Clock, tick: int) -> Time:
    """A tick as a user would give it for `until`."""
    if clock.kind == "integer":
        return tick
    ticks = np.array([tick], np.int64)
    return (clock.dates(ticks) if clock.kind == "date" else clock.values(ticks))[0]


def belongs(frame: pd.DataFrame, ids: pd.DataFrame) -> Booleans:
    """Which of the frame's rows are of these series."""
    own_ids = series_ids.decoded(frame[list(ids.columns)])
    ranks = series_ids.number(series_ids.stack([ids, own_ids]))
    return np.isin(ranks[len(ids) :], ranks[: len(ids)])


@dataclass(frozen=True, eq=False)
class Cut:
    """Times are in ticks."""

    layout: FrameLayout
    known_until: int  # no later outcome is seen
    planned_until: int  # nor any later row
    ids: pd.DataFrame | None  # the series to keep, or None for all

    def of(self, frame: Frame) -> Frame:
        if isinstance(frame, pd.DataFrame):
            return self._of_rows(frame)
        meta = self._of_rows(frame._meta)
        return frame.map_partitions(self._of_rows, meta=meta)

    def _of_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        layout = self.layout
        if self.ids is not None:
            frame = frame[belongs(frame, self.ids)]
        ticks = layout.clock.ticks(frame[layout.time])
        is_kept = ticks <= self.planned_until
        frame = frame[is_kept].copy()
        frame[layout.time] = layout.clock.values(ticks[is_kept])
        y = reading.numbers(frame[layout.target])
        frame[layout.target] = np.where(ticks[is_kept] <= self.known_until, y, np.nan)
        return frame

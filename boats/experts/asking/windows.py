"""What an expert is shown of a block, and the origins that it is asked about.

A length, an origin and a step are all counted in values from the start of the series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from boats.aliases import ColumnName
from boats.experts import kinds
from boats.experts.across_protocol import Times
from boats.experts.protocol import Seasons
from boats.native.compile import Booleans, Floats, Integers
from boats.stacked import Stacked

SAVED_FIT = 0


class Dates(NamedTuple):
    """When the steps of a series are. The first two go on to the end of its forecast."""

    times: Times
    holidays: Floats
    last_times: Integers  # for each length from 1, the time of the last value, in ticks


class Surroundings(NamedTuple):
    """What is known of a series besides its values."""

    seasons: Seasons
    ahead: int  # how many steps to forecast
    exog: Floats | None = None  # `ahead` rows longer than the series. Labels are coded.
    dates: Dates | None = None  # given if some expert learns across series
    ready_made: dict[ColumnName, Floats] | None = None  # forecasts, by step


class Window(NamedTuple):
    """The origins of a series that share one fit and one view of the past."""

    series: int
    first: int
    stop: int
    fitted: int  # how many values the fit may see
    skipped: int  # how many values at the start are to be left out
    fit: int  # windows with the same number share parameters, and `SAVED_FIT` has the saved ones
    y: Floats  # without gaps, up to the last origin
    is_made_up: Booleans  # for each of them
    # For each fitted value: from an error in it to one in units of the real values' size. 0 if it
    # is made up. Empty where no evidence is taken.
    error_scales: Floats = np.empty(0)


@dataclass(frozen=True)
class Windows:
    """The windows of a block, by series and then by origin. A *row* is an origin's place here."""

    series: Integers
    first: Integers
    stop: Integers
    fitted: Integers
    skipped: Integers
    fit: Integers
    y: Stacked[np.float64]
    is_made_up: Stacked[np.bool_]
    error_scales: Stacked[np.float64]
    surroundings: Sequence[Surroundings]  # by series

    @classmethod
    def of(cls, windows: Sequence[Window], surroundings: Sequence[Surroundings]) -> Self:
        numbers = np.array([window[:6] for window in windows], np.int64).reshape(-1, 6)
        series, first, stop, fitted, skipped, fit = np.ascontiguousarray(numbers.T)
        y = Stacked.of([window.y for window in windows], np.empty(0))
        is_made_up = Stacked.of([window.is_made_up for window in windows], np.empty(0, bool))
        scales = Stacked.of([window.error_scales for window in windows], np.empty(0))
        return cls(series, first, stop, fitted, skipped, fit, y, is_made_up, scales, surroundings)

    @cached_property
    def listed(self) -> list[Window]:
        """Views, for the experts that go through the windows one at a time."""
        columns = (self.series, self.first, self.stop, self.fitted, self.skipped, self.fit)
        rows = enumerate(np.column_stack(columns).tolist())
        return [
            Window._make((*row, self.y[place], self.is_made_up[place], self.error_scales[place]))
            for place, row in rows
        ]

    @cached_property
    def first_rows(self) -> Integers:
        """Of each window, and then the number of rows."""
        return np.r_[0, np.cumsum(self.stop - self.first)]

    @cached_property
    def series_of_rows(self) -> Integers:
        return np.repeat(self.series, self.stop - self.first)

    @cached_property
    def ahead(self) -> Integers:
        """By series."""
        return np.array([one.ahead for one in self.surroundings], np.int64)

    def regressors(self, window: Window) -> Floats | None:
        """As numbers. A fit sees the usual ones beside a made-up value, which shows no effect."""
        coded = self.surroundings[window.series].exog
        if coded is None:
            return None
        exog = kinds.as_numbers(coded, window.fitted)
        fitted = slice(window.skipped, window.fitted)
        is_made_up = window.is_made_up[fitted]
        if is_made_up.any() and not is_made_up.all():
            exog = exog.copy()
            exog[fitted][is_made_up] = exog[fitted][~is_made_up].mean(axis=0)
        return exog


class Span(NamedTuple):
    """Origins in a row, within one window."""

    window: Window
    first: int
    stop: int
    rows: slice
    place: int  # of its window in the block


def spans_of(block: Windows, is_chosen: Booleans) -> list[Span]:
    """The origins that `is_chosen` marks, with an entry for each row of the block."""
    rows = np.flatnonzero(is_chosen)
    places = np.searchsorted(block.first_rows, rows, side="right") - 1
    starts = np.flatnonzero((np.diff(rows, prepend=-2) > 1) | (np.diff(places, prepend=-1) > 0))
    counts = np.diff(starts, append=len(rows))
    places = places[starts]
    origins = block.first[places] + rows[starts] - block.first_rows[places]
    table = np.column_stack([places, origins, rows[starts], counts]).tolist()
    return [
        Span(block.listed[place], first, first + count, slice(row, row + count), place)
        for place, first, row, count in table
    ]

"""Add the parts' histories up to their totals', anew in each run.

So whatever changes a part's history, such as a late or corrected row, reaches its totals.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.calendars.steps import Calendar, Grid
from boats.errors import InputError
from boats.experts import kinds
from boats.frames import ids as series_ids
from boats.frames import ragged
from boats.frames.reading import InputRows
from boats.jobs.forecast.inputs import read_inputs
from boats.jobs.forecast.intake.history import History
from boats.jobs.forecast.intake.stage import intake
from boats.jobs.forecast.levels import Hierarchy
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.protocol import Block, Shared
from boats.native.compile import Floats, Integers
from boats.reconciliation import gaps
from boats.state.records import EARLIEST, SeriesHistory

_SERIES_AT_ONCE = 5_000


class _Sums:
    """For each total and time. The sums are wider than a float, so their order does not show."""

    def __init__(self, totals: int, times: int, columns: int) -> None:
        self.y = np.zeros((totals, times), np.longdouble)
        self.values = np.zeros((totals, times), np.int32)  # how many parts have one
        self.known_excess = np.zeros((totals, times), np.longdouble)  # sizes, less those of fills
        self.x = np.zeros((totals, times, columns), np.longdouble)
        self.x_values = np.zeros((totals, times, columns), np.int32)
        self.x_low = np.full((totals, times, columns), np.nan)
        self.x_high = np.full((totals, times, columns), np.nan)
        self.parts = np.zeros(totals, np.int32)

    def add_part(self, totals: Integers, places: Integers, one: SeriesHistory, season: int) -> None:
        cells = (totals[:, None], places[: len(one.y)])
        is_known = ~np.isnan(one.y)
        filled = gaps.filled(one.y, season)
        self.y[cells] += filled
        self.values[cells] += is_known
        self.known_excess[cells] += np.where(is_known, 1, -1) * np.abs(filled)
        self.parts[totals] += 1
        if one.x.size:
            cells = (totals[:, None], places[: len(one.x)])
            self.x[cells] += np.nan_to_num(one.x)
            self.x_values[cells] += ~np.isnan(one.x)
            self.x_low[cells] = np.fmin(self.x_low[cells], one.x)
            self.x_high[cells] = np.fmax(self.x_high[cells], one.x)

    def add(self, totals: Integers, places: Integers, other: "_Sums") -> None:
        cells = (totals[:, None], places)
        self.y[cells] += other.y
        self.values[cells] += other.values
        self.known_excess[cells] += other.known_excess
        self.parts[totals] += other.parts
        self.x[cells] += other.x
        self.x_values[cells] += other.x_values
        self.x_low[cells] = np.fmin(self.x_low[cells], other.x_low)
        self.x_high[cells] = np.fmax(self.x_high[cells], other.x_high)

    def target(self) -> Floats:
        """A total that would be mostly estimated has a gap."""
        is_known = (self.values > 0) & (self.known_excess >= 0)
        return np.where(is_known, self.y.astype(float), np.nan)

    def columns(self, regressors: int) -> Floats:
        """A regressor is the parts' mean, or the label that they share. A forecast is their sum."""
        is_label = kinds.is_code(self.x_low) | kinds.is_code(self.x_high)
        x = np.where(is_label, 0.0, (self.x / np.maximum(self.x_values, 1)).astype(float))
        x = np.where(self.x_low == self.x_high, self.x_low, x)
        x[self.x_values == 0] = np.nan
        is_whole = self.x_values == self.parts[:, None, None]
        x[..., regressors:] = np.where(is_whole, self.x.astype(float), np.nan)[..., regressors:]
        return x


@dataclass
class PartialSums:
    """What some of the parts add to their totals."""

    ids: pd.DataFrame
    times: Integers
    sums: _Sums
    spans: dict[tuple[Calendar, int, int], str]  # a part's name for each calendar, start and length
    known_until: int  # the last time that earlier runs had


def season_of(timeline: Timeline, calendar: Calendar) -> int:
    """The cycle by which gaps are filled."""
    return (*timeline.seasons(calendar), 1)[0]


def _in_pieces(block: Block) -> Iterator[Block]:
    """Decoding a state copies it, so a large one is read a piece at a time."""
    if not block.state or len(block.state) <= _SERIES_AT_ONCE:
        yield block
        return
    ids, in_state, in_input = series_ids.align(block.state.ids, block.input_rows.ids)
    for piece in range(-(-len(ids) // _SERIES_AT_ONCE)):
        input_rows = block.input_rows.take(np.flatnonzero(in_input // _SERIES_AT_ONCE == piece))
        state = block.state.take(np.flatnonzero(in_state // _SERIES_AT_ONCE == piece))
        yield Block(input_rows, state)


def _histories(job: ForecastSetup, block: Block, shared: Shared) -> Iterator[History]:
    """The parts' own runs will tell of any fault."""
    return (intake(job, read_inputs(job, piece), shared) for piece in _in_pieces(block))


def is_only_revised(job: ForecastSetup, block: Block, shared: Shared) -> bool:
    """Whether the run corrects or adds a part. A new step forecasts all of them anyway."""
    for history in _histories(job, block, shared):
        is_new = np.array([saved is None for saved in history.inputs.saved], bool)
        if (is_new & history.is_taken).any():
            return True
        has_grown = history.y.lengths > history.changes.known
        for number in np.flatnonzero(history.inputs.has_rows & history.is_taken).tolist():
            if has_grown[number] or history.changes.is_revised[number]:
                return not has_grown[number]
    return False


def of_block(
    job: ForecastSetup, hierarchy: Hierarchy, block: Block, shared: Shared
) -> list[PartialSums]:
    found = (_of_piece(job, hierarchy, history) for history in _histories(job, block, shared))
    return [one for one in found if one is not None]


def _of_piece(job: ForecastSetup, hierarchy: Hierarchy, history: History) -> PartialSums | None:
    timeline = history.timeline
    inputs = history.inputs
    parts = {number: history.series(number) for number in history.with_values()}
    if not parts:
        return None

    ids = series_ids.take(inputs.ids, list(parts))
    structure = hierarchy.above(ids)
    own_times = [timeline.times(one, 0, max(len(one.y), len(one.x))) for one in parts.values()]
    times = np.unique(np.concatenate(list({id(one): one for one in own_times}.values())))
    sums = _Sums(len(structure.ids), len(times), len(job.columns))
    spans: dict[tuple[Calendar, int, int], str] = {}
    for place, one in enumerate(parts.values()):
        places = np.searchsorted(times, own_times[place])
        sums.add_part(structure.of_parts[:, place], places, one, season_of(timeline, one.calendar))
        span = (one.calendar, one.anchor, len(one.y))
        if span not in spans:
            spans[span] = series_ids.label(ids, place)
    saved = [one for one in inputs.saved if one and len(one.y) and not job.relearns]
    ends = [int(timeline.times(one, len(one.y) - 1, len(one.y))[0]) for one in saved]
    return PartialSums(structure.ids, times, sums, spans, max(ends, default=EARLIEST))


def common_grid(job: ForecastSetup, partial: Sequence[PartialSums]) -> Grid:
    """The steps that all parts move in. Parts that do not share theirs cannot be added up."""
    clock = job.layout.clock
    spans = {span: name for one in partial for span, name in one.spans.items()}
    first = min(spans, key=lambda span: (span[1], -span[2], str(span[0])))
    calendar, anchor, _ = first
    length = 0
    for (own_calendar, own_anchor, own_length), name in spans.items():
        times = own_calendar.times(clock, own_anchor, np.arange(own_length + job.options.h + 1))
        steps, exact = calendar.place(clock, anchor, times)
        if not exact.all() or (np.diff(steps) != 1).any():
            raise InputError(
                f"totals needs series that move in the same steps, but {name} and {spans[first]} "
                "do not. Correct their times, or pass freq, with resample if their steps differ."
            )
        length = max(length, int(steps[0]) + own_length)
    known_until = max(one.known_until for one in partial)
    known = np.searchsorted(calendar.times(clock, anchor, np.arange(length)), known_until, "right")
    return Grid(calendar, anchor, length, int(known))


def rows_of_totals(job: ForecastSetup, partial: Sequence[PartialSums]) -> InputRows:
    """A row for each total and time, whether or not it has a value."""
    ids = series_ids.stack([one.ids for one in partial])
    numbers = series_ids.number(ids)
    ids = series_ids.take(ids, np.unique(numbers, return_index=True)[1])
    times = np.unique(np.concatenate([one.times for one in partial]))
    sums = _Sums(len(ids), len(times), len(job.columns))
    edges = ragged.offsets([len(one.ids) for one in partial])
    for one, totals in zip(partial, np.split(numbers, edges[1:-1]), strict=True):
        sums.add(totals, np.searchsorted(times, one.times), one.sums)
    return InputRows(
        ids=ids,
        offsets=np.arange(len(ids) + 1) * len(times),
        time=np.tile(times, len(ids)),
        cutoff=None,
        y=sums.target().ravel(),
        x=sums.columns(len(job.options.exog)).reshape(len(ids) * len(times), len(job.columns)),
    )

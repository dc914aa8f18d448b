"""What the engine needs of a job. docs/architecture.md shows when it asks for each part."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.calendars.activity import Activity
from boats.calendars.steps import Grid
from boats.frames import ids as series_ids
from boats.frames.reading import FrameLayout, InputRows
from boats.jobs.coverage import Coverage
from boats.jobs.output import Output, Tally
from boats.native.compile import Booleans, Floats
from boats.rules.learner import Issued
from boats.rules.pooling import FitsByPeriod, Timetable
from boats.state.packed import PackedState
from boats.state.panel_fits import PanelFits
from boats.state.shared import SharedArrays


@dataclass(frozen=True)
class Block:
    """Some whole series: their new rows, and the state that earlier runs left of them."""

    input_rows: InputRows
    state: PackedState | None = None
    is_update: bool = False
    into: Issued | None = None  # takes the rows' results, in place of the output's frames

    def __sizeof__(self) -> int:
        """Dask goes by this when it moves the partitions that wait for the panel to disk."""
        input_rows = self.input_rows
        rows = input_rows.time.nbytes + input_rows.y.nbytes + input_rows.x.nbytes
        return rows + (sys.getsizeof(self.state) if self.state else 0)

    @property
    def is_empty(self) -> bool:
        return not len(self.input_rows.ids) and not self.state

    def is_new(self) -> Booleans:
        """For each series that has new rows, whether the state does not know it."""
        if self.state is None:
            return np.ones(len(self.input_rows.ids), bool)
        _, in_state, in_input = series_ids.align(self.state.ids, self.input_rows.ids)
        return ~np.isin(in_input, in_state)


@dataclass(frozen=True)
class Survey:
    """What a look at the series shows. Surveys add up, in any order, to that of the panel."""

    calendars: Counter[str] = field(default_factory=Counter)  # how many series have each
    short_calendars: Counter[str] = field(default_factory=Counter)  # guessed from few rows
    activity: Activity = field(default_factory=Activity)
    timetable: Timetable = field(default_factory=Timetable, compare=False)  # of a pooled `combine`
    series: int = 0
    values: int = 0
    saved: SharedArrays = field(default_factory=dict)  # what the run before learnt of the panel

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(
            calendars=self.calendars + other.calendars,
            short_calendars=self.short_calendars + other.short_calendars,
            activity=self.activity + other.activity,
            timetable=self.timetable + other.timetable,
            series=self.series + other.series,
            values=self.values + other.values,
            saved=self.saved or other.saved,
        )


@dataclass(frozen=True)
class Shared:
    """What was learnt from the whole panel, for the blocks that wait for it."""

    usual_calendar: str | None = None
    coverage: Coverage | None = None
    panel_fit: FitsByPeriod | None = None  # of a pooled `combine`
    saved: SharedArrays = field(default_factory=dict)  # for the state to carry to the next run
    panel_fits: PanelFits = field(default_factory=PanelFits)
    reissues_all: bool = False  # a correction moves every forecast that must add up with it
    grid: Grid | None = None  # the steps of all series, given only to those that a `Tie` derives


class RowBuffer(Protocol):
    """Arrays that the blocks of one process fill together, which saves joining their frames."""

    def rows(self, start: int, stop: int) -> Issued:
        """The stretch for these rows of the input."""

    def completed(self, output: Output) -> Output:
        """The output, with the frames that the arrays hold."""


class Tie(Protocol):
    """Derives further series from the given ones, and then adjusts all their results together."""

    def separate(self, partition: Block) -> tuple[Block, Block]:
        """First, on each partition: its given series, and the derived ones that its state holds."""

    def contribute(self, given: Block, shared: Shared) -> object:
        """On each partition: what it adds to the derived series."""

    def derive(
        self, contributions: Sequence[object], derived: Sequence[Block], shared: Shared
    ) -> tuple[Block, Shared]:
        """Once: the derived series, and what they and the steps below are given."""

    def digest(self, output: Output, shared: Shared) -> object:
        """On each output: the little of it that `settle` needs."""

    def settle(self, found: Sequence[object], shared: Shared) -> Sequence[object]:
        """Once: a settlement for each digest."""

    def rewrite(self, output: Output, settlement: object, shared: Shared) -> Output:
        """On each output: the output as the user gets it."""


class Job(Protocol):
    """Every option of a run, checked and resolved, and the work of each phase. It holds no data."""

    @property
    def layout(self) -> FrameLayout:
        """The columns that say which row is which."""

    @property
    def columns(self) -> tuple[ColumnName, ...]:
        """The other columns that are read, which make the rows' `x`."""

    @property
    def is_compiled(self) -> bool:
        """Whether all of a block's heavy work is compiled, and calls no BLAS."""

    @property
    def usual_scheduler(self) -> str | None:
        """The local scheduler that suits the job, or None to choose by its pace."""

    @property
    def waits_for_panel(self) -> bool:
        """Whether every series needs `Shared`. If not, only those that `must_wait` get it."""

    @property
    def tie(self) -> Tie | None:
        """What ties the series' results together, if anything. Such a job `waits_for_panel`."""

    def input_columns(self, frame: pd.DataFrame) -> list[ColumnName]:
        """The columns of a Dask frame that `read_partition` needs."""

    def read_partition(self, frame: pd.DataFrame) -> InputRows:
        """Check and sort the rows of some whole series."""

    def must_wait(self, block: Block) -> Booleans:
        """For each series that has new rows, whether it needs `Shared`."""

    def survey(self, block: Block) -> Survey:
        """Phase 1, on each partition."""

    def summarise(self, block: Block, survey: Survey) -> object:
        """Phase 2, on each partition if `waits_for_panel`: bounded samples, or sums."""

    def fit_shared(self, survey: Survey, summaries: Sequence[object]) -> Shared:
        """Phase 2, once. It must not depend on how the series were partitioned."""

    def block_shares(self, rows: Floats, sent: Floats, most_held: int) -> Floats:
        """The share of a block that each series takes up.

        `rows` counts its new rows, and `sent` is its share by the size of its input. A block
        should hold at most `most_held` numbers at once.
        """

    def row_buffer(self, input_rows: InputRows) -> RowBuffer | None:
        """A buffer for a first run in one process, if the job gives a row for each row in."""

    def run_block(self, block: Block, shared: Shared) -> Output:
        """Phase 3, on each block."""

    def closing_notes(self, tally: Tally) -> pd.DataFrame | None:
        """Phase 4, once: notes on the run as a whole, if there are any."""

    def finish(self, tally: Tally) -> None:
        """Phase 4, once, with the sum of the blocks' tallies."""

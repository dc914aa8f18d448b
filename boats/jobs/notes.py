"""The notes that a block leaves on its series."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.frames import ids as series_ids
from boats.frames import spelling
from boats.jobs.output import NOTE_COLUMNS
from boats.jobs.protocol import Block
from boats.native.compile import Floats, Integers
from boats.notes.base import Note
from boats.notes.experts import WildForecasts
from boats.notes.intake import OddId
from boats.rules import AutoBOA, Rule


def _text(values: Sequence[str | None]) -> pd.Index:
    """pandas' own type for text, also when there are no values."""
    return pd.Index([*values, ""])[:-1]


class Notes:
    """Notes, each with the number of its series in the block."""

    def __init__(self) -> None:
        self._series: list[int] = []
        self._notes: list[Note] = []

    def __len__(self) -> int:
        return len(self._notes)

    def extend(self, series: int, notes: Iterable[Note]) -> None:
        for note in notes:
            self._series.append(series)
            self._notes.append(note)

    def count(self, series: Integers, make: Callable[[int], Note]) -> None:
        """One note for each series in `series`, made from how often it occurs there."""
        numbers, counts = np.unique(series, return_counts=True)
        for number, count in zip(numbers.tolist(), counts.tolist(), strict=True):
            self.extend(number, [make(count)])

    def on_wild_forecasts(
        self, rule: Rule, names: Sequence[ColumnName], series: Integers, x: Floats, weights: Floats
    ) -> None:
        """Only a screen takes all of an awake expert's weight. `series` has each row's number."""
        if not (isinstance(rule, AutoBOA) and rule.robust):
            return
        rows, experts = np.nonzero(weights == 0)
        is_awake = ~np.isnan(x[rows, experts])
        for expert in np.unique(experts[is_awake]).tolist():
            own_rows = rows[is_awake & (experts == expert)]
            self.count(series[own_rows], partial(WildForecasts, str(names[expert])))

    def on_odd_ids(self, block: Block, ids: pd.DataFrame) -> None:
        """Note each new series whose id looks like another text. `ids` numbers the series."""
        for name in block.input_rows.ids.columns:
            column = block.input_rows.ids[name]
            if not spelling.untidy(column):
                continue
            untidy = spelling.untidy(column[block.is_new()])
            is_odd = ids[name].isin(list(untidy)).to_numpy(bool)
            for series in np.flatnonzero(is_odd).tolist():
                text = ids[name].iloc[series]
                self.extend(series, [OddId(text, untidy[text])])

    def frame(self, ids: pd.DataFrame) -> pd.DataFrame:
        series = np.array(self._series, np.int64)
        order = np.argsort(series, kind="stable")
        notes = [self._notes[position] for position in order.tolist()]
        columns = {name: _text([getattr(note, name) for note in notes]) for name in NOTE_COLUMNS}
        return series_ids.with_ids(ids, series[order], columns)

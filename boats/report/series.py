"""Pick one series out of a result, for drawing."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, SeriesId
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.report.style import short
from boats.report.view import ResultView

_LONGEST_NAME = 50


@dataclass(frozen=True)
class OneSeries:
    """A series that a result is known to hold."""

    row: int  # in the view's `series`
    key: dict[ColumnName, Hashable]  # its value in each id column
    name: str  # for a title

    def rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """This series' rows of one of the result's frames."""
        return frame[series_ids.matches(frame, self.key)]

    def at_horizon(self, frame: pd.DataFrame, horizon: int | None) -> tuple[pd.DataFrame, int]:
        """Its rows at one horizon, and that horizon. None asks for the shortest."""
        rows = self.rows(frame)
        if not len(rows):
            raise InputError(f"The latest run has no rows for {self.name}.")
        if horizon is None:
            horizon = int(rows["horizon"].min())
        if horizon not in rows["horizon"].to_numpy():
            raise InputError(f"{self.name} has no horizon {horizon!r}.")
        return rows[rows["horizon"] == horizon], horizon


def pick(view: ResultView, series_id: SeriesId | None) -> OneSeries:
    """The series with this id, or the first one for None."""
    if series_id is None or not view.id_cols:
        values = list(series_ids.key(view.series, 0).values())
    elif isinstance(series_id, tuple | list):
        values = list(series_id)
    else:
        values = [series_id]
    key = dict(zip(view.id_cols, values, strict=False))
    found = np.flatnonzero(series_ids.matches(view.series, key))
    if len(values) != len(view.id_cols) or not len(found):
        first = series_ids.label(view.series, 0)
        raise InputError(f"There is no series {series_id!r}. The first is {first}.")
    name = " / ".join(map(str, values)) or view.target_col
    return OneSeries(row=int(found[0]), key=key, name=short(name, _LONGEST_NAME))

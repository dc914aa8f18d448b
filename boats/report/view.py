"""What the plots and the page need of a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.aliases import ColumnName
from boats.calendars.clock import Clock
from boats.frames import ids as series_ids
from boats.losses import AnyLoss
from boats.native.compile import Booleans, Floats, Integers


class HistoryRows(NamedTuple):
    """The values of every series, sorted by series and then by time. A gap is NaN."""

    series: Integers  # rows of the view's `series`
    ticks: Integers
    y: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class ResultView:
    """A result as plain pandas frames, with the names and settings that explain them."""

    forecasts: pd.DataFrame
    weights: pd.DataFrame
    risk: pd.DataFrame
    notes: pd.DataFrame
    flagged: pd.DataFrame
    series: pd.DataFrame  # the ids: one row per series, sorted
    # The known values of the series in a row of `series`, by rising time in the user's own type.
    outcomes: Callable[[int], pd.Series]
    histories: Callable[[], HistoryRows]  # a function, since only the page needs them all
    # Seasonal naive's forecasts for rows of `forecasts`, if the pool lacks it and they can be made.
    seasonal_naive: Callable[[pd.DataFrame], Floats | None]
    is_evaluation: bool
    is_total: Booleans  # for each row of `series`: whether `totals` made it
    clock: Clock
    time_col: ColumnName
    target_col: ColumnName
    experts: Sequence[ColumnName]
    loss: AnyLoss
    levels: Sequence[float]
    interval_columns: Sequence[str]  # the lower and then the upper column of each level
    quantile_columns: Mapping[float, str]
    cumulative: bool  # each row is about a total from the first future step on
    confidence: float
    horizon: int  # `h`, or 0 for `combine`
    convex: bool  # the weights are never negative, and add up to 1
    headline: str
    # For rows of `forecasts`, each expert's loss less the mixture's, if `loss` does not give it.
    excess_losses: Callable[[pd.DataFrame], Floats] | None = None

    @property
    def id_cols(self) -> list[ColumnName]:
        """The names of the id columns. A lone series may have none."""
        return list(self.series.columns)

    def series_of(self, frame: pd.DataFrame) -> Integers:
        """For each row of a frame, the row of `series` that has its ids."""
        return rows_in(self.series, frame)


def rows_in(series: pd.DataFrame, frame: pd.DataFrame) -> Integers:
    """For each row of a frame, the row of `series` that has its ids. All must be there."""
    ranks = series_ids.number(series_ids.stack([series, frame[list(series.columns)]]))
    return np.argsort(ranks[: len(series)])[ranks[len(series) :]]

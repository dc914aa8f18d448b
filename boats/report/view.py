"""What the plots and the page need of a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from boats.aliases import ColumnName
from boats.losses import AnyLoss


@dataclass(frozen=True, kw_only=True, eq=False)
class ResultView:
    """A result as plain pandas frames, with the names and settings that explain them."""

    forecasts: pd.DataFrame
    weights: pd.DataFrame
    risk: pd.DataFrame
    notes: pd.DataFrame
    flagged: pd.DataFrame
    summary: Callable[[], pd.DataFrame]  # a function, since only the page needs it
    series: pd.DataFrame  # the ids: one row per series, sorted
    # The known values of the series in a row of `series`, by rising time in the user's own type.
    outcomes: Callable[[int], pd.Series]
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

    @property
    def id_cols(self) -> list[ColumnName]:
        """The names of the id columns. A lone series may have none."""
        return list(self.series.columns)

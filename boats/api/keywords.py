"""The keywords that other functions hand on to `combine` and `forecast`."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from boats.aliases import (
    ColumnName,
    ColumnNames,
    Data,
    Frequency,
    HolidaysLike,
    Limits,
    Scheduler,
    Time,
)
from boats.experts.protocol import ExpertsLike
from boats.losses import LossLike
from boats.rules import RuleLike


class CombineKeywords(TypedDict, total=False):
    experts: Sequence[ColumnName] | None
    rule: RuleLike
    loss: LossLike
    delay: int
    pooled: bool
    level: float | Sequence[float] | None
    confidence: float
    bounds: Limits | None
    freq: "Frequency | None"
    partitioned: bool
    progress: bool | None
    scheduler: "Scheduler | None"
    id_col: ColumnNames
    time_col: ColumnName
    target_col: ColumnName
    cutoff_col: ColumnName | None
    model_col: ColumnName | None
    value_col: ColumnName | None
    outcomes: "Data | None"
    as_of_col: ColumnName | None
    revisions: int


class ForecastKeywords(TypedDict, total=False):
    experts: ExpertsLike
    freq: "Frequency | None"
    season_length: int | Sequence[int] | None
    rule: RuleLike
    loss: LossLike
    level: float | Sequence[float] | None
    quantiles: float | Sequence[float] | None
    confidence: float
    bounds: Limits | None
    exog: Sequence[ColumnName] | None
    holidays: "HolidaysLike | None"
    refit_every: int | None
    allow_negative: bool
    cumulative: bool
    totals: Sequence[ColumnNames] | None
    resample: Literal["sum", "count", "mean", "last"] | None
    missing: Literal["gap", "zero"]
    until: "Time | None"
    partitioned: bool
    progress: bool | None
    scheduler: "Scheduler | None"
    id_col: ColumnNames
    time_col: ColumnName
    target_col: ColumnName

"""The keywords that other functions hand on to `combine`."""

from collections.abc import Sequence
from typing import TypedDict

from boats.aliases import ColumnName, ColumnNames, Frequency, Limits, Scheduler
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

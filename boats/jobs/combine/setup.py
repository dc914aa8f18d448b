"""What the pipeline of `combine` knows of its job."""

from dataclasses import dataclass

from boats.aliases import ColumnName
from boats.jobs.base import BaseJob
from boats.jobs.combine.options import CombineOptions
from boats.native.compile import Floats, Integers


@dataclass(frozen=True, kw_only=True)
class CombineSetup(BaseJob):
    """`names` and `columns` are the same: each expert is a column."""

    options: CombineOptions
    listed: bool = False  # the experts were named, so a new column does not join by itself
    retired: tuple[ColumnName, ...] = ()
    panel_prior: float = 0.0  # with `pooled`: the prior weight of the panel's mix

    @property
    def prior(self) -> Floats:
        return self.rule._prior(self.names)

    @property
    def key_width(self) -> int:
        """A row has a time or, with cutoffs, a time, a cutoff and a step."""
        return 3 if self.layout.cutoff else 1

    def overlap(self, horizon: Integers) -> Integers:
        """For each stream, how many rows are issued before the first of them is scored."""
        return horizon + self.options.delay - 1 if self.layout.cutoff else horizon

"""What the pipeline of `forecast` knows of its job."""

from dataclasses import dataclass

from boats.aliases import ColumnName
from boats.experts.protocol import PoolMember
from boats.jobs.base import BaseJob
from boats.jobs.forecast.options import ForecastOptions


@dataclass(frozen=True, kw_only=True)
class ForecastSetup(BaseJob):
    """`columns` starts with the regressors, and goes on with the ready-made forecasts."""

    options: ForecastOptions
    pool: tuple[PoolMember, ...]
    until: int | None = None  # in the clock's ticks, and for this run alone

    @property
    def gathering_methods(self) -> list[str]:
        """How `resample` gathers each column. A ready-made forecast goes like the target."""
        options = self.options
        return ["mean" if name in options.exog else str(options.resample) for name in self.columns]

    @property
    def regressors(self) -> tuple[ColumnName, ...]:
        return self.options.exog

"""The options of `combine`."""

from dataclasses import dataclass

from boats import checks
from boats.aliases import ColumnNames
from boats.jobs.options import Flag, Options, list_flag, option


@dataclass(frozen=True, kw_only=True)
class CombineOptions(Options):
    experts: ColumnNames | None = option(
        None, list_flag("Columns of forecasts. Default: every other numeric one."), saved=False
    )
    delay: int = option(
        1,
        Flag("An outcome is known this many rows later.", int, shows_default=True),
        checks.whole_number,
    )
    pooled: bool = option(
        False, Flag("Also learn from how the experts did on the other series.", bool), checks.flag
    )

"""The options of `combine`."""

from dataclasses import dataclass

from boats import checks
from boats.aliases import ColumnName, ColumnNames
from boats.jobs.options import Flag, Options, list_flag, option


def _check_revisions(name: str, given: object) -> int:
    return checks.whole_number(name, given, 0)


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
    revisions: int = option(
        26,
        Flag("How many steps back a changed outcome is still learnt.", int, shows_default=True),
        _check_revisions,
    )
    model_col: ColumnName | None = option(None, Flag("A long table's column of model names."))
    value_col: ColumnName | None = option(None, Flag("A long table's column of forecasts."))
    quantile_col: ColumnName | None = option(
        None, Flag("A long table's column of quantiles, such as 0.9. Each is then combined.")
    )
    cutoff_col: ColumnName | None = option(
        None, Flag("The column of the times when the forecasts were made."), saved=False
    )
    # A file for a command or a workflow, and a frame for the functions. The job never holds it.
    outcomes: object = option(
        None, Flag("A file, folder or glob with the outcomes, if FILE lacks them."), saved=False
    )
    as_of_col: ColumnName | None = option(
        None, Flag("The outcomes' column of the times when each version became known.")
    )

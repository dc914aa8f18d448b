"""The codec of store format 1. It only reads, and gives what it reads in format 2."""

import pyarrow as pa

from boats.aliases import Json

_COLUMNS = {
    "sums": "learner_state",
    "tickets": "pending",
    "dropped": "checksums",
    "start": "first_origin",
    "fitted": "fitted_length",
}
_SETTINGS = {"levels": "level", "seasons": "season_length"}
# Format 1 saved the settings of both jobs, whichever one was run.
_OF_THE_OTHER_JOB = {
    "forecast": ("delay", "listed", "retired"),
    "combine": ("h", "pool", "seasons", "exog", "backtest", "refit_every", "allow_negative"),
}


def upgrade_table(table: pa.Table) -> pa.Table:
    return table.rename_columns([_COLUMNS.get(name, name) for name in table.column_names])


def upgrade_settings(settings: Json) -> Json:
    unused = _OF_THE_OTHER_JOB[settings["kind"]]
    upgraded = {_SETTINGS.get(key, key): settings[key] for key in settings if key not in unused}
    return upgraded | {"spare_columns": [], "symmetric_intervals": True}

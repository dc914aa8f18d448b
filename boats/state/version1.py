"""The codec of store format 1. It only reads, and gives what it reads in format 2."""

import numpy as np
import pyarrow as pa

from boats.aliases import Json
from boats.frames import ragged
from boats.native.compile import Floats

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
# Where a pending forecast holds the forecast, and the widths that the experts' forecasts follow.
_FORECAST = 1
_WIDTHS = 4


def upgrade_table(table: pa.Table) -> pa.Table:
    table = table.rename_columns([_COLUMNS.get(name, name) for name in table.column_names])
    if "first_origin" not in table.column_names:  # a `combine`
        return table
    zeros = np.zeros(len(table), np.int64)
    table = table.append_column("latest", ragged.pack(np.empty(0), zeros))
    # A first run's backtest starts about half-way, and its last fit is on all of its values.
    first_lengths = np.minimum(2 * table["first_origin"].to_numpy(), table["fitted_length"])
    table = table.append_column("first_length", pa.array(first_lengths))
    return table.append_column("replayed", pa.array(zeros.astype(bool)))


def last_issued(row: pa.Table, origins: int, h: int, levels: int) -> tuple[Floats, Floats, Floats]:
    """By horizon, for one series: the last forecast, its intervals' half widths, the experts'."""
    ends = np.minimum(np.arange(1, h + 1), origins).cumsum()
    last = ragged.unpack(row["pending"])[0].reshape(ends[-1], -1)[ends - 1]
    experts = last[:, _WIDTHS + levels :][:, : row["experts"][0].as_py()]
    return last[:, _FORECAST], last[:, _WIDTHS : _WIDTHS + levels], experts


def upgrade_settings(settings: Json) -> Json:
    unused = _OF_THE_OTHER_JOB[settings["kind"]]
    upgraded = {_SETTINGS.get(key, key): settings[key] for key in settings if key not in unused}
    return upgraded | {"spare_columns": [], "symmetric_intervals": True}

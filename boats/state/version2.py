"""The codec of store format 2. It only reads, and gives what it reads in format 3."""

import numpy as np
import pyarrow as pa

from boats.aliases import Json
from boats.frames import ragged


def upgrade_table(table: pa.Table) -> pa.Table:
    return _upgrade_combine(table) if "checksums" in table.column_names else table


def _upgrade_combine(table: pa.Table) -> pa.Table:
    """The panel's weights of each row are dropped, since the panel's sums give them again."""
    is_pooled = "panel_weights" in table.column_names  # then the learner has one expert more
    if is_pooled:
        table = table.drop_columns("panel_weights")
    zeros = np.zeros(len(table), np.int64)
    table = table.append_column("columns", pa.array(table["experts"].to_numpy() - is_pooled))
    table = table.append_column("first_step", pa.array(zeros))  # only horizon 0 needs it
    for name in ("standing", "versions", "issued"):
        table = table.append_column(name, ragged.pack(np.empty(0), zeros))
    return table


def upgrade_settings(settings: Json) -> Json:
    return settings

"""The codec of store format 2. It only reads, and gives what it reads in format 3."""

import numpy as np
import pyarrow as pa

from boats.aliases import Json
from boats.experts import Panel, pool, presets
from boats.frames import ragged

_ONLY_IN_PRESETS = ("Curve", "Effects", "Intermittent", "Regression")
_PANEL_BESIDE_REGRESSORS = 600.0


def upgrade_table(table: pa.Table) -> pa.Table:
    if "checksums" in table.column_names:
        return _upgrade_combine(table)
    # The experts' evidence is worked out from their saved fits when it is next needed.
    return table.append_column("log_losses", ragged.pack(np.empty(0), np.zeros(len(table), int)))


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


def _upgrade_expert(described: Json) -> Json:
    """Large priors and wake-up tests have given way to evidence. Parameters keep their layouts."""
    kind = described["kind"]
    if kind in _ONLY_IN_PRESETS and described["name"] in presets.BY_NAME:
        return pool.describe(presets.BY_NAME[described["name"]])
    if kind == "Panel" and described["prior"] == _PANEL_BESIDE_REGRESSORS:
        return described | {"prior": Panel.prior}
    return described


def upgrade_settings(settings: Json) -> Json:
    if settings["rule"]["name"] == "auto":  # recent rows are replayed, and must come out the same
        settings = settings | {"rule": settings["rule"] | {"robust": False}}
    if settings["kind"] != "forecast":
        return settings
    experts = [_upgrade_expert(one) for one in settings["pool"]]
    return settings | {"pool": experts, "scores_raised": False}

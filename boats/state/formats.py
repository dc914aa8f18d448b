"""The store formats, and the way from each to the current one.

To add a format, write its codec and name it `codec` here. Then give the one before it
`upgrade_table` and `upgrade_settings`, and list that one in `_EARLIER`.
"""

import pyarrow as pa

from boats.aliases import Json
from boats.state import version1, version2
from boats.state import version3 as codec

__all__ = ["CURRENT", "codec", "upgrade_settings", "upgrade_table"]

CURRENT = 3
_EARLIER = {1: version1, 2: version2}


def upgrade_table(table: pa.Table, version: int) -> pa.Table:
    """A table of state from a store of that version, in the current format."""
    for earlier in range(version, CURRENT):
        table = _EARLIER[earlier].upgrade_table(table)
    return table


def upgrade_settings(settings: Json, version: int) -> Json:
    """A job's settings from a store of that version, in the current format."""
    for earlier in range(version, CURRENT):
        settings = _EARLIER[earlier].upgrade_settings(settings)
    return settings

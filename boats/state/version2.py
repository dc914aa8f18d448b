"""The codec of store format 2. It only reads, and gives what it reads in format 3."""

import pyarrow as pa

from boats.aliases import Json


def upgrade_table(table: pa.Table) -> pa.Table:
    return table


def upgrade_settings(settings: Json) -> Json:
    return settings

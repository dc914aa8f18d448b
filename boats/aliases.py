"""Names for what an argument may be. Importing them loads no heavy library."""

import datetime
import os
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import dask.dataframe as dd
    import numpy as np
    import pandas as pd
    from distributed import Client
    from distributed.deploy import Cluster

ColumnName: TypeAlias = Hashable
ColumnNames: TypeAlias = ColumnName | Sequence[ColumnName]
Frame: TypeAlias = "pd.DataFrame | dd.DataFrame"
Data: TypeAlias = "pd.DataFrame | pd.Series | dd.DataFrame"
SeriesId: TypeAlias = Hashable | Sequence[Hashable]
Frequency: TypeAlias = "str | int | pd.DateOffset | pd.Timedelta"
Time: TypeAlias = "str | int | datetime.date | np.datetime64 | pd.Period"
HolidaysLike: TypeAlias = "str | Iterable[str | datetime.date] | pd.DataFrame"
Holidays: TypeAlias = str | tuple[tuple[str, str], ...]  # a region, or ISO dates with names
Limits: TypeAlias = tuple[float | None, float | None]
Place: TypeAlias = str | os.PathLike[str]
Scheduler: TypeAlias = "str | Client | Cluster"
StorageOptions: TypeAlias = dict[str, object]
Json: TypeAlias = dict[str, Any]  # a JSON or TOML table, whose values may be of any kind

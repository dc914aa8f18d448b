"""Ids and times that come in a pandas index, and not as columns."""

from collections.abc import Hashable

import pandas as pd

from boats.aliases import ColumnName, ColumnNames, Data
from boats.errors import InputError
from boats.other_frames import as_pandas

CUTOFF = "cutoff"


def flat(
    data: Data, id_col: ColumnNames, time_col: ColumnName, target_col: ColumnName
) -> pd.DataFrame:
    """A frame whose ids and times are columns, from a Series or a frame with them in its index."""
    frame = _as_frame(data, time_col, target_col)
    ids = list(id_col) if isinstance(id_col, list | tuple) else [id_col]
    levels = _levels_by_column(frame, ids, time_col)
    if not levels:
        return frame
    keys = pd.DataFrame({name: level.array for name, level in levels.items()})
    return pd.concat([keys, frame.reset_index(drop=True)], axis=1)


def index_names(
    data: Data, id_col: ColumnNames, time_col: ColumnName
) -> tuple[ColumnNames, ColumnName]:
    """The names under which an index brings ids and times, so that they go out under them."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return id_col, time_col
    columns = getattr(data, "columns", ())
    names = [name for name in data.index.names if name not in columns and name != CUTOFF]
    present = (*columns, *names)
    if time_col == "ds" and time_col not in present and names:
        time_col = _time_level_name(data, names) or time_col
    others = [name for name in names if name != time_col]
    ids_in_index = id_col == "unique_id" and id_col not in present and data.index.nlevels > 1
    if ids_in_index and others and all(others):
        id_col = others[0] if len(others) == 1 else others
    return id_col, time_col


def _as_frame(data: object, time_col: ColumnName, target_col: ColumnName) -> pd.DataFrame:
    """A frame with distinct columns. A Series' index of whole numbers counts as its times."""
    data = as_pandas(data)
    if isinstance(data, pd.Series):
        frame = data.to_frame(target_col)
        numbered = frame.index.nlevels == 1 and frame.index.dtype.kind in "iu"
        return frame.rename_axis(time_col) if numbered else frame
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Give a pandas, Dask, Polars or Arrow frame, or a pandas Series, not "
            f"{type(data).__name__}. For arrays, use boats.aggregate."
        )
    if not data.columns.is_unique:
        repeated = data.columns[data.columns.duplicated()]
        raise InputError(f"The column {repeated[0]!r} appears twice.")
    return data


def _levels_by_column(
    frame: pd.DataFrame, ids: list[ColumnName], time_col: ColumnName
) -> dict[ColumnName, pd.Index]:
    """The index's levels that stand in for absent columns: by name, or else by type and place."""
    names = list(frame.index.names)
    levels = [frame.index.get_level_values(position) for position in range(len(names))]
    absent = [name for name in (*ids, time_col, CUTOFF) if name not in frame.columns]
    found = {name: levels[names.index(name)] for name in absent if name and name in names}
    spare = [level for level in levels if level.name not in (*found, *frame.columns)]
    if time_col in absent and time_col not in found and spare:
        dated = [position for position, level in enumerate(spare) if _holds_dates(level)]
        if dated:
            found[time_col] = spare.pop(dated[-1])
        elif len(levels) > 1:
            found[time_col] = spare.pop()
    one_level_for_one_id = len(levels) > 1 and len(spare) == 1 and len(ids) == 1
    if one_level_for_one_id and ids[0] not in (*found, *frame.columns):
        found[ids[0] or "unique_id"] = spare[0]
    return found


def _holds_dates(level: pd.Index) -> bool:
    return isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)


def _time_level_name(data: pd.Series | pd.DataFrame, names: list[Hashable]) -> Hashable | None:
    """Which of these levels holds the times. A frame's plain index is only row labels."""
    index = data.index
    dated = [name for name in names if name and index.get_level_values(name).dtype.kind == "M"]
    if dated:
        return dated[-1]
    if index.nlevels > 1 or isinstance(index, pd.PeriodIndex) or isinstance(data, pd.Series):
        return names[-1]
    return None

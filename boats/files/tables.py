"""From a table as a file holds it to a typed frame with a row for each series and time."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from boats.errors import InputError
from boats.files import (
    columns,
    dates,
    limits,
    long_files,
    missing_codes,
    numbers,
    roles,
    times_of_day,
    totals,
)
from boats.files.endings import OpenEnd
from boats.files.options import ReadOptions
from boats.files.roles import Roles, Wanted
from boats.frames import spelling
from boats.frames.levels import OUTPUT_TYPE
from boats.frames.reading import CUTOFF

_MELTED_VALUES = "\0"  # a name that no column has, since a series may itself be called "y"


class Table(NamedTuple):
    """A file's rows, and the names of their id, time and target columns."""

    frame: pd.DataFrame
    ids: list[str]
    time: str | None  # None, as the target is, for an update with no rows
    target: str | None
    parquet: bool = False  # the file had types of its own
    open_end: OpenEnd | None = None  # the last cell, if no line break shows that it is whole
    file: str = ""  # its name in a workflow
    further_keys: tuple[str, ...] = (CUTOFF,)  # see `Wanted`

    @property
    def keys(self) -> list[str]:
        """The columns that no two rows share."""
        further = [name for name in self.further_keys if name in self.frame.columns]
        return [*self.ids, str(self.time), *further]

    @property
    def names(self) -> dict[str, list[str] | str | None]:
        """The columns' names, as arguments of `forecast` and `combine`."""
        return {"id_col": self.ids, "time_col": self.time, "target_col": self.target}


def typed(cells: pd.DataFrame, wanted: Wanted, options: ReadOptions, parquet: bool) -> Table:
    """Find the columns' roles, read their times and numbers, and make a wide table long."""
    if not len(cells):
        if wanted.update:
            return Table(pd.DataFrame(), ids=[], time=None, target=None)
        raise InputError("The file has no rows.")
    cells = columns.respell(cells, _expected_names(wanted))
    wanted = long_files.as_found(cells, wanted)
    if not parquet:  # files joined end to end repeat their header
        cells = cells[~(cells == list(cells.columns)).all(axis=1)]
        cells = totals.without_total_rows(cells, wanted, options)
    cells = long_files.prepared(cells, wanted, options)
    as_written, time = times_of_day.join(cells, wanted, options)
    is_joined = as_written is not cells
    wanted = replace(wanted, time=time)
    cells = missing_codes.without_texts(as_written, options)
    found = roles.assign(cells, wanted, options)
    ids = {name: _ids(as_written, name, options, parquet) for name in found.ids}
    if found.time is None:
        frame = _from_series_in_rows(cells, ids, _value_columns(cells, found), options)
        frame = totals.without_total_series(frame, found.ids, options)
        return Table(frame, found.ids, "ds", "y", parquet)

    time_columns = [found.time]
    if wanted.job == "combine" and wanted.cutoff in cells.columns:
        time_columns.append(wanted.cutoff)
    cells = _without_categories(cells, wanted.numeric)
    if wanted.counts_rows:
        cells = _with_ones(cells, str(found.target), has_plans=bool(wanted.numeric))
    times = _times(_without_categories(as_written, time_columns), time_columns, options)
    numeric = _columns_to_read(cells, found, wanted, options)
    kinds = numbers.labels(cells, wanted.regressors)
    measured = [name for name in numeric if name not in kinds]
    frame = pd.DataFrame(ids | times | _numbers(cells, measured, options) | kinds)
    if found.target is None:
        frame = _from_series_in_columns(frame, found.time, numeric, wanted)
        frame = totals.without_total_series(frame, ["unique_id"], options)
        # A workflow finds the two columns of its later files by the joined name.
        time = found.time if is_joined else "ds"
        return Table(frame.rename(columns={"ds": time}), ["unique_id"], time, "y", parquet)
    further_keys = tuple(wanted.further_keys if wanted.job == "combine" else ())
    if wanted.model is not None:
        frame = frame.assign(**long_files.labels(cells, wanted, as_written[wanted.model]))
        frame = frame[[name for name in cells.columns if name in frame.columns]]
    table = Table(frame, found.ids, found.time, found.target, parquet, further_keys=further_keys)
    if not parquet and not wanted.are_events:
        _check_no_repeats(frame[table.keys].dropna(), table.keys, wanted.job)
    return table._replace(frame=frame.reset_index(drop=True))


def _with_ones(cells: pd.DataFrame, target: str, has_plans: bool) -> pd.DataFrame:
    """As `forecast` counts rows. The target may hold anything, such as a receipt's number."""
    ones = pd.Series(1.0, cells.index)
    if has_plans and target in cells.columns:
        ones = ones.mask(cells[target].isna() | cells[target].isin([""]))
    return cells.assign(**{target: ones})


def _expected_names(wanted: Wanted) -> list[str]:
    ids = wanted.ids or ["unique_id"]
    if wanted.model is not None:
        ids = [*ids, OUTPUT_TYPE]
    return [*ids, wanted.time or "ds", wanted.target or "y", *wanted.further_keys, *wanted.numeric]


def _ids(cells: pd.DataFrame, name: str, options: ReadOptions, parquet: bool) -> pd.Series:
    """A column of ids, without the spaces and invisible characters that would split a series."""
    column = cells[name]
    if parquet and columns.is_text(column):
        limits.check_cells(column)
    untidy = spelling.untidy(column)
    if untidy or name in cells.attrs.get("trimmed", ()):
        example = f", such as {next(iter(untidy))!r}" if untidy else ""
        options.say(f"Trimmed spaces or invisible characters from ids in {name!r}{example}.")
    column = spelling.replaced(column, untidy)
    if parquet:
        return column
    empty = column.isna() | (column == "")
    if empty.any():
        raise InputError(
            f"Line {empty.idxmax()} has no id in the column {name!r}. Give it one, or remove the "
            "row if it holds totals."
        )
    return column.astype(str)


def _without_categories(cells: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Times and numbers may come as categories of text, as from the names of folders."""
    for name in names:
        dtype = cells[name].dtype if name in cells.columns else None
        if isinstance(dtype, pd.CategoricalDtype) and columns.is_text(dtype.categories.to_series()):
            cells = cells.astype({name: "string[pyarrow]"})
    return cells


def _value_columns(cells: pd.DataFrame, found: Roles) -> list[str]:
    """The columns other than those that say which row is which."""
    keys = [*found.ids, found.time, CUTOFF]
    return [name for name in cells.columns if name not in keys and not columns.is_saved_index(name)]


def _columns_to_read(
    cells: pd.DataFrame, found: Roles, wanted: Wanted, options: ReadOptions
) -> list[str]:
    """The columns that are read as numbers."""
    asked_for = dict.fromkeys([found.target, *wanted.numeric])
    names = [name for name in asked_for if name is not None and name in cells.columns]
    if wanted.model is not None:
        return names
    cells = cells.drop(columns=wanted.cutoff, errors="ignore")
    if found.target is None:
        return _with_other_numbers(cells, found, names, options)
    if wanted.find_experts:
        names = _with_other_numbers(cells, found, names, options)
    elif names and found.target not in cells.columns:
        # One of the others may be the target under a wrong name, which the update must see.
        names = _with_other_numbers(cells, found, names, options)
    if not names:
        raise roles.missing("target", found.target, cells)
    return names


def _with_other_numbers(
    cells: pd.DataFrame, found: Roles, names: list[str], options: ReadOptions
) -> list[str]:
    """The named columns and all others that hold numbers, in the file's order."""
    kept = []
    left_out = []
    for name in _value_columns(cells, found):
        column = cells[name]
        if name in names or (columns.is_numeric(column) and not columns.is_dated(column)):
            kept.append(name)
        else:
            left_out.append(name)
    if left_out:
        options.say(f"Left out {', '.join(map(repr, left_out))}, which hold no numbers.")
    return kept


def _times(cells: pd.DataFrame, names: list[str], options: ReadOptions) -> dict[str, pd.Series]:
    """The time and the cutoff are read together, so that they get the same reading."""
    times = {name: cells[name] for name in names}
    texts = [name for name in names if columns.is_text(cells[name])]
    if texts:
        end_to_end = pd.concat([cells[name].fillna("") for name in texts]).rename(texts[0])
        converted = dates.convert(end_to_end, options)
        for position, name in enumerate(texts):
            start = position * len(cells)
            times[name] = converted.iloc[start : start + len(cells)]
    return times


def _numbers(cells: pd.DataFrame, names: list[str], options: ReadOptions) -> dict[str, pd.Series]:
    """The named columns, with those of text read as numbers."""
    texts = [name for name in names if columns.is_text(cells[name])]
    plain = cells[texts].astype("string[pyarrow]").fillna("")
    plain.attrs = cells.attrs
    read = {name: cells[name] for name in names} | numbers.convert(plain, texts, options)
    return {name: missing_codes.without_numbers(read[name], options) for name in names}


def _from_series_in_rows(
    cells: pd.DataFrame, ids: dict[str, pd.Series], names: list[str], options: ReadOptions
) -> pd.DataFrame:
    """The long form of a table whose header holds the times, among the given `names`."""
    left_out = [name for name in names if not columns.has_digit(name)]
    if left_out:
        options.say(f"Left out {', '.join(map(repr, left_out))}, which are not times.")
    names = [name for name in names if columns.has_digit(name)]
    header = pd.Series(names, index=[1] * len(names), name="the header")  # errors name line 1
    times = dates.convert(header, options)
    wide = pd.DataFrame(ids | _numbers(cells, names, options))
    frame = wide.melt(list(ids), var_name="ds", value_name="y")
    frame["ds"] = times.repeat(len(cells)).array
    return frame


def _from_series_in_columns(
    wide: pd.DataFrame, time: str, names: list[str], wanted: Wanted
) -> pd.DataFrame:
    """The long form of a table with a series in each column. Its regressors serve them all."""
    regressors = [name for name in names if name in wanted.numeric]
    series = [name for name in names if name not in wanted.numeric]
    wide = wide.rename(columns={time: "ds"})
    frame = wide.melt(["ds", *regressors], series, var_name="unique_id", value_name=_MELTED_VALUES)
    return frame.rename(columns={_MELTED_VALUES: "y"})


def _check_no_repeats(frame: pd.DataFrame, key: list[str], job: str) -> None:
    """`read_rows` checks this too, but cannot name the lines."""
    repeated = frame.duplicated(key)
    if repeated.any():
        line = repeated.idxmax()
        first = (frame[key] == frame.loc[line, key]).all(axis=1).idxmax()
        gather = " To add up rows such as receipts, pass --resample sum and --freq."
        raise InputError(
            f"Duplicate times: lines {first} and {line} have the same {', '.join(key)}."
            f"{gather if job == 'forecast' else ''} If there are several series, name the column "
            "that tells them apart with --id-col. Name a date and a time of day in two "
            "columns as in --time-col Date+Time. Others, such as a year and a week, must first be "
            "joined into one."
        )

"""Read a user's file into a typed long frame."""

import glob
import io
import os
import re
import sys
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from boats.errors import InputError
from boats.files import cells, dates, decoding, numbers, roles, workbooks
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.panel import ids as series_ids


class Table(NamedTuple):
    frame: pd.DataFrame
    ids: list[Any]
    time: Any
    target: Any
    parquet: bool = False

    @property
    def names(self) -> dict[str, Any]:
        return {"id_col": self.ids, "time_col": self.time, "target_col": self.target}


def _parquet(source: Any) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(source)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read it as Parquet: {error}") from None
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    useful = any(v.name not in (None, *frame.columns) or v.dtype.kind == "M" for v in levels)
    frame = frame.reset_index(drop=not useful)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).rename(
        columns=lambda name: str(name).strip()
    )


def parse(data: bytes, wanted: Wanted, hints: ReadOptions) -> Table:
    """The kind of file is told by its content, not by its name."""
    data = decoding.unzipped(data)
    if data.startswith(b"PAR1"):
        return _typed(_parquet(io.BytesIO(data)), wanted, hints, True)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _typed(workbooks.read(data, hints), wanted, hints, False)
    return _typed(cells.from_text(decoding.decode(data, hints), hints), wanted, hints, False)


def read(source: str, wanted: Wanted, hints: ReadOptions) -> Table:
    """A file, a folder of Parquet files, a glob, or "-" for standard input."""
    paths = (
        [source]
        if source == "-" or os.path.exists(source)
        else sorted(glob.glob(source, recursive=True))
    )
    if not paths:
        raise InputError(f"There is no file {source}.")
    tables = []
    for path in paths:
        try:
            if os.path.isdir(path):
                tables.append(_typed(_parquet(path), wanted, hints, True))
            elif path == "-":
                tables.append(parse(sys.stdin.buffer.read(), wanted, hints))
            else:
                with open(path, "rb") as file:
                    tables.append(parse(file.read(), wanted, hints))
        except (InputError, PermissionError) as error:
            raise InputError(f"{'standard input' if path == '-' else path}: {error}") from None
        if tables[-1].names != tables[0].names:
            raise InputError(f"{path} has other columns than {paths[0]}.")
    return tables[0]._replace(frame=series_ids.stack([table.frame for table in tables]))


def _is_text(column: pd.Series) -> bool:
    return pd.api.types.is_string_dtype(column)


def _times(table: pd.DataFrame, names: list[Any], hints: ReadOptions) -> dict[Any, pd.Series]:
    """The time and the cutoff are read together, so that they get the same reading."""
    texts = [name for name in names if _is_text(table[name])]
    found = {name: table[name] for name in names}
    if texts:
        both = pd.concat([table[name].fillna("") for name in texts]).rename(texts[0])
        times = dates.convert(both, hints)
        found |= {name: times.iloc[k * len(table) :][: len(table)] for k, name in enumerate(texts)}
    return found


def _numbers(table: pd.DataFrame, names: list[Any], hints: ReadOptions) -> dict[Any, pd.Series]:
    texts = [name for name in names if _is_text(table[name])]
    plain = table[texts].astype("string[pyarrow]").fillna("")
    plain.attrs = table.attrs
    return {name: table[name] for name in names} | numbers.convert(plain, texts, hints)


def _typed(table: pd.DataFrame, wanted: Wanted, hints: ReadOptions, parquet: bool) -> Table:
    if not len(table):
        if wanted.update:
            return Table(pd.DataFrame(), [], None, None)
        raise InputError("The file has no rows.")
    usual = [*(wanted.ids or ["unique_id"]), wanted.time or "ds", wanted.target or "y"]
    table = roles.respell(table, [*usual, "cutoff", *wanted.numeric])
    if not parquet:  # files joined end to end repeat their header
        table = table[~(table == list(table.columns)).all(axis=1)]
    ids, time, target = roles.assign(table, wanted, hints)
    for name in ids:
        if not parquet and (empty := table[name] == "").any():
            raise InputError(
                f"Line {empty.idxmax()} has no id in the column {name!r}. Every row needs one."
            )
    keys = {name: table[name] if parquet else table[name].astype(str) for name in ids}
    others = [
        c for c in table.columns if c not in (*ids, time, "cutoff") and not roles.INDEX.fullmatch(c)
    ]
    if time is None:
        if extra := [name for name in others if not re.search(r"\d", name)]:
            hints.say(f"Left out {', '.join(map(repr, extra))}, which are not times.")
        others = [name for name in others if name not in extra]
        times = dates.convert(pd.Series(others, [1] * len(others), name="the header"), hints)
        frame = pd.DataFrame(keys | _numbers(table, others, hints)).melt(
            ids, var_name="ds", value_name="y"
        )
        frame["ds"] = times.repeat(len(table)).array
        return Table(frame, ids, "ds", "y", parquet)
    cutoff = wanted.job == "combine" and "cutoff" in table.columns
    keys |= _times(table, [time, *["cutoff"] * cutoff], hints)
    named = [name for name in dict.fromkeys([target, *wanted.numeric]) if name in table.columns]
    if wanted.find_experts or target is None:
        found = [name for name in others if name in named or roles.is_numeric(table[name])]
        found = [name for name in found if name in named or not roles.is_dated(table[name])]
        if labels := [name for name in others if name not in found]:
            hints.say(f"Left out {', '.join(map(repr, labels))}, which hold no numbers.")
        named = found
    if target is not None and not named:
        raise roles.missing("target", target, table)
    frame = pd.DataFrame(keys | _numbers(table, named, hints))
    if target is None:
        series = [name for name in named if name not in wanted.numeric]
        known = ["ds", *(name for name in named if name in wanted.numeric)]
        frame = frame.rename(columns={time: "ds"}).melt(known, series, "unique_id", "\0")
        return Table(frame.rename(columns={"\0": "y"}), ["unique_id"], "ds", "y", parquet)
    key = [*ids, time, *["cutoff"] * cutoff]
    if not parquet and (again := frame.duplicated(key)).any():
        line = again.idxmax()
        first = (frame[key] == frame.loc[line, key]).all(axis=1).idxmax()
        raise InputError(
            f"Duplicate times: lines {first} and {line} have the same {', '.join(key)}. Remove "
            "one, or name the column that tells series apart with --id-col. A time that is "
            "spread over columns, such as a year and a week, must first be joined into one."
        )
    return Table(frame.reset_index(drop=True), ids, time, target, parquet)

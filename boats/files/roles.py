"""Which column is the id, the time and the target."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.files import dates, numbers
from boats.files.options import ReadOptions

_USUAL = {
    "id": "id uniqueid series seriesid sku item itemid product productid store storeid key name "
    "region location ticker symbol",
    "time": "date time timestamp datetime period month week day year quarter datum t",
    "target": "value values target actual actuals observed sales demand quantity qty units load "
    "amount count",
}
INDEX = re.compile(r"Unnamed: \d+|index|level_0|__index_level_\d+__")


@dataclass
class Wanted:
    """What a job needs of a file. None leaves a role to be found."""

    job: str
    ids: list[str] | None = None
    time: str | None = None
    target: str | None = None
    numeric: list[str] = field(default_factory=list)  # columns that must be numbers, if present
    find_experts: bool = False
    update: bool = False  # the target may be absent


def _key(name: Any) -> str:
    return re.sub(r"[\s_-]+", "", str(name)).casefold()


def respell(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Give the wanted spelling to columns that differ from it only in case or spaces."""
    for name in names:
        alike = [c for c in table.columns if _key(c) == _key(name) and c not in names]
        if name not in table.columns and len(alike) > 1:
            raise InputError(f"Both {alike[0]!r} and {alike[1]!r} could be {name!r}. Rename one.")
        if name not in table.columns and alike:
            table = table.rename(columns={alike[0]: name})
    return table


def is_numeric(column: pd.Series) -> bool:
    if pd.api.types.is_string_dtype(column):
        return numbers.share(column.astype("string[pyarrow]").fillna("")) >= 1 / 3
    return column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column) in ("decimal", "empty")


def is_dated(column: pd.Series) -> bool:
    if pd.api.types.is_string_dtype(column):
        return dates.looks_like_dates(column.iloc[:50].tolist())
    return pd.api.types.infer_dtype(column) in ("datetime64", "datetime", "date", "period")


def _one(role: str, found: list[Any]) -> Any:
    if len(found) > 1:
        shown = " or ".join(map(repr, found[:5]))
        raise InputError(f"The {role} could be {shown}. Name it with --{role}-col.")
    return found[0] if found else None


def _usual(role: str, names: Sequence[Any]) -> list[Any]:
    return [name for name in names if _key(name) in _USUAL[role].split()]


def missing(role: str, name: Any, table: pd.DataFrame) -> InputError:
    return InputError(
        f"{checks.unknown('column', name, table.columns)} Name the {role} with --{role}-col."
    )


def assign(table: pd.DataFrame, wanted: Wanted, hints: ReadOptions) -> tuple[list[Any], Any, Any]:
    """The ids, the time and the target.

    The target is None if each column is a series, and the time too if each row is one.
    """
    for role, names in (
        ("id", wanted.ids or []),
        ("time", [wanted.time]),
        ("target", [wanted.target]),
    ):
        for name in names:
            if (
                name is not None
                and name not in table.columns
                and not (role == "target" and wanted.update)
            ):
                raise missing(role, name, table)
    ids = ["unique_id"] if wanted.ids is None and "unique_id" in table.columns else wanted.ids
    time = wanted.time or ("ds" if "ds" in table.columns else None)
    target = wanted.target or ("y" if "y" in table.columns else None)
    given = ids, time, target

    def free(unnamed: bool = False) -> list[Any]:
        taken = [*(ids or []), time, target, "cutoff", *wanted.numeric]
        return [
            c for c in table.columns if c not in taken and (unnamed or not INDEX.fullmatch(str(c)))
        ]

    if time is None:
        dated = [name for name in free(True) if is_dated(table[name])]
        named = _usual("time", free())
        time = _one("time", [name for name in named if name in dated] or dated or named)
    if time is None:
        across = [name for name in free() if re.search(r"\d", str(name))]
        years = all(re.fullmatch(r"(1[89]|20)\d\d", str(name)) for name in across)
        if (
            wanted.job == "forecast"
            and len(across) > 2
            and (years or dates.looks_like_dates(across))
        ):
            hints.say("Read each row as a series, with the times in the header.")
            labels = [name for name in free() if name not in across]
            return (
                ids or [*labels[:1], *(c for c in labels[1:] if not is_numeric(table[c]))],
                None,
                None,
            )
        raise missing("time", "ds", table)
    repeats = table.duplicated([time, *["cutoff"] * ("cutoff" in table.columns)]).any()
    if ids is None:
        texts = [name for name in free() if not is_numeric(table[name])]
        named = [
            name
            for name in _usual("id", free())
            if repeats or name in texts or "id" in _key(name) or _key(name) == "sku"
        ]
        ids = [
            name for name in [_one("id", named or (texts if repeats else []))] if name is not None
        ]
    if hints.wide or target is None:
        numeric = [name for name in free() if is_numeric(table[name])]
        usual = [] if hints.wide else _usual("target", numeric or free())
        if hints.wide or (wanted.job == "forecast" and not usual and not ids and len(numeric) > 1):
            if wanted.job != "forecast" or ids:
                raise InputError("--wide is for forecast, on a table with no id column.")
            hints.say(
                f"Read each column as a series, with the time in {time!r}; --target-col picks one."
            )
            return [], time, None
        target = _one("target", usual or (numeric if wanted.job == "forecast" else []))
        if target is None:
            raise missing("target", "y", table)
    roles = zip(("id", "time", "target"), given, (ids and ids[0], time, target), strict=True)
    if chosen := [
        f"{name!r} as the {role}" for role, before, name in roles if before is None and name
    ]:
        hints.say(f"Took {', '.join(chosen)}.")
    return ids, time, target

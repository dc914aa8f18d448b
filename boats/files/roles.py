"""Which column is the id, the time and the target."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.files import columns, dates
from boats.files.options import ReadOptions
from boats.frames.levels import OUTPUT_TYPE
from boats.frames.reading import CUTOFF

_USUAL_NAMES = {
    "id": "id uniqueid series seriesid sku item itemid product productid store storeid key name "
    "region location ticker symbol",
    "time": "date time timestamp datetime period month week day year quarter datum t",
    "target": "value values target actual actuals observed sales demand quantity qty units load "
    "amount count",
}
_NO_COLUMN = "\0"
_YEAR = re.compile(r"(1[89]|20)\d\d")
_FEWEST_TIMES_IN_A_HEADER = 3
_MOST_CANDIDATES_SHOWN = 5


@dataclass
class Wanted:
    """The columns that a job wants from a file. Where one is None, the reader finds it."""

    job: str  # "forecast" or "combine"
    ids: list[str] | None = None
    time: str | None = None
    target: str | None = None
    numeric: list[str] = field(default_factory=list)  # regressors and experts, read if present
    regressors: list[str] = field(default_factory=list)  # those of them that may hold labels
    find_experts: bool = False  # every other column of numbers is read too, as an expert
    are_events: bool = False  # rows such as receipts, which may share a time
    counts_rows: bool = False  # each is one event, so the file needs no target
    update: bool = False  # the file follows an earlier one, so it may lack rows or the target
    # The rest is for `combine`.
    cutoff: str = CUTOFF
    model: str | None = None  # with the next two, the columns of a long table
    value: str | None = None
    quantile: str | None = None
    as_of: str | None = None  # the column of a file of outcomes that dates their versions
    outcomes_apart: bool = False  # so the file needs no target
    folder: str = ""  # the name of the file's own, which may be that of its model

    @property
    def further_keys(self) -> list[str]:
        """What tells rows apart besides the ids and the time, if the file has it."""
        return [name for name in (self.cutoff, self.model, self.quantile) if name is not None]

    def of_outcomes(self) -> "Wanted":
        """What the same job wants from a file of outcomes. A version's date is read as a cutoff."""
        target = self.target or "y"
        cutoff = self.as_of or _NO_COLUMN
        return Wanted(self.job, self.ids, self.time, target, update=self.update, cutoff=cutoff)


@dataclass
class Roles:
    """The columns of a table that hold the ids, the time and the target."""

    ids: list[str]
    time: str | None  # None if the times are in the header, and each row is a series
    target: str | None  # None if each row, or each column, is a series


def assign(table: pd.DataFrame, wanted: Wanted, options: ReadOptions) -> Roles:
    """Take the columns that were named, find the others, and say which were found."""
    named = _named_roles(table, wanted)
    roles = Roles(named.ids, named.time, named.target)
    if roles.time is None:
        roles.time = _find_time(table, _unassigned(table, roles, wanted, with_index=True))
    if roles.time is None:
        return _series_in_rows(table, roles, wanted, options)
    if wanted.ids is None and not roles.ids:
        key = [name for name in (roles.time, *wanted.further_keys) if name in table.columns]
        roles.ids = _find_ids(table, key, _unassigned(table, roles, wanted))
    if wanted.counts_rows or wanted.outcomes_apart:
        roles.target = named.target = roles.target or "y"
    elif options.wide or roles.target is None:
        roles.target = _find_target(table, roles, wanted, options)
    if roles.target is None:
        options.say(
            f"Read each column as a series, with the time in {roles.time!r}; "
            "--target-col picks one."
        )
    else:
        _say_what_was_found(named, roles, options)
    return roles


def names_a_time(name: str, value: str) -> bool:
    """Whether a folder such as year=2024 or dt=2024-01-31 parts the rows by time."""
    return bool(_usually_named("time", [name])) or name == "ds" or dates.looks_like_dates([value])


def likely_ids(names: Sequence[str]) -> list[str]:
    return _usually_named("id", names)


def missing(role: str, name: str, table: pd.DataFrame) -> InputError:
    """The error for a column that the table lacks."""
    return InputError(
        f"{checks.unknown('column', name, table.columns)} Name the {role} with --{role}-col."
    )


def _named_roles(table: pd.DataFrame, wanted: Wanted) -> Roles:
    """The roles of the columns that the user named, and of those with boats' own names."""
    required = [("id", name) for name in wanted.ids or []]
    if wanted.time is not None:
        required.append(("time", wanted.time))
    may_lack_target = wanted.update or wanted.counts_rows or wanted.outcomes_apart
    if wanted.target is not None and not may_lack_target:
        required.append(("target", wanted.target))
    for role, name in required:
        if name not in table.columns:
            raise missing(role, name, table)
    roles = Roles(wanted.ids or [], wanted.time or None, wanted.target or None)
    if wanted.ids is None and "unique_id" in table.columns:
        roles.ids = ["unique_id"]
    if roles.time is None and "ds" in table.columns:
        roles.time = "ds"
    if roles.target is None and "y" in table.columns:
        roles.target = "y"
    return roles


def _unassigned(
    table: pd.DataFrame, roles: Roles, wanted: Wanted, with_index: bool = False
) -> list[str]:
    """The columns that have no role yet."""
    taken = [*roles.ids, roles.time, roles.target, *wanted.further_keys, *wanted.numeric]
    taken += [OUTPUT_TYPE] if wanted.model else []
    names = [name for name in table.columns if name not in taken]
    return names if with_index else [name for name in names if not columns.is_saved_index(name)]


def _usually_named(role: str, names: Sequence[str]) -> list[str]:
    """Those of the names that people commonly give to a column with this role."""
    return [name for name in names if columns.simplified(name) in _USUAL_NAMES[role].split()]


def _sole(role: str, candidates: list[str]) -> str | None:
    """The one candidate, if there is any. A choice among several is the user's to make."""
    if len(candidates) > 1:
        shown = " or ".join(map(repr, candidates[:_MOST_CANDIDATES_SHOWN]))
        raise InputError(f"The {role} could be {shown}. Name it with --{role}-col.")
    return candidates[0] if candidates else None


def _find_time(table: pd.DataFrame, candidates: list[str]) -> str | None:
    dated = [name for name in candidates if columns.is_dated(table[name])]
    # A folder such as export=2024-01-31 gives way to dates in the files.
    dated = [name for name in dated if table[name].dtype != "category"] or dated
    usual = _usually_named("time", candidates)
    both = [name for name in usual if name in dated]
    return _sole("time", both or dated or usual)


def _find_ids(table: pd.DataFrame, key: list[str], candidates: list[str]) -> list[str]:
    """At most one column. Times that repeat show that there must be one."""
    texts = [name for name in candidates if not columns.is_numeric(table[name])]
    usual = _usually_named("id", candidates)
    if table.duplicated(key).any():
        found = _sole("id", usual or texts)
    else:
        found = _sole("id", [name for name in usual if name in texts or _is_surely_an_id(name)])
    return [] if found is None else [found]


def _is_surely_an_id(name: str) -> bool:
    """Whether the name marks an id, even where the values are numbers."""
    simple = columns.simplified(name)
    return "id" in simple or simple == "sku"


def _find_target(
    table: pd.DataFrame, roles: Roles, wanted: Wanted, options: ReadOptions
) -> str | None:
    """The target, or None if each column is a series."""
    may_be_wide = wanted.job == "forecast" and not roles.ids
    if options.wide:
        if not may_be_wide:
            raise InputError("--wide is for forecast, on a table with no id column.")
        return None
    candidates = _unassigned(table, roles, wanted)
    numeric = [name for name in candidates if columns.is_numeric(table[name])]
    target = _sole("target", _usually_named("target", numeric or candidates))
    if target is None and may_be_wide and len(numeric) > 1:
        return None
    if target is None and wanted.job == "forecast":
        target = _sole("target", numeric)
    if target is None:
        raise missing("target", "y", table)
    return target


def _series_in_rows(
    table: pd.DataFrame, roles: Roles, wanted: Wanted, options: ReadOptions
) -> Roles:
    """The roles in a table with no time column, whose header must then hold the times."""
    candidates = _unassigned(table, roles, wanted)
    times = [name for name in candidates if columns.has_digit(name)]
    if wanted.job != "forecast" or not _are_times(times):
        raise missing("time", "ds", table)
    options.say("Read each row as a series, with the times in the header.")
    labels = [name for name in candidates if name not in times]
    further_ids = [name for name in labels[1:] if not columns.is_numeric(table[name])]
    return Roles(roles.ids or labels[:1] + further_ids, time=None, target=None)


def _are_times(names: list[str]) -> bool:
    if len(names) < _FEWEST_TIMES_IN_A_HEADER:
        return False
    return all(_YEAR.fullmatch(name) for name in names) or dates.looks_like_dates(names)


def _say_what_was_found(named: Roles, roles: Roles, options: ReadOptions) -> None:
    found = []
    if roles.ids != named.ids:
        found.append(f"{roles.ids[0]!r} as the id")
    if roles.time != named.time:
        found.append(f"{roles.time!r} as the time")
    if roles.target != named.target:
        found.append(f"{roles.target!r} as the target")
    if found:
        options.say(f"Took {', '.join(found)}.")

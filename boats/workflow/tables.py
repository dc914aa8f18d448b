"""Read a workflow's files as tables with the columns that its job needs."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from boats.errors import InputError
from boats.files import reading
from boats.files.options import ReadOptions
from boats.files.reading import Table
from boats.files.roles import Wanted
from boats.jobs.columns import check_target_is_not_renamed
from boats.jobs.combine.job import CombineJob
from boats.jobs.options import listed
from boats.jobs.registry import AnyJob

_PRESETS = ("fast", "standard")
_FLAG = re.compile(
    r"--(?P<name>[a-z]+(?:-[a-z]+)?)"
    r"(?: (?P<value>sum|dmy|mdy|excel|integer|cp\d+|%\S*\w|[.,](?= |$)))?"
)


def _as_key(flag: re.Match[str]) -> str:
    table = "options" if flag["name"].endswith(("-col", "resample", "freq")) else "read"
    value = f' = "{flag["value"]}"' if flag["value"] else ""
    return f"[{table}] {flag['name'].replace('-', '_')}{value}"


@contextlib.contextmanager
def _blaming(file: str) -> Iterator[None]:
    """Name the file in an error. The reader names flags, which a workflow file has as keys."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {_FLAG.sub(_as_key, str(error))}") from None


def wanted_by(job: str, arguments: dict[str, Any]) -> Wanted:
    """What a first run needs of a file."""
    experts = listed(arguments.get("experts"))
    columns = [name for name in experts if isinstance(name, str) and name not in _PRESETS]
    id_col = arguments.get("id_col")
    return Wanted(
        job,
        ids=None if id_col is None else listed(id_col),
        time=arguments.get("time_col"),
        target=arguments.get("target_col"),
        numeric=[*listed(arguments.get("exog")), *columns],
        are_events=bool(arguments.get("resample")),
        regressors=listed(arguments.get("exog")),
        find_experts=job == "combine" and not experts,
    )


def _parse_later(data: bytes, wanted: Wanted, exact: Wanted, options: ReadOptions) -> Table:
    """A later file has the first one's columns, unless it is wide and gets them by melting."""
    try:
        return reading.parse(data, exact, options)
    except InputError:
        if (exact.time, exact.target) != ("ds", "y") or wanted.job != "forecast":
            raise
        table = reading.parse(data, replace(wanted, update=True), options)
        if (table.ids, table.time, table.target) != (exact.ids, exact.time, exact.target):
            raise
        return table


def _like(wanted: Wanted, ids: Any, time: Any, target: Any) -> Wanted:
    return replace(wanted, ids=list(ids), time=time, target=target, update=True)


def read(
    files: list[tuple[str, bytes]], wanted: Wanted, options: ReadOptions, job: AnyJob | None
) -> list[Table]:
    """The files that have rows. `job` is the store's, if it has had a run."""
    exact = None
    known = {"cutoff", "horizon", *wanted.numeric}
    if job is not None:
        wanted = replace(wanted, numeric=[*wanted.numeric, *map(str, job.columns)])
        wanted.regressors = [*map(str, job.regressors)]
        wanted.find_experts &= isinstance(job, CombineJob) and not job.listed
        exact = _like(wanted, job.layout.ids, job.layout.time, job.layout.target)
        known.update(map(str, job.known_columns))
    tables = []
    for name, data in files:
        with _blaming(name):
            if exact is None:
                table = reading.parse(data, wanted, options)
                exact = _like(wanted, table.ids, table.time, table.target)
            else:
                table = _parse_later(data, wanted, exact, options)
                # Once the files are merged, the others' target would hide that this one lacks it.
                check_target_is_not_renamed(table.frame, exact.target, known)
        known.update(table.frame.columns)
        if len(table.frame):
            tables.append(table)
    return tables

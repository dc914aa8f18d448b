"""Read a workflow's files as tables with the columns that its job needs."""

import contextlib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from boats.errors import InputError
from boats.files import limits, parquet, reading, roles, times_of_day
from boats.files.options import ReadOptions
from boats.files.parquet import FolderColumns
from boats.files.reading import Table
from boats.files.roles import Wanted
from boats.frames import ids as series_ids
from boats.frames import spelling
from boats.jobs.columns import check_target_is_not_renamed
from boats.jobs.combine.job import CombineJob
from boats.jobs.options import listed
from boats.jobs.registry import AnyJob

Faults = dict[str, str]  # why each file that was set aside cannot be read

_PRESETS = ("fast", "standard")
_FLAG = re.compile(
    r"--(?P<name>[a-z]+(?:-[a-z]+)?)"
    r"(?: (?P<value>sum|dmy|mdy|excel|integer|Date\+Time|cp\d+|%\S*\w|[.,](?= |$)))?"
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
    except MemoryError:
        raise InputError(f"{file}: It does not fit in memory. {limits.USE_DASK}") from None
    except OSError as error:
        raise InputError(f"{file}: {error.strerror or error}.") from None


@contextlib.contextmanager
def setting_aside(file: str, faults: Faults) -> Iterator[None]:
    """A file that cannot be read stops no other."""
    try:
        with _blaming(file):
            yield
    except InputError as error:
        faults[file] = str(error)


def wanted_by(job: str, arguments: dict[str, Any]) -> Wanted:
    """What a first run needs of a file."""
    experts = listed(arguments.get("experts"))
    columns = [name for name in experts if isinstance(name, str) and name not in _PRESETS]
    id_col = arguments.get("id_col")
    model = arguments.get("model_col")
    if model is not None:
        columns = listed(arguments.get("value_col"))
    return Wanted(
        job,
        ids=None if id_col is None else listed(id_col),
        time=arguments.get("time_col"),
        target=arguments.get("target_col"),
        numeric=[*listed(arguments.get("exog")), *columns],
        are_events=bool(arguments.get("resample")),
        counts_rows=arguments.get("resample") == "count",
        regressors=listed(arguments.get("exog")),
        find_experts=job == "combine" and not experts and model is None,
        cutoff=arguments.get("cutoff_col", "cutoff"),
        model=model,
        value=arguments.get("value_col"),
        quantile=arguments.get("quantile_col"),
        as_of=arguments.get("as_of_col"),
        outcomes_apart="outcomes" in arguments,
    )


def _labels(in_folders: FolderColumns) -> FolderColumns:
    """Those of a file's folders that may tell series apart, such as shop=007."""
    pairs = in_folders.items()
    return {name: value for name, value in pairs if not roles.names_a_time(name, value or "")}


def _parse_first(
    data: bytes, wanted: Wanted, options: ReadOptions, in_folders: FolderColumns
) -> Table:
    """A file with no ids of its own takes them from its folders."""
    table = reading.parse(data, wanted, options, in_folders)
    labels = [name for name in _labels(in_folders) if name not in wanted.numeric]
    if table.ids or wanted.ids is not None or not labels:
        return table
    options.say(f"Took {', '.join(map(repr, labels))} in the folders' names as the id.")
    return reading.parse(data, replace(wanted, ids=labels), options, in_folders)


def _check_folders_are_apart(tables: list[Table], labels: list[FolderColumns]) -> None:
    """Refuse to merge rows that only their folders tell apart."""
    if len({str(label) for label in labels}) < 2:
        return
    ids = tables[0].ids
    unused = sorted({name for label in labels for name in label} - set(ids))
    if not unused:
        return
    keys = [*ids, tables[0].time]
    frames = [
        table.frame[keys].assign(**{name: str(label.get(name)) for name in unused})
        for table, label in zip(tables, labels, strict=True)
    ]
    if series_ids.stack(frames).drop_duplicates().duplicated(keys).any():
        every_id = ", ".join(f'"{name}"' for name in [*unused, *ids])
        raise InputError(
            f"Files in different {unused[0]}= folders have the same ids and times. If they are "
            f"different series, set [options] id_col = [{every_id}]. If later files replace "
            "earlier ones, set id_col without the folders."
        )


def spelt_as_stored(table: Table, stored_ids: pd.DataFrame) -> Table:
    """A stored series whose id has an invisible character goes on, though the reader trims ids."""
    frame = table.frame.copy(deep=False)
    for name in table.ids:
        untidy = spelling.untidy(stored_ids[name])
        known = set(stored_ids[name]) if untidy else set()
        spellings = {tidy: stored for stored, tidy in untidy.items() if tidy not in known}
        frame[name] = spelling.replaced(frame[name], spellings)
    return table._replace(frame=frame)


def _parse_later(
    data: bytes, wanted: Wanted, exact: Wanted, options: ReadOptions, in_folders: FolderColumns
) -> Table:
    """A later file has the first one's columns, unless it is wide and gets them by melting."""
    try:
        return reading.parse(data, exact, options, in_folders)
    except InputError:
        if times_of_day.is_joined(exact.time):
            wanted = replace(wanted, time=exact.time)
        elif exact.time != "ds":
            raise
        if exact.target != "y" or wanted.job != "forecast":
            raise
        table = reading.parse(data, replace(wanted, update=True), options, in_folders)
        if (table.ids, table.time, table.target) != (exact.ids, exact.time, exact.target):
            raise
        return table


def _like(wanted: Wanted, ids: Any, time: Any, target: Any) -> Wanted:
    return replace(wanted, ids=list(ids), time=time, target=target, update=True)


def _check_suits(job: AnyJob, frame: pd.DataFrame) -> None:
    """Refuse what the update would, such as another kind of time, while the file is known."""
    if job.layout.target not in frame.columns:  # it may bring only an expert that is about to join
        frame = frame.assign(**{str(job.layout.target): float("nan")})
    job.read_update(frame)


def has_only_outcomes(table: Table, as_of: str | None) -> bool:
    return set(table.frame.columns) - {*table.ids, table.time, as_of} == {table.target}


def _led_by_a_whole_file(
    files: list[tuple[str, bytes]], wanted: Wanted, options: ReadOptions
) -> list[tuple[str, bytes]]:
    """The first file of a `combine` may lack the outcomes. One that shows every role leads."""
    quiet = replace(options, say=lambda line: None)
    for place, (name, data) in enumerate(files):
        with setting_aside(name, {}):
            _parse_first(data, _of_file(wanted, name), quiet, parquet.folder_columns(name))
            return [files[place], *files[:place], *files[place + 1 :]]
    return files


def _of_file(wanted: Wanted, name: str, outcome_files: Collection[str] = ()) -> Wanted:
    if name in outcome_files:
        return wanted.of_outcomes()
    return replace(wanted, folder=Path(name).parent.name)


def read(
    files: list[tuple[str, bytes]],
    wanted: Wanted,
    options: ReadOptions,
    job: AnyJob | None,
    faults: Faults,
    outcome_files: Collection[str] = (),
) -> list[Table]:
    """The sound files that have rows. `job` is the store's, if it has had a run."""
    exact = None
    known = {"horizon", wanted.as_of, *wanted.further_keys, *wanted.numeric}
    places = {name: place for place, (name, _) in enumerate(files)}
    if job is not None:
        wanted = replace(wanted, numeric=[*wanted.numeric, *map(str, job.columns)])
        wanted.regressors = [*map(str, job.regressors)]
        wanted.find_experts &= isinstance(job, CombineJob) and not job.listed
        exact = _like(wanted, job.layout.ids, job.layout.time, job.layout.target)
        known.update(map(str, job.known_columns))
    elif wanted.job == "combine" and len(files) > 1:
        files = _led_by_a_whole_file(files, wanted, options)
    expects_target = not wanted.outcomes_apart
    found = []
    for name, data in files:
        in_folders = parquet.folder_columns(name)
        with setting_aside(name, faults):
            if exact is None:
                own = _of_file(wanted, name, outcome_files)
                table = _parse_first(data, own, options, in_folders)
                exact = _like(wanted, table.ids, table.time, table.target)
                expects_target &= wanted.job != "combine" or not has_only_outcomes(
                    table, wanted.as_of
                )
            else:
                own = _of_file(exact, name, outcome_files)
                table = _parse_later(data, wanted, own, options, in_folders)
                # Once the files are merged, the others' target would hide that this one lacks it.
                if expects_target:
                    check_target_is_not_renamed(table.frame, exact.target, known)
            if job is not None and len(table.frame):
                _check_suits(job, table.frame)
        if name in faults:
            continue
        known.update(table.frame.columns)
        if len(table.frame):
            found.append(table._replace(file=name))
        else:  # as on a shut day, but it may also be a server's one-line error
            options.say(f"{name} has no rows.")
    tables = sorted(found, key=lambda table: places[table.file])
    labels = [_labels(parquet.folder_columns(table.file)) for table in tables]
    if wanted.ids is None:
        _check_folders_are_apart(tables, labels)
    return tables

"""Find a workflow's new and changed files, and merge their rows."""

import glob
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from boats.aliases import Json
from boats.errors import InputError
from boats.files.reading import Table
from boats.jobs.notes import Notes
from boats.panel import ids as series_ids
from boats.workflow.spec import Workflow


def _paths(workflow: Workflow) -> list[Path]:
    found = set()
    for pattern in map(os.path.expanduser, workflow.inputs):
        if "://" in pattern:
            raise InputError(f"input must name local files, not {pattern}.")
        for name in glob.glob(pattern, root_dir=workflow.home, recursive=True):
            path = workflow.home / name
            found |= set(path.rglob("*")) if path.is_dir() else {path}
    store = Path(workflow.store.url)
    wanted = (
        p for p in found if not p.name.startswith((".", "_", "~$")) and not p.is_relative_to(store)
    )
    return sorted(path for path in wanted if path.is_file())


def changed(workflow: Workflow, ledger: Json) -> Iterator[tuple[str, bytes]]:
    """Each file that `ledger` does not hold as it is now. Brings the ledger up to date."""
    for path in _paths(workflow):
        name = os.path.relpath(path, workflow.home)
        status = path.stat()
        # The change time moves even when a copy keeps the size and the modification time.
        stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        known = ledger.get(name, {})
        if known.get("stamp") != stamp:
            data = path.read_bytes()
            ledger[name] = {"stamp": stamp, "sha256": hashlib.sha256(data).hexdigest()}
            if ledger[name]["sha256"] != known.get("sha256") and data.strip():
                yield name, data


def merge(tables: list[Table], job: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """One frame, as if the files had come one by one, and notes on cells where they disagree."""
    if len(tables) == 1:
        return tables[0].frame, None
    ids = tables[0].ids
    time = tables[0].time
    if len({(t.frame[time].dtype.kind, hasattr(t.frame[time].dtype, "tz")) for t in tables}) > 1:
        raise InputError(f"The new files hold different kinds of time in {time!r}.")
    frame = series_ids.stack([table.frame for table in tables])
    keys = [*ids, time, "cutoff"] if "cutoff" in frame.columns else [*ids, time]
    again = frame.duplicated(keys, keep=False)
    if not again.any():
        return frame, None
    groups = frame[again].groupby(keys, observed=True, sort=False)
    settled = (groups.first() if job == "combine" else groups.last()).reset_index()
    disputed = settled[(groups.nunique() > 1).any(axis=1).to_numpy()][ids]
    codes = series_ids.number(disputed)
    notes = Notes()
    stands = "first" if job == "combine" else "last"
    notes.count_rows(
        codes, "changed", f"{{}} row(s) differ between the new files. The {stands} values stand."
    )
    owners = series_ids.take(disputed, pd.Series(codes).drop_duplicates().sort_values().index)
    return series_ids.stack([frame[~again], settled]), notes.frame(owners) if notes else None

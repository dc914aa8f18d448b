"""Find a workflow's new and changed files."""

import glob
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from boats.aliases import Json
from boats.errors import InputError
from boats.files import limits
from boats.jobs.options import listed
from boats.store import inventory
from boats.workflow.spec import Workflow
from boats.workflow.tables import Faults, setting_aside

_HAS_CHANGE_TIMES = os.name == "posix"  # Windows gives the time of creation in its place


def _paths(workflow: Workflow, patterns: list[str]) -> list[Path]:
    found = set()
    for pattern in map(os.path.expanduser, patterns):
        if "://" in pattern:
            raise InputError(f"input must name local files, not {pattern}.")
        for name in glob.glob(pattern, root_dir=workflow.home, recursive=True):
            path = workflow.home / name
            found |= set(path.rglob("*")) if path.is_dir() else {path}
    store = Path(workflow.store.url)
    wanted = (
        p for p in found if not p.name.startswith((".", "_", "~$")) and not p.is_relative_to(store)
    )
    return sorted(path for path in wanted if path.is_file() and not _is_output(workflow, path))


def _is_output(workflow: Workflow, path: Path) -> bool:
    """The workflow's own output is no input, and a file of history must not be written over."""
    if path.resolve() != workflow.output:
        return False
    contents = path.read_bytes()
    if b"horizon" not in contents or b"forecast" not in contents:
        raise InputError(f"output would write over the input {path.name}. Give it another name.")
    return True


def _name(path: Path, home: Path) -> str:
    try:
        return os.path.relpath(path, home)
    except ValueError:  # on Windows, no relative path leads to another drive
        return str(path)


def outcome_files(workflow: Workflow) -> set[str]:
    """Those that the option `outcomes` names."""
    paths = _paths(workflow, listed(workflow.options.get("outcomes")))
    return {_name(path, workflow.home) for path in paths}


def remembered(workflow: Workflow, stored: Json) -> Json:
    """The ledger of files that have been read, less those that no kept run has seen.

    A file is not forgotten at once, since reading it again would undo any later corrections.
    """
    oldest_run = inventory.number(stored["runs"][0]["name"]) if stored["runs"] else 0
    this_run = inventory.last_number(stored) + 1
    ledger = {}
    for name, known in stored["inputs"].items():
        missed_since = known.get("missed_since", this_run)
        if os.path.exists(workflow.home / name):
            ledger[name] = {key: known[key] for key in ("stamp", "sha256")}
        elif missed_since > oldest_run:
            ledger[name] = known | {"missed_since": missed_since}
    return ledger


def changed(workflow: Workflow, ledger: Json, faults: Faults) -> Iterator[tuple[str, bytes]]:
    """Each file that `ledger` does not hold as it is now. Brings the ledger up to date."""
    for path in _paths(workflow, [*workflow.inputs, *listed(workflow.options.get("outcomes"))]):
        name = _name(path, workflow.home)
        known = ledger.get(name, {})
        with setting_aside(name, faults):
            status = path.stat()
            # The change time moves even when a copy keeps the size and the modification time.
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            if known.get("stamp") == stamp and _HAS_CHANGE_TIMES:
                continue
            data = limits.read_file(path)
        if name in faults:
            continue
        ledger[name] = known | {"stamp": stamp, "sha256": hashlib.sha256(data).hexdigest()}
        if ledger[name]["sha256"] != known.get("sha256") and data.strip():
            yield name, data


def leave_unread(ledger: Json, stored: Json, faults: Faults) -> None:
    """Put back what the ledger said of the faulty files, so that each run tries them again."""
    for name in faults:
        ledger.pop(name, None)
        if name in stored["inputs"]:
            ledger[name] = stored["inputs"][name]

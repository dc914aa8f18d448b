"""The commit log. A commit creates the next numbered manifest in `log/`, only if that is absent.

So of two writers that start from the same commit, one fails, whatever became of their locks.

`store.json` is a copy of the newest entry with its number, and may lag behind. Without a number it
is of format 1, or was put there to roll back. It then counts in place of the log.
"""

import contextlib
import re
import uuid
from dataclasses import dataclass

from boats.aliases import Json
from boats.errors import StoreBusyError, StoreError
from boats.state import formats
from boats.store import documents, inventory, retention
from boats.store.documents import DamagedError
from boats.store.folder import Folder, unconfirmed_on_failure

NAME = "store.json"
_ENTRY = re.compile(r"\d{12}\.json")
_ENTRIES_KEPT = 2
_REMEDY = "Restore it, or ask `boats verify` which run to roll back to."


@dataclass(frozen=True)
class Head:
    """A store as its newest commit has left it."""

    manifest: Json | None
    number: int  # of the newest entry
    is_logged: bool = True
    is_ahead_of_copy: bool = False


def entry_name(number: int) -> str:
    return f"log/{number:012d}.json"


def numbers(folder: Folder) -> list[int]:
    names = filter(_ENTRY.fullmatch, folder.names("log"))
    return [int(name.removesuffix(".json")) for name in names]


def read_manifest(folder: Folder, name: str) -> Json:
    """Its job is in the current format, whereas `format` is that of the latest run's files."""
    manifest = documents.read(folder, name, _REMEDY)
    if "job" in manifest:
        manifest["job"] = formats.upgrade_settings(manifest["job"], manifest["format"])
    manifest["format"] = manifest.pop("run_format", manifest["format"])
    manifest.pop("writer", None)
    return manifest


def _encoded(manifest: Json, number: int) -> bytes:
    # A release without the log refuses the current format, so it cannot write past the log.
    versions = {"format": formats.CURRENT, "run_format": manifest["format"]}
    return documents.encode(manifest | versions | {"commit": number})


def _read_entry(folder: Folder, number: int) -> Json:
    manifest = read_manifest(folder, entry_name(number))
    del manifest["commit"]
    return manifest


def head(folder: Folder) -> Head:
    # The log is listed first, so that a commit in between cannot pair an old copy with its number.
    newest = max(numbers(folder), default=0)
    try:
        copy = read_manifest(folder, NAME)
    except (FileNotFoundError, NotADirectoryError):
        if inventory.runs_in(folder, "runs", "state"):
            raise DamagedError(f"The store {folder.url} is missing {NAME}. {_REMEDY}") from None
        return Head(None, newest, is_logged=False)
    copied = copy.pop("commit", None)
    if copied is None:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError, DamagedError):
            copy = retention.rolled_back(copy, _read_entry(folder, newest))
        return Head(copy, newest, is_logged=False)
    if copied >= newest:
        return Head(copy, copied)
    try:
        return Head(_read_entry(folder, newest), newest, is_ahead_of_copy=True)
    except FileNotFoundError:
        if max(numbers(folder), default=0) == newest:
            raise
        return head(folder)  # later commits have replaced it


def publish(folder: Folder, newest: Head) -> None:
    assert newest.manifest is not None
    folder.write(NAME, _encoded(newest.manifest, newest.number))


def _overtaken(folder: Folder) -> StoreError:
    return StoreBusyError(
        f"Another run has committed to {folder.url} since this one began, so this one was not "
        "saved. Run it again."
    )


def append(folder: Folder, base: Head, manifest: Json) -> Head:
    """Commit a manifest. Raises StoreBusyError unless `base` is still the newest commit."""
    new = Head(manifest, base.number + 1)
    # Two writers can commit the same manifest, and each must be able to tell its own entry.
    signed = manifest | {"writer": uuid.uuid4().hex}
    if not folder.create(entry_name(new.number), _encoded(signed, new.number)):
        raise _overtaken(folder)
    with unconfirmed_on_failure():
        _confirm(folder, base, manifest)
    return new


def _confirm(folder: Folder, base: Head, manifest: Json) -> None:
    """Check that a new entry is the newest, and lead readers to it."""
    new = Head(manifest, base.number + 1)
    logged = numbers(folder)
    if max(logged, default=0) > new.number:
        # Either another writer has built on this run, or the number was free because it is old.
        adds_run = base.manifest is not None and manifest["runs"][-1:] != base.manifest["runs"][-1:]
        if adds_run and manifest["runs"][-1] in _read_entry(folder, max(logged))["runs"]:
            return
        raise _overtaken(folder)
    try:
        publish(folder, new)
        for old in logged[:-_ENTRIES_KEPT]:
            folder.remove(entry_name(old))
    except OSError:
        if not base.is_logged:  # only a numbered copy leads readers to the log
            raise

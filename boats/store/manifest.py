"""`store.json`: the list of committed runs. Replacing it is the one step that commits a run."""

import contextlib
import datetime
import json
import re
import uuid
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from boats.aliases import Json
from boats.errors import StoreError
from boats.state import formats
from boats.store import locks
from boats.store.folder import Folder
from boats.store.parts import Writer

NAME = "store.json"
KEEP_STATES = 2
_RUN = re.compile(r"\d{6,}-[0-9a-f]{8}")


def _checksum(manifest: Json) -> int:
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _encoded(manifest: Json) -> bytes:
    return json.dumps(manifest | {"checksum": _checksum(manifest)}, indent=1).encode()


def read(folder: Folder) -> Json | None:
    """The manifest, or None where no store has been started.

    Its job is in the current format, whereas `format` stays that of the run's files.
    """
    remedy = f"Restore it, or copy {NAME} from the newest folder in state/."
    try:
        manifest = json.loads(folder.read(NAME))
        version = int(manifest["format"])
    except (FileNotFoundError, NotADirectoryError):
        if any(_RUN.fullmatch(name) for name in folder.names("runs") + folder.names("state")):
            raise StoreError(f"The store {folder.url} is missing {NAME}. {remedy}") from None
        return None
    except (ValueError, KeyError, TypeError):
        raise StoreError(f"{NAME} in the store {folder.url} is damaged. {remedy}") from None
    if version > formats.CURRENT:
        raise StoreError(
            f"The store {folder.url} has format version {version}, which is newer than this boats "
            f"reads ({formats.CURRENT}). Upgrade boats."
        )
    if manifest.get("checksum") != _checksum(manifest):
        raise StoreError(f"{NAME} in the store {folder.url} is damaged. {remedy}")
    if "job" in manifest:
        manifest["job"] = formats.upgrade_settings(manifest["job"], version)
    return manifest


def latest(folder: Folder) -> Json:
    manifest = read(folder)
    if manifest is None or not manifest["runs"]:
        raise StoreError(f"There is no store with a finished run at {folder.url}.")
    return manifest


def count_kinds(entries: list[Json]) -> Counter[str]:
    """How many notes of each kind some parts or runs have."""
    return sum((Counter(entry["kinds"]) for entry in entries), Counter[str]())


def _run_entry(name: str, parts: list[Json]) -> Json:
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    run: Json = {"name": name, "time": now}
    for count in ("rows", "series", "notes", "flagged"):
        run[count] = sum(part[count] for part in parts)
    run["kinds"] = count_kinds(parts)
    return run


@dataclass
class Session:
    """Holds a store's lock."""

    folder: Folder
    manifest: Json
    confirm: Callable[[], None]

    def commit(self, write: Callable[[Writer], Json], keep_states: int) -> Json:
        """`write` writes the run's files, and returns the manifest's new entries."""
        runs = self.manifest["runs"]
        if not runs:  # from here on, run folders without a manifest mean damage
            self.folder.write(NAME, _encoded(self.manifest))
        self._sweep(len(runs))
        # Workers of a killed run may still be writing, so no later run shares its folder.
        name = f"{len(runs) + 1:06d}-{uuid.uuid4().hex[:8]}"
        try:
            entries = write(Writer(self.folder, f"runs/{name}/", f"state/{name}/"))
            run = _run_entry(name, entries["parts"])
            manifest = self.manifest | entries | {"format": formats.CURRENT, "runs": [*runs, run]}
            self.folder.write(f"state/{name}/{NAME}", _encoded(manifest))
            self.confirm()
        except BaseException:
            with contextlib.suppress(OSError):  # give a full disk its space back
                self.folder.remove(f"runs/{name}")
                self.folder.remove(f"state/{name}")
            raise
        self.folder.write(NAME, _encoded(manifest))
        self.manifest = manifest
        with contextlib.suppress(OSError):  # the run stands, and the next one sweeps again
            self._sweep(keep_states)
        return run

    def _sweep(self, keep_states: int) -> None:
        """Remove old state, and whatever unfinished runs left."""
        names = [run["name"] for run in self.manifest["runs"]]
        unwanted = [
            f"{place}/{name}"
            for place, kept in (("runs", set(names)), ("state", set(names[-keep_states:])))
            for name in self.folder.names(place)
            if _RUN.fullmatch(name) and name not in kept
        ]
        unwanted += [
            name for name in self.folder.names() if re.fullmatch(r"\.\w{32}\.partial", name)
        ]
        self.confirm()
        for name in unwanted:
            self.folder.remove(name)


@contextlib.contextmanager
def opened(folder: Folder) -> Iterator[Session]:
    with locks.locked(folder) as confirm:
        blank = {"format": formats.CURRENT, "runs": [], "inputs": {}}
        yield Session(folder, read(folder) or blank, confirm)

"""Check every committed file of a store, and find the newest run that is whole."""

import contextlib
import zlib
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.parquet as pq

from boats.aliases import Json
from boats.jobs.output import FRAMES
from boats.store import documents, inventory, log, manifest, retention
from boats.store.documents import DamagedError
from boats.store.folder import Folder
from boats.store.inventory import Files


def _needed(stored: Json) -> Files:
    """The files that loading a manifest's latest run reads."""
    run = stored["runs"][-1]["name"]
    return {
        f"{inventory.place(run, kind)}/{shard['name']}": written
        for shard in stored["parts"]
        for kind, written in shard["files"].items()
    }


@dataclass
class Findings:
    folder: Folder
    checked: set[str] = field(default_factory=set)
    faults: dict[str, str] = field(default_factory=dict)  # what is wrong with each bad file
    runs: int = 0
    loads: bool = False  # whether the latest run does
    whole_run: str | None = None  # the newest that can be rolled back to

    def _document(self, name: str) -> Json | None:
        self.checked.add(name)
        try:
            return documents.read(self.folder, name)
        except FileNotFoundError:
            self.faults[name] = "is missing"
        except DamagedError:
            self.faults[name] = "is damaged"
        return None

    def _file(self, name: str, written: list[int] | None) -> None:
        """Without the size and checksum that were `written`, a file need only be readable."""
        if name in self.checked:
            return
        self.checked.add(name)
        try:
            data = self.folder.read(name)
        except FileNotFoundError:
            self.faults[name] = "is missing"
            return
        if written is None:
            try:
                pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
            except (pa.ArrowException, OSError):
                self.faults[name] = "is damaged"
        elif [len(data), zlib.crc32(data)] != written:
            self.faults[name] = "is damaged"

    def _is_whole(self, stored: Json) -> bool:
        files = _needed(stored)
        for name, written in files.items():
            self._file(name, written)
        return self.faults.keys().isdisjoint(files)

    def _state(self, run: str) -> None:
        copy = self._document(f"state/{run}/{log.NAME}")
        if copy is not None and self._is_whole(copy):
            self.whole_run = run

    def _listed_files(self, run: str, keeps_state: bool) -> None:
        listing = self._document(inventory.name_of(run))
        if listing is None:
            return
        gone = () if keeps_state else (inventory.place(run, "state"), inventory.place(run, "risk"))
        for name, written in listing["files"].items():
            if not name.startswith(gone):
                self._file(name, written)
        for name in inventory.strays(self.folder, run, listing["files"]):
            self.faults[name] = "was never committed, and must be deleted"

    def _unlisted_files(self, run: str) -> None:
        for kind in FRAMES:
            place = inventory.place(run, kind)
            for name in self.folder.names(place):
                if name.endswith(".parquet"):
                    self._file(f"{place}/{name}", None)

    def _log(self) -> Json | None:
        """Returns the manifest, if it can be read."""
        copy = self._document(log.NAME)
        if copy is None:
            return None
        if "commit" in copy:
            self._document(log.entry_name(max([copy["commit"], *log.numbers(self.folder)])))
        with contextlib.suppress(DamagedError):
            return manifest.latest(self.folder)
        return None

    def check(self) -> None:
        stored = self._log()
        with_state = inventory.runs_in(self.folder, "state")
        if stored is None:
            for run in with_state:
                self._state(run)
            return
        self.runs = len(stored["runs"])
        self.loads = self._is_whole(stored)
        for run in (entry["name"] for entry in stored["runs"]):
            keeps_state = retention.keeps_state(stored, run)
            has_inventory = retention.has_inventory(stored, run)
            # Format 1 did not record which states it had deleted.
            if keeps_state and (has_inventory or run in with_state):
                self._state(run)
            if has_inventory:
                self._listed_files(run, keeps_state)
            else:
                self._unlisted_files(run)


def verify(folder: Folder) -> Findings:
    """It takes no lock and writes nothing."""
    with contextlib.suppress(DamagedError):
        manifest.latest(folder)  # raises if there is no store, or it is too new
    while True:
        commits = log.numbers(folder)
        findings = Findings(folder)
        findings.check()
        # A commit in the meantime may have pruned what seems to be missing.
        if not findings.faults or log.numbers(folder) == commits:
            return findings

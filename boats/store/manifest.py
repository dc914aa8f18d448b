"""A store's manifest, which lists its committed runs, and the session that adds to it."""

import contextlib
import datetime
import errno
import logging
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from boats.aliases import Json
from boats.errors import StoreBusyError, StoreError, cause_of, reworded
from boats.state import formats
from boats.store import documents, inventory, locks, log, retention
from boats.store.folder import Folder, UnconfirmedError
from boats.store.retention import Retention
from boats.store.shards import Writer

KEEP_STATES = 2
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT)


def read(folder: Folder) -> Json | None:
    """The manifest, or None where no store has been started.

    Its job is in the current format, whereas `format` stays that of the run's files.
    """
    return log.head(folder).manifest


def latest(folder: Folder) -> Json:
    manifest = read(folder)
    if manifest is None or not manifest["runs"]:
        raise StoreError(f"There is no store with a finished run at {folder.url}.")
    return manifest


def count_kinds(entries: list[Json]) -> Counter[str]:
    """How many notes of each kind some shards or runs have."""
    return sum((Counter(entry["kinds"]) for entry in entries), Counter[str]())


def _run_entry(name: str, shards: list[Json]) -> Json:
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    run: Json = {"name": name, "time": now}
    for count in ("rows", "series", "notes", "flagged"):
        run[count] = sum(shard[count] for shard in shards)
    run["kinds"] = count_kinds(shards)
    return run


@dataclass
class Session:
    """Holds a store's lock. Old files are deleted when it ends."""

    folder: Folder
    head: log.Head
    confirm: Callable[[], None]
    has_committed: bool = False

    @property
    def manifest(self) -> Json:
        return self.head.manifest or {"format": formats.CURRENT, "runs": [], "inputs": {}}

    def commit(self, write: Callable[[Writer], Json], keep: Retention) -> Json:
        """`write` writes the run's files, and returns the manifest's new entries."""
        if self.head.manifest is None:  # from here on, run folders without a manifest mean damage
            self._append(self.manifest)
        unfinished = self._shut_out_unfinished()
        with _tidying():
            for stale in unfinished:
                retention.remove_run(self.folder, stale)
        number = inventory.last_number(self.manifest) + 1
        # Workers of a killed run may still be writing, so no later run shares its folder.
        name = f"{number:06d}-{uuid.uuid4().hex[:8]}"
        try:
            entries = write(Writer(self.folder, name))
            run = _run_entry(name, entries["parts"])
            manifest = {"inventories_from": number} | self.manifest | entries
            manifest |= {"format": formats.CURRENT, "runs": [*self.manifest["runs"], run]}
            manifest = keep.applied(manifest)
            self.folder.write(f"state/{name}/{log.NAME}", documents.encode(manifest))
            self.confirm()
            self._adopt()
        except BaseException:
            self._discard(name)  # gives a full disk its space back
            raise
        try:
            self._append(manifest)
        except StoreBusyError:  # after any other error the run may stand, so its files stay
            self._discard(name)
            raise
        self.has_committed = True
        return run

    def prune(self, keep: Retention) -> None:
        """Commit that the runs which `keep` lets go are gone."""
        for stale in self._shut_out_unfinished():
            retention.remove_run(self.folder, stale)
        manifest = keep.applied(self.manifest)
        if manifest != self.manifest:
            self.confirm()
            self._adopt()
            self._append(manifest)
            self.has_committed = True
        retention.sweep(self.folder, self.manifest)

    def _append(self, manifest: Json) -> None:
        self.head = log.append(self.folder, self.head, manifest)

    def _adopt(self) -> None:
        """Log a manifest of format 1, or one that was rolled back to, before building on it."""
        if not self.head.is_logged:
            self._append(self.manifest)

    def _discard(self, run: str) -> None:
        with contextlib.suppress(OSError):
            retention.remove_run(self.folder, run)

    def _shut_out_unfinished(self) -> list[str]:
        """The runs that were never committed, and now never can be."""
        unfinished = retention.unfinished(self.folder, self.manifest)
        if unfinished:
            self.confirm()
            try:
                # One of their writers may only be stalled. After this commit, its own must fail.
                self._append(self.manifest)
            except OSError as error:
                if error.errno not in _DISK_IS_FULL:  # they may be what fills it
                    raise
        return unfinished


@contextlib.contextmanager
def _tidying() -> Iterator[None]:
    """No run depends on old files going, but a store that only grows must not go unnoticed."""
    try:
        yield
    except OSError as error:
        logging.getLogger("boats.store").warning(
            "%s. The old files stay, and the next run tries again.", cause_of(error)
        )


def _outcome(session: Session | None, error: OSError) -> str:
    """What a failure means for the store."""
    if isinstance(error, UnconfirmedError):
        return "The commit may or may not stand. The store is whole either way, so run it again."
    if session is not None and session.has_committed:
        return "The commit before that stands."
    return "The store is unchanged."


@contextlib.contextmanager
def opened(folder: Folder) -> Iterator[Session]:
    session = None
    try:
        with locks.locked(folder) as confirm:
            session = Session(folder, log.head(folder), confirm)
            if session.head.is_ahead_of_copy:
                with contextlib.suppress(OSError):
                    log.publish(folder, session.head)
            yield session
            if session.has_committed:
                with _tidying():
                    retention.sweep(folder, session.manifest)
    except OSError as error:
        raise reworded(error, f"{cause_of(error)}. {_outcome(session, error)}") from error

"""A lazy result reads its run long after it was loaded. A file in `readers/` keeps that run."""

import contextlib
import os
import uuid
import weakref

from boats.store import locks
from boats.store.folder import Folder

PIN_SECONDS = 7 * 24 * 3600.0
_released: set[str] = set()  # this process's remote pins that are no longer in use


def _release(folder: Folder, name: str, pid: int) -> None:
    if os.getpid() != pid:  # a forked child has only a copy
        return
    if folder.local:
        with contextlib.suppress(OSError):
            folder.remove(name)
    else:  # the garbage collector must not wait for a network
        _released.add(name)


class Pin:
    """Keeps a run's files until this object or its process ends, and for a week at most."""

    def __init__(self, folder: Folder, run: str) -> None:
        name = f"readers/{run}-{uuid.uuid4().hex}.json"
        with contextlib.suppress(OSError):  # a reader need not be allowed to write
            folder.write(name, locks.claim(PIN_SECONDS))
            weakref.finalize(self, _release, folder, name, os.getpid())


def pinned(folder: Folder) -> set[str]:
    """The runs that are being read. Pins that have ended are deleted."""
    runs = set()
    for file in folder.names("readers"):
        name = f"readers/{file}"
        if not file.endswith(".json"):
            continue
        if name not in _released and locks.is_live(folder, name):
            runs.add(file.rpartition("-")[0])
        else:
            with contextlib.suppress(OSError):  # it keeps nothing, even if it stays
                folder.remove(name)
                _released.discard(name)
    return runs

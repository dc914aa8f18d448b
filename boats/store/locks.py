"""One writer at a time. A dead writer's lock does not block the next."""

import contextlib
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator

import filelock

from boats.aliases import Json
from boats.errors import StoreBusyError, StoreError
from boats.store.folder import Folder

LEASE_SECONDS = 120.0


def _busy(folder: Folder) -> StoreBusyError:
    return StoreBusyError(f"Another run is writing to {folder.url}. Try again when it has ended.")


@contextlib.contextmanager
def locked(folder: Folder) -> Iterator[Callable[[], None]]:
    """Yields a function that raises if the lock has been lost since."""
    if not folder.local:
        with _lease(folder) as confirm:
            yield confirm
        return
    if os.path.isfile(folder.path()):
        raise StoreError(f"{folder.url} is a file. A store is a folder.")
    os.makedirs(folder.path(), exist_ok=True)
    try:
        held = filelock.FileLock(folder.path("lock")).acquire(timeout=0)
    except filelock.Timeout:
        raise _busy(folder) from None
    with held:  # the system frees it when its process dies
        yield lambda: None


def _process(pid: int) -> tuple[int, float] | None:
    """A live process's id and the time that it started."""
    import psutil

    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else (pid, process.create_time())
    except psutil.NoSuchProcess:
        return None


def _is_live(lease: Json) -> bool:
    if lease["host"] == socket.gethostname() and _process(lease["process"][0]) is None:
        return False
    return time.time() < lease["until"]


@contextlib.contextmanager
def _lease(folder: Folder) -> Iterator[Callable[[], None]]:
    """Object stores have no locks. Leases are numbered, and only one writer can create the next."""
    earlier = folder.names("leases")
    live = False
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError):
        live = bool(earlier) and _is_live(json.loads(folder.read(f"leases/{earlier[-1]}")))
    if live:
        raise _busy(folder)
    name = f"{int(earlier[-1]) + 1 if earlier else 1:012d}"
    owner = {"host": socket.gethostname(), "process": _process(os.getpid())}
    done = threading.Event()

    def write(seconds: float, mode: str = "overwrite") -> None:
        lease = json.dumps(owner | {"until": time.time() + seconds}).encode()
        folder.fs.pipe_file(folder.path(f"leases/{name}"), lease, mode=mode)

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(OSError):
                write(LEASE_SECONDS)

    def confirm() -> None:
        if folder.names("leases")[-1:] != [name]:
            raise _busy(folder)

    try:
        write(LEASE_SECONDS, "create")
    except FileExistsError:
        raise _busy(folder) from None
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        confirm()
        for old in earlier:
            folder.remove(f"leases/{old}")
        yield confirm
    finally:
        done.set()
        renewing.join()
        with contextlib.suppress(OSError):
            write(-LEASE_SECONDS)

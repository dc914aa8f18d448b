"""One writer at a time. A dead writer's lock does not block the next."""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from boats.aliases import Json
from boats.errors import StoreBusyError, StoreError
from boats.store.folder import Folder, UnconfirmedError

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


def _host() -> str:
    """Where a process id has its meaning. Containers can share a host name, but not their ids."""
    import psutil

    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        namespace = os.readlink("/proc/self/ns/pid")
    except OSError:
        # A container that hides them matches no other process.
        return uuid.uuid4().hex if psutil.LINUX else f"{socket.gethostname()} {psutil.boot_time()}"
    return f"{socket.gethostname()} {boot} {namespace}"


def _is_running(pid: int) -> bool:
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def claim(seconds: float) -> bytes:
    """A file's contents, which say that this process needs something for that long."""
    owner = {"host": _host(), "process": [os.getpid()]}
    return json.dumps(owner | {"until": time.time() + seconds}).encode()


def is_live(folder: Folder, name: str) -> bool:
    """Whether the claim in that file stands: it has time left, and its process may be running."""
    try:
        found: Json = json.loads(folder.read(name))
        if found["host"] == _host() and not _is_running(found["process"][0]):
            return False
        return time.time() < found["until"]
    except (FileNotFoundError, ValueError, KeyError):
        return False


def _leases(folder: Folder) -> list[str]:
    return [name for name in folder.names("leases") if name.isdecimal()]


@contextlib.contextmanager
def _lease(folder: Folder) -> Iterator[Callable[[], None]]:
    """Object stores have no locks. Leases are numbered, and only one writer can create the next."""
    earlier = _leases(folder)
    if earlier and is_live(folder, f"leases/{earlier[-1]}"):
        raise _busy(folder)
    name = f"{int(earlier[-1]) + 1 if earlier else 1:012d}"
    done = threading.Event()

    def extend(seconds: float) -> None:
        with contextlib.suppress(OSError):  # a lease outlasts several failed renewals
            folder.write(f"leases/{name}", claim(seconds))

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 6):
            extend(LEASE_SECONDS)

    def confirm() -> None:
        if _leases(folder)[-1:] != [name]:
            raise _busy(folder)

    try:
        has_won = folder.create(f"leases/{name}", claim(LEASE_SECONDS))
    except UnconfirmedError as error:  # a lease that nobody holds runs out by itself
        raise OSError(str(error)) from error
    if not has_won:
        raise _busy(folder)
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        confirm()
        with contextlib.suppress(OSError):  # only the newest counts
            for old in earlier:
                folder.remove(f"leases/{old}")
        yield confirm
    finally:
        done.set()
        renewing.join()
        extend(-LEASE_SECONDS)

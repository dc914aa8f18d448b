"""Writes to a local or network disk that are whole and durable, or not there."""

import contextlib
import errno
import os
import re
import time
import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

PARTIAL = re.compile(r"\.\w{32}\.partial")  # a file that is not yet whole
_REPLACE_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # in seconds
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


@contextlib.contextmanager
def drafted(path: str, data: "bytes | pa.Buffer") -> Iterator[str]:
    """Yields a synced file beside `path` that holds the data, and deletes it afterwards."""
    parent = os.path.dirname(path)
    _make_folder(parent)
    draft = os.path.join(parent, f".{uuid.uuid4().hex}.partial")
    try:
        with open(draft, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)


def replace(draft: str, path: str) -> None:
    for pause in _REPLACE_PAUSES:
        try:
            return os.replace(draft, path)
        except PermissionError:  # Windows refuses while a reader has the target open
            time.sleep(pause)
    return os.replace(draft, path)


def place_if_absent(draft: str, path: str) -> None:
    """Over NFS it can raise though it has placed the file."""
    try:
        os.link(draft, path)
    except OSError as error:
        if isinstance(error, FileExistsError) or not _is_absent(path):
            raise
        # This disk has no hard links. Windows renames only to a free name, and elsewhere the
        # store's lock keeps other writers away.
        os.rename(draft, path)


def _is_absent(path: str) -> bool:
    """`os.path.exists` would take a disk's failure for absence."""
    try:
        os.lstat(path)
    except FileNotFoundError:
        return True
    return False


def sync_parent(path: str) -> None:
    """Make a new name durable, on the file systems that can."""
    if os.name != "posix":
        return
    descriptor = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def _make_folder(path: str) -> None:
    if not os.path.isdir(path) and path != os.path.dirname(path):
        _make_folder(os.path.dirname(path))
        os.makedirs(path, exist_ok=True)
        sync_parent(path)

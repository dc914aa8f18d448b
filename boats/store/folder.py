"""A store's folder, local or remote, with writes that are whole and durable or not there."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from http import HTTPStatus
from typing import TYPE_CHECKING

from boats.aliases import StorageOptions
from boats.errors import StoreError, cause_of, naming
from boats.store import disk

if TYPE_CHECKING:
    import pyarrow as pa
    from fsspec import AbstractFileSystem

_CONFLICT_PAUSES = (0.05, 0.2, 1.0, 3.0)  # in seconds
_DELETES_AT_ONCE = 16


class UnconfirmedError(OSError):
    """A write may have taken effect, so nothing that it refers to may be deleted."""


@contextlib.contextmanager
def unconfirmed_on_failure() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnconfirmedError(cause_of(error)) from error


def _is_conflict(error: OSError) -> bool:
    """Whether S3 asks for another try, as it does when conditional writes race."""
    answer = getattr(error.__cause__, "response", None)
    details = answer.get("ResponseMetadata", {}) if isinstance(answer, dict) else {}
    return details.get("HTTPStatusCode") == HTTPStatus.CONFLICT


@dataclass
class Folder:
    url: str
    options: StorageOptions = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.url = os.fspath(self.url)
        if "://" not in self.url:  # workers may run in another folder
            self.url = os.path.abspath(os.path.expanduser(self.url))

    def __getstate__(self) -> dict[str, object]:
        return {"url": self.url, "options": self.options}

    @cached_property
    def _opened(self) -> tuple["AbstractFileSystem", str]:
        import fsspec

        try:
            # A cached listing would hide what another run has written.
            fresh = {"use_listings_cache": False} if "://" in self.url else {}
            return fsspec.core.url_to_fs(self.url, **(fresh | self.options))
        except (ImportError, TypeError, ValueError) as error:
            raise StoreError(f"Cannot reach {self.url}: {error}") from None

    @property
    def fs(self) -> "AbstractFileSystem":
        filesystem, _ = self._opened
        return filesystem

    @property
    def local(self) -> bool:
        return "file" in self.fs.protocol

    def path(self, name: str = "") -> str:
        _, root = self._opened
        return f"{root.rstrip('/')}/{name}".rstrip("/")

    @contextlib.contextmanager
    def _trying(self, action: str, name: str) -> Iterator[None]:
        """Any failure is an OSError that names the file, even one of a client such as botocore."""
        with naming(action, f"{self.url.rstrip('/')}/{name}"):
            try:
                yield
            except (OSError, StoreError, MemoryError):
                raise
            except Exception as error:
                raise OSError(str(error)) from error

    def read(self, name: str) -> bytes:
        with self._trying("read", name):
            return self.fs.cat_file(self.path(name))

    def exists(self, name: str) -> bool:
        with self._trying("look for", name):
            return self.fs.exists(self.path(name))

    def sizes(self, name: str = "") -> dict[str, int]:
        """What a folder holds, with each file's size in bytes."""
        path = self.path(name)
        try:
            with self._trying("list", name):
                found = self.fs.ls(path, detail=True)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        sizes = {}
        for entry in found:
            inner = entry["name"].rstrip("/")
            # S3 has no folders, but tools stand an empty object in for one.
            is_marker = not entry["size"] and (inner == path or inner.endswith("_$folder$"))
            if not is_marker:
                sizes[inner.rpartition("/")[2]] = entry["size"]
        return sizes

    def names(self, name: str = "") -> list[str]:
        return sorted(self.sizes(name))

    def remove(self, name: str) -> None:
        """Delete a file, or a folder with all that it holds."""
        with contextlib.suppress(FileNotFoundError), self._trying("delete", name):
            if self.local:
                self.fs.rm(self.path(name), recursive=True)
            else:
                self._remove_remotely(self.path(name))

    def _remove_remotely(self, path: str) -> None:
        """A remote `rm` would expand `*`, `?` and `[`, and pass over the keys that S3 refuses."""
        files = self.fs.find(path)
        with ThreadPoolExecutor(_DELETES_AT_ONCE) as pool:
            list(pool.map(self.fs.rm_file, files))
        if files != [path]:  # unlike S3, a server with real folders keeps the empty ones
            for folder in sorted(self.fs.find(path, withdirs=True), reverse=True):
                self.fs.rmdir(folder)

    def write(self, name: str, data: "bytes | pa.Buffer") -> None:
        path = self.path(name)
        with self._trying("write", name):
            if self.local:
                with disk.drafted(path, data) as draft:
                    disk.replace(draft, path)
                disk.sync_parent(path)
            else:
                self.fs.pipe_file(path, bytes(data))

    def create(self, name: str, data: bytes) -> bool:
        """Write a file only if it is absent. Returns False if another writer has won.

        No other writer may have the same `data`, since that is how a file is known for ours.
        Raises UnconfirmedError where the file may or may not have been written.
        """
        path = self.path(name)
        if not self.local:
            return self._has_placed(name, data, lambda: self._put_if_absent(path, data))
        with contextlib.ExitStack() as stack:
            with self._trying("write", name):
                draft = stack.enter_context(disk.drafted(path, data))
            has_won = self._has_placed(name, data, lambda: disk.place_if_absent(draft, path))
        if has_won:
            with unconfirmed_on_failure(), self._trying("sync", name):
                disk.sync_parent(path)
        return has_won

    def _has_placed(self, name: str, data: bytes, place: Callable[[], None]) -> bool:
        """NFS and S3 repeat a request whose answer is lost, and then refuse it as a duplicate."""
        try:
            with self._trying("write", name):
                place()
        except OSError as error:
            with contextlib.suppress(OSError):
                return self.read(name) == data
            raise UnconfirmedError(cause_of(error)) from error
        return True

    def _put_if_absent(self, path: str, data: bytes) -> None:
        for pause in _CONFLICT_PAUSES:
            try:
                self.fs.pipe_file(path, data, mode="create")
                return
            except OSError as error:
                if not _is_conflict(error):
                    raise
            time.sleep(pause)
        self.fs.pipe_file(path, data, mode="create")

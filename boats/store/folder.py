"""A store's folder, local or remote, with writes that are whole and durable or not there."""

import contextlib
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from boats.aliases import StorageOptions
from boats.errors import StoreError

if TYPE_CHECKING:
    import pyarrow as pa
    from fsspec import AbstractFileSystem

PARTIAL = re.compile(r"\.\w{32}\.partial")  # a local file that is not yet whole
_REPLACE_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # in seconds


def _replace(partial: str, path: str) -> None:
    for pause in _REPLACE_PAUSES:
        try:
            return os.replace(partial, path)
        except PermissionError:  # Windows refuses while a reader has the target open
            time.sleep(pause)
    return os.replace(partial, path)


def _place_if_absent(partial: str, path: str) -> None:
    try:
        os.link(partial, path)
    except OSError:
        if os.path.exists(path):
            raise FileExistsError(path) from None
        # This disk has no hard links. Windows renames only to a free name, and elsewhere the
        # store's lock keeps other writers away.
        os.rename(partial, path)


def _sync_folder(path: str) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
        except (ImportError, ValueError) as error:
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
    def _reaching(self) -> Iterator[None]:
        """A remote file system raises its client's errors, such as botocore's."""
        try:
            yield
        except (OSError, StoreError, MemoryError):
            raise
        except Exception as error:
            raise OSError(f"Cannot reach {self.url}: {error}") from error

    def read(self, name: str) -> bytes:
        with self._reaching():
            return self.fs.cat_file(self.path(name))

    def exists(self, name: str) -> bool:
        with self._reaching():
            return self.fs.exists(self.path(name))

    def sizes(self, name: str = "") -> dict[str, int]:
        """What a folder holds, with each file's size in bytes."""
        path = self.path(name)
        try:
            with self._reaching():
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
        with contextlib.suppress(FileNotFoundError), self._reaching():
            self.fs.rm(self.path(name), recursive=True)

    def write(self, name: str, data: "bytes | pa.Buffer") -> None:
        if self.local:
            self._write_locally(name, data, _replace)
            return
        with self._reaching():
            self.fs.pipe_file(self.path(name), bytes(data))

    def create(self, name: str, data: bytes) -> None:
        """Write a file only if it is absent. Raises FileExistsError if another writer has won."""
        if self.local:
            self._write_locally(name, data, _place_if_absent)
            return
        try:
            with self._reaching():
                self.fs.pipe_file(self.path(name), data, mode="create")
        except OSError as error:
            # Servers word a refusal differently, and a write can succeed though its answer is lost.
            try:
                found = self.read(name)
            except OSError:
                raise error from None
            if found != data:
                raise FileExistsError(self.path(name)) from None

    def _write_locally(
        self, name: str, data: "bytes | pa.Buffer", place: Callable[[str, str], None]
    ) -> None:
        path = self.path(name)
        parent = os.path.dirname(path)
        self._make(parent)
        partial = os.path.join(parent, f".{uuid.uuid4().hex}.partial")
        try:
            with open(partial, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            place(partial, path)
        finally:
            with contextlib.suppress(OSError):
                os.remove(partial)
        _sync_folder(parent)

    def _make(self, path: str) -> None:
        if not os.path.isdir(path):
            self._make(os.path.dirname(path))
            os.makedirs(path, exist_ok=True)
            _sync_folder(os.path.dirname(path))

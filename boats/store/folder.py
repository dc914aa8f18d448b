"""A store's folder, local or remote, with writes that are whole and durable or not there."""

import contextlib
import os
import uuid
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from boats.aliases import StorageOptions
from boats.errors import StoreError

if TYPE_CHECKING:
    import pyarrow as pa
    from fsspec import AbstractFileSystem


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

    def read(self, name: str) -> bytes:
        return self.fs.cat_file(self.path(name))

    def names(self, name: str = "") -> list[str]:
        try:
            found = self.fs.ls(self.path(name), detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(path.rstrip("/").rpartition("/")[2] for path in found)

    def remove(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm(self.path(name), recursive=True)

    def write(self, name: str, data: "bytes | pa.Buffer") -> None:
        path = self.path(name)
        if not self.local:
            self.fs.pipe_file(path, bytes(data))
            return
        parent = os.path.dirname(path)
        self._make(parent)
        partial = os.path.join(parent, f".{uuid.uuid4().hex}.partial")
        try:
            with open(partial, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, path)
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.remove(partial)
        _sync_folder(parent)

    def _make(self, path: str) -> None:
        if not os.path.isdir(path):
            self._make(os.path.dirname(path))
            os.makedirs(path, exist_ok=True)
            _sync_folder(os.path.dirname(path))

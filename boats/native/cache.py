"""A disk cache of compiled code that processes can share without a lock.

Numba's own cache numbers its files and lists them in an index, so a failed write or a second writer
can leave the index pointing at other code. Here a file is named after all that its code depends on.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import platform
import re
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from boats.native.fingerprint import fingerprint
from boats.native.folders import cache_folders

log = logging.getLogger("boats.compile")
# What reading raises if a file is absent, or names a class that has since been renamed.
_UNREADABLE = (OSError, AttributeError, ImportError)
_VERSIONS = (sys.implementation.cache_tag, platform.machine(), numba.__version__, np.__version__)
_CHECKSUM_BYTES = 32
_DIGITS_IN_NAMES = 16
_STALE_AFTER_SECONDS = 7 * 24 * 3600
_Loaded = TypeVar("_Loaded")


def defining_files(function: Callable[..., Any]) -> list[Path]:
    """The file of a function, and those of the compiled functions that it closes over."""
    files = [Path(function.__code__.co_filename)]
    for cell in function.__closure__ or ():
        if hasattr(cell.cell_contents, "py_func"):
            files += defining_files(cell.cell_contents.py_func)
    return files


def _short_digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:_DIGITS_IN_NAMES]


def _read(file: Path) -> Any:
    """A file's content, or None if it is damaged."""
    data = file.read_bytes()
    checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None


def _write(file: Path, content: bytes) -> None:
    partial = file.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        os.replace(partial, file)
    finally:
        partial.unlink(missing_ok=True)


class KernelCache:
    """The compiled forms of one function, a file for each signature and kind of CPU."""

    def __init__(self, function: Callable[..., Any], made_from: list[Path]) -> None:
        code = function.__code__
        self._sources = Path(code.co_filename).absolute().parent
        name = re.sub(r"[^\w.]", "", f"{function.__module__}.{function.__qualname__}")
        self._name = f"{name}-{code.co_firstlineno}"
        self._stem = f"{self._name}.{_short_digest(fingerprint(made_from), _VERSIONS)}"

    def _file_name(self, signature: object, cpu: object) -> str:
        return f"{self._stem}.{_short_digest(signature, cpu)}.kernel"

    def load(
        self, signature: object, cpu: object, rebuild: Callable[[object], _Loaded]
    ) -> _Loaded | None:
        """What `rebuild` makes of the saved code, or None if the function has to be compiled."""
        for folder in cache_folders(self._sources):
            with contextlib.suppress(*_UNREADABLE):
                saved = _read(folder / self._file_name(signature, cpu))
                if saved is not None:
                    saved_signature, code = saved
                    if saved_signature == signature:
                        return rebuild(code)
        log.info("compiling %s", self._name)
        return None

    def save(self, signature: object, cpu: object, pickled: bytes) -> None:
        """`pickled` holds a pair: the signature and the code."""
        folder = cache_folders(self._sources)[-1]
        with contextlib.suppress(OSError):  # a full disk costs time, never the run
            _write(folder / self._file_name(signature, cpu), pickled)
            self._remove_stale_files(folder)

    def _remove_stale_files(self, folder: Path) -> None:
        """Remove what other sources left of this function, unless they may still be in use."""
        function, _, _ = self._name.rpartition("-")
        for file in folder.glob(f"{function}-*"):
            is_old = time.time() - file.stat().st_mtime > _STALE_AFTER_SECONDS
            if is_old and not file.name.startswith(self._stem):
                file.unlink()

"""The decorators for compiled code, and a disk cache that processes can share."""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

log = logging.getLogger("boats.compile")
_PACKAGE = Path(__file__).parent.parent


@functools.cache
def _fingerprint(folder: str) -> str:
    """Numba only watches a kernel's own file, and would miss a change in one that it calls."""
    digest = hashlib.sha256()
    folders = {"native", folder, "risk", "losses"} if folder == "rules" else {"native", folder}
    for name in sorted(folders):
        for path in sorted((_PACKAGE / name).rglob("*.py")):
            source = path.read_bytes()
            if b"boats.native" in source or name == "native":
                digest.update(source)
    return digest.hexdigest()


class _SharedCache(FunctionCache):
    """Numba numbers its cache files without a lock, so two writers can swap their code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        folder = [*function.__module__.split("."), ""][1]
        self._cache_file._source_stamp = (self._cache_file._source_stamp, _fingerprint(folder))

    def _lock(self) -> FileLock:
        os.makedirs(self.cache_path, exist_ok=True)
        return FileLock(os.path.join(self.cache_path, "kernels.lock"))

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        # Numba's key pickles a closure's kernels, which differ in every process.
        return (sig, codegen.magic_tuple())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), self._lock():
            # Numba's own method first imports all that a compiler needs, which takes a second.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
        if found is None:
            log.info("compiling %s", self._name)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk or a damaged cache costs time, never the run.
        with contextlib.suppress(OSError), self._lock():
            try:
                super().save_overload(sig, data)
            except (EOFError, pickle.UnpicklingError):
                self.flush()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: serial, without the GIL, cached on disk."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in each process
        compiled._cache = _SharedCache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(nogil=True, error_model="numpy", forceinline=True, **options)(function)

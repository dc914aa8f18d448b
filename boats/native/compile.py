"""The decorators for compiled code, and a disk cache that processes can share."""

import contextlib
import logging
import os
import pickle
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from boats.native.fingerprint import fingerprint

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

log = logging.getLogger("boats.compile")
# What reading a cache raises if it is damaged, or names a class that has since been renamed.
_UNREADABLE = (EOFError, pickle.UnpicklingError, AttributeError, ImportError)
_DIGITS_IN_NAMES = 12
_STALE_AFTER_SECONDS = 7 * 24 * 3600


def defining_files(function: Callable[..., Any]) -> list[Path]:
    """The file of a function, and those of the compiled functions that it closes over."""
    files = [Path(function.__code__.co_filename)]
    for cell in function.__closure__ or ():
        if hasattr(cell.cell_contents, "py_func"):
            files += defining_files(cell.cell_contents.py_func)
    return files


class _SharedCache(FunctionCache):
    """Numba numbers its cache files without a lock, so two writers can swap their code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = fingerprint(defining_files(function))
        # Numba writes its index before the code. If other sources shared the names, a failed
        # write would leave a new index that points at their code.
        self._stem = f"{self._impl.filename_base}.{sources[:_DIGITS_IN_NAMES]}"
        stamp = (self._cache_file._source_stamp, sources)
        self._cache_file = IndexDataCacheFile(self.cache_path, self._stem, stamp)

    def _lock(self) -> FileLock:
        os.makedirs(self.cache_path, exist_ok=True)
        return FileLock(os.path.join(self.cache_path, "kernels.lock"))

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        # Numba's key pickles a closure's kernels, which differ in every process.
        return (sig, codegen.magic_tuple())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        with contextlib.suppress(OSError, *_UNREADABLE), self._lock():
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
            except _UNREADABLE:
                self.flush()
            self._remove_stale_files()

    def _remove_stale_files(self) -> None:
        """Remove what other sources left of this function, unless they may still be in use."""
        for file in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
            is_old = time.time() - file.stat().st_mtime > _STALE_AFTER_SECONDS
            if is_old and not file.name.startswith(self._stem):
                file.unlink()


def kernel(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    """Compile a function that Python calls: serial, without the GIL, cached on disk.

    If neither it nor what it calls makes an array, `allocates=False` spares it the counting of
    references each time that an array is passed on.
    """
    # Nothing calls a kernel from C, and leaving that wrapper out shortens the compilation.
    options: dict[str, Any] = {"_nrt": allocates, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in each process
        compiled._cache = _SharedCache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(nogil=True, error_model="numpy", forceinline=True, **options)(function)

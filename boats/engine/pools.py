"""This machine's threads and processes, as pools that also work in a forked child.

A child inherits a shared pool without the threads that serve it, and would wait for it for ever.
"""

import contextlib
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

_IDLE_SECONDS = 30  # before unused worker processes end
_FIRST_PID = os.getpid()


def cores() -> int:
    from dask.system import CPU_COUNT

    return CPU_COUNT


def can_start_processes() -> bool:
    """A daemon, such as a worker of Dask or of `multiprocessing.Pool`, may have no children."""
    return not multiprocessing.current_process().daemon


def threads() -> Executor:
    import dask

    return ThreadPoolExecutor(dask.config.get("num_workers", None) or cores())


@contextlib.contextmanager
def processes() -> Iterator[Executor]:
    """loky's workers do not import the caller's script, so it needs no __main__ guard."""
    import loky

    if os.getpid() == _FIRST_PID and multiprocessing.parent_process() is None:
        yield loky.get_reusable_executor(cores(), timeout=_IDLE_SECONDS)
        return
    with loky.ProcessPoolExecutor(cores()) as pool:
        yield pool

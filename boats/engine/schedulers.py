"""Choose a scheduler, and compute Dask tasks on it with a progress bar."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from boats import checks
from boats.errors import InputError
from boats.experts import pool
from boats.jobs.blocks import Block
from boats.jobs.output import Output

_LOCAL = {"sync": "sync", "synchronous": "sync", "single-threaded": "sync"}
_LOCAL |= {"threads": "threads", "threading": "threads"}
_LOCAL |= {"processes": "processes", "multiprocessing": "processes"}


def is_client(scheduler: Any) -> bool:
    return "distributed" in sys.modules and isinstance(scheduler, sys.modules["distributed"].Client)


def is_address(scheduler: Any) -> bool:
    return isinstance(scheduler, str) and ":" in scheduler


def resolve(scheduler: Any) -> Any:
    """A Client, an address, a local scheduler, or None if the choice is ours."""
    if scheduler is None and "dask" in sys.modules:
        scheduler = sys.modules["dask"].config.get("scheduler", None)
        if scheduler in ("dask.distributed", "distributed"):
            scheduler = sys.modules["distributed"].default_client()
    if hasattr(scheduler, "scheduler_address"):
        return scheduler.scheduler_address
    if scheduler is None or is_client(scheduler) or is_address(scheduler) or callable(scheduler):
        return scheduler
    if not isinstance(scheduler, str) or scheduler not in _LOCAL:
        raise checks.unknown(
            "scheduler", scheduler, ["sync", "threads", "processes", "tcp://host:port"]
        )
    return _LOCAL[scheduler]


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """The resolved scheduler, with a Client in place of an address."""
    scheduler = resolve(scheduler)
    if not is_address(scheduler):
        yield scheduler
        return
    from distributed import Client

    try:
        client = Client(scheduler, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client


def cores() -> int:
    from dask.system import CPU_COUNT

    return CPU_COUNT


def compute(tasks: Sequence[Any], scheduler: Any, advance: Callable[[], None]) -> list[Any]:
    """The values of delayed tasks, on a connected scheduler."""
    import dask
    from dask.callbacks import Callback

    if is_client(scheduler):
        from distributed import as_completed

        futures = scheduler.compute(list(tasks))
        try:
            for future in as_completed(futures, loop=scheduler.loop):
                if future.status == "error":
                    future.result()
                advance()
            return scheduler.gather(futures)
        finally:
            scheduler.cancel(futures)
    options: dict[str, Any] = {}
    if scheduler == "processes":
        import loky

        # loky's workers do not import the caller's script, so it needs no __main__ guard.
        options = {"pool": loky.get_reusable_executor(cores(), timeout=30), "chunksize": 1}
    keys = {task.key for task in tasks}
    try:
        with Callback(posttask=lambda key, *rest: advance() if key in keys else None):
            return list(dask.compute(*tasks, scheduler=scheduler, optimize_graph=False, **options))
    except InputError as error:
        raise getattr(error, "exception", error) from None  # without the worker's traceback


_limit_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """BLAS has one limit for the process, which the last block to end restores. OpenMP has one
    for each thread."""
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    with _limit_lock:
        _blas_limits.append(pools.select(user_api="blas").limit(limits=1))
    try:
        with pools.select(user_api="openmp").limit(limits=1):
            yield
    finally:
        with _limit_lock:
            _blas_limits.pop().restore_original_limits()


def run_block(block: Block) -> Output:
    compiled = all(map(pool.is_compiled, block.job.pool)) or not len(block.panel.ids)
    with contextlib.nullcontext() if compiled else _one_thread():
        return block.run()

"""Choose a scheduler, and compute Dask tasks on it."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from boats import checks
from boats.aliases import Scheduler
from boats.engine import pools
from boats.engine.completions import Completions
from boats.errors import InputError

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from distributed import Client

# A Client, an address, a local scheduler's name or function, or None if the choice is ours.
Resolved: TypeAlias = "Client | str | Callable[..., Any] | None"
Advance = Callable[[], None]

_LOCAL_NAMES = {
    **dict.fromkeys(("sync", "synchronous", "single-threaded"), "sync"),
    **dict.fromkeys(("threads", "threading"), "threads"),
    **dict.fromkeys(("processes", "multiprocessing"), "processes"),
}
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of it changes a result."""

    scheduler: "Scheduler | Resolved" = None
    progress: bool | None = None

    def overridden(self, scheduler: "Scheduler | Resolved", progress: bool | None) -> "Execution":
        """For a later run: these settings unless it has its own, and never a closed Client."""
        if scheduler is None and getattr(self.scheduler, "status", None) != "closed":
            scheduler = self.scheduler
        return Execution(scheduler, self.progress if progress is None else progress)


def is_client(scheduler: object) -> "TypeGuard[Client]":
    return "distributed" in sys.modules and isinstance(scheduler, sys.modules["distributed"].Client)


def is_default_client(scheduler: object) -> bool:
    """Whether it is the Client that a Dask frame's own `compute` uses."""
    return is_client(scheduler) and scheduler is _configured()


def is_address(scheduler: object) -> bool:
    return isinstance(scheduler, str) and ":" in scheduler


def _is_in_task() -> bool:
    """Whether this thread is running a task for a cluster's worker."""
    if "distributed" not in sys.modules:
        return False
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True


def _configured() -> Any:
    """The scheduler in Dask's configuration, if Dask is in use."""
    if "dask" not in sys.modules:
        return None
    if _is_in_task():  # the cluster has given this work one thread, and may have no other free
        return "sync"
    scheduler = sys.modules["dask"].config.get("scheduler", None)
    if scheduler in ("dask.distributed", "distributed"):
        return sys.modules["distributed"].default_client()
    return scheduler


def resolve(scheduler: "Scheduler | Resolved") -> Resolved:
    given = _configured() if scheduler is None else scheduler
    if hasattr(given, "scheduler_address"):  # a cluster
        return given.scheduler_address
    if given is None or is_client(given) or is_address(given) or callable(given):
        return given
    if not isinstance(given, str) or given not in _LOCAL_NAMES:
        raise checks.unknown(
            "scheduler", given, ["sync", "threads", "processes", "tcp://host:port"]
        )
    return _LOCAL_NAMES[given]


@contextlib.contextmanager
def connected(scheduler: "Scheduler | Resolved") -> Iterator[Resolved]:
    """The resolved scheduler, with a Client in place of an address."""
    resolved = resolve(scheduler)
    with contextlib.ExitStack() as stack:
        if is_address(resolved):
            resolved = stack.enter_context(_client_at(str(resolved)))
        if is_client(resolved) and _is_in_task():
            # A task that waits for others must give up its thread, or they may never start.
            stack.enter_context(sys.modules["distributed"].worker_client())
        yield resolved


def _client_at(address: str) -> "Client":
    from distributed import Client

    try:
        return Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


def compute(tasks: "Sequence[Delayed]", scheduler: Resolved, advance: Advance) -> list[Any]:
    """The values of delayed tasks, on a connected scheduler."""
    if is_client(scheduler):
        return _compute_on_cluster(tasks, scheduler, advance)
    return _compute_locally(tasks, scheduler, advance)


def _compute_on_cluster(
    tasks: "Sequence[Delayed]", client: "Client", advance: Advance
) -> list[Any]:
    futures = client.compute(list(tasks))
    try:
        running = Completions(client)
        for future in futures:
            running.add(future)
        for _ in futures:
            future = running.next()
            if future.status == "error":
                future.result()
            advance()
        return client.gather(futures)
    finally:
        client.cancel(futures)


@contextlib.contextmanager
def _local_options(scheduler: Resolved) -> Iterator[dict[str, Any]]:
    """The arguments of `dask.compute`, with a pool that lasts as long as they are in use."""
    if scheduler == "processes" and pools.can_start_processes():
        with pools.processes() as pool:
            yield {"scheduler": "processes", "pool": pool, "chunksize": 1}
    elif scheduler in (None, "threads", "processes"):
        with pools.threads() as pool:
            yield {"scheduler": "threads", "pool": pool}
    else:
        yield {"scheduler": scheduler}


def _compute_locally(
    tasks: "Sequence[Delayed]", scheduler: Resolved, advance: Advance
) -> list[Any]:
    import dask
    from dask.callbacks import Callback

    wanted = {task.key for task in tasks}

    def count(key: object, *details: object) -> None:
        if key in wanted:
            advance()

    try:
        with _local_options(scheduler) as options, Callback(posttask=count):
            return list(dask.compute(*tasks, optimize_graph=False, **options))
    except InputError as error:
        raise getattr(error, "exception", error) from None  # without the worker's traceback

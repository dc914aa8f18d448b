"""Wait for a cluster's futures. Dask alone would wait for a worker for ever."""

import queue
import time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client, Future

_WORKER_TIMEOUT = "60s"  # unless Dask's configuration has boats.worker-timeout
_POLL_SECONDS = 2.0


class Completions:
    """Futures, in the order in which they end."""

    def __init__(self, client: "Client") -> None:
        import dask
        from dask.utils import parse_timedelta

        self._client = client
        self._patience = parse_timedelta(dask.config.get("boats.worker-timeout", _WORKER_TIMEOUT))
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def add(self, future: "Future[Any]") -> None:
        future.add_done_callback(self._done.put)

    def _can_work(self) -> bool:
        """Whether there are workers, or the cluster has asked for some, as from a batch queue."""
        return bool(self._client.nthreads() or getattr(self._client.cluster, "plan", None))

    def next(self) -> "Future[Any]":
        """Wait for one more to end."""
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return self._done.get(timeout=min(_POLL_SECONDS, self._patience))
            except queue.Empty:
                if self._can_work():
                    deadline = time.monotonic() + self._patience
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"The Dask scheduler at {self._client.scheduler.address} has had no workers "
                    f"for {self._patience:g} s. Start some, or raise boats.worker-timeout in "
                    "Dask's configuration."
                )

"""Run one block with one thread, since parallel work is the scheduler's business."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from boats.jobs.output import Output
from boats.jobs.protocol import Block, Job, Shared

_limit_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """BLAS has one limit for the process, which the last block to end restores.

    OpenMP has one for each thread.
    """
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    # From version 3.8, threadpoolctl ignores other threads until the one that set a limit has left
    # a `with` block. This one limits nothing, and only hands the control back.
    nothing = pools.select(user_api=[])
    with _limit_lock, nothing.limit():
        _blas_limits.append(pools.select(user_api="blas").limit(limits=1))
    try:
        with pools.select(user_api="openmp").limit(limits=1):
            yield
    finally:
        with _limit_lock, nothing.limit():
            _blas_limits.pop().restore_original_limits()


def run_block(job: Job, block: Block, shared: Shared) -> Output:
    if job.is_compiled or not len(block.input_rows.ids):
        return job.run_block(block, shared)
    with one_thread():
        return job.run_block(block, shared)

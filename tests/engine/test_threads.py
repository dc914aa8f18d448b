from concurrent.futures import ThreadPoolExecutor

import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)
from threadpoolctl import threadpool_info, threadpool_limits

from boats.engine.threads import one_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def while_limited():
    with one_thread():
        return blas_threads()


def test_any_thread_can_limit_blas_after_another_has():
    with threadpool_limits(limits=None):  # hands back a control that an earlier test kept
        before = blas_threads()
    assert while_limited() == {1}
    with ThreadPoolExecutor(1) as other:
        assert other.submit(while_limited).result() == {1}
        assert while_limited() == {1}
    assert blas_threads() == before

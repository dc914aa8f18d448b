"""Schedulers that are named by their address, and those that have no workers."""

import subprocess
import sys

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import boats
from tests.samples import with_experts

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}


@pytest.fixture(scope="module")
def empty_cluster():
    with LocalCluster(n_workers=0, processes=False, **LOOPBACK) as cluster:
        yield cluster


def lazy_rows():
    return dd.from_pandas(with_experts(4).sample(frac=1, random_state=0), npartitions=3, sort=False)


@pytest.mark.parametrize("rows", [lazy_rows, with_experts])
def test_a_scheduler_without_workers_ends_the_run(rows, empty_cluster, tmp_path):
    with (
        dask.config.set({"boats.worker-timeout": "100ms"}),
        pytest.raises(TimeoutError, match="has had no workers"),
    ):
        boats.combine(rows(), scheduler=empty_cluster.scheduler_address).save(tmp_path)
    boats.combine(with_experts(4)).save(tmp_path)  # the lock is free


def test_one_lazy_frame_is_computed_without_a_default_client(empty_cluster):
    expected = boats.combine(with_experts(4)).forecasts["forecast"]
    with Client(empty_cluster, set_as_default=False) as client:
        for scheduler in (empty_cluster.scheduler_address, client):
            found = boats.combine(lazy_rows(), scheduler=scheduler).forecasts.compute()
            found = found.sort_values(["unique_id", "ds"], ignore_index=True)
            pd.testing.assert_series_equal(found["forecast"], expected)


@pytest.mark.parametrize("is_named", [False, True])
def test_a_run_inside_a_task_does_not_wait_for_its_own_thread(is_named):
    def total(rows, scheduler):
        return boats.combine(rows(), scheduler=scheduler).compute().forecasts["forecast"].sum()

    with Client(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as client:
        scheduler = client.scheduler.address if is_named else None
        for rows in (lambda: with_experts(4), lazy_rows):
            found = client.submit(total, rows, scheduler).result(timeout=120)
            assert found == pytest.approx(total(rows, "sync"))


FORKING = """
import multiprocessing, dask
from boats.engine import schedulers

def work():
    for scheduler in ("threads", "processes"):
        assert schedulers.compute([dask.delayed(abs)(-1)], scheduler, int) == [1]

work()
for daemon in (False, True):
    child = multiprocessing.get_context("fork").Process(target=work, daemon=daemon)
    child.start()
    child.join(60)
    print(child.exitcode)
    child.kill()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It forks.")
def test_the_pools_work_after_a_fork():
    assert subprocess.check_output([sys.executable, "-c", FORKING], text=True) == "0\n0\n"

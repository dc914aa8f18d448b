"""Schedulers that are named by their address, and those that have no workers."""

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

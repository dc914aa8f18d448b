import os
import subprocess
import sys
import threading
import time
import tracemalloc
import warnings

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import boats
from boats.engine import blocks
from boats.engine.lazy import keep_frames
from tests.samples import FRAMES, history, same, with_cutoffs, with_experts


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "WORKING_VALUES", 2000)


def scattered(frame, partitions=5):
    shuffled = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    lazy = dd.from_pandas(shuffled, npartitions=partitions)
    return dd.concat([lazy[lazy["y"] > 1e9], lazy])  # with empty partitions


def uneven():
    return history(6, 30).drop(index=[*range(31, 60), 70])


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_blocks_and_local_schedulers_change_nothing(scheduler, monkeypatch):
    def run(how):
        return boats.forecast(uneven(), 2, "fast", level=80, scheduler=how), boats.combine(
            with_cutoffs(20), scheduler=how
        )

    whole = run("sync")
    monkeypatch.setattr(blocks, "WORKING_VALUES", 2000)
    for one, other in zip(whole, run(scheduler), strict=True):
        same(one, other)


def test_pandas_input_on_workers_equals_one_process(client, small_blocks):
    def process(y, h):
        return np.full(h, os.getpid() * 1e-9)

    with dask.config.set(scheduler=client):
        same(boats.forecast(uneven(), 2), boats.forecast(uneven(), 2, scheduler="sync"))
        used = boats.forecast(history(), 1, [process]).forecasts["process"]
    assert os.getpid() * 1e-9 not in set(used)


@pytest.mark.parametrize("ids", ["text", "category", "integer"])
def test_scattered_series_equal_the_pandas_result(client, ids):
    def typed(frame):
        if ids == "integer":
            return frame.assign(unique_id=frame["unique_id"].str[1:].astype(int))
        kinds = pd.CategoricalDtype([*sorted(set(frame["unique_id"]), reverse=True), "unused"])
        return frame.astype({"unique_id": kinds}) if ids == "category" else frame

    frame = typed(with_cutoffs(7))
    same(
        boats.combine(scattered(frame), level=80, scheduler=client).compute(),
        boats.combine(frame, level=80),
    )
    frame = typed(uneven())
    same(
        boats.forecast(scattered(frame), 2, "fast", scheduler=client).compute(),
        boats.forecast(frame, 2, "fast"),
    )


def test_nothing_runs_until_asked_and_then_once():
    calls = []

    def counted(y, h):
        calls.append(len(y))
        return np.full(h, y[-1])

    def refuse(*arguments, **options):
        raise AssertionError("computed too early")

    boats.forecast(history(), 2, [counted])
    once = len(calls)
    with dask.config.set(scheduler=refuse):
        result = boats.forecast(scattered(history()), 2, [counted])
        frames = [getattr(result, name) for name in FRAMES]
    assert len(calls) == once and all(isinstance(frame, dd.DataFrame) for frame in frames)
    collected = result.compute()
    assert len(calls) == 2 * once
    for name, lazy, frame in zip(FRAMES, frames, dask.compute(*frames), strict=True):
        assert lazy.dtypes.equals(getattr(collected, name).dtypes) and len(frame) == len(
            getattr(collected, name)
        )
    assert len(calls) == 3 * once


def test_partitioned_input_skips_the_shuffle_and_a_false_claim_is_caught():
    frame = with_experts(4)
    whole = dd.from_pandas(frame, npartitions=4)
    result = boats.combine(whole, partitioned=True)
    assert not any("shuffle" in str(key) for key in result.risk.optimize().dask)
    same(result.compute(), boats.combine(frame))
    same(boats.combine(whole.set_index("unique_id")).compute(), boats.combine(frame))
    with pytest.raises(boats.InputError, match="more than one partition"):
        boats.combine(scattered(frame), partitioned=True).compute()


def test_workers_write_update_and_read_a_store(client, tmp_path):
    frame = history(6, 40).assign(price=np.random.default_rng(0).random(240))
    frame["y"] = frame["y"].mask(frame["ds"] >= "2023-03")
    early = frame[(frame["ds"] < "2022-11") & (frame["unique_id"] != "s03")]
    early = early.assign(y=early["y"].mask(early["ds"] >= "2022-09"))
    options = {"h": 2, "experts": "fast", "exog": "price"}
    boats.forecast(scattered(early), scheduler=client, **options).save(tmp_path)
    boats.load(tmp_path, lazy=True, scheduler=client).update(frame).save(tmp_path)
    same(boats.load(tmp_path), boats.forecast(early, **options).update(frame))


def test_frames_go_to_parquet_without_state(tmp_path):
    boats.combine(scattered(with_experts())).to_parquet(tmp_path)
    written = pd.read_parquet(tmp_path / "weights").sort_values(
        ["unique_id", "ds"], ignore_index=True
    )
    pd.testing.assert_frame_equal(written, boats.combine(with_experts()).weights)
    assert sorted(os.listdir(tmp_path)) == sorted(FRAMES) and not len(
        pd.read_parquet(tmp_path / "notes")
    )


def test_no_large_graph_and_a_progress_bar(client, capsys):
    steps = np.arange(600_000)
    frame = pd.DataFrame(
        {"unique_id": steps // 500, "ds": steps % 500, "y": 1.0, "a": 2.0, "b": 0.5}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        result = boats.combine(frame, scheduler=client, progress=True)
    assert len(result.forecasts) == len(frame) and "100%" in capsys.readouterr().err


def test_blas_has_one_thread_under_the_threaded_scheduler(small_blocks):
    import threadpoolctl

    def threads(y, h):
        return np.full(h, max(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))

    with threadpoolctl.threadpool_limits(2):
        assert (
            boats.forecast(history(4, 6), 1, [threads], scheduler="threads").forecasts["threads"]
            == 1
        ).all()
        assert threads(None, 1) == 2


SCRIPT = """
import numpy as np, pandas as pd, boats
def picky(y, h):
    if y[0] > 5:
        raise ValueError("too large")
    return np.full(h, y[-1])
frame = pd.DataFrame({"unique_id": np.repeat([1, 9], 9), "ds": [*range(9)] * 2})
result = boats.forecast(frame.assign(y=frame["unique_id"]), 1, [picky], scheduler=SCHEDULER)
print(result.forecasts["forecast"].tolist(), result.notes["kind"].tolist())
"""


def check_script(folder, scheduler):
    (folder / "script.py").write_text(SCRIPT.replace("SCHEDULER", repr(scheduler)))
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "[1.0, nan] ['failed', 'no_forecast']\n", done.stderr


def test_a_script_without_a_main_guard_ends(tmp_path):
    check_script(tmp_path, "processes")


def test_a_real_cluster_with_a_cold_cache_survives_a_killed_worker(tmp_path, small_blocks):
    file, started = tmp_path / "scheduler.json", []
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    common = [
        "--scheduler-file",
        str(file),
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    roles = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2]
    try:
        for k, role in enumerate(roles):
            (home := tmp_path / str(k)).mkdir()
            line = [sys.executable, "-m", "dask", *role, *common]
            started.append(
                subprocess.Popen(line, cwd=home, env=environment, stderr=subprocess.DEVNULL)
            )
        with Client(scheduler_file=str(file), set_as_default=False, timeout=60) as remote:
            remote.wait_for_workers(2, timeout=60)
            frame, address = with_experts(40), remote.scheduler.address
            same(boats.combine(frame, scheduler=address), boats.combine(frame))
            check_script(tmp_path, address)
            busy, victim = tmp_path / "busy", started[1].pid

            def slow(y, h):
                if os.getpid() == victim:
                    busy.touch()
                    time.sleep(60)
                return np.full(h, y[-1])

            def kill():
                while not busy.exists() and started[1].poll() is None:
                    time.sleep(0.05)
                started[1].kill()

            threading.Thread(target=kill, daemon=True).start()
            frame = history(30, 12)
            same(
                boats.forecast(frame, 2, [slow], scheduler=remote), boats.forecast(frame, 2, [slow])
            )
            assert started[1].wait(5) != 0 and any((tmp_path / "cache").rglob("*auto_boa*.kernel"))
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_finished_partition_is_let_go(tmp_path):
    def partition(k):
        return with_experts(1, 10_000).assign(unique_id=k)

    def peak(count):
        frame = dd.from_map(partition, range(count), meta=partition(0)[:0])
        result = boats.combine(frame, partitioned=True, scheduler="sync")
        tracemalloc.start()
        result.to_parquet(tmp_path / str(count))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)  # imports
    assert peak(20) < 1.5 * peak(3)


def test_a_partition_can_run_as_soon_as_it_is_read():
    """While tasks wait for anything else, idle workers read ahead and fill their memory."""
    frame = dd.from_pandas(with_experts(3, 10), npartitions=3)
    tasks = boats.combine(frame, partitioned=True)._contents.source.tasks(keep_frames)
    graph = dict(tasks[-1].dask)
    for step in ("read_partition", "survey_partition", "run_partition"):
        keys = [key for key in graph if dask.utils.key_split(key) == step]
        assert [len(dask.core.get_dependencies(graph, key)) for key in keys] == [1, 1, 1]

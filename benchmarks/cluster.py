"""Scale and memory on two workers of 1.5 GB. Needs about 20 GB of free temporary space."""

import contextlib
import functools
import multiprocessing
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask.dataframe as dd
import psutil
import pyarrow.dataset
from common import expert_arrays, expert_frame, history, run_parts, side_by_side
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import boats

OPTIONS = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def write_experts(number: int, folder: str) -> None:
    y, x = expert_arrays(500, 1000, seed=number)
    expert_frame(y, x, first=500 * number).to_parquet(f"{folder}/{number}.parquet")


def write_history(number: int, folder: str, series: int = 4000) -> None:
    history(series, 100, first=series * number).to_parquet(f"{folder}/{number}.parquet")


@contextlib.contextmanager
def peak_memory(pids: list[int]) -> Iterator[dict[int, int]]:
    """Each process's largest resident size so far, in bytes."""
    processes = [psutil.Process(pid) for pid in pids]
    peaks = dict.fromkeys(pids, 0)
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            for process in processes:
                peaks[process.pid] = max(peaks[process.pid], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peaks
    finally:
        done.set()


def measure(name: str, write: Callable, files: int, job: Callable, store: bool = False) -> None:
    with (
        tempfile.TemporaryDirectory() as source,
        tempfile.TemporaryDirectory() as target,
        LocalCluster(n_workers=2, memory_limit="1.5GB", **OPTIONS) as cluster,
        Client(cluster) as client,
    ):
        client.gather(client.map(write, range(files), folder=source))
        client.restart()
        worker_pids = list(client.run(os.getpid).values())
        began_cpu = sum(client.run(time.process_time).values())
        with peak_memory([os.getpid(), *worker_pids]) as peaks:
            began = time.perf_counter()
            result = job(dd.read_parquet(source))
            if store:
                result.save(target)
            else:
                result.to_parquet(target)
            seconds = time.perf_counter() - began
        cpu = sum(client.run(time.process_time).values()) - began_cpu
        client_peak = peaks[os.getpid()]
        worker_peak = max(peaks[pid] for pid in worker_pids)
        restarted = set(worker_pids) != set(client.run(os.getpid).values())
        rows = pyarrow.dataset.dataset(next(Path(target).rglob("forecasts"))).count_rows()
        size = sum(path.stat().st_size for path in Path(target).rglob("*.parquet"))
        print(
            f"{name}: {seconds:.0f} s, {cpu:.0f} s of the workers' processors, "
            f"{rows:,} rows and {size / 1e9:.2f} GB out; peak client "
            f"{client_peak / 1e6:.0f} MB, worker {worker_peak / 1e6:.0f} MB; "
            f"restarted: {restarted}",
            flush=True,
        )


def combine() -> None:
    measure("combine, 50 million rows, shuffled", write_experts, 100, boats.combine)
    for files in (10, 100):
        name = f"combine, {files // 2} million rows, partitioned"
        measure(name, write_experts, files, lambda frame: boats.combine(frame, partitioned=True))


def forecast() -> None:
    def job(frame: object) -> boats.Result:
        return boats.forecast(frame, 12, "fast", season_length=12)

    for files in (5, 50):
        measure(f"forecast, {4000 * files:,} series", write_history, files, job)
    measure("forecast, 20,000 series, to a store", write_history, 5, job, store=True)


def quantiles() -> None:
    """The default pool, which learns across series, with nine quantiles."""

    def job(frame: object) -> boats.Result:
        deciles = [tenths / 10 for tenths in range(1, 10)]
        return boats.forecast(frame, 12, season_length=12, quantiles=deciles)

    files = 4
    for series in (100, 500):
        write = functools.partial(write_history, series=series)
        measure(
            f"standard with quantiles, {series * files:,} series", write, files, job, store=True
        )


def standard(series: int, scheduler: object = "sync") -> None:
    with threadpool_limits(1):
        boats.forecast(
            history(series, 100), 12, season_length=12, scheduler=scheduler, progress=False
        )


def workers() -> None:
    with (
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
        LocalCluster(n_workers=1, **OPTIONS) as small,
        LocalCluster(n_workers=2, **OPTIONS) as large,
        Client(small, set_as_default=False) as one,
        Client(large, set_as_default=False) as two,
    ):
        calls = (
            lambda: standard(192, one),
            lambda: standard(192, two),
            lambda: pool.submit(standard, 192).result(),
            lambda: list(pool.map(standard, [96, 96])),
        )
        single, double, alone, pair = side_by_side(*calls, repeats=3)
    gain = single / double
    possible = alone / pair
    print(
        f"two workers gain {gain:.2f}, two processes {possible:.2f}: "
        f"{gain / possible:.0%} (target 85%)"
    )


if __name__ == "__main__":
    run_parts(combine, forecast, quantiles, workers)

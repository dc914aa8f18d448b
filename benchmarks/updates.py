"""What an update costs, beside the first run."""

import tempfile
import time
from functools import partial
from pathlib import Path

from common import ONE_THREAD, expert_arrays, expert_frame, history, report, side_by_side

import boats


def forecast() -> None:
    frame = history(20_000, 501)
    old = frame[frame["ds"] < 500]
    new = frame[frame["ds"] == 500]
    boats.forecast(old[:500], 12, "fast", season_length=12).update(new[:1])  # loads the kernels

    began = time.perf_counter()
    result = boats.forecast(old, 12, "fast", season_length=12, **ONE_THREAD)
    first_run = time.perf_counter() - began
    (update,) = side_by_side(partial(result.update, new), repeats=1)
    report("first run over update", first_run, update, "at least 5")

    with tempfile.TemporaryDirectory() as store:
        (saving,) = side_by_side(partial(result.save, store), repeats=1)
        del result  # a nightly run does not have it in memory
        began = time.perf_counter()
        boats.load(store, lazy=True, scheduler="sync").update(new).save(store)
        nightly = time.perf_counter() - began
    report("the same, with the store's reading and writing", first_run + saving, nightly, "none")


def combine() -> None:
    for rows in (100, 1000, 10_000):
        frame = expert_frame(*expert_arrays(1000, rows + 1))
        result = boats.combine(frame[frame["ds"] < rows], **ONE_THREAD)
        new = frame[frame["ds"] == rows]
        (seconds,) = side_by_side(partial(result.update, new))
        with tempfile.TemporaryDirectory() as store:
            result.update(new).save(store)
            size = sum(path.stat().st_size for path in Path(store).glob("state/*/*.parquet"))
        print(
            f"combine, 1,000 series of {rows:,} rows: "
            f"update {seconds:.3f} s, state {size / 1e6:.2f} MB"
        )


if __name__ == "__main__":
    combine()
    forecast()

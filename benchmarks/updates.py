"""What an update costs, beside the first run."""

import tempfile
from pathlib import Path

from common import expert_arrays, expert_frame, history, report, side_by_side

import boats

SYNC = {"scheduler": "sync", "progress": False}


def forecast() -> None:
    frame, made = history(20_000, 501), {}
    old, new = frame[frame["ds"] < 500], frame[frame["ds"] == 500]
    boats.forecast(old[:500], 12, "fast", season_length=12).update(new[:1])  # loads the kernels

    def first() -> None:
        made["result"] = boats.forecast(old, 12, "fast", season_length=12, **SYNC)

    seconds = side_by_side(first, lambda: made["result"].update(new), repeats=1)
    report("first run over update", *seconds, "at least 5")
    with tempfile.TemporaryDirectory() as store:
        saving, nightly = side_by_side(
            lambda: made.pop("result").save(store),
            lambda: boats.load(store, lazy=True, scheduler="sync").update(new).save(store),
            repeats=1,
        )
    report("the same, with the store's reading and writing", seconds[0] + saving, nightly, "none")


def combine() -> None:
    for rows in (100, 1000, 10_000):
        frame = expert_frame(*expert_arrays(1000, rows + 1))
        result, new = boats.combine(frame[frame["ds"] < rows], **SYNC), frame[frame["ds"] == rows]
        (seconds,) = side_by_side(lambda r=result, n=new: r.update(n))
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

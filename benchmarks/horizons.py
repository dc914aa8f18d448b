"""What a series costs `forecast("fast")` at four horizons, beside the last release.

    python benchmarks/horizons.py [--released FOLDER] [--rounds 3]

It gives the processor time and the saved state of a series with `level=[80]`, and the time with
nine quantiles over that with none. The versions take turns, and each keeps its best time.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import versions
from common import ONE_THREAD

import boats

DECILES = [decile / 10 for decile in range(1, 10)]
REPEATS = 2  # in each round


class Size(NamedTuple):
    series: int
    values: int
    h: int
    freq: str
    season: int


SIZES = (
    Size(300, 100, 12, "MS", 12),
    Size(40, 1_000, 28, "D", 7),
    Size(20, 2_000, 48, "h", 24),
    Size(4, 8_760, 168, "h", 24),
)


def history(size: Size) -> pd.DataFrame:
    """Noisy random walks with a season. They have dates, so the calendar's work counts too."""
    random = np.random.default_rng(0)
    walk = 500 + 0.5 * random.normal(size=(size.series, size.values)).cumsum(axis=1)
    season = 9 * np.sin(2 * np.pi * np.arange(size.values) / size.season)
    y = walk + season + random.normal(size=walk.shape)
    ids = np.repeat(np.arange(size.series), size.values)
    times = pd.date_range("2015-01-01", periods=size.values, freq=size.freq)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(times, size.series), "y": y.ravel()})


def milliseconds(frame: pd.DataFrame, size: Size, **options: object) -> float:
    """The processor time of one call, for each series."""
    began = time.process_time()
    boats.forecast(frame, size.h, "fast", **options, **ONE_THREAD)
    return 1e3 * (time.process_time() - began) / size.series


def kilobytes(frame: pd.DataFrame, size: Size) -> float:
    """The files of the saved state, for each series."""
    result = boats.forecast(frame, size.h, "fast", level=[80], **ONE_THREAD)
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder, "store"))
        files = Path(folder, "store", "state").rglob("*.parquet")
        return sum(file.stat().st_size for file in files) / 1e3 / size.series


def measure(calls: list[dict[str, object]]) -> np.ndarray:
    """For each size, the state's kilobytes and then the milliseconds with each set of options."""
    table = []
    for size in SIZES:
        frame = history(size)
        state = kilobytes(frame, size)  # this also compiles the kernels
        times = [[milliseconds(frame, size, **call) for call in calls] for _ in range(REPEATS)]
        table.append([state, *np.min(times, axis=0)])
    return np.array(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    versions.add_arguments(parser)
    parser.add_argument("--rounds", type=int, default=3, help="how many turns each version gets")
    arguments = parser.parse_args()
    interval = {"level": [80]}
    before = []
    after = []
    with versions.released(arguments.commit, arguments.released) as old:
        for _ in range(arguments.rounds):
            before.append(old.call(measure, [interval]))
            after.append(versions.CURRENT.call(measure, [interval, {"quantiles": DECILES}, {}]))
    for size, then, now in zip(SIZES, np.min(before, axis=0), np.min(after, axis=0), strict=True):
        old_state, old_time = then
        state, with_interval, with_deciles, plain = now
        print(
            f"{size.values:,} values, h = {size.h}:"
            f" {with_interval:,.1f} ms against {old_time:,.1f}"
            f" ({old_time / with_interval:.2f} × as fast);"
            f" {state:,.0f} kB against {old_state:,.0f};"
            f" nine quantiles take {with_deciles / plain:.2f} × the time of none"
        )


if __name__ == "__main__":
    main()

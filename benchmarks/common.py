"""Data, timing and measures that the benchmarks share."""

import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

ONE_THREAD = {"scheduler": "sync", "progress": False}


def expert_arrays(
    series: int, rows: int, experts: int = 10, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes, and experts that forecast them with ever more noise."""
    random = np.random.default_rng(seed)
    y = random.normal(size=(series, rows))
    noise = random.normal(size=(series, rows, experts)) * np.linspace(1, 2, experts)
    return y, y[..., None] + noise


def keys(series: int, rows: int, first: int = 0) -> dict[str, object]:
    ids = pd.Index([f"series-{first + s:07d}" for s in range(series)]).repeat(rows)
    return {"unique_id": ids, "ds": np.tile(np.arange(rows), series)}


def expert_frame(y: np.ndarray, x: np.ndarray, first: int = 0) -> pd.DataFrame:
    experts = {f"e{j}": x[..., j].ravel() for j in range(x.shape[-1])}
    return pd.DataFrame(keys(*y.shape, first) | {"y": y.ravel()} | experts)


def history(series: int, rows: int, first: int = 0) -> pd.DataFrame:
    """Noisy random walks with a season of 12."""
    random = np.random.default_rng(first)
    walk = 500 + random.normal(size=(series, rows)).cumsum(axis=1)
    season = 9 * np.sin(np.arange(rows) * np.pi / 6)
    y = walk + season + random.normal(size=walk.shape)
    return pd.DataFrame(keys(series, rows, first) | {"y": y.ravel()})


def coverage(forecasts: pd.DataFrame, level: int) -> float:
    """The share of outcomes inside their prediction interval."""
    low = forecasts[f"forecast-lo-{level}"]
    high = forecasts[f"forecast-hi-{level}"]
    return forecasts["y"].between(low, high).mean()


def side_by_side(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best time of each call. They take turns, so that a noisy moment hits them alike."""
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for k, call in enumerate(calls):
            began = time.perf_counter()
            call()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


def report(measure: str, slow: float, quick: float, target: str) -> None:
    print(
        f"{measure}: {slow:.2f} s / {quick:.2f} s = {slow / quick:.2f} (target {target})",
        flush=True,
    )


def run_parts(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        by_name[name]()

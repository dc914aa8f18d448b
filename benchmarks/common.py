"""Data and timing for the speed benchmarks."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd


def expert_arrays(
    series: int, rows: int, experts: int = 10, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(seed)
    y = random.normal(size=(series, rows))
    return y, y[..., None] + random.normal(size=(series, rows, experts)) * np.linspace(
        1, 2, experts
    )


def keys(series: int, rows: int, first: int = 0) -> dict[str, object]:
    ids = pd.Index([f"series-{first + s:07d}" for s in range(series)]).repeat(rows)
    return {"unique_id": ids, "ds": np.tile(np.arange(rows), series)}


def expert_frame(y: np.ndarray, x: np.ndarray, first: int = 0) -> pd.DataFrame:
    experts = {f"e{j}": x[..., j].ravel() for j in range(x.shape[-1])}
    return pd.DataFrame(keys(*y.shape, first) | {"y": y.ravel()} | experts)


def history(series: int, rows: int, first: int = 0) -> pd.DataFrame:
    """Noisy random walks with a season of 12."""
    random, steps = np.random.default_rng(first), np.arange(rows)
    y = 500 + random.normal(size=(series, rows)).cumsum(axis=1) + 9 * np.sin(steps * np.pi / 6)
    return pd.DataFrame(
        keys(series, rows, first) | {"y": (y + random.normal(size=y.shape)).ravel()}
    )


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

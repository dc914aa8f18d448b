"""One thread's speed, as ratios measured side by side."""

import os
import re
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import versions
from common import ONE_THREAD, expert_arrays, expert_frame, history, report, run_parts, side_by_side

import boats

WARM_UP_ROUNDS = 3
LARGEST_GROWTH = 4  # of the largest squared regret, in one round


def numpy_boa(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts and weights of `"boa"`, vectorised across series."""
    series, rows, experts = x.shape
    total_regret = np.zeros((series, experts))
    variance = np.zeros((series, experts))
    rate = np.ones((series, experts))
    largest_square = np.zeros((series, 1))
    forecasts = np.empty_like(y)
    all_weights = np.empty_like(x)
    for t in range(rows):
        scores = rate * total_regret
        weights = rate * np.exp(scores - scores.max(axis=1, keepdims=True))
        weights = weights / weights.sum(axis=1, keepdims=True)
        forecast = (weights * x[:, t]).sum(axis=1)
        all_weights[:, t] = weights
        forecasts[:, t] = forecast

        regret = 2 * (forecast - y[:, t])[:, None] * (forecast[:, None] - x[:, t])
        square = (regret * regret).max(axis=1, keepdims=True)
        if t >= WARM_UP_ROUNDS:
            regret *= np.sqrt(np.minimum(LARGEST_GROWTH * largest_square / square, 1))
            square = np.minimum(square, LARGEST_GROWTH * largest_square)
        largest_square = np.maximum(largest_square, square)
        variance = variance + regret * regret
        rate = 1 / np.sqrt(2 * (variance + largest_square))
        total_regret += regret - rate * regret * regret
    return forecasts, all_weights


def kernels() -> None:
    y, x = expert_arrays(2048, 1000)
    _, weights = numpy_boa(y, x)
    np.testing.assert_allclose(weights, boats.aggregate(y, x, "boa").weights, atol=1e-12)
    baseline, boa, auto = side_by_side(
        partial(numpy_boa, y, x),
        partial(boats.aggregate, y, x, "boa"),
        partial(boats.aggregate, y, x, "auto"),
        repeats=7,
    )
    report("NumPy over boa", baseline, boa, "at least 8")
    report("auto over boa", auto, boa, "at most 5")
    print(f"boa: {boa / x.size * 1e9:.1f} ns per expert and step")


def lone_series_costs(y: np.ndarray, x: np.ndarray) -> list[float]:
    """Nanoseconds per expert and step of "boa" and "auto", and microseconds per `Mixture` step."""
    mixture = boats.Mixture(x.shape[1])
    steps = 2000

    def step_by_step() -> None:
        for row in range(steps):
            mixture.update(x[row], y[row])

    def least_seconds(call: Callable[[], object]) -> float:
        return min(timeit.repeat(call, timer=time.process_time, repeat=15, number=1))

    step = least_seconds(step_by_step) / steps * 1e6
    rules = [partial(boats.aggregate, y, x, rule) for rule in ("boa", "auto")]
    return [*(least_seconds(rule) / x.size * 1e9 for rule in rules), step]


def alone() -> None:
    y, x = expert_arrays(1, 50_000)
    with versions.released() as old:
        turns = [
            [version.call(lone_series_costs, y[0], x[0]) for version in (old, versions.CURRENT)]
            for _ in range(2)
        ]
    names = ["boa, ns per expert and step", "auto, the same", "a Mixture step, µs"]
    for name, before, after in zip(names, *np.min(turns, axis=0), strict=True):
        print(f"{name}: {after:.1f}; released {before:.1f}; {before / after:.2f} times as fast")


def cold_seconds(job: str, frame: pd.DataFrame, options: dict[str, object]) -> float:
    """The processor time of a call with nothing compiled. The process must be a fresh one."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        function = getattr(boats, job)
        began = time.process_time()
        function(frame, **options)
        return time.process_time() - began


def first_run() -> None:
    calls = {
        "combine": (expert_frame(*expert_arrays(3, 50)), {}),
        "forecast": (
            history(3, 100),
            {"h": 12, "experts": "fast", "season_length": 12, "level": [80]},
        ),
    }
    with versions.released() as old:
        for job, (frame, options) in calls.items():
            before, after = (
                version.call(cold_seconds, job, frame, options | ONE_THREAD)
                for version in (old, versions.CURRENT)
            )
            report(f"first {job}, over the released one", after, before, "at most 1")


def frames() -> None:
    y, x = expert_arrays(10_000, 1000)
    frame = expert_frame(y, x)
    for rule, target in {"auto": "at most 2", "boa": "at most 2.5"}.items():
        on_frame, on_arrays = side_by_side(
            partial(boats.combine, frame, rule=rule, **ONE_THREAD),
            partial(boats.aggregate, y, x, rule),
            repeats=3,
        )
        report(f"combine over aggregate, {rule}", on_frame, on_arrays, target)


def report_growth(
    name: str,
    job: Callable[[pd.DataFrame], object],
    make_frame: Callable[[int, int], pd.DataFrame],
    size: int,
) -> None:
    base, more, longer = side_by_side(
        partial(job, make_frame(size, size)),
        partial(job, make_frame(10 * size, size)),
        partial(job, make_frame(size, 10 * size)),
        repeats=3,
    )
    report(f"{name}, ten times the series", more, base, "at most 12")
    report(f"{name}, ten times the length", longer, base, "at most 12")


def growth() -> None:
    def with_experts(series: int, rows: int) -> pd.DataFrame:
        return expert_frame(*expert_arrays(series, rows))

    combine = partial(boats.combine, **ONE_THREAD)
    forecast = partial(boats.forecast, h=12, experts="fast", season_length=12, **ONE_THREAD)
    report_growth("combine", combine, with_experts, size=1000)
    report_growth("forecast", forecast, history, size=300)
    long = history(1, 100_000)
    (seconds,) = side_by_side(lambda: boats.forecast(long, 48, season_length=[24, 168]), repeats=1)
    print(f"one series of 100,000 points, horizon 48, standard: {seconds:.1f} s")


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "small.csv")
        expert_frame(*expert_arrays(3, 50)).to_csv(file, index=False)
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def run(*arguments: object) -> None:
            line = [Path(sys.executable).with_name("boats"), *arguments]
            subprocess.run(line, env=environment, check=True, capture_output=True)

        (cold,) = side_by_side(lambda: run("combine", file), repeats=1)
        helped, warm = side_by_side(lambda: run("--help"), lambda: run("combine", file))
        print(
            f"--help {helped:.2f} s (0.5); combine {warm:.2f} s (3), first ever {cold:.1f} s (30)"
        )


def assembly() -> None:
    """A cached kernel hides its assembly, so this compiles one afresh."""
    code = "import boats; boats.aggregate([1], [[1]], 'boa')\n"
    code += "print(*boats.rules.BOA.kernel.inspect_asm().values())"
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        text = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    arithmetic = r"v?(?:sqrt|div|mul|fn?madd\d+)"
    packed = len(re.findall(rf"{arithmetic}pd\b", text))
    scalar = len(re.findall(rf"{arithmetic}sd\b", text))
    print(f"x86 arithmetic instructions in boa's kernel: {packed} vector, {scalar} scalar")


if __name__ == "__main__":
    run_parts(kernels, alone, first_run, frames, growth, commands, assembly)

"""Coverage of the risk bounds and the intervals, and false alarms, where the truth is known.

Each process gives y, and its mean and variance given the past at the time of the forecast. A
forecast f then has the predictive risk (f − mean)² + variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from common import coverage
from numpy.random import Generator

import boats

RUNS = 2000
BURN_IN = 50
EXPERTS = {"centre": 0.0, "high": 0.5, "low": -1.0}

Shape = tuple[int, int]  # runs, rows


@dataclass(frozen=True)
class Sample:
    """Runs of a process, their true mean and variance, and the options that `combine` needs."""

    y: np.ndarray
    mean: np.ndarray | float = 0.0
    variance: np.ndarray | float = 1.0
    options: dict[str, object] = field(default_factory=dict)


Process = Callable[[Generator, Shape], Sample]


def normal(random: Generator, shape: Shape) -> Sample:
    return Sample(random.normal(size=shape))


def student(freedom: int, random: Generator, shape: Shape) -> Sample:
    deviation = np.sqrt(freedom / (freedom - 2))
    return Sample(random.standard_t(freedom, shape) / deviation)


def garch(random: Generator, shape: Shape) -> Sample:
    runs, rows = shape
    y = np.zeros((runs, BURN_IN + rows))
    variance = np.ones_like(y)
    for t in range(1, BURN_IN + rows):
        variance[:, t] = 0.05 + 0.1 * y[:, t - 1] ** 2 + 0.85 * variance[:, t - 1]
        y[:, t] = np.sqrt(variance[:, t]) * random.normal(size=runs)
    return Sample(y[:, BURN_IN:], variance=variance[:, BURN_IN:])


def regime_switch(random: Generator, shape: Shape) -> Sample:
    _, rows = shape
    is_later = np.arange(rows) >= rows // 2
    mean = np.where(is_later, 1.0, 0.0)
    deviation = np.where(is_later, 3.0, 1.0)
    return Sample(mean + deviation * random.normal(size=shape), mean, deviation**2)


def bounded(random: Generator, shape: Shape) -> Sample:
    return Sample(random.uniform(-1, 1, shape), variance=1 / 3, options={"bounds": (-1, 1)})


def overlapping(horizon: int, random: Generator, shape: Shape) -> Sample:
    runs, rows = shape
    steps = random.normal(size=(runs, rows + horizon - 1))
    windows = np.lib.stride_tricks.sliding_window_view(steps, horizon, axis=1)
    return Sample(windows.sum(axis=2) / np.sqrt(horizon), options={"delay": horizon})


PROCESSES: dict[str, Process] = {
    "normal": normal,
    "Student 5": partial(student, 5),
    "Student 3": partial(student, 3),
    "GARCH": garch,
    "regime switch": regime_switch,
    "bounded, with `bounds=`": bounded,
    "overlapping, horizon 6": partial(overlapping, 6),
}


def simulate(process: Process, rows: int, runs: int = RUNS) -> tuple[boats.Result, Sample]:
    sample = process(np.random.default_rng(rows), (runs, rows))
    keys = {"unique_id": np.repeat(np.arange(runs), rows), "ds": np.tile(np.arange(rows), runs)}
    frame = pd.DataFrame(keys | {"y": sample.y.ravel()} | EXPERTS)
    return boats.combine(frame, level=[80, 95], **sample.options), sample


def worst_coverage(low: np.ndarray, truth: np.ndarray, high: np.ndarray) -> float:
    """The share of runs whose bounds hold the truth, for the model where it is least."""
    return ((low <= truth) & (truth <= high)).mean(axis=1).min()


def print_risk_row(name: str, rows: int) -> None:
    result, sample = simulate(PROCESSES[name], rows)
    models = ["forecast", *EXPERTS]
    mixture = models.index("forecast")

    def reported(column: str) -> np.ndarray:
        return result.risk[column].to_numpy().reshape(RUNS, len(models)).T

    # Every array below is indexed by model, then by run.
    forecasts = result.forecasts[models].to_numpy().T.reshape(len(models), RUNS, rows)
    true_risk = ((forecasts - sample.mean) ** 2 + sample.variance).mean(axis=2)
    true_excess = true_risk[mixture] - true_risk
    risk_covered = worst_coverage(reported("risk_lo"), true_risk, reported("risk_hi"))
    excess_covered = worst_coverage(reported("excess_lo"), true_excess, reported("excess_hi"))
    width = np.median(reported("risk_hi")[mixture] / true_risk[mixture])

    margin = 1.96 * ((forecasts - sample.y) ** 2).std(axis=2, ddof=1) / np.sqrt(rows)
    normal_high = reported("risk") + margin
    normal_covered = worst_coverage(reported("risk") - margin, true_risk, normal_high)
    normal_width = np.median(normal_high[mixture] / true_risk[mixture])
    print(
        f"| {name} | {rows:,} | {risk_covered:.1%} | {excess_covered:.1%} "
        f"| {width:.2f} | {normal_covered:.1%} | {normal_width:.2f} |"
    )


def share_flagged(process: Process, rows: int) -> float:
    result, _ = simulate(process, rows)
    return len(result.flagged()) / RUNS


def main() -> None:
    print("process, n, coverage of risk and excess, risk_hi / truth; the normal approximation")
    for name in PROCESSES:
        lengths = (20, 200, 1000, 2000) if name == "normal" else (20, 200, 2000)
        for rows in lengths:
            print_risk_row(name, rows)
    for name, process in PROCESSES.items():
        result, _ = simulate(process, rows=2000, runs=200)
        covered = f"{coverage(result.forecasts, 80):.1%} and {coverage(result.forecasts, 95):.1%}"
        flagged = f"{share_flagged(process, 60):.1%} and {share_flagged(process, 500):.1%}"
        print(f"{name}: intervals cover {covered}; flagged at n = 60 and 500: {flagged}")


if __name__ == "__main__":
    main()

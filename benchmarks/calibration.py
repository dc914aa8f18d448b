"""Coverage of the risk bounds and the intervals, and false alarms, where the truth is known.

Each process gives y, and its mean and variance given the past at the time of the forecast. A
forecast f then has the predictive risk (f − mean)² + variance.

To print only some tables, name them: risk, power, quantiles, panels, intervals.
"""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from common import coverage
from numpy.random import Generator
from scipy.stats import norm

import boats

RUNS = 2000
PANELS = 200
PANEL_SERIES = 50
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


def as_frame(y: np.ndarray, experts: Mapping[str, np.ndarray | float]) -> pd.DataFrame:
    runs, rows = y.shape
    keys = {"unique_id": np.repeat(np.arange(runs), rows), "ds": np.tile(np.arange(rows), runs)}
    return pd.DataFrame(keys | {"y": y.ravel(), **experts})


def simulate(
    process: Process, rows: int, runs: int = RUNS, **options: object
) -> tuple[boats.Result, Sample]:
    sample = process(np.random.default_rng(rows), (runs, rows))
    return boats.combine(as_frame(sample.y, EXPERTS), **options, **sample.options), sample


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
    low = np.median(reported("risk_lo")[mixture] / true_risk[mixture])
    high = np.median(reported("risk_hi")[mixture] / true_risk[mixture])

    margin = 1.96 * ((forecasts - sample.y) ** 2).std(axis=2, ddof=1) / np.sqrt(rows)
    normal_high = reported("risk") + margin
    normal_covered = worst_coverage(reported("risk") - margin, true_risk, normal_high)
    print(
        f"| {name} | {rows:,} | {risk_covered:.1%} | {excess_covered:.1%} "
        f"| {low:.2f} to {high:.2f} | {normal_covered:.1%} |"
    )


def print_power_row(name: str, rows: int) -> None:
    """How often a model with 1.5 times the best error is shown to be worse than the mixture."""
    random = np.random.default_rng(rows)
    sample = PROCESSES[name](random, (RUNS, rows))
    noise = PROCESSES[name](random, (RUNS, rows)).y.ravel()
    added_error = np.sqrt(1.5**2 - 1)
    shares = []
    for worse in (added_error, added_error * noise):
        frame = as_frame(sample.y, {"best": 0.0, "worse": worse})
        risk = boats.combine(frame, **sample.options).risk.query("model == 'worse'")
        shares.append((risk["excess_hi"] < 0).mean())
    print(f"| {name} | {rows} | {shares[0]:.0%} | {shares[1]:.0%} |")


def print_quantile_row(name: str, rows: int) -> None:
    """For processes whose outcomes are standard normal, given the past."""
    quantile = 0.9
    result, _ = simulate(PROCESSES[name], rows, quantiles=[quantile])
    issued = result.forecasts["forecast-q90"].to_numpy().reshape(RUNS, rows)
    truth = np.nanmean(norm.pdf(issued) + issued * (norm.cdf(issued) - quantile), axis=1)
    low = result.quantile_risk["risk_lo"].to_numpy() / truth
    high = result.quantile_risk["risk_hi"].to_numpy() / truth
    covered = ((low <= 1) & (high >= 1)).mean()
    print(f"| {name} | {rows} | {covered:.1%} | {np.median(low):.2f} to {np.median(high):.2f} |")


def print_panel_row(name: str, rows: int, correlation: float) -> None:
    """The bounds of `summary`, on panels whose series share a part of their errors."""
    random = np.random.default_rng(rows)
    covered = []
    widths = []
    for _ in range(PANELS):
        sample = PROCESSES[name](random, (1 + PANEL_SERIES, rows))
        y = np.sqrt(correlation) * sample.y[0] + np.sqrt(1 - correlation) * sample.y[1:]
        result = boats.combine(as_frame(y, EXPERTS), **sample.options)
        forecasts = result.forecasts[["forecast", *EXPERTS]]
        true_risk = (forecasts**2 + 1).groupby(result.forecasts["unique_id"]).mean()
        ratios = true_risk[list(EXPERTS)].div(true_risk["forecast"], axis=0)
        truth = np.exp(np.log(ratios).mean())
        summary = result.summary().set_index("model").loc[list(EXPERTS)]
        covered.append(truth.between(summary["relative_risk_lo"], summary["relative_risk_hi"]))
        widths.append(summary.loc["high", ["relative_risk_lo", "relative_risk_hi"]] / truth["high"])
    worst = np.mean(covered, axis=0).min()
    low, high = np.median(np.array(widths, float), axis=0)
    print(f"| {name} | {rows} | {correlation} | {worst:.1%} | {low:.2f} to {high:.2f} |")


def share_flagged(process: Process, rows: int) -> float:
    result, _ = simulate(process, rows)
    return len(result.flagged()) / RUNS


def print_risk() -> None:
    print(
        "process, n, coverage of risk and excess, bounds / truth, normal approximation's coverage"
    )
    for name in PROCESSES:
        for rows in (20, 200, 2000):
            print_risk_row(name, rows)


def print_power() -> None:
    print("process, n, runs that show a biased model to be worse, and a noisy one")
    for name in ("normal", "Student 3", "overlapping, horizon 6"):
        print_power_row(name, 200)


def print_quantiles() -> None:
    print("process, n, coverage of the 90% quantile's risk, bounds / truth")
    for name in ("normal", "overlapping, horizon 6"):
        for rows in (20, 200):
            print_quantile_row(name, rows)


def print_panels() -> None:
    print("process, n, correlation, coverage of the relative risks, one expert's bounds / truth")
    for correlation in (0, 0.5, 1):
        print_panel_row("normal", 200, correlation)
    for name, rows in (("normal", 20), ("Student 3", 200), ("overlapping, horizon 6", 200)):
        for correlation in (0, 0.5):
            print_panel_row(name, rows, correlation)


def print_intervals() -> None:
    for name, process in PROCESSES.items():
        result, _ = simulate(process, rows=2000, runs=200, level=[80, 95])
        covered = f"{coverage(result.forecasts, 80):.1%} and {coverage(result.forecasts, 95):.1%}"
        flagged = f"{share_flagged(process, 60):.1%} and {share_flagged(process, 500):.1%}"
        print(f"{name}: intervals cover {covered}; flagged at n = 60 and 500: {flagged}")


TABLES = {
    "risk": print_risk,
    "power": print_power,
    "quantiles": print_quantiles,
    "panels": print_panels,
    "intervals": print_intervals,
}

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        TABLES[table]()

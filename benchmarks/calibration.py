"""Coverage of the risk bounds and the intervals, and false alarms, where the truth is known.

Each process gives y, and its mean and variance given the past at the time of the forecast. A
forecast f then has the predictive risk (f − mean)² + variance.
"""

import numpy as np
import pandas as pd

import boats

RUNS, BURN = 2000, 50


def independent(noise):
    return lambda random, shape: (noise(random, shape), 0.0, 1.0, {})


def student(freedom):
    return independent(
        lambda r, shape: r.standard_t(freedom, shape) / np.sqrt(freedom / (freedom - 2))
    )


def garch(random, shape):
    y, variance = np.zeros((2, shape[0], shape[1] + BURN))
    variance[:, 0] = 1.0
    for t in range(1, y.shape[1]):
        variance[:, t] = 0.05 + 0.1 * y[:, t - 1] ** 2 + 0.85 * variance[:, t - 1]
        y[:, t] = np.sqrt(variance[:, t]) * random.normal(size=shape[0])
    return y[:, BURN:], 0.0, variance[:, BURN:], {}


def regime_switch(random, shape):
    later = np.arange(shape[1]) >= shape[1] // 2
    return (
        later + (1 + 2 * later) * random.normal(size=shape),
        1.0 * later,
        (1 + 2 * later) ** 2,
        {},
    )


def bounded(random, shape):
    return random.uniform(-1, 1, shape), 0.0, 1 / 3, {"bounds": (-1, 1)}


def overlapping(random, shape):
    steps = random.normal(size=(shape[0], shape[1] + 5))
    y = np.lib.stride_tricks.sliding_window_view(steps, 6, axis=1).sum(axis=2) / np.sqrt(6)
    return y, 0.0, 1.0, {"delay": 6}


PROCESSES = {
    "normal": independent(lambda random, shape: random.normal(size=shape)),
    "Student 5": student(5),
    "Student 3": student(3),
    "GARCH": garch,
    "regime switch": regime_switch,
    "bounded, with `bounds=`": bounded,
    "overlapping, horizon 6": overlapping,
}
EXPERTS = {"centre": 0.0, "high": 0.5, "low": -1.0}


def simulate(process, n, runs=RUNS):
    y, mean, variance, options = process(np.random.default_rng(n), (runs, n))
    keys = {"unique_id": np.repeat(np.arange(runs), n), "ds": np.tile(np.arange(n), runs)}
    result = boats.combine(
        pd.DataFrame(keys | {"y": y.ravel()} | EXPERTS), level=[80, 95], **options
    )
    return result, y, mean, variance


def risk_row(name, n):
    result, y, mean, variance = simulate(PROCESSES[name], n)
    made = (
        result.forecasts[["forecast", *EXPERTS]].to_numpy().reshape(RUNS, n, -1).transpose(2, 0, 1)
    )
    truth = ((made - mean) ** 2 + variance).mean(axis=2)
    got = {c: result.risk[c].to_numpy().reshape(RUNS, -1).T for c in result.risk.columns[4:]}
    risk = ((got["risk_lo"] <= truth) & (truth <= got["risk_hi"])).mean(axis=1).min()
    excess = truth[0] - truth
    excess = ((got["excess_lo"] <= excess) & (excess <= got["excess_hi"])).mean(axis=1).min()
    half = 1.96 * ((made - y) ** 2).std(axis=2, ddof=1) / np.sqrt(n)
    normal = (abs(got["risk"] - truth) <= half).mean(axis=1).min()
    widths = [np.median(high[0] / truth[0]) for high in (got["risk_hi"], got["risk"] + half)]
    print(
        f"| {name} | {n:,} | {risk:.1%} | {excess:.1%} "
        f"| {widths[0]:.2f} | {normal:.1%} | {widths[1]:.2f} |"
    )


def main():
    print("process, n, coverage of risk and excess, risk_hi / truth; the normal approximation")
    for name in PROCESSES:
        for n in (20, 200, 2000, *[1000] * (name == "normal")):
            risk_row(name, n)
    for name, process in PROCESSES.items():
        made = simulate(process, 2000, 200)[0].forecasts
        inside = [
            made["y"].between(made[f"forecast-lo-{p}"], made[f"forecast-hi-{p}"]) for p in (80, 95)
        ]
        alarms = [len(simulate(process, n)[0].flagged()) / RUNS for n in (60, 500)]
        print(
            f"{name}: intervals cover {inside[0].mean():.1%} and {inside[1].mean():.1%}; "
            f"flagged at n = 60 and 500: {alarms[0]:.1%} and {alarms[1]:.1%}"
        )


if __name__ == "__main__":
    main()

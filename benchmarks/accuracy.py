"""Accuracy and interval coverage on a competition's series, beside two simple ways to combine."""

import argparse
import time
import warnings
from collections import defaultdict

import numpy as np
from competitions import competition, m4_hourly, table

import boats


def best_past_expert(result: boats.Result, h: int) -> np.ndarray:
    """Each series' expert with the least backtest loss over all horizons."""
    risk = result.risk.query("model != 'forecast'")
    totals = risk.assign(loss=risk["risk"] * risk["n"]).groupby(["unique_id", "model"])
    means = (totals["loss"].sum() / totals["n"].sum()).unstack()[result.experts].to_numpy()
    x = result.forecasts[result.experts].to_numpy().reshape(len(means), h, -1)
    means = np.where(np.isnan(x).any(axis=1), np.inf, np.nan_to_num(means, nan=1e300))
    return x[np.arange(len(x)), :, means.argmin(axis=1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", choices=["fast", "standard"])
    parser.add_argument("--data", default="M3", help="M3, M1, Tourism, or the M4 hourly file")
    parser.add_argument("--held-out", action="store_true", help="stay inside the training parts")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    subsets = [m4_hourly(arguments.data)] if "." in arguments.data else competition(arguments.data)
    subsets = [subset.held_out() if arguments.held_out else subset for subset in subsets]
    forecasts, seconds = defaultdict(list), 0.0
    for subset in subsets:
        frame, began = subset.frame(), time.perf_counter()
        options = {"season_length": subset.seasons, "level": [80, 95]}
        result = boats.forecast(frame, subset.h, arguments.preset, **options)
        seconds += time.perf_counter() - began
        made, y = result.forecasts, subset.test.ravel()
        forecasts[arguments.preset].append(made["forecast"])
        forecasts["plain mean"].append(made[result.experts].mean(axis=1))
        forecasts["best past expert"].append(best_past_expert(result, subset.h))
        inside = [
            (made[f"forecast-lo-{p}"] <= y) & (y <= made[f"forecast-hi-{p}"]) for p in (80, 95)
        ]
        print(
            f"{subset.name}: coverage {inside[0].mean():.1%} and {inside[1].mean():.1%}; {result}"
        )
    print(table(subsets, forecasts).to_string(), f"{seconds:.1f} s", sep="\n")


if __name__ == "__main__":
    main()

"""Accuracy and interval coverage on a competition's series, beside two simple ways to combine."""

import argparse
import time
import warnings
from collections import defaultdict

import numpy as np
from common import coverage
from competitions import competition, m4_hourly, table

import boats


def best_past_expert(result: boats.Result, h: int) -> np.ndarray:
    """Each series' expert with the least backtest loss over all horizons."""
    risk = result.risk.query("model != 'forecast'")
    totals = risk.assign(loss=risk["risk"] * risk["n"]).groupby(["unique_id", "model"])
    means = (totals["loss"].sum() / totals["n"].sum()).unstack()[result.experts].to_numpy()
    experts = result.forecasts[result.experts].to_numpy().reshape(len(means), h, -1)
    # An expert without a backtest comes last, and one with a missing forecast is never chosen.
    means = np.nan_to_num(means, nan=1e300)
    means[np.isnan(experts).any(axis=1)] = np.inf
    return experts[np.arange(len(experts)), :, means.argmin(axis=1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", choices=["fast", "standard"])
    parser.add_argument("--data", default="M3", help="M3, M1, Tourism, or the M4 hourly file")
    parser.add_argument("--held-out", action="store_true", help="stay inside the training parts")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    is_file = "." in arguments.data
    subsets = [m4_hourly(arguments.data)] if is_file else competition(arguments.data)
    if arguments.held_out:
        subsets = [subset.held_out() for subset in subsets]
    forecasts = defaultdict(list)
    seconds = 0.0
    for subset in subsets:
        frame = subset.frame()
        began = time.perf_counter()
        result = boats.forecast(
            frame, subset.h, arguments.preset, season_length=subset.seasons, level=[80, 95]
        )
        seconds += time.perf_counter() - began
        made = result.forecasts.assign(y=subset.test.ravel())
        forecasts[arguments.preset].append(made["forecast"])
        forecasts["plain mean"].append(made[result.experts].mean(axis=1))
        forecasts["best past expert"].append(best_past_expert(result, subset.h))
        covered = f"{coverage(made, 80):.1%} and {coverage(made, 95):.1%}"
        print(f"{subset.name}: coverage {covered}; {result}")
    print(table(subsets, forecasts).to_string(), f"{seconds:.1f} s", sep="\n")


if __name__ == "__main__":
    main()

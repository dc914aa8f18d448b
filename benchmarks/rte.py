"""Every rule on the RTE load data: python rte.py NATIONAL.csv REGIONAL.csv"""

import sys

import numpy as np
import pandas as pd
from common import coverage

import boats

RULES = ["auto", "boa", "boa-paper", "mlpol", "mlprod", "ewa", "fixed-share", "ridge", "uniform"]
RULES += ["mlewa", "ftrl", "ogd"]


def mean_rmse(forecasts: pd.DataFrame) -> float:
    """The mixture's RMSE, as the mean over series."""
    squares = (forecasts["forecast"] - forecasts["y"]) ** 2
    ids = forecasts.get("unique_id", np.zeros(len(forecasts)))
    return np.sqrt(squares.groupby(ids).mean()).mean()


def measure(path: str) -> None:
    frame = pd.read_csv(path)
    table = boats.compare(frame, RULES)
    print(f"\n{path}: RMSE, as the mean over series")
    print(np.sqrt(table["risk"]).groupby(table["rule"], sort=False).mean().round(2).to_string())

    result = boats.combine(frame, level=[80, 95])
    print(np.sqrt(result.oracles().filter(like="_loss")).mean().round(2).to_string())
    forecasts = result.forecasts
    second_half = forecasts[forecasts["ds"] > forecasts["ds"].median()]
    print(f"auto on the second half alone: {mean_rmse(second_half):.2f}")
    for level in (80, 95):
        print(f"coverage of the {level}% interval: {coverage(forecasts, level):.1%}")


if __name__ == "__main__":
    for path in sys.argv[1:]:
        measure(path)

"""Every rule on the RTE load data: python rte.py NATIONAL.csv REGIONAL.csv"""

import sys

import numpy as np
import pandas as pd

import boats

RULES = ["auto", "boa", "boa-paper", "mlpol", "mlprod", "ewa", "fixed-share", "ridge", "uniform"]

for path in sys.argv[1:]:
    frame = pd.read_csv(path)
    table = boats.compare(frame, RULES)
    print(f"\n{path}: RMSE, as the mean over series")
    print(np.sqrt(table["risk"]).groupby(table["rule"], sort=False).mean().round(2).to_string())
    result = boats.combine(frame, level=[80, 95])
    print(np.sqrt(result.oracles().filter(like="_loss")).mean().round(2).to_string())
    made = result.forecasts
    later = made[made["ds"] > made["ds"].median()]
    squares = (later["forecast"] - later["y"]) ** 2
    series = later["unique_id"] if "unique_id" in later else np.zeros(len(later))
    print(f"auto on the second half alone: {np.sqrt(squares.groupby(series).mean()).mean():.2f}")
    for level in (80, 95):
        inside = made["y"].between(made[f"forecast-lo-{level}"], made[f"forecast-hi-{level}"])
        print(f"coverage of the {level}% interval: {inside.mean():.1%}")

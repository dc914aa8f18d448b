"""`combine_quantiles` beside the ensembles of the CDC's hubs: python benchmarks/hubs.py FOLDER

FOLDER holds covid-forecasts.csv.gz and covid-outcomes.csv.gz, and the same for flu, with the
hubverse's names for the columns.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import boats

ENSEMBLES = {"covid": "CovidHub-ensemble", "flu": "FluSight-ensemble"}
NAMES = {
    "id_col": "location",
    "time_col": "target_end_date",
    "cutoff_col": "reference_date",
    "target_col": "observation",
    "as_of_col": "as_of",
    "model_col": "model_id",
    "quantile_col": "output_type_id",
    "value_col": "value",
}
WAYS = {"median": {"rule": "median"}, "alone": {}, "pooled": {"pooled": True}}
CELL = ["location", "reference_date", "target_end_date", "output_type_id"]


def losses_by_location(cells: pd.DataFrame, column: str) -> pd.Series:
    miss = cells["observation"] - cells[column]
    return ((cells["output_type_id"] - (miss < 0)) * miss).groupby(cells["location"]).sum()


def measure(hub: str, folder: Path) -> None:
    def read(kind: str, dates: list[str]) -> pd.DataFrame:
        return pd.read_csv(
            folder / f"{hub}-{kind}.csv.gz", dtype={"location": str}, parse_dates=dates
        )

    rows = read("forecasts", ["reference_date", "target_end_date"])
    versions = read("outcomes", ["target_end_date", "as_of"]).sort_values("as_of")
    versions["as_of"] += pd.Timedelta(days=3)  # forecasts are due three days before their date
    final = versions.drop_duplicates(["location", "target_end_date"], keep="last")
    official = rows[rows["model_id"] == ENSEMBLES[hub]].merge(final)
    is_hubs_own = rows["model_id"].str.startswith(("CovidHub-", "FluSight-"))
    teams = rows[~is_hubs_own | rows["model_id"].str.contains("-base")]
    for way, options in WAYS.items():
        began = time.perf_counter()
        result = boats.combine_quantiles(teams, outcomes=versions, **NAMES, **options)
        seconds = time.perf_counter() - began
        cells = official.merge(result.to_long(), on=CELL, suffixes=("", "_boats"))
        ratios = losses_by_location(cells, "value_boats") / losses_by_location(cells, "value")
        covered = result.accuracy()["coverage-95"][0]
        print(f"{hub}, {way}: {np.exp(np.log(ratios).mean()):.3f}, {covered:.1%}, {seconds:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", boats.NotesWarning)
    for name in ENSEMBLES:
        measure(name, Path(sys.argv[1]))

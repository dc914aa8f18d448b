"""Check that this checkout gives the numbers of an earlier commit, and goes on from its stores.

It runs the made-up inputs of spread.py, the M3 series, and any files of forecasts to combine.
It prints the largest relative difference in each frame, and exits with 1 if any is above 1e-9.
"""

import argparse
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import spread
import versions
from competitions import competition

import boats

TOLERANCE = 1e-9
SMALLEST_SCALE = 1e-6  # a smaller value may be rounding left by a subtraction
STANDARD_THINNING = 30  # the standard pool is slow, so it gets fewer of the series
HELD_BACK_STEPS = 3  # what a stored run has not seen, and its update brings
FRAMES = ("forecasts", "weights", "risk", "notes")
INTERVALS = {"level": [80, 95]}
COMMON = {"scheduler": "sync", "progress": False}
RULES = [
    "auto",
    "boa",
    "boa-paper",
    {"name": "boa-fixed", "eta": 1e-8},
    "mlpol",
    "mlprod",
    "ewa",
    "fixed-share",
    "ridge",
    "uniform",
]

Frames = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Case:
    """One call of `boats.forecast` or `boats.combine`."""

    name: str
    function: str
    rows: pd.DataFrame
    options: dict[str, object]

    def run(self, rows: pd.DataFrame) -> "boats.Result":
        return getattr(boats, self.function)(rows, **self.options, **COMMON)

    def split(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows without each series' last few values, and those values."""
        known = self.rows.dropna(subset="y")
        ids = known.get("unique_id", np.zeros(len(known)))
        new_rows = known[known.groupby(ids).cumcount(ascending=False) < HELD_BACK_STEPS]
        if "exog" not in self.options:
            return self.rows.drop(new_rows.index), new_rows
        is_earlier = ~self.rows.index.isin(new_rows.index)
        return self.rows.assign(y=self.rows["y"].where(is_earlier)), new_rows

    @property
    def own_experts(self) -> list[object] | None:
        experts = self.options.get("experts")
        return experts if isinstance(experts, list) else None


def spread_cases() -> Iterator[Case]:
    for setting in spread.settings():
        yield Case(setting.name, "forecast", setting.rows, setting.options)


def forecast_cases(preset: str, every: int) -> Iterator[Case]:
    for subset in competition("M3"):
        options = {
            "h": subset.h,
            "experts": preset,
            "season_length": subset.seasons,
            "backtest": True,
            **INTERVALS,
        }
        yield Case(f"M3 {subset.name}, {preset}", "forecast", subset.every(every).frame(), options)


def combine_cases(path: Path, rules: list[str]) -> Iterator[Case]:
    rows = pd.read_csv(path)
    for rule in RULES:
        name = rule if isinstance(rule, str) else rule["name"]
        if not rules or name in rules:
            yield Case(f"{path.name}, {name}", "combine", rows, {"rule": rule, **INTERVALS})


def frames_of(result: "boats.Result") -> Frames:
    frames = {name: getattr(result, name) for name in FRAMES}
    # The notes' wording and order are free to improve.
    notes = frames["notes"].drop(columns="message")
    frames["notes"] = notes.sort_values(list(notes.columns), ignore_index=True)
    return frames


def write_stores(cases: list[Case], folder: Path) -> None:
    warnings.simplefilter("ignore", boats.NotesWarning)
    for number, case in enumerate(cases):
        earlier_rows, _ = case.split()
        case.run(earlier_rows).save(folder / str(number))


def run_cases(cases: list[Case], stores: Path) -> dict[str, Frames]:
    """Each case's frames: from scratch, from its store, after an update, and once that is saved."""
    warnings.simplefilter("ignore", boats.NotesWarning)
    found = {}
    for number, case in enumerate(cases):
        found[case.name] = frames_of(case.run(case.rows))
        with tempfile.TemporaryDirectory() as temporary:
            store = shutil.copytree(stores / str(number), Path(temporary, "store"))
            loaded = boats.load(store, experts=case.own_experts)
            found[f"{case.name}: loaded"] = frames_of(loaded)
            _, new_rows = case.split()
            updated = loaded.update(new_rows, scheduler="sync", progress=False)
            found[f"{case.name}: updated"] = frames_of(updated)
            updated.save(store)
            found[f"{case.name}: saved again"] = frames_of(boats.load(store))
    return found


def frame_difference(old: pd.DataFrame, new: pd.DataFrame) -> float:
    """The largest relative difference. It is infinite if rows or columns are lost or relabelled."""
    if len(old) != len(new) or not set(old.columns) <= set(new.columns):
        return np.inf
    return max(column_difference(old[name], new[name]) for name in old.columns)


def column_difference(old: pd.Series, new: pd.Series) -> float:
    if not (pd.api.types.is_float_dtype(old) and pd.api.types.is_float_dtype(new)):
        is_same = pd.Series(old.tolist()).equals(pd.Series(new.tolist()))
        return 0.0 if is_same else np.inf
    before = old.to_numpy()
    after = new.to_numpy()
    is_finite = np.isfinite(before) & np.isfinite(after)
    if not np.array_equal(before[~is_finite], after[~is_finite], equal_nan=True):
        return np.inf
    scale = np.maximum(np.abs(before[is_finite]), SMALLEST_SCALE)
    return float(np.max(np.abs(after[is_finite] - before[is_finite]) / scale, initial=0.0))


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take every Nth series of M3")
    parser.add_argument(
        "--presets",
        nargs="*",
        choices=["fast", "standard"],
        default=["fast", "standard"],
        help=f"the pools to run on M3; standard takes one in {STANDARD_THINNING} of the series",
    )
    parser.add_argument(
        "--combine", type=Path, nargs="+", default=[], metavar="CSV", help="such as the RTE files"
    )
    parser.add_argument("--rules", nargs="+", default=[], help="default: every released rule")
    versions.add_arguments(parser, required=True)
    return parser.parse_args()


def main() -> None:
    arguments = read_arguments()
    cases = list(spread_cases())
    for preset in arguments.presets:
        thinning = STANDARD_THINNING if preset == "standard" else 1
        cases.extend(forecast_cases(preset, arguments.every * thinning))
    for path in arguments.combine:
        cases.extend(combine_cases(path, arguments.rules))

    with (
        versions.released(arguments.commit, arguments.released) as released,
        tempfile.TemporaryDirectory() as stores,
    ):
        released.call(write_stores, cases, Path(stores))
        old = released.call(run_cases, cases, Path(stores))
        new = versions.CURRENT.call(run_cases, cases, Path(stores))

    differences = {
        name: [frame_difference(old[name][frame], new[name][frame]) for frame in FRAMES]
        for name in old
    }
    table = pd.DataFrame.from_dict(differences, orient="index", columns=list(FRAMES))
    print(table.to_string(float_format="{:.1e}".format))
    largest = table.to_numpy().max()
    print(f"The largest relative difference is {largest:.1e}; the limit is {TOLERANCE:.0e}.")
    sys.exit(0 if largest <= TOLERANCE else 1)


if __name__ == "__main__":
    main()

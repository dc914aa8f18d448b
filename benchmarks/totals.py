"""Measure `totals=`: its accuracy beside each single method, and its memory.

python benchmarks/totals.py tourism tourism-regions.csv.gz
python benchmarks/totals.py pasta pasta-shop.csv.gz
python benchmarks/totals.py memory
"""

import argparse
import resource
import time
import warnings

import numpy as np
import pandas as pd
from common import ONE_THREAD

import boats
from boats.calendars.steps import Grid
from boats.errors import NotesWarning
from boats.jobs.forecast.hierarchy import digests, settling
from boats.reconciliation.methods import METHODS, with_totals
from boats.state.formats import codec

TASKS = {
    "tourism": {
        "id_col": ["state", "region", "purpose"],
        "totals": [[], ["state"], ["purpose"], ["state", "purpose"], ["state", "region"]],
        "h": 8,
        "season_length": 4,
    },
    "pasta": {
        "id_col": ["brand", "unique_id"],
        "totals": [[], ["brand"]],
        "h": 14,
        "season_length": 7,
    },
}


def rivals(result: boats.Result) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The series' ids, and their forecasts [series, h] by the mix and by each of its rivals."""
    job = result._contents.job
    state = result._contents.output.state
    digest = digests.of_state(job, state, grid_of(result))
    whole, structure, _ = settling.in_order(job.hierarchy, [digest])
    reconciler = settling.reconciler_of(job, whole, structure, grid_of(result))
    by_method, _ = reconciler.by_method(len(whole.y) - 1)
    forecasts = {"not reconciled": np.where(np.isinf(whole.own[-1]), 0.0, whole.own[-1])}
    for name, parts in zip(METHODS, by_method, strict=True):
        forecasts[name] = with_totals(structure.sums, parts)
    mixed = whole.ids.merge(result.forecasts)["forecast"].to_numpy()
    return whole.ids, forecasts | {"boats": mixed.reshape(len(whole.ids), -1)}


def grid_of(result: boats.Result) -> Grid:
    series = codec.decode_series(result._contents.output.state)
    longest = max(series, key=lambda one: len(one.y))
    return Grid(longest.calendar, longest.anchor, len(longest.y), known=0)


def actuals(df: pd.DataFrame, ids: list[str], totals: list[list[str]]) -> pd.DataFrame:
    """A row per series and a column per time, summed by pandas."""
    levels = [df.assign(**dict.fromkeys(set(ids) - set(kept), "Total")) for kept in (ids, *totals)]
    return pd.concat(levels).groupby([*ids, "ds"])["y"].sum().unstack()


def accuracy(name: str, path: str, windows: int) -> None:
    """The root mean squared scaled error, averaged over the series and over the levels."""
    task = TASKS[name]
    ids, h, season = task["id_col"], task["h"], task["season_length"]
    df = pd.read_csv(path, parse_dates=["ds"])[[*ids, "ds", "y"]]
    times = pd.date_range(df["ds"].min(), df["ds"].max(), freq="QS" if season == 4 else "D")
    table = actuals(df, ids, task["totals"]).reindex(columns=times)
    scores = []
    for origin in range(len(times) - h, 0, -h)[:windows]:
        last = times[origin - 1]
        past = df[df["ds"] <= last]
        result = boats.forecast(past, experts="fast", until=last, **task, **ONE_THREAD)
        series, forecasts = rivals(result)
        y = table.loc[pd.MultiIndex.from_frame(series)].to_numpy()
        scale = np.nanmean((y[:, season:origin] - y[:, : origin - season]) ** 2, axis=1)
        errors = {
            method: np.sqrt(np.nanmean((values - y[:, origin : origin + h]) ** 2, axis=1) / scale)
            for method, values in forecasts.items()
        }
        level = (series == "Total") @ 2 ** np.arange(len(ids))
        scores.append(pd.DataFrame(errors).set_index(level))
    scored = pd.concat(scores)
    means = pd.DataFrame(
        {"by series": scored.mean(), "by level": scored.groupby(level=0).mean().mean()}
    )
    print(means.round(4).to_string())
    over_best = means.loc["boats"] / means.loc[list(METHODS)].min()
    over_own = means.loc["boats"] / means.loc["not reconciled"]
    print(f"Over the best method (target 1.015): {over_best.round(4).to_dict()}")
    print(f"Over not reconciling (target 1): {over_own.round(4).to_dict()}")


def by_size(name: str, path: str, windows: int) -> None:
    """The parts' mean absolute error with totals over that without, for each quarter by size."""
    task = TASKS[name]
    ids = task["id_col"]
    df = pd.read_csv(path, parse_dates=["ds"])[[*ids, "ds", "y"]]
    options = {"id_col": ids, "experts": "fast", "level": 80, "windows": windows, **ONE_THREAD}
    for totals, h in ((task["totals"], task["h"]), ([[], ids[:1]], task["h"] // 2)):
        rows = boats.evaluate(df, h, **options).forecasts.merge(
            boats.evaluate(df, h, totals=totals, **options).forecasts,
            on=[*ids, "ds", "cutoff", "y"],
            suffixes=("-alone", ""),
        )
        quarter = pd.qcut(rows.groupby(ids)["y"].transform("mean"), 4, labels=False) + 1
        figures = {}
        for kind in ("", "-alone"):
            error = (rows[f"forecast{kind}"] - rows["y"]).abs().groupby(quarter).mean()
            inside = rows["y"].between(rows[f"forecast-lo-80{kind}"], rows[f"forecast-hi-80{kind}"])
            figures |= {f"error{kind}": error, f"covered{kind}": inside.groupby(quarter).mean()}
        table = pd.DataFrame(figures).rename_axis("quarter")
        table["ratio"] = table["error"] / table["error-alone"]
        print(f"totals={totals}, h={h}\n{table.round(3).to_string()}")


def memory(shops: int = 1000, products: int = 100, steps: int = 24, h: int = 4) -> None:
    """Crossed groups, in one process. The peak includes the input and the interpreter."""
    random = np.random.default_rng(0)
    series = np.arange(shops * products).repeat(steps)
    df = pd.DataFrame({"shop": series // products, "product": series % products})
    df["ds"] = np.tile(np.arange(steps), shops * products)
    df["y"] = random.poisson(random.gamma(2, 5, shops * products)[series]).astype(float)
    began = time.process_time()
    result = boats.forecast(
        df,
        h,
        ["naive", "drift"],
        id_col=["shop", "product"],
        totals=[[], ["shop"], ["product"]],
        **ONE_THREAD,
    )
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    forecasts = result.forecasts
    depth = (forecasts[["shop", "product"]] == "Total").sum(axis=1)
    sums = forecasts.groupby([depth, "ds"])["forecast"].sum().unstack()
    gap = (sums.loc[0] / sums.loc[2] - 1).abs().max()
    print(f"{shops * products:,} series: {peak:.2f} GB at the peak (target 2), {seconds:.0f} s.")
    print(f"The grand total differs from the sum of its parts by {gap:.1e} of itself.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=[*TASKS, "memory"])
    parser.add_argument("path", nargs="?")
    parser.add_argument("--windows", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", NotesWarning)
    if arguments.task == "memory":
        memory()
    else:
        accuracy(arguments.task, arguments.path, arguments.windows)
        by_size(arguments.task, arguments.path, arguments.windows)

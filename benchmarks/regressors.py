"""What regressors gain on two real data sets, with a fresh fit at every cutoff.

    python benchmarks/regressors.py --victoria victoria-daily.csv.gz --pasta pasta-shop.csv.gz

The first file has the columns ds, y, temperature and holiday, and the second unique_id, ds, y and
promo. Both are forecast 14 days at a time, with the regressors' real values.
"""

import argparse
import warnings

import pandas as pd

import boats

H = 14
PASTA_WINDOWS = 4


def forecasts(
    frame: pd.DataFrame, starts: pd.DatetimeIndex, experts: str, exog: list[str]
) -> pd.DataFrame:
    """The forecasts for the H days from each start, beside their outcomes."""
    parts = []
    for start in starts:
        rows = frame[frame["ds"] < start + pd.Timedelta(days=H)]
        given = rows.assign(y=rows["y"].where(rows["ds"] < start))
        made = boats.forecast(given, H, experts, exog=exog, freq="D").forecasts
        parts.append(made.drop(columns="y").merge(rows.dropna(subset="y")))
    return pd.concat(parts)


def victoria(path: str, experts: str) -> None:
    frame = pd.read_csv(path, parse_dates=["ds"])
    starts = pd.date_range("2014-01-01", periods=365 // H, freq=f"{H}D")
    for exog in ([], ["temperature", "holiday"]):
        rows = forecasts(frame, starts, experts, exog)
        mape = (rows["forecast"] / rows["y"] - 1).abs().mean()
        print(f"Victoria, {experts}, exog={exog}: MAPE {mape:.2%}")


def pasta(path: str, experts: str) -> None:
    """The shop has no rows for the days when it was shut. They get no promotion, and no score."""
    frame = pd.read_csv(path, parse_dates=["ds"], usecols=["unique_id", "ds", "y", "promo"])
    days = pd.date_range(frame["ds"].min(), frame["ds"].max(), name="ds")
    grid = pd.MultiIndex.from_product(
        [frame["unique_id"].unique(), days], names=["unique_id", "ds"]
    )
    frame = frame.set_index(["unique_id", "ds"]).reindex(grid).fillna({"promo": 0}).reset_index()
    starts = days[-H * PASTA_WINDOWS :: H]
    for exog in ([], ["promo"]):
        rows = forecasts(frame, starts, experts, exog)
        errors = rows["forecast"] - rows["y"]
        wape = errors.abs().sum() / rows["y"].sum()
        rmse = (errors**2).mean() ** 0.5
        print(f"Pasta, {experts}, exog={exog}: WAPE {wape:.1%}, RMSE {rmse:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--victoria", metavar="FILE")
    parser.add_argument("--pasta", metavar="FILE")
    parser.add_argument("--experts", default="fast")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", boats.NotesWarning)
    if arguments.victoria:
        victoria(arguments.victoria, arguments.experts)
    if arguments.pasta:
        pasta(arguments.pasta, arguments.experts)

"""`boats demo`: from a simulated shop's receipts to an evaluated order quantity."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from boats.api.evaluate import evaluate
from boats.api.forecast import forecast
from boats.cli import evaluation, output, terminal
from boats.errors import NotesWarning

_DAYS = pd.date_range("2024-01-01", "2025-02-22")
_WEEK = np.array([0.7, 0.8, 0.9, 1.0, 1.3, 1.8, 0.0])  # the shop is shut on Sundays
_OPENING_SECONDS = (9 * 3600, 18 * 3600)
_LEAD_TIME = 7
_WINDOWS = 8


def receipts() -> pd.DataFrame:
    """A row per sale. Coffee grows and once ran out, soup sells in winter, and kettles rarely."""
    random = np.random.default_rng(0)
    years = np.arange(len(_DAYS)) / 365
    rates = {
        "coffee": (25 + 12 * years) * ~_DAYS.isin(pd.date_range("2024-10-07", "2024-10-15")),
        "soup": 12 + 8 * np.cos(2 * np.pi * years),
        "tea": np.full(len(_DAYS), 10.0),
        "kettle": np.full(len(_DAYS), 0.4),
    }
    frames = []
    for product, rate in rates.items():
        days = _DAYS.repeat(random.poisson(rate * _WEEK[_DAYS.day_of_week]))
        times = days + pd.to_timedelta(random.integers(*_OPENING_SECONDS, len(days)), unit="s")
        units = 1 + (random.random(len(days)) < 0.2)
        frames.append(pd.DataFrame({"time": times, "product": product, "units": units}))
    return pd.concat(frames).sort_values(["time", "product"], ignore_index=True)


def show(out: Path | None) -> None:
    warnings.simplefilter("ignore", NotesWarning)  # the notes are shown as a table
    terminal.announce_compiling()
    sales = receipts()
    terminal.show(f"The last of a simulated shop's {len(sales):,} receipts", sales.tail(3))
    options: dict[str, Any] = {
        "h": _LEAD_TIME,
        "experts": "fast",
        "id_col": "product",
        "time_col": "time",
        "target_col": "units",
        "resample": "sum",
        "freq": "D",
    }

    daily = forecast(sales, level=80, **options)
    coffee = daily.forecasts.query("product == 'coffee'").set_index("time").filter(like="forecast")
    coffee.index = coffee.index.strftime("%a %d %b").rename("day")
    terminal.show("Coffee, day by day, with its 80% interval", coffee.round(1).reset_index())
    found = daily.notes.query("product == 'coffee'")
    terminal.show("What boats noticed about coffee", found[["kind", "message"]])

    weights = daily.weights.query("horizon == 2").set_index("product")[daily.experts]
    leading = weights.apply(
        lambda row: ", ".join(f"{name} {share:.0%}" for name, share in row.nlargest(3).items()),
        axis=1,
    )
    terminal.show("Leading weights, two days ahead", leading.rename("weights").reset_index())
    risk = daily.risk.query("model == 'forecast' and horizon == 2")
    columns = ["product", "n", "risk", "risk_lo", "risk_hi"]
    terminal.show("Risk two days ahead: the mean squared error, with 95% bounds", risk[columns])

    totals = forecast(sales, cumulative=True, quantiles=[0.9], **options).forecasts
    orders = totals.loc[totals["horizon"] == _LEAD_TIME, ["product", "forecast", "forecast-q90"]]
    orders.columns = ["product", "expected", "order"]
    terminal.show("Next week's demand, and the order that covers it 9 times in 10", orders.round(1))

    verdict = evaluation.verdict(evaluate(sales, windows=_WINDOWS, **options))
    print(f"\nDay by day over the last {_WINDOWS} weeks, refitted each week: {verdict}")
    if out is not None:
        output.write(daily, out, "csv")
        sales.to_csv(out / "receipts.csv", index=False)

"""`boats evaluate`."""

import sys
import time
from typing import Any

import pandas as pd

from boats import checks
from boats.api.evaluate import evaluate
from boats.api.result import Result
from boats.cli import jobs, output, terminal
from boats.evaluation import baselines


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def verdict(result: Result) -> str:
    overall = result.accuracy().set_index("model")
    mixture = overall.loc["forecast"]
    naive = overall.loc[baselines.seasonal_naive_name(result._contents.job)]
    if pd.isna(mixture["wape"]):
        return (
            f"Every outcome was 0. MAE {mixture['mae']:.3g}, against {naive['mae']:.3g} for "
            "seasonal naive."
        )
    fewer_rows = "" if naive["n"] == mixture["n"] else f" on {naive['n']:,.0f} of the rows"
    return (
        f"WAPE {_percent(mixture['wape'])}, against {_percent(naive['wape'])} for seasonal "
        f"naive{fewer_rows}."
    )


def run(file: str, windows: int, step: int | None, by: list[str], flags: dict[str, Any]) -> None:
    began = time.monotonic()
    table, arguments = jobs.prepare("forecast", file, flags | {"backtest": None})
    keys = [name.strip() for given in by for name in given.split(",")]
    allowed = ["series", "horizon", "cutoff", *table.ids, table.time]
    for key in keys:
        if key not in allowed:
            raise checks.unknown("value of --by,", key, allowed)
    result = jobs.call(evaluate, table, arguments | {"windows": windows, "step": step})
    accuracy = result.accuracy(keys)
    if flags["out"] is not None:
        output.write(result, flags["out"], jobs.out_format(table, flags), {"accuracy": accuracy})
    elif sys.stdout.isatty():
        terminal.show("Accuracy of the mixture, named forecast, and the other models", accuracy)
    else:
        output.print_csv(accuracy)
    jobs.say_how_it_went(result, table, began)
    terminal.say(verdict(result))

"""boats beside four plain methods, on made-up series of many kinds, steps and lengths.

Each figure is boats' mean absolute error against the true mean, over that of the best of these:
the mean of the last quarter of the history, the same for each point of the season, the last
value, and the last cycle. The best is chosen for each cell, with hindsight.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from kinds import KINDS, Kind

import boats


class Shape(NamedTuple):
    name: str
    freq: str
    season: int
    length: int
    h: int


SHAPES = [
    Shape("28 days", "D", 7, 28, 7),
    Shape("400 days", "D", 7, 400, 28),
    Shape("1,100 days", "D", 7, 1100, 28),
    Shape("160 weeks", "W-MON", 52, 160, 13),
    Shape("36 months", "MS", 12, 36, 6),
    Shape("120 months", "MS", 12, 120, 12),
    Shape("24 quarters", "QS", 4, 24, 4),
    Shape("1,000 hours", "h", 24, 1000, 48),
]


def draw(kind: Kind, shape: Shape, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The histories [series, length], and the true means of the steps after them."""
    random = np.random.default_rng([seed, KINDS.index(kind), SHAPES.index(shape)])
    drawn = np.array([kind(random, shape.length + shape.h, shape.season) for _ in range(count)])
    return drawn[:, 1, : shape.length], drawn[:, 0, shape.length :]


def as_frame(y: np.ndarray, shape: Shape) -> pd.DataFrame:
    times = pd.date_range("2010-01-04", periods=shape.length, freq=shape.freq)
    ids = np.repeat(np.arange(len(y)), shape.length)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(times, len(y)), "y": y.ravel()})


def best_plain_error(y: np.ndarray, truth: np.ndarray, shape: Shape) -> float:
    quarter = shape.length // 4
    cycles = max(quarter // shape.season, 1)
    by_point = y[:, -cycles * shape.season :].reshape(len(y), cycles, shape.season)
    points = np.arange(shape.h) % shape.season
    forecasts = [
        y[:, -quarter:].mean(axis=1, keepdims=True),
        by_point.mean(axis=1)[:, points],
        y[:, -1:],
        by_point[:, -1, points],
    ]
    return min(float(np.abs(forecast - truth).mean()) for forecast in forecasts)


def ratio(kind: Kind, shape: Shape, experts: str, count: int, seed: int) -> float:
    y, truth = draw(kind, shape, count, seed)
    result = boats.forecast(as_frame(y, shape), shape.h, experts, scheduler="sync", progress=False)
    forecasts = result.forecasts["forecast"].to_numpy().reshape(truth.shape)
    return float(np.abs(forecasts - truth).mean()) / best_plain_error(y, truth, shape)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experts", default="fast")
    parser.add_argument("--series", type=int, default=60, help="in each cell")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", boats.NotesWarning)
    settings = (arguments.experts, arguments.series, arguments.seed)
    table = pd.DataFrame(
        [[ratio(kind, shape, *settings) for shape in SHAPES] for kind in KINDS],
        index=[kind.__name__.replace("_", " ") for kind in KINDS],
        columns=[shape.name for shape in SHAPES],
    )
    table["geometric mean"] = np.exp(np.log(table).mean(axis=1))
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()

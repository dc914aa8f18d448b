"""How far an update of one row lies from a fresh run on the same history.

A series' distance is the mean difference of the two forecasts, over its recent mean size.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from kinds import KINDS
from plain import SHAPES, Shape, as_frame, draw

import boats

LIMIT = 0.05


def distances(shape: Shape, experts: str, count: int, seed: int) -> np.ndarray:
    """[kinds, series]."""
    y = np.concatenate([draw(kind, shape, count, seed)[0] for kind in KINDS])
    frame = as_frame(y, shape)
    is_last = frame["ds"] == frame["ds"].max()
    fresh, earlier = (
        boats.forecast(rows, shape.h, experts, scheduler="sync", progress=False)
        for rows in (frame, frame[~is_last])
    )
    updated = earlier.update(frame[is_last])
    difference = (updated.forecasts["forecast"] - fresh.forecasts["forecast"]).abs().to_numpy()
    sizes = np.abs(y[:, -max(shape.length // 4, shape.season) :]).mean(axis=1)
    by_series = difference.reshape(len(y), -1).mean(axis=1) / np.where(sizes > 0, sizes, np.inf)
    return by_series.reshape(len(KINDS), count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experts", default="fast")
    parser.add_argument("--series", type=int, default=30, help="of each kind and shape")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", boats.NotesWarning)
    found = np.array(
        [distances(shape, arguments.experts, arguments.series, arguments.seed) for shape in SHAPES]
    )
    too_far = found > LIMIT
    names = [kind.__name__.replace("_", " ") for kind in KINDS]
    print(pd.DataFrame(too_far.sum(axis=2).T, names, [shape.name for shape in SHAPES]).to_string())
    print(f"{too_far.sum()} of {found.size} are over {LIMIT:.0%}; the most is {found.max():.0%}")


if __name__ == "__main__":
    main()

"""Seeded data and small helpers for the tests."""

import subprocess
import sys

import numpy as np
import pandas as pd

FRAMES = ("forecasts", "weights", "risk", "notes")


def arrays(rows=60, experts=4, seed=0):
    random = np.random.default_rng(seed)
    y = 20 + np.sin(np.arange(rows) / 5) + random.normal(size=rows)
    noise = random.normal(size=(rows, experts)) * np.linspace(0.5, 2, experts)
    return y, y[:, None] + noise + random.normal(size=experts) / 2


def history(series=3, rows=48, freq="MS", season=12, seed=0):
    random, steps = np.random.default_rng(seed), np.arange(rows)
    frames = []
    for s in range(series):
        y = (
            100
            + 0.3 * steps
            + 10 * np.sin(2 * np.pi * steps / season + s)
            + random.normal(size=rows)
        )
        times = pd.date_range("2020-01-01", periods=rows, freq=freq)
        frames.append(pd.DataFrame({"unique_id": f"s{s:02d}", "ds": times, "y": y}))
    return pd.concat(frames, ignore_index=True)


def with_experts(series=3, rows=40, seed=0):
    frame, random = history(series, rows, "D", 7, seed), np.random.default_rng(seed + 1)
    noise = {name: size * random.normal(size=len(frame)) for size, name in enumerate("abc", 1)}
    return frame.assign(**{name: frame["y"] + values for name, values in noise.items()})


def with_cutoffs(series=2, rows=40, h=3):
    frames = [
        with_experts(series, rows, k).assign(y=with_experts(series, rows)["y"]) for k in range(h)
    ]
    frames = [f.assign(cutoff=f["ds"] - pd.Timedelta(days=k + 1)) for k, f in enumerate(frames)]
    return pd.concat(frames, ignore_index=True)


def same(left, right, frames=FRAMES):
    for name in frames:
        pd.testing.assert_frame_equal(getattr(left, name), getattr(right, name), check_exact=True)


def command(*arguments, **options):
    line = [sys.executable, "-m", "boats", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, **options)

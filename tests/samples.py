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


HUB = {
    "id_col": "place",
    "time_col": "week",
    "target_col": "cases",
    "cutoff_col": "made",
    "as_of_col": "as_of",
    "model_col": "team",
    "quantile_col": "level",
    "value_col": "value",
}
HUB_ROW = ["place", "week", "made"]


def hub(places=3, weeks=12, noise=(0.02, 0.1, 0.1, 0.2, 0.05, 0.1), sureness=1.0, seed=0):
    """Teams' quantiles, and outcomes that come a week late and are then revised three times.

    The last two teams join late, one misses weeks, and one sends only its median.
    """
    random = np.random.default_rng(seed)
    times = pd.date_range("2025-01-04", periods=weeks + 2, freq="7D")
    rows, versions = [], []
    for place in range(places):
        truth = 10.0 ** (2 + place % 3) * (2 + np.sin(np.arange(len(times)) / 3 + place))
        final = truth * random.normal(1, 0.05, len(times))
        for time, value in zip(times, final, strict=True):
            for age, share in ((1, 0.9), (2, 0.95), (3, 0.98), (5, 1.0)):
                versions.append((f"p{place}", time, time + pd.Timedelta(weeks=age), share * value))
        for team, week, ahead in np.ndindex(len(noise), weeks, 3):
            if (team > 3 and week < team - 1) or (team == 2 and week % 4 == 3):
                continue
            centre = truth[week + ahead] * random.normal(1, noise[team])
            width = truth[week + ahead] * np.hypot(0.05, noise[team]) * 1.28 / sureness
            keys = (f"t{team}", f"p{place}", times[week], times[week + ahead])
            sides = {0.5: 0} if team == 3 else {0.1: -1, 0.5: 0, 0.9: 1}
            rows += [(*keys, level, centre + side * width) for level, side in sides.items()]
    return (
        pd.DataFrame(rows, columns=["team", "place", "made", "week", "level", "value"]),
        pd.DataFrame(versions, columns=["place", "week", "as_of", "cases"]),
    )


def same(left, right, frames=FRAMES):
    for name in frames:
        pd.testing.assert_frame_equal(getattr(left, name), getattr(right, name), check_exact=True)


def command(*arguments, **options):
    line = [sys.executable, "-m", "boats", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, **options)

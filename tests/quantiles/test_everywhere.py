"""Quantiles keep the promises of every other result: no look-ahead, one answer, and a store."""

import shutil
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import FRAMES, history, same, with_cutoffs, with_experts

POOL = ["seasonal_naive", "theta", "damped"]
ALL_FRAMES = (*FRAMES, "quantile_weights", "quantile_risk")
OPTIONS = [
    {"quantiles": [0.05, 0.5, 0.9], "level": 80},
    {"loss": "pinball:0.8", "level": 50},
    {"quantiles": [0.9], "cumulative": True},
]


def awkward():
    frame = history(4, 90, "D", 7)
    kind = frame["unique_id"]
    frame.loc[kind == "s01", "y"] = np.random.default_rng(0).poisson(0.7, 90)
    frame.loc[kind == "s02", "y"] -= 110
    return frame.drop(index=[70, 345])


@pytest.mark.parametrize("bounds", [None, (-5.5, 120.5)])
def test_quantiles_are_ordered_within_limits_and_are_the_intervals_ends(bounds):
    asked = np.arange(1, 20) / 20
    rows = boats.forecast(
        awkward(), 5, POOL, backtest=True, quantiles=asked, level=80, bounds=bounds
    )
    rows = rows.forecasts
    quantiles = rows.filter(like="forecast-q")
    assert quantiles.notna().all().all() and (np.diff(quantiles, axis=1) >= 0).all()
    assert rows["forecast-lo-80"].equals(rows["forecast-q10"])
    assert rows["forecast-hi-80"].equals(rows["forecast-q90"])
    counts = quantiles[rows["unique_id"] == "s01"]
    assert (counts % 1 == 0).all().all() and counts.min().min() == 0
    lowest, highest = quantiles.min().min(), quantiles.max().max()
    assert (lowest, highest) == bounds if bounds else lowest < -5.5


@pytest.mark.parametrize("options", OPTIONS)
def test_later_values_move_no_earlier_quantile(options):
    frame = awkward()
    cut = pd.Timestamp("2020-03-10")
    changed = frame.assign(y=frame["y"].where(frame["ds"] <= cut, 3.3 * frame["y"] - 400))
    runs = [
        boats.forecast(f, 16, POOL, backtest=True, **options).forecasts for f in (frame, changed)
    ]
    early = [rows[rows["cutoff"] <= cut].filter(like="forecast") for rows in runs]
    assert len(early[0]) > 1000
    pd.testing.assert_frame_equal(*early, check_exact=True)


@pytest.mark.parametrize("backtest", [False, True])
@pytest.mark.parametrize("options", OPTIONS)
def test_updates_through_a_store_equal_one_update(options, backtest, tmp_path):
    frame = awkward()
    day = (frame["ds"] - frame["ds"].min()).dt.days
    first = boats.forecast(frame[day < 50], 16, POOL, backtest=backtest, **options)
    result = first
    pieces = []
    for start, stop in [(50, 51), (51, 80), (80, 90)]:
        result.save(tmp_path)
        result = boats.load(tmp_path).update(frame[day.between(start, stop - 1)])
        pieces.append(result.forecasts.dropna(subset="y"))
    at_once = first.update(frame[day >= 50])
    same(result, at_once, ["risk", "quantile_risk", "quantile_weights"])
    pieces.append(result.forecasts[result.forecasts["ds"] > frame["ds"].max()])
    found = pd.concat(pieces).sort_values(["unique_id", "ds", "horizon"], ignore_index=True)
    expected = at_once.forecasts
    expected = expected[expected["y"].notna() | (expected["ds"] > frame["ds"].max())]
    expected = expected.sort_values(["unique_id", "ds", "horizon"], ignore_index=True)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("options", OPTIONS)
def test_a_backtest_and_dask_change_no_forecast(options):
    frame = awkward()
    plain = boats.forecast(frame, 16, POOL, **options)
    rows = boats.forecast(frame, 16, POOL, backtest=True, **options).forecasts
    future = rows[rows["ds"] > frame["ds"].max()].drop(columns="cutoff").reset_index(drop=True)
    pd.testing.assert_frame_equal(future, plain.forecasts, check_exact=True)
    lazy = boats.forecast(dd.from_pandas(frame, npartitions=3), 16, POOL, **options)
    same(lazy.compute(), plain, ALL_FRAMES)
    risk = lazy.quantile_risk.compute().sort_values("unique_id", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(risk, plain.quantile_risk)


@pytest.mark.parametrize("job", ["forecast", "combine"])
def test_the_quantiles_risk_is_their_mean_pinball_loss(job):
    options = {"quantiles": [0.2, 0.9], "bounds": (0, 200)}
    if job == "forecast":
        result = boats.forecast(history(2, 80), 3, POOL, backtest=True, **options)
    else:
        result = boats.combine(with_cutoffs(2, 80), **options)
    rows = result.forecasts
    for quantile in options["quantiles"]:
        miss = rows["y"] - rows[f"forecast-q{100 * quantile:g}"]
        loss = np.maximum(quantile * miss, (quantile - 1) * miss)
        by_stream = loss.groupby([rows["unique_id"], rows["horizon"]])
        risk = result.quantile_risk.query("quantile == @quantile")
        np.testing.assert_allclose(risk["risk"], by_stream.mean())
        assert risk["n"].tolist() == by_stream.count().tolist() and risk["certified"].all()
        assert (risk["risk_lo"] <= risk["risk"]).all() and (risk["risk"] < risk["risk_hi"]).all()
    np.testing.assert_allclose(result.quantile_weights.iloc[:, 3:].sum(axis=1), 1)


def test_a_version_1_store_keeps_its_symmetric_intervals(tmp_path):
    fixture = Path(__file__).parent.parent / "store/version-1"
    stored = shutil.copytree(fixture / "forecast", tmp_path / "store")
    boats.load(stored).update(pd.read_csv(fixture / "new-rows.csv")).save(stored)
    rows = boats.load(stored).forecasts
    low, high = rows.filter(regex="forecast-(lo|hi)").iloc[:, :2].to_numpy().T
    np.testing.assert_allclose((low + high) / 2, rows["forecast"])


def test_bad_quantiles_and_frames_without_them_are_named():
    with pytest.raises(boats.InputError, match=r"such as 0\.9"):
        boats.combine(with_experts(), quantiles=[90])
    with pytest.raises(boats.InputError, match="no quantiles"):
        _ = boats.combine(with_experts()).quantile_risk

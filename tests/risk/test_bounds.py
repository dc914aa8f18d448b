import math

import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import with_experts


def slow_margin(values, centres, h):
    d = values - centres
    rates = [2.0**-k / (2 * abs(d).max() * (1 + 10 / len(d))) for k in range(8)]
    return min(eta * (d**2).sum() + h * math.log(8 / 0.025) / eta for eta in rates) / len(d)


def panel(y, **experts):
    series, rows = y.shape
    columns = {
        "unique_id": np.repeat(np.arange(series), rows),
        "ds": np.tile(np.arange(rows), series),
    }
    return pd.DataFrame(columns | {"y": y.ravel()} | experts)


@pytest.mark.parametrize("delay", [1, 3])
def test_the_risk_frame_follows_the_formula(delay):
    frame = with_experts(1, 300)
    frame.loc[::7, "b"], frame.loc[::11, "y"] = np.nan, np.nan
    result = boats.combine(frame, delay=delay)
    losses = result.forecasts[["forecast", "b"]].sub(frame["y"], axis=0) ** 2
    centres = losses.expanding().mean().shift(delay).fillna(0)
    rows, got = losses["b"].notna(), result.risk.set_index("model").loc["b"]
    loss, excess = losses["b"][rows], (losses["forecast"] - losses["b"])[rows]
    assert got["n"] == rows.sum() and not got["certified"]
    assert got["risk"] == pytest.approx(loss.mean())
    assert got["recent_risk"] == pytest.approx(loss.ewm(alpha=0.05).mean().iloc[-1])
    assert got["risk_hi"] - got["risk"] == pytest.approx(
        slow_margin(loss, centres["b"][rows], delay)
    )
    assert got["excess"] == pytest.approx(excess.mean())
    margin = slow_margin(excess, (centres["forecast"] - centres["b"])[rows], delay)
    assert got["excess"] - got["excess_lo"] == pytest.approx(margin)


@pytest.mark.parametrize("freedom", [3, 5, 1e6])
@pytest.mark.parametrize("rows", [20, 200])
def test_the_bounds_cover_the_true_risk(freedom, rows):
    y = np.random.default_rng(0).standard_t(freedom, (500, rows)) / math.sqrt(
        freedom / (freedom - 2)
    )
    result = boats.combine(panel(y, exact=0.0, biased=1.0))
    own = (
        (result.forecasts["forecast"] ** 2 + 1)
        .groupby(result.forecasts["unique_id"])
        .mean()
        .to_numpy()
    )
    risk = result.risk.query("model == 'exact'")
    assert ((risk["risk_lo"] <= 1) & (risk["risk_hi"] >= 1)).mean() >= 0.95
    assert ((risk["excess_lo"] <= own - 1) & (own - 1 <= risk["excess_hi"])).mean() >= 0.95


def test_the_bound_is_tight_on_long_normal_series():
    y = np.random.default_rng(0).normal(size=(200, 1000))
    assert boats.combine(panel(y, exact=0.0)).risk["risk_hi"].median() <= 1.25


def test_only_kept_bounds_certify():
    y = np.random.default_rng(0).random((2, 50))
    y[1, 7] = 1.5
    result = boats.combine(panel(y, low=-4.0, middle=0.5), bounds=(0, 1))
    assert result.risk["certified"].tolist() == [True] * 3 + [False] * 3
    assert result.notes[["unique_id", "kind"]].to_numpy().tolist() == [[1, "out_of_bounds"]]
    assert (result.forecasts["low"] == 0).all() and result.risk["risk_hi"][:3].max() <= 1
    assert not boats.combine(panel(y, middle=0.5), bounds=(0, None)).risk["certified"].any()


@pytest.mark.parametrize("delay", [1, 6])
def test_intervals_are_nested_and_calibrated(delay):
    y = np.random.default_rng(0).standard_t(3, (10, 3000)) * np.linspace(1, 9, 3000)
    made = boats.combine(panel(y, a=0.0, b=1.0), level=[95, 50, 80], delay=delay).forecasts
    order = [
        "forecast-lo-95",
        "forecast-lo-80",
        "forecast-lo-50",
        "forecast",
        "forecast-hi-50",
        "forecast-hi-80",
        "forecast-hi-95",
    ]
    assert (np.diff(made[order], axis=1) >= 0).all()
    for level in (50, 80, 95):
        inside = made["y"].between(made[f"forecast-lo-{level}"], made[f"forecast-hi-{level}"])
        assert 100 * inside.mean() == pytest.approx(level, abs=1)


def test_rising_risk_is_flagged_and_steady_risk_rarely():
    y = np.random.default_rng(0).normal(size=(400, 300))
    y[:10, -20:] *= 4
    flagged = set(boats.combine(panel(y, exact=0.0)).flagged()["unique_id"])
    assert flagged >= set(range(10)) and len(flagged) <= 12

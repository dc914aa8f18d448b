import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import boats
from tests.samples import with_experts


def slow_certified_margin(deviations, largest, h):
    rates = [2.0**-k / (2 * largest) for k in range(8)]
    totals = [eta * (deviations**2).sum() + h * math.log(8 / 0.025) / eta for eta in rates]
    return min(totals) / len(deviations)


def slow_margins(values, deviations, h):
    """Student's margin, and the one on the side of the tail."""
    n = len(values)
    student = stats.t.ppf(0.975, n // h) * math.sqrt(h * (deviations**2).sum()) / n
    unseen = math.log(40) / n
    end = abs(values.mean()) + 1.2 * student + unseen * abs(deviations).max()
    return student, end * (1 + 2 * unseen) - abs(values.mean())


def scores_of_b(result, delay):
    """The expert's row of the risk frame, its losses and excesses, and their deviations."""
    made = result.forecasts
    losses = made[["forecast", "b"]].sub(made["y"], axis=0) ** 2
    deviations = losses - losses.expanding().mean().shift(delay).fillna(0)
    scored = losses["b"].notna()
    losses, deviations = losses[scored], deviations[scored]
    return (
        result.risk.set_index("model").loc["b"],
        (losses["b"], deviations["b"]),
        (losses["forecast"] - losses["b"], deviations["forecast"] - deviations["b"]),
    )


def normal_errors(runs, rows, horizon, seed=0):
    steps = np.random.default_rng(seed).normal(size=(runs, rows + horizon - 1))
    windows = np.lib.stride_tricks.sliding_window_view(steps, horizon, axis=1)
    return windows.sum(axis=2) / math.sqrt(horizon)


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
    got, (loss, loss_deviations), (excess, excess_deviations) = scores_of_b(result, delay)
    assert got["n"] == len(loss) and not got["certified"]
    assert got["risk"] == pytest.approx(loss.mean())
    assert got["recent_risk"] == pytest.approx(loss.ewm(alpha=0.05).mean().iloc[-1])
    student, tail = slow_margins(loss, loss_deviations, delay)
    assert got["risk_lo"] == pytest.approx(loss.mean() * math.exp(-student / loss.mean()))
    assert got["risk_hi"] == pytest.approx(loss.mean() + tail)
    student, tail = slow_margins(excess, excess_deviations, delay)
    assert got["excess"] == pytest.approx(excess.mean()) and got["excess"] < 0
    assert got["excess_lo"] == pytest.approx(excess.mean() - tail)
    assert got["excess_hi"] == pytest.approx(excess.mean() + 1.1 * student)


@pytest.mark.parametrize("delay", [1, 3])
def test_certified_bounds_follow_the_theorem(delay):
    y = np.random.default_rng(0).random((1, 3000))
    result = boats.combine(panel(y, a=0.5, b=0.9), delay=delay, bounds=(0, 1))
    got, (loss, loss_deviations), (excess, excess_deviations) = scores_of_b(result, delay)
    assert got["certified"]
    margin = slow_certified_margin(loss_deviations, 1, delay)
    assert [got["risk_lo"], got["risk_hi"]] == pytest.approx(loss.mean() + np.r_[-margin, margin])
    margin = slow_certified_margin(excess_deviations, 2, delay)
    expected = excess.mean() + np.r_[-margin, margin]
    assert [got["excess_lo"], got["excess_hi"]] == pytest.approx(expected)


@pytest.mark.parametrize(("horizon", "lowest", "highest"), [(1, 0.7, 1.45), (6, 0.55, 2.1)])
def test_the_bounds_are_narrow_and_show_up_a_worse_model(horizon, lowest, highest):
    y = normal_errors(500, 200, horizon)
    noise = math.sqrt(1.5**2 - 1) * normal_errors(500, 200, horizon, seed=1)
    risk = boats.combine(panel(y, exact=0.0, worse=noise.ravel()), delay=horizon).risk
    exact = risk.query("model == 'exact'")
    assert lowest <= exact["risk_lo"].median() and exact["risk_hi"].median() <= highest
    assert ((exact["risk_lo"] <= 1) & (exact["risk_hi"] >= 1)).mean() >= 0.95
    assert (risk.query("model == 'worse'")["excess_hi"] < 0).mean() > 0.6


@pytest.mark.parametrize("rows", [1, 2, 30])
def test_bounds_are_in_order_for_few_rows_and_for_no_loss(rows):
    frame = panel(np.ones((1, rows)), exact=1.0, off=2.0, asleep=np.nan)
    result = boats.combine(frame, delay=4)
    risk = result.risk.set_index("model")
    assert risk.loc["asleep"].filter(regex="_lo|_hi").isna().all()
    assert risk.loc["exact", ["risk_lo", "risk_hi"]].tolist() == [0, 0]
    for name in ("risk", "excess"):
        ends = risk.drop("asleep")[[f"{name}_lo", name, f"{name}_hi"]]
        assert (np.diff(ends) >= 0).all()
    ends = result.summary().query("series > 0").filter(like="relative_risk").iloc[:, [1, 0, 2]]
    assert np.isfinite(ends).all(axis=None) and (np.diff(ends) >= 0).all()


def test_a_loss_below_zero_is_covered():
    loss = boats.Loss(lambda f, y: (f - y) ** 2 - 5, lambda f, y: 2 * (f - y))
    risk = boats.combine(panel(normal_errors(20, 100, 1), exact=0.0), loss=loss).risk
    assert risk["risk_lo"].between(-6, -4).all() and risk["risk_hi"].between(-4, -2).all()


def log_width(result, model="biased"):
    row = result.summary().set_index("model").loc[model]
    return math.log(row["relative_risk_hi"] / row["relative_risk_lo"])


def test_unrelated_series_narrow_the_panels_bounds_and_copies_do_not():
    y = normal_errors(100, 200, 1)
    one, copies, unrelated = (
        boats.combine(panel(values, exact=0.0, biased=0.5)) for values in (y[:1], y[[0] * 100], y)
    )
    assert log_width(copies) == pytest.approx(log_width(one))
    assert log_width(one) / 10 < log_width(unrelated) < log_width(one) / 4
    assert log_width(unrelated, "forecast") == 0

    true_risk = (unrelated.forecasts[["forecast", "biased"]] ** 2 + 1).to_numpy()
    mixture, biased = np.log(true_risk.reshape(100, 200, 2).mean(axis=1)).mean(axis=0)
    row = unrelated.summary().set_index("model").loc["biased"]
    assert 1 < row["relative_risk_lo"] < math.exp(biased - mixture) < row["relative_risk_hi"]


def test_without_the_rows_series_are_taken_to_move_together():
    frame = panel(normal_errors(30, 200, 1), exact=0.0, biased=0.5)
    updated = boats.combine(frame[frame["ds"] < 190]).update(frame[frame["ds"] >= 190])
    alone = boats.combine(frame[frame["unique_id"] == 0])
    assert log_width(updated) == pytest.approx(log_width(alone), rel=0.2)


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
    # With 3 degrees of freedom a squared error has no variance, so docs/risk.md promises less.
    promised = 0.9 if freedom == 3 else 0.95
    assert ((risk["risk_lo"] <= 1) & (risk["risk_hi"] >= 1)).mean() >= promised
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

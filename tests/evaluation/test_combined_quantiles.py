"""The tables and pictures that compare a hub's teams with their combination."""

import numpy as np
import pandas as pd
import pytest
import scoringrules

import boats
from tests.samples import HUB, HUB_ROW, history, hub, with_experts


@pytest.fixture(scope="module")
def tables():
    return hub()


@pytest.fixture(scope="module")
def result(tables):
    return boats.combine_quantiles(tables[0], outcomes=tables[1], pooled=True, **HUB)


def interval_scores(y, quantiles):
    """By the definition in terms of intervals. The median is the interval that covers nothing."""
    low, middle, high = np.asarray(quantiles).T
    y = y.to_numpy()
    outer = scoringrules.interval_score(y, low, high, 0.2, backend="numpy")
    return (0.5 * np.abs(y - middle) + 0.1 * outer) / 1.5


def test_the_weighted_interval_score_is_that_of_scoringrules(tables, result):
    rows = result.forecasts.set_index(HUB_ROW)
    y = rows["cases"]
    ours = pd.Series(interval_scores(y, rows.filter(like="forecast-q")), rows.index)
    table = result.accuracy().set_index("model")
    assert table.loc["forecast", "wis"] == pytest.approx(ours.mean())
    inside = y.between(rows["forecast-q10"], rows["forecast-q90"])
    assert table.loc["forecast", "coverage-80"] == pytest.approx(inside.mean())
    by_horizon = result.accuracy(by="horizon").query("model == 'forecast'")
    np.testing.assert_allclose(by_horizon["wis"], ours.groupby(rows["horizon"]).mean())

    late = tables[0].query("team == 't5'").pivot(index=HUB_ROW, columns="level", values="value")
    theirs = interval_scores(y[late.index], late)
    assert table.loc["t5", "n"] == len(late) < len(rows)
    assert table.loc["t5", "wis"] == pytest.approx(theirs.mean())
    assert table.loc["t5", "relative_wis"] == pytest.approx(theirs.sum() / ours[late.index].sum())
    assert result.summary().set_index("model").loc["t5", "n"] == len(late)


def test_the_risk_is_half_the_score_of_what_was_issued(result):
    keys = ["place", "horizon", "model"]
    risk = result.risk.set_index(keys)
    scores = result.accuracy(by=["series", "horizon"]).set_index(keys).loc[risk.index]
    np.testing.assert_allclose(2 * risk["risk"], scores["wis"])
    np.testing.assert_array_equal(risk["n"], scores["n"])
    np.testing.assert_allclose(result.weights[result.experts].sum(axis=1), 1)
    assert result.oracles()["quantile"].tolist()[:4] == [0.1, 0.5, 0.9, 0.1]


def test_a_model_that_slept_is_compared_on_its_own_rows():
    frame = with_experts()
    frame["c"] = frame["c"].where(frame.index % 3 == 0)
    result = boats.combine(frame)
    rows = result.forecasts.dropna()
    misses = rows[["c", "forecast"]].sub(rows["y"], axis=0).abs().sum()
    found = result.accuracy().set_index("model").loc["c"]
    assert found["relative_mae"] == pytest.approx(misses["c"] / misses["forecast"])
    assert found["n"] == result.summary().set_index("model").loc["c", "n"] == len(rows)


def test_importance_is_the_rise_in_loss_of_a_run_without_the_expert(tables):
    rows, versions = tables
    final = versions.drop_duplicates(["place", "week"], keep="last")
    options = HUB | {"as_of_col": None, "outcomes": final, "pooled": True}

    def wis(frame):
        return boats.combine_quantiles(frame, **options).accuracy()["wis"][0]

    found = boats.combine_quantiles(rows, **options).importance().set_index("model")
    assert found.index[0] == "t0"
    for team in ("t0", "t5"):
        expected = wis(rows[rows["team"] != team]) / wis(rows) - 1
        assert found.loc[team, "importance"] == pytest.approx(expected)


def test_importance_after_an_update_and_of_a_forecast():
    frame = with_experts()
    updated = boats.combine(frame[frame["ds"] < "2020-02-08"]).update(frame)
    pd.testing.assert_frame_equal(updated.importance(), boats.combine(frame).importance())
    experts = ["naive", "seasonal_naive"]
    backtest = boats.forecast(history(), 2, experts, backtest=True)
    assert sorted(backtest.importance()["model"]) == experts
    assert len(backtest.to_long()) == len(backtest.forecasts)
    with pytest.raises(boats.InputError, match="backtest=True"):
        boats.forecast(history(), 2, experts).importance()


def test_combined_quantiles_are_drawn(result, tmp_path):
    labels = [text.get_text() for text in result.plot("p1").legends[0].get_texts()]
    assert labels == ["cases", "forecast", "10% to 90% quantile"]
    lines = result.plot_losses("p1", horizon=0).axes[0].lines[1:]
    risk = result.risk.query("place == 'p1' and horizon == 0 and model == 't0'")
    behind = -(risk["excess"] * risk["n"]).item()
    assert any(line.get_ydata()[-1] == pytest.approx(behind) for line in lines)
    for figure in (result.plot_weights(), result.plot_risk(), result.plot_overview()):
        assert figure.axes[0].has_data()
    result.report(tmp_path / "report.html")
    assert "pinball loss" in (tmp_path / "report.html").read_text()

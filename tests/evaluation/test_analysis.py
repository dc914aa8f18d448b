import numpy as np
import pandas as pd
import pytest

import boats
from boats.losses import losses, resolve_loss
from tests.samples import history, with_experts

HUBER = boats.Loss(
    lambda f, y: (1 + (f - y) ** 2) ** 0.5, lambda f, y: (f - y) / (1 + (f - y) ** 2) ** 0.5
)


@pytest.mark.parametrize("loss", ["square", "absolute", "percentage", "pinball:0.8", HUBER])
def test_oracles_match_a_grid_search(loss):
    frame = with_experts(1, 60).drop(columns="c")
    result = boats.combine(frame, loss=loss)
    got, x, y = result.oracles().iloc[0], frame[["a", "b"]].to_numpy(), frame["y"].to_numpy()
    grid = np.linspace(0, 1, 501)
    totals = losses(resolve_loss(loss), np.c_[grid, 1 - grid] @ x.T, y).mean(axis=1)
    assert totals.min() * (1 - 1e-3) <= got["convex_loss"] <= totals.min() * (1 + 1e-9)
    assert got["convex_weight-a"] == pytest.approx(grid[totals.argmin()], abs=0.01)
    assert got["linear_loss"] <= got["convex_loss"] * (1 + 1e-9)
    assert (got["best_expert"], got["uniform_loss"]) == ("a", pytest.approx(totals[250]))
    assert got["best_expert_regret"] == pytest.approx(result.risk["risk"][0] - totals[-1])


def test_oracles_need_outcomes():
    with pytest.raises(boats.InputError, match="backtest=True"):
        boats.forecast(history(1), 2, "fast").oracles()
    assert len(boats.forecast(history(2), 2, "fast", backtest=True).oracles()) == 4


def test_the_summary_has_no_unit():
    frame = with_experts()
    scaled = frame.copy()
    scaled.loc[scaled["unique_id"] == "s00", ["y", "a", "b", "c"]] *= 1e6
    one, other = boats.combine(frame).summary(), boats.combine(scaled).summary()
    np.testing.assert_allclose(one["relative_risk"], other["relative_risk"])
    assert one["model"].tolist()[-2:] == ["b", "c"]


def test_compare_holds_each_rules_risk():
    frame = with_experts()
    table = boats.compare(frame, ["uniform", "boa"], loss="absolute")
    alone = boats.combine(frame, rule="boa", loss="absolute").risk.query("model == 'forecast'")
    assert table["rule"].tolist() == ["uniform", "boa"] * 3
    assert table.query("rule == 'boa'")["risk"].tolist() == alone["risk"].tolist()


def test_quantiles_do_not_cross():
    frame = with_experts(2, 100)
    result = boats.combine_quantiles(
        frame[frame["ds"] < "2020-03-01"], {0.9: ["a", "b"], 0.1: ["b", "c"]}
    )
    made = result.update(frame).forecasts
    raw = [r.update(frame).forecasts["forecast"] for r in result.results.values()]
    assert (raw[0] > raw[1]).any()
    np.testing.assert_array_equal(
        made[["forecast-q10", "forecast-q90"]], np.sort(np.transpose(raw))
    )


@pytest.mark.parametrize("wild", [1e9, 1e12])
def test_a_wild_value_does_not_mislead_the_oracles(wild):
    frame = with_experts(1, 100)
    frame.loc[50, "c"] = wild
    got, clean = (
        boats.combine(f, loss="absolute").oracles().iloc[0]
        for f in (frame, frame.drop(columns="c"))
    )
    assert got["convex_loss"] == pytest.approx(clean["convex_loss"], rel=0.03)
    assert got["linear_loss"] <= clean["linear_loss"] * (1 + 1e-6)


def test_the_switching_oracle_follows_each_expert_while_it_is_right():
    steps = np.arange(30)
    frame = pd.DataFrame({"ds": steps, "y": 0.0, "a": steps // 10 == 1, "b": steps // 10 != 1})
    result = boats.combine(frame.astype({"a": float, "b": float}))
    found = [result.oracles(switches=k)["switching_loss"].item() for k in range(3)]
    assert found == pytest.approx([1 / 3, 1 / 3, 0])
    assert result.oracles(2)["switching_regret"].item() == result.oracles()["loss"].item()

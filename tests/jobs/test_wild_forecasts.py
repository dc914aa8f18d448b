"""A forecast that lies wildly far from the others has no say, and leaves a note."""

import numpy as np
import pandas as pd
import pytest

import boats


def submissions(series, rows=30, experts="abcde"):
    random = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(series), range(rows)], names=["unique_id", "ds"])
    columns = {name: random.normal(100, 5, len(index)) for name in ["y", *experts]}
    return pd.DataFrame(columns, index).reset_index()


def wild_notes(result):
    return result.notes.query("kind == 'wild_forecast'")


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("row", [2, 20])
def test_one_wild_submission_does_not_move_the_forecast(row, pooled):
    frame = submissions(3)
    frame.loc[30 + row, "c"] *= 1000
    result = boats.combine(frame, pooled=pooled)
    assert result.forecasts["forecast"].between(85, 115).all()
    assert wild_notes(result)["unique_id"].tolist() == [1]
    assert "1 row(s)" in wild_notes(result)["message"].item()


def test_it_is_heard_if_the_rule_is_not_robust():
    frame = submissions(1)
    frame.loc[20, "c"] *= 1000
    result = boats.combine(frame, rule=boats.rules.AutoBOA(robust=False))
    assert result.forecasts["forecast"][20] > 1000 and wild_notes(result).empty


@pytest.mark.parametrize("experts", ["abc", "abcde"])
def test_ordinary_forecasts_are_seldom_taken_for_wild(experts):
    assert len(wild_notes(boats.combine(submissions(500, experts=experts)))) <= 5


def test_a_custom_expert_that_goes_wild_has_no_say():
    frame = submissions(1, rows=60)[["unique_id", "ds", "y"]]

    def erratic(y, h):
        return np.full(h, y.mean() * (12 if len(y) == 60 else 1))

    result = boats.forecast(frame, 1, ["fast", erratic])
    assert result.forecasts["forecast"].between(95, 105).all()
    assert len(wild_notes(result)) == 1

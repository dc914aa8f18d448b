import numpy as np
import pandas as pd
import pytest

import boats
from boats.experts import pool, presets

CLASSICAL = ("airline", "arima", "stl")
IN_PRESET = {expert.name: expert for expert in presets.STANDARD}


def noise(n):
    return np.random.default_rng(0).normal(size=n)


def seasonal(n):
    return 100 + 20 * np.sin(np.arange(n) * np.pi / 6) + noise(n)


def with_momentum(n):
    return 500 + np.convolve(noise(n + 3), np.ones(4), "valid").cumsum()


def monthly(y):
    return pd.Series(y, pd.date_range("2000-01-01", periods=len(y), freq="MS"))


@pytest.mark.parametrize(
    ("y", "seasons", "awake"),
    [
        (seasonal(72), (12,), {"airline", "stl"}),
        (seasonal(72) * 1e-3, (12,), {"airline", "stl"}),
        (seasonal(240), (12,), set()),
        (np.round(seasonal(72) / 15), (12,), set()),
        (np.maximum(seasonal(72) - 90, 0), (12,), set()),
        (100 + noise(72), (12,), set()),
        (with_momentum(40), (), {"arima"}),
        (with_momentum(240), (), set()),
        (np.full(40, 50.0), (12,), set()),
    ],
)
def test_an_expert_sleeps_outside_its_niche_only_in_the_preset(y, seasons, awake):
    assert {name for name in CLASSICAL if IN_PRESET[name].fit(y, seasons) is not None} == awake
    for named in pool.resolve(CLASSICAL):
        parameters = named.fit(y, seasons)
        assert parameters is not None
        if named.name in awake:
            np.testing.assert_array_equal(IN_PRESET[named.name].fit(y, seasons), parameters)


def test_a_sleeping_expert_keeps_its_column_and_may_be_named_too():
    y = monthly(100 + noise(48))
    result = boats.forecast(y, 2)
    assert result.forecasts[list(CLASSICAL)].isna().all().all() and not len(result.notes)
    assert boats.forecast(y, 2, ["standard", "airline"]).experts == result.experts
    assert boats.forecast(y, 2, ["airline", "standard"]).forecasts["airline"].notna().all()


@pytest.mark.parametrize("name", CLASSICAL)
def test_a_store_keeps_the_setting_and_an_older_one_lacks_it(name):
    described = pool.describe(IN_PRESET[name])
    assert pool.rebuild(described, {}).sparing
    del described["sparing"]
    assert not pool.rebuild(described, {}).sparing


def test_an_expert_that_wakes_for_the_last_fit_gets_the_weight_of_its_evidence():
    y = monthly(np.r_[100 + noise(36), seasonal(36)])
    result = boats.forecast(y, 1, ["naive", "damped", IN_PRESET["stl"]], backtest=True)
    assert result.forecasts["stl"].notna().tolist() == [False] * 36 + [True]
    assert result.weights["stl"].iloc[-1] > 1 / 3  # only it has seen the new season

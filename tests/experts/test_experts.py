import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import boats
from boats import experts
from boats.experts import presets
from boats.experts.compiled import smoothing_filter
from tests.samples import history

ALL = [
    *(expert for name, expert in presets.BY_NAME.items() if name != "panel"),
    experts.Sklearn(LinearRegression()),
    experts.ETS(False, log=True, name="plain"),
]
EVERY = ["standard", "ets", "theta_model", "structural"]


def series(y, freq="MS"):
    return pd.Series(y, pd.date_range("2020-01-01", periods=len(y), freq=freq), dtype=float)


@pytest.mark.parametrize("expert", ALL, ids=lambda expert: expert.name)
@pytest.mark.parametrize("seasons", [(), (4,), (4, 16)])
def test_no_expert_looks_ahead(expert, seasons):
    sparse = (
        np.random.default_rng(0).poisson(0.5, 72)
        if expert.name in ("croston", "tsb", "adida")
        else None
    )
    if expert.name == "direct":  # it needs a longer series
        assert experts.check_expert(expert, history(1, 200)["y"], seasons) is None
    elif len(seasons) == 2 and expert.name in ("dynamic_theta", "complex"):
        assert expert.fit(np.arange(1.0, 73), seasons) is None
    else:
        assert experts.check_expert(expert, sparse, seasons) is None


def test_the_check_catches_look_ahead():
    class Cheat:
        name = "cheat"

        def fit(self, y, seasons):
            return np.empty(0)

        def forward(self, parameters, y, start, h):
            return np.full((len(y) - start + 1, h), y.mean())

    with pytest.raises(boats.InputError, match="looks ahead"):
        experts.check_expert(Cheat())


@pytest.mark.parametrize("future", [0.0, -50.0, 1e4])
def test_changing_the_future_moves_no_earlier_forecast(future):
    frame = history(1, 60)
    frame.loc[[20, 44], "y"] = np.nan
    changed, cut = frame.copy(), frame["ds"][44]
    changed.loc[changed["ds"] > cut, "y"] = future
    runs = [
        boats.forecast(f, 6, EVERY, backtest=True, level=80).forecasts for f in (frame, changed)
    ]
    early = [run[run["cutoff"] <= cut].drop(columns="y") for run in runs]
    assert len(early[0]) > 40 and early[0][["airline", "ets", "theta"]].notna().all().all()
    pd.testing.assert_frame_equal(*early, check_exact=True)


def test_arima_and_ets_agree_with_statsmodels_at_every_origin():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    z = history(1, 50, season=4)["y"].to_numpy() - 100
    arima = experts.ARIMA((1, 0, 1), (0, 1, 1))
    made = arima._forward(np.array([0, 0.3, 0.5, 0.2, -0.6]), z, 4, 40, 9)
    ets, initial, gains = (
        experts.ETS(),
        np.array([0, 0.3, 0, 9, 0, -9]),
        np.array([0.4, 0.1, 0.2, 0.9]),
    )
    smoothed = ets._forward(np.r_[initial, gains], z, 4, 40, 9)
    for end in (40, 43, 50):
        line = 0.3 * np.arange(end + 9)
        model = SARIMAX(
            z[:end] - line[:end],
            order=(1, 0, 1),
            seasonal_order=(0, 1, 1, 4),
            concentrate_scale=True,
        )
        np.testing.assert_allclose(
            made[end - 40], model.filter([0.5, 0.2, -0.6]).forecast(9) + line[end:]
        )
        np.testing.assert_allclose(
            smoothed[end - 40], ets._model(z[:end], 4, initial).smooth(gains).forecast(9)
        )


def test_smoothing_matches_a_plain_recursion():
    y = history(1, 40, season=4)["y"].to_numpy()
    head = [0.4, 0.2, 0.9, 0.3, 0.0, 0.6, 0.5, 100.0, 0.2, 4, 1]
    made = smoothing_filter.forward(np.array([*head, 0, 0, 1, 0, 1, 1, 0, 0.0]), y, 30, 6, False)
    for end in (30, 35, 40):
        drift, level, trend, cycle = (
            0.5 * np.polyfit(np.arange(end), y[:end], 1)[0],
            100.0,
            0.2,
            [0.0] * 4,
        )
        error, expected = 0.0, []
        for t in range(end + 6):
            guess = level + 0.9 * trend + drift + cycle[t % 4]
            error = y[t] - guess if t < end else 0.6 * error
            expected.append(guess + error)
            level, trend = level + 0.9 * trend + drift + 0.4 * error, 0.9 * trend + 0.08 * error
            cycle[t % 4] += 0.3 * 0.6 * error * (t < end)
        np.testing.assert_allclose(made[end - 30], expected[end:], rtol=1e-12)


@pytest.mark.parametrize("value", [5.0, 0.0, -3.0, 1e-12, 1e15])
@pytest.mark.parametrize("rows", [1, 2, 5, 40])
def test_a_constant_series_stays_constant(value, rows):
    result = boats.forecast(series([value] * rows), 13, EVERY, freq="MS", level=80)
    made = result.forecasts[["forecast", *result.experts]].dropna(axis=1)
    assert {"forecast", "theta"} <= set(made) and not len(result.notes)
    np.testing.assert_allclose(made, value, rtol=1e-9)
    assert np.isfinite(result.forecasts["forecast-hi-80"]).all()


@pytest.mark.parametrize("shift", [0, -100, -300])
def test_season_and_trend_are_continued_at_any_level(shift):
    y = history(1, 84)["y"].to_numpy() + shift
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        made = boats.forecast(series(y[:72]), 12).forecasts
    assert abs(made["forecast"] - y[72:]).mean() < 1.6


def test_two_seasons_are_inferred_for_hourly_data():
    hours = np.arange(24 * 44)
    y = (
        50
        + 10 * np.sin(hours * np.pi / 12)
        - 20 * (hours // 24 % 7 < 2)
        + np.random.default_rng(0).normal(size=len(hours))
    )
    made = boats.forecast(series(y[:-48], "h"), 48).forecasts
    assert abs(made["forecast"] - y[-48:]).mean() < 1.5


def test_intermittent_experts_wake_for_sparse_demand_only():
    demand = np.random.default_rng(0).poisson(0.3, 200)
    made = boats.forecast(series(demand, "D"), 5, "fast", level=95).forecasts
    np.testing.assert_allclose(made[["croston", "tsb", "adida"]], demand.mean(), atol=0.1)
    asleep = ["complex", "direct"]  # one needs positive values, and the other steps within a day
    assert made[asleep].isna().all().all()
    assert (made.iloc[:, 3:].drop(columns=asleep) >= 0).all().all()
    assert boats.forecast(history(1), 2, "fast").forecasts["croston"].isna().all()


def test_a_forecast_goes_negative_only_on_request():
    falling = series(np.arange(30, 0, -1))
    assert boats.forecast(falling, 9, "fast", level=80).forecasts.iloc[:, 3:].min().min() == 0
    assert boats.forecast(falling, 9, "fast", allow_negative=True).forecasts["forecast"].min() < -1


def test_a_failing_expert_sleeps_and_leaves_a_note():
    def broken(y, h):
        raise RuntimeError("no licence")

    def absurd(y, h):
        return np.full(h, 1e6 * y[-1])

    def blank(y, h):
        y[:] = 0
        return np.full(h, np.nan)

    def short(y, h):
        return y[-1:]

    with pytest.warns(boats.NotesWarning) as caught:
        result = boats.forecast(history(1), 3, [blank, "naive", broken, absurd, short])
    kinds = dict(zip(result.notes["expert"], result.notes["kind"], strict=True))
    assert kinds == {
        "broken": "failed",
        "short": "failed",
        "absurd": "implausible",
        "blank": "implausible",
    }
    assert len(caught) == 1 and "no licence" in result.notes["message"][0]
    assert result.forecasts["forecast"].equals(
        boats.forecast(history(1), 3, "naive").forecasts["naive"]
    )


def priced(rows=120):
    frame, random = history(2, rows, "D", 7), np.random.default_rng(1)
    frame["price"], frame["flat"] = random.normal(10, 1, len(frame)), 1.0
    return frame.assign(y=frame["y"] - 8 * (frame["price"] - 10))


def test_regressors_are_used():
    def echo(y, h, exog):
        return exog[-h:, 0]

    frame = priced()
    future = frame["ds"] > frame["ds"].max() - pd.Timedelta(days=5)
    given = frame.assign(y=frame["y"].mask(future))
    made = boats.forecast(given, 5, ["standard", echo], exog=["price", "flat"]).forecasts
    for name in ("forecast", "regression", "sarimax"):
        assert abs(made[name] - frame["y"][future].to_numpy()).mean() < 2
    assert made["echo"].tolist() == frame["price"][future].tolist()
    with pytest.raises(boats.InputError, match=r"'s00'.*'price' has no value at 2020-04-30"):
        boats.forecast(given, 6, "fast", exog="price")


def test_ready_made_forecasts_join_the_experts():
    frame = history(1, 80)
    given = frame.assign(planner=frame["y"], y=frame["y"].mask(frame.index >= 77))
    result = boats.forecast(given, 4, ["naive", "planner"])
    np.testing.assert_array_equal(result.forecasts["planner"], [*frame["y"][77:], np.nan])
    assert result.weights["planner"][0] > 0.7 and result.weights["planner"][3] == 0


def test_a_regressor_that_starts_late_does_not_reach_back():
    frame = priced()[:120]
    frame.loc[:79, "price"], frame.loc[118:, "y"] = np.nan, np.nan
    made = boats.forecast(frame, 2, "fast", exog="price", backtest=True).forecasts
    assert (made["regression"].isna() == (made["cutoff"] < frame["ds"][80])).all()


@pytest.mark.parametrize("n", [10, 11, 12])
def test_ets_follows_a_season_of_two_from_its_first_fit(n):
    y = 10 + 3 * (np.arange(n + 2) % 2) + np.random.default_rng(0).normal(0, 0.05, n + 2)
    expert = experts.ETS()
    found = expert.forward(expert.fit(y[:n], seasons=(2,)), y[:n], start=n, h=2)
    assert found[0] == pytest.approx(y[n:], abs=0.5)

"""The experts that learn across series."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import boats
from boats.engine import blocks
from boats.experts import Panel
from boats.experts.across import network
from boats.jobs.forecast.across import sample as panel_sample
from tests.samples import same

YEAR = np.array([0.5, 0.6, 0.8, 1.0, 1.2, 1.5, 1.7, 1.4, 1.0, 0.8, 0.7, 0.8])
MONTHS = pd.date_range("2018-01-01", periods=72, freq="MS")
POOL = ["naive", "panel"]


def shop(series=30, seed=0):
    """Products that share a season. They start and end at different times."""
    random = np.random.default_rng(seed)
    frames = []
    for number in range(series):
        months = MONTHS[number % 5 : len(MONTHS) - 6 * (number % 3 == 0)]
        y = random.uniform(20, 900) * YEAR[months.month - 1] * random.normal(1, 0.05, len(months))
        frames.append(pd.DataFrame({"unique_id": f"p{number:02d}", "ds": months, "y": y}))
    return pd.concat(frames, ignore_index=True)


class Siblings:
    """The mean of every value that its fit saw, which shows any that came too late."""

    name = "siblings"

    def fit_panel(self, series, h, previous):
        return np.array([np.concatenate([one.y for one in series]).mean()])

    def forward_panel(self, parameters, series, h):
        return [np.full((len(one.y) + 1 - one.start, h), parameters[0]) for one in series]

    def quantiles_panel(self, parameters, series, h, probabilities):
        return [
            mean[..., None] * probabilities for mean in self.forward_panel(parameters, series, h)
        ]


@pytest.mark.parametrize("since", ["2021-02-01", "2022-09-01"])
def test_later_values_of_any_series_move_no_earlier_forecast(since):
    frame = shop()
    pool = [*POOL, Panel(Ridge(), name="ridge"), Siblings()]
    changed = frame.assign(y=frame["y"].where(frame["ds"] <= since, frame["y"] * 3 + 50))
    before, after = (
        boats.forecast(rows, 3, pool, level=80, backtest=True).forecasts.drop(columns="y")
        for rows in (frame, changed)
    )
    is_earlier = before["cutoff"] <= since
    pd.testing.assert_frame_equal(before[is_earlier], after[is_earlier], check_exact=True)
    for name in ("panel", "ridge", "siblings"):
        assert before.loc[is_earlier, name].notna().any()
        assert (before[name] != after[name])[~is_earlier].any()


def test_partitions_blocks_and_row_order_change_nothing(monkeypatch):
    monkeypatch.setattr(panel_sample, "MOST_SERIES", 40)
    monkeypatch.setattr(panel_sample, "_FEWEST_SERIES", 1)
    frame = shop(70)
    whole = boats.forecast(frame, 3, POOL, level=80)
    assert whole.forecasts["panel"].notna().all()
    monkeypatch.setattr(blocks, "WORKING_VALUES", 5000)
    shuffled = dd.from_pandas(frame.sample(frac=1, random_state=0, ignore_index=True), 5)
    same(whole, boats.forecast(shuffled, 3, POOL, level=80, scheduler="threads").compute())


def test_updates_go_on_with_the_saved_model_and_refit_when_it_is_due(tmp_path):
    frame = shop()
    pool = [*POOL, Siblings(), Panel(Ridge(), name="ridge")]
    first = boats.forecast(frame[frame["ds"] <= MONTHS[49]], 2, pool, refit_every=4, level=80)
    first.save(tmp_path)
    result = boats.load(tmp_path, experts=pool)
    means = [first.forecasts["siblings"].iloc[-1]]
    for month in MONTHS[50:56]:
        result = result.update(frame[frame["ds"] == month])
        means.append(result.forecasts["siblings"].iloc[-1])
    assert (np.diff(means) != 0).tolist() == [False, False, False, True, False, False]
    assert means[-1] == pytest.approx(frame.loc[frame["ds"] <= MONTHS[53], "y"].mean())
    at_once = first.update(frame[frame["ds"].isin(MONTHS[50:56])]).forecasts
    pd.testing.assert_frame_equal(at_once, result.forecasts, rtol=1e-9)
    assert at_once[["panel", "ridge"]].notna().all().all()


def test_a_new_product_gets_the_season_of_its_siblings():
    new = pd.DataFrame({"unique_id": "new", "ds": MONTHS[-3:], "y": 100 * YEAR[-3:]})
    found = boats.forecast(pd.concat([shop(), new]), 12, ["fast", "panel"]).forecasts
    forecast = found.loc[found["unique_id"] == "new", "forecast"]
    assert np.abs(forecast - 100 * YEAR).sum() / (100 * YEAR).sum() < 0.15


def test_it_sleeps_on_a_small_panel_and_fast_never_has_it():
    result = boats.forecast(shop(4), 2, POOL)
    assert result.forecasts["panel"].isna().all() and result.notes.empty
    assert "panel" not in boats.forecast(shop(1), 1, "fast").experts


@pytest.mark.parametrize("kind", ["network", "lightgbm"])
def test_a_promotion_is_learnt_from_the_other_series(kind):
    random = np.random.default_rng(0)
    frame = shop(40).query("ds < '2023-05'")
    is_future = frame["ds"] == "2023-04-01"
    is_on = (random.random(len(frame)) < 0.15) & (frame["unique_id"] != "p01") | is_future
    frame = frame.assign(offer=np.where(is_on, "flyer", "no"), y=frame["y"] * (1 + is_on))
    regressor = None
    if kind == "lightgbm":
        regressor = pytest.importorskip("lightgbm").LGBMRegressor(n_estimators=40, verbose=-1)
    rows = frame.assign(y=frame["y"].mask(is_future))
    found = boats.forecast(rows, 1, [Panel(regressor)], exog=["offer"]).forecasts
    ratios = found["forecast"].to_numpy() / frame.loc[is_future, "y"].to_numpy()
    assert np.median(ratios) == pytest.approx(1, abs=0.2)
    assert ratios[1] > 0.58  # p01 has never had one, and would get a half without the others


@pytest.mark.parametrize("method", ["fit_panel", "forward_panel"])
def test_a_failure_is_a_note_and_the_others_forecast(method):
    broken = type("Broken", (Siblings,), {method: lambda *arguments: 1 / 0})
    result = boats.forecast(shop(3), 2, ["naive", broken()])
    assert result.notes["message"].str.contains("ZeroDivisionError").sum() == 3
    assert result.forecasts["forecast"].equals(result.forecasts["naive"])


def test_names_that_were_free_in_the_first_release_still_are():
    def direct(y, h):
        return np.full(h, 7.0)

    frame = shop(1).rename(columns={"unique_id": "panel"})
    found = boats.forecast(frame, 1, ["standard", direct], id_col="panel").forecasts
    assert found[["panel", "direct"]].to_numpy().tolist() == [["p00", 7.0]]


def test_the_gradient_is_that_of_the_loss():
    random = np.random.default_rng(0)
    weights = random.normal(0, 0.1, network.size(5))
    features = random.normal(size=(20, 5))
    targets = random.normal(size=20)

    def loss(flat):
        values = features
        layers = network._layers(flat, 5)
        for layer in layers:
            values = values @ layer[:-1] + layer[-1]
            values = values if layer is layers.last else values.clip(0)
        miss = targets[:, None] - values
        levels = network.PROBABILITIES
        pinball = np.maximum(levels * miss[:, 1:], (levels - 1) * miss[:, 1:]).sum()
        return pinball + network._MEAN_WEIGHT * (miss[:, 0] ** 2).sum() / 2

    gradient = network.gradient(weights, features, targets)
    for step in random.normal(0, 1e-8, (5, len(weights))):
        assert loss(weights + step) - loss(weights) == pytest.approx(gradient @ step, rel=1e-3)

"""`evaluate` against `forecast` run by hand, and `accuracy` against utilsforecast."""

import inspect
from functools import partial

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from utilsforecast import losses

import boats
from boats.api.keywords import ForecastKeywords
from tests import samples

POOL = ["naive", "drift"]
KEYS = ["unique_id", "cutoff"]


def ragged():
    frame = samples.history(3, 50, "D", 7)
    return frame[(frame["unique_id"] != "s01") | (frame["ds"] < "2020-02-15")]


@pytest.fixture(scope="module")
def evaluation():
    return boats.evaluate(ragged(), 4, experts=POOL, level=80, step=3)


def test_it_names_every_argument_of_forecast():
    taken = set(inspect.signature(boats.forecast).parameters) - {"df", "h", "backtest"}
    assert set(ForecastKeywords.__annotations__) == taken


def test_each_cutoff_is_a_forecast_from_the_rows_up_to_it(evaluation):
    frame = ragged()
    groups = evaluation.forecasts.groupby(KEYS)
    assert len(groups) == 9
    for (name, cutoff), rows in groups:
        own = frame[frame["unique_id"] == name]
        assert (own["ds"] > cutoff).sum() in (4, 7, 10)
        by_hand = boats.forecast(own[own["ds"] <= cutoff], 4, POOL, level=80)
        for column in ("ds", "forecast", "forecast-lo-80", *POOL):
            assert rows[column].tolist() == by_hand.forecasts[column].tolist()
        assert rows["y"].tolist() == own["y"][own["ds"] > cutoff][:4].tolist()
        assert rows["seasonal_naive"].tolist() == own["y"][own["ds"] <= cutoff][-7:-3].tolist()
        np.testing.assert_allclose(rows["mean"], (rows["naive"] + rows["drift"]) / 2)
    keys = [*KEYS, "ds", "horizon"]
    pd.testing.assert_frame_equal(evaluation.weights[keys], evaluation.forecasts[keys])


@pytest.mark.parametrize("measure", ["mae", "rmse", "wape", "mase", "bias"])
def test_the_measures_are_those_of_utilsforecast(evaluation, measure):
    ours = evaluation.accuracy(["series", "cutoff"]).pivot(index=KEYS, columns="model")[measure]
    assert set(ours.columns) == {"forecast", "mean", "seasonal_naive", *POOL}
    reference = getattr(losses, measure)
    if measure == "mase":
        reference = partial(reference, seasonality=7, train_df=ragged())
    theirs = reference(evaluation.forecasts, list(ours.columns)).set_index(KEYS).sort_index()
    np.testing.assert_allclose(ours, theirs[ours.columns])


def test_coverage_and_pinball_are_those_of_utilsforecast(evaluation):
    rows = evaluation.forecasts
    mixture = evaluation.accuracy().iloc[0]
    ends = {"forecast": ["forecast-lo-80", "forecast-hi-80"]}
    pinball = losses.mqloss(rows, ends, np.array([0.1, 0.9]))["forecast"].mean()
    coverage = losses.coverage(rows, ["forecast"], 80)["forecast"].mean()
    assert mixture["pinball"] == pytest.approx(pinball)
    assert mixture["coverage-80"] == pytest.approx(coverage)
    assert mixture["rmse"] == pytest.approx(np.sqrt(((rows["forecast"] - rows["y"]) ** 2).mean()))


def test_no_later_value_of_any_series_shapes_a_forecast():
    frame = ragged()
    pool = ["naive", "panel"]
    day = pd.Timestamp("2020-02-10")
    changed = frame.assign(y=frame["y"].where(frame["ds"] <= day, -3 * frame["y"]))
    before, after = (
        boats.evaluate(one, 4, windows=1, experts=pool).forecasts for one in (frame, changed)
    )
    early = before["cutoff"] == day
    assert early.sum() == 4
    pd.testing.assert_frame_equal(before[early].drop(columns="y"), after[early].drop(columns="y"))


def test_series_with_many_different_ends_each_get_their_last_steps():
    lengths = range(20, 26)
    frames = [pd.DataFrame({"unique_id": n, "ds": range(n), "y": range(n)}) for n in lengths]
    rows = boats.evaluate(pd.concat(frames), 1, 1, experts=["naive"]).forecasts
    assert rows["y"].tolist() == [n - 1 for n in lengths]
    assert rows["forecast"].tolist() == pytest.approx([n - 2 for n in lengths])


def test_a_short_series_gets_a_note_and_a_gap_no_row():
    frame = samples.history(3, 30, "D", 7)
    frame = frame.drop([25, 28, *range(30, 52), *range(60, 87)])
    result = boats.evaluate(frame, 4, windows=2, experts=POOL)
    rows = result.forecasts.groupby("unique_id")["horizon"].agg(list).to_dict()
    assert rows == {"s00": [1, 2, 3, 1, 2, 4], "s01": [1, 2, 3, 4]}
    assert result.notes.query("kind == 'too_short'")["unique_id"].tolist() == ["s01", "s02"]
    with pytest.raises(boats.InputError, match="longest history has 30"):
        boats.evaluate(frame, 29, experts=POOL)


@pytest.mark.parametrize("freq", ["D", "W"])
def test_receipts_are_scored_as_totals_with_their_zeros(freq):
    random = np.random.default_rng(0)
    minutes = np.sort(random.integers(0, 140 * 1440, 300))
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min")
    receipts = pd.DataFrame({"ds": times, "y": random.integers(1, 9, 300)})
    options = {"experts": POOL, "resample": "sum", "freq": freq, "cumulative": True}
    rows = boats.evaluate(receipts, 3, until="2024-05-12", **options).forecasts
    steps = receipts.set_index("ds")["y"].resample(freq).sum()[:"2024-05-12"]
    assert rows["y"].tolist() == steps[-9:].to_numpy().reshape(3, 3).cumsum(axis=1).ravel().tolist()
    known = receipts[receipts["ds"] < steps.index[-4] + pd.Timedelta(days=1)]
    by_hand = boats.forecast(known, 3, until=steps.index[-4], **options)
    assert rows["forecast"][-3:].tolist() == by_hand.forecasts["forecast"].tolist()


def test_regressors_are_given_for_the_steps_ahead():
    frame = samples.history(1, 60, "D", 7)
    frame["offer"] = np.random.default_rng(0).integers(0, 2, 60)
    frame["y"] += 50 * frame["offer"]
    result = boats.evaluate(frame, 5, 2, experts=["effects"], exog=["offer"])
    assert result.accuracy().iloc[0]["n"] == 10
    assert result.accuracy().iloc[0]["mae"] < 5


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_day_without_a_row_takes_the_regressors_of_the_day_before(is_lazy):
    frame = samples.history(1, 40, "D", 7)
    frame["offer"] = np.arange(40) % 4 // 2
    frame["y"] += 50 * frame["offer"]
    options = {"experts": ["regression"], "exog": ["offer"], "scheduler": "sync"}
    shut = frame.drop([35, 37]).astype({"ds": str})
    result = boats.evaluate(dd.from_pandas(shut, 2) if is_lazy else shut, 5, 1, **options)
    whole = boats.evaluate(frame.astype({"ds": "M8[us]"}), 5, 1, **options).forecasts
    pd.testing.assert_frame_equal(result.forecasts, whole.drop([0, 2]).reset_index(drop=True))


def test_a_dask_frame_with_two_id_columns_gives_the_same():
    frame = ragged().assign(region=lambda rows: rows["unique_id"] == "s00")
    options = {"experts": POOL, "id_col": ["region", "unique_id"], "scheduler": "sync"}
    eager = boats.evaluate(frame, 4, 1, **options)
    samples.same(boats.evaluate(dd.from_pandas(frame, 3), 4, 1, **options), eager)
    assert eager.accuracy("region").query("model == 'forecast'")["n"].tolist() == [8, 4]


def test_an_evaluation_is_saved_and_drawn_but_not_updated(evaluation, tmp_path):
    evaluation.save(tmp_path)
    loaded = boats.load(tmp_path)
    samples.same(loaded, evaluation)
    lazy = boats.load(tmp_path, lazy=True, scheduler="sync")
    pd.testing.assert_frame_equal(lazy.accuracy("horizon"), evaluation.accuracy("horizon"))
    assert len(loaded.plot().axes[0].lines[0].get_ydata()) == 50
    with pytest.raises(boats.InputError, match="evaluation cannot be updated"):
        loaded.update(ragged())


def test_an_expert_that_skips_the_hard_rows_is_counted_and_listed_last():
    frame = samples.with_experts(1, 20)
    frame["picky"] = frame["y"].where(frame.index % 2 == 0)
    table = boats.combine(frame).accuracy().set_index("model")
    assert table.index[[0, -1]].tolist() == ["forecast", "picky"]
    assert table["n"].tolist() == [20] * 5 + [10]
    scale = frame["y"].diff(7).abs().mean()
    assert table.loc["a", "mase"] == pytest.approx((frame["a"] - frame["y"]).abs().mean() / scale)


def test_a_backtest_is_scored_and_a_plain_forecast_is_not():
    frame = samples.history(1, 40, "D", 7)
    result = boats.forecast(frame, 2, POOL, backtest=True)
    rows = result.forecasts.dropna(subset="y")
    ours = result.accuracy("cutoff").query("model == 'forecast'")["mase"]
    theirs = losses.mase(rows, ["forecast"], 7, frame).sort_values("cutoff")["forecast"]
    np.testing.assert_allclose(ours, theirs)
    with pytest.raises(boats.InputError, match=r"boats\.evaluate"):
        boats.forecast(frame, 2, POOL).accuracy()
    with pytest.raises(boats.InputError, match="horizon"):
        result.accuracy("horizons")

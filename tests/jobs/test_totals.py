"""`totals=`: forecasts that add up, in first runs, updates, stores and evaluations."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from boats.state.formats import codec
from boats.workflow import run, spec
from tests.samples import FRAMES, same

IDS = ["state", "shop"]
DAYS = pd.date_range("2024-01-01", periods=80)
PLAIN = {"h": 3, "experts": ["naive", "flat", "seasonal_naive"], "id_col": IDS}
OPTIONS = PLAIN | {"totals": [[], ["state"], ["shop"]]}


def sales(days=42, seed=0):
    """The state "c" has one shop, so its total equals that shop."""
    random = np.random.default_rng(seed)
    shops = [("a", "x"), ("a", "y"), ("b", "x"), ("b", "y"), ("c", "z")]
    frames = []
    for size, (state, shop) in enumerate(shops, 1):
        y = 10 * size + random.normal(size=80).cumsum() + random.gamma(2, 2, 80)
        frames.append(pd.DataFrame({"state": state, "shop": shop, "ds": DAYS, "y": y})[:days])
    return pd.concat(frames, ignore_index=True)


def of(frame, state, shop):
    return (frame["state"] == state) & (frame["shop"] == shop)


def assert_adds_up(forecasts, column="forecast"):
    keys = [name for name in ("ds", "cutoff") if name in forecasts]
    is_total = forecasts[IDS] == "Total"
    parts = forecasts[~is_total.any(axis=1)]
    assert forecasts["forecast"].notna().all()
    for kept in ([], ["state"], ["shop"]):
        totals = forecasts[(is_total == [name not in kept for name in IDS]).all(axis=1)]
        stated = totals.set_index([*kept, *keys])[column].dropna()
        added = parts.groupby([*kept, *keys])[column].sum().reindex(stated.index, fill_value=0)
        assert len(stated)
        np.testing.assert_allclose(stated, added, rtol=1e-13)


def history_of(result, state, shop):
    packed = result._contents.output.state
    (row,) = np.flatnonzero(of(packed.ids, state, shop))
    return codec.decode_series(packed)[row].y


def kinds(result, state, shop):
    return set(result.notes["kind"][of(result.notes, state, shop)])


def test_crossed_groups_add_up_and_intervals_move_with_their_forecasts():
    df = sales()
    result = boats.forecast(df, level=80, **OPTIONS)
    forecasts = result.forecasts
    assert len(forecasts) == 3 * (5 + 1 + 3 + 3)
    assert_adds_up(forecasts)
    assert (forecasts[of(forecasts, "c", "z")]["forecast"].to_numpy() > 0).all()

    summed = [df.assign(**dict.fromkeys(over, "Total")) for over in ([], IDS, ["state"], ["shop"])]
    by_hand = pd.concat(summed).groupby([*IDS, "ds"], as_index=False)["y"].sum()
    own = boats.forecast(by_hand, level=80, **PLAIN)
    shift = forecasts["forecast"] - own.forecasts["forecast"]
    assert shift.abs().min() > 1e-6
    for end in ("forecast-lo-80", "forecast-hi-80"):
        np.testing.assert_allclose(forecasts[end], own.forecasts[end] + shift)
    pd.testing.assert_frame_equal(result.weights, own.weights)
    pd.testing.assert_frame_equal(result.risk, own.risk)


def ragged(days=42):
    df = sales(days)
    starts_late = of(df, "a", "x") & (df["ds"] < DAYS[20])
    ends_early = of(df, "a", "y") & (df["ds"] > DAYS[20])
    has_gap = of(df, "b", "x") & df["ds"].isin(DAYS[[33, 41]])
    return df[~(starts_late | ends_early | has_gap)]


def test_parts_may_start_late_end_early_and_have_gaps():
    df = ragged()
    result = boats.forecast(df, **OPTIONS)
    forecasts = result.forecasts
    assert_adds_up(forecasts)
    assert set(forecasts["ds"]) == set(DAYS[42:45])
    assert (forecasts[of(forecasts, "a", "y")]["forecast"] == 0).all()
    assert "ended" in kinds(result, "a", "y") and "ended" not in kinds(result, "b", "x")
    added = df.groupby("ds")["y"].sum().to_numpy()
    total = history_of(result, "Total", "Total")
    np.testing.assert_allclose(total[np.r_[:21, 28:33]], added[np.r_[:21, 28:33]])
    week_before = df[of(df, "b", "x") & (df["ds"] == DAYS[34])]["y"].item()
    assert total[41] == pytest.approx(added[41] + week_before)


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_backtest_adds_up_with_true_outcomes_and_ends_in_the_same_forecasts(cumulative):
    options = OPTIONS | {"cumulative": cumulative}
    df = ragged(80)
    backtest = boats.forecast(df, backtest=True, **options)
    forecasts = backtest.forecasts
    assert_adds_up(forecasts)
    keys = [*IDS, "ds", "cutoff"]
    pd.testing.assert_frame_equal(forecasts[keys], backtest.weights[keys])
    if not cumulative:
        assert_adds_up(forecasts, "y")
    last = forecasts[forecasts["cutoff"] == DAYS[79]]["forecast"]
    np.testing.assert_allclose(last, boats.forecast(df, **options).forecasts["forecast"], 1e-12)


def test_nothing_after_an_origin_shapes_its_forecasts():
    df = sales()
    changed = df.assign(y=df["y"].where(df["ds"] <= DAYS[33], df["y"] * -3))
    changed = changed[~(of(changed, "a", "x") & (changed["ds"] > DAYS[33]))]
    both = [boats.forecast(one, backtest=True, level=80, **OPTIONS) for one in (df, changed)]
    early = [one.forecasts[one.forecasts["cutoff"] <= DAYS[33]].drop(columns="y") for one in both]
    pd.testing.assert_frame_equal(*(one.reset_index(drop=True) for one in early), check_exact=True)


def test_slow_sellers_stay_above_zero_and_a_shut_day_stays_zero():
    df = sales(70)
    rate = np.where(df["state"] == "a", 0.3, 20.0)
    df["y"] = np.random.default_rng(0).poisson(rate) * (df["ds"] < DAYS[60]).map(
        {True: 5, False: 1}
    )
    df = df[~(of(df, "b", "x") & (df["ds"].dt.day_of_week == 6))]
    options = OPTIONS | {"h": 7, "quantiles": [0.1, 0.5, 0.9]}
    forecasts = boats.forecast(df, **options).forecasts
    assert_adds_up(forecasts)
    quantiles = forecasts.filter(like="forecast-q").to_numpy()
    assert forecasts["forecast"].min() == 0 and quantiles.min() == 0
    assert (np.diff(quantiles) >= 0).all() and (quantiles == quantiles.round()).all()
    shut = of(forecasts, "b", "x") & (forecasts["ds"].dt.day_of_week == 6)
    assert forecasts[shut].filter(like="forecast").to_numpy().tolist() == [[0, 0, 0, 0]]


def test_a_negative_series_may_be_forecast_so_and_a_still_one_stays():
    df = sales()
    df.loc[of(df, "a", "x"), "y"] = 0.0
    df.loc[of(df, "b", "y"), "y"] = 7.0
    df.loc[of(df, "c", "z"), "y"] -= 500
    forecasts = boats.forecast(df, level=80, **OPTIONS).forecasts
    assert_adds_up(forecasts)
    assert (forecasts[of(forecasts, "Total", "Total")]["forecast-hi-80"] < -200).all()
    np.testing.assert_allclose(forecasts[of(forecasts, "a", "x")]["forecast"], 0.0)
    np.testing.assert_allclose(forecasts[of(forecasts, "b", "y")]["forecast"], 7.0)


def test_late_corrected_and_partial_rows_reach_the_totals(tmp_path):
    df = sales(44)
    boats.forecast(df[df["ds"] < DAYS[42]], **OPTIONS).save(tmp_path)
    day = df[df["ds"] == DAYS[42]]
    some = boats.load(tmp_path).update(day[day["state"] != "a"])
    assert len(some.forecasts) == 36 and some.forecasts["ds"].min() == DAYS[43]
    assert_adds_up(some.forecasts)
    assert np.isnan(history_of(some, "a", "Total")[-1])

    df.loc[5, "y"] += 100
    rest = some.update(pd.concat([day[day["state"] == "a"], df.loc[[5]]]))
    assert len(rest.forecasts) == 36
    assert_adds_up(rest.forecasts)
    assert {"late", "changed"} <= kinds(rest, "a", "Total")
    assert not kinds(rest, "b", "Total")
    newcomer = df[of(df, "a", "x") & (df["ds"] > DAYS[35])].assign(state="d")
    last = rest.update(pd.concat([df[df["ds"] == DAYS[43]], newcomer]))
    assert_adds_up(last.forecasts)
    added = pd.concat([df, newcomer]).groupby("ds")["y"].sum()
    np.testing.assert_allclose(history_of(last, "Total", "Total"), added)


@pytest.mark.parametrize("backtest", [False, True])
@pytest.mark.parametrize("first_day", [0, 41])
def test_a_series_that_comes_after_the_totals_were_forecast_joins_them(
    first_day, backtest, tmp_path
):
    df = sales()
    boats.forecast(df[df["state"] != "c"], backtest=backtest, **OPTIONS).save(tmp_path)
    newcomer = df[(df["state"] == "c") & (df["ds"] >= DAYS[first_day])]
    latest = boats.load(tmp_path).update(newcomer).latest()
    assert len(latest) == 36
    assert_adds_up(latest)
    lazy = boats.load(tmp_path, lazy=True).update(newcomer).compute().latest()
    np.testing.assert_array_equal(lazy["forecast"], latest["forecast"])


def test_updates_of_a_backtest_give_each_row_out_again_as_it_was():
    df = sales(46)
    first = boats.forecast(df[df["ds"] < DAYS[42]], backtest=True, level=80, **OPTIONS)
    at_once = first.update(df[df["ds"] >= DAYS[42]]).forecasts
    assert_adds_up(at_once)
    result = first
    frames = [first.forecasts]
    for day in DAYS[42:46]:
        result = result.update(df[df["ds"] == day])
        frames.append(result.forecasts)
    versions = pd.concat([*frames, at_once]).groupby([*IDS, "ds", "cutoff"])
    assert versions.size().max() == 3
    for name in ("forecast", "forecast-hi-80"):
        np.testing.assert_allclose(versions[name].min(), versions[name].max(), rtol=1e-12)


def test_dask_equals_pandas_in_a_first_run_and_through_a_store(tmp_path):
    df = ragged(44).assign(shop=lambda frame: frame["shop"].map({"x": 1, "y": 2, "z": 10}))
    old = df[df["ds"] < DAYS[42]]
    new = df[df["ds"] >= DAYS[42]]
    options = OPTIONS | {"level": 80, "backtest": True}
    eager = boats.forecast(old, **options)
    assert set(eager.forecasts["shop"]) == {"1", "2", "10", "Total"}
    lazy = boats.forecast(dd.from_pandas(old, npartitions=4), scheduler="sync", **options)
    assert lazy.forecasts.dtypes.equals(eager.forecasts.dtypes)
    lazy.save(tmp_path)
    same(boats.load(tmp_path), eager)
    updated = boats.load(tmp_path, lazy=True, scheduler="sync").update(new.astype({"shop": float}))
    same(updated.compute(), eager.update(new), FRAMES)


@pytest.mark.parametrize("options", [{"missing": "zero"}, {"resample": "sum", "freq": "W"}])
def test_implied_zeros_and_events_are_summed_as_steps(options):
    df = sales(77).sample(frac=0.6, random_state=0)
    df = pd.concat([df, sales(77).query("ds == @DAYS[0]")]).drop_duplicates()
    first = boats.forecast(df[df["ds"] < DAYS[70]], until=DAYS[69], **options, **OPTIONS)
    result = first.update(df[df["ds"] >= DAYS[70]], until=DAYS[76])
    assert_adds_up(result.forecasts)
    added = df.set_index("ds")["y"].resample(options.get("freq", "D")).sum()
    np.testing.assert_allclose(history_of(result, "Total", "Total"), added)


def test_a_total_learns_from_its_parts_regressors():
    df = sales(63)
    df["offer"] = (df["ds"].dt.day_of_year % 5 == 2).astype(float)
    df["kind"] = np.where(df["state"] == "a", "town", "village")
    df["y"] = (df["y"] + 200 * df["offer"]).where(df["ds"] < DAYS[60])
    options = OPTIONS | {"experts": "fast", "exog": ["offer", "kind"]}
    result = boats.forecast(df, **options)
    assert_adds_up(result.forecasts)
    assert "missing_regressor" not in set(result.notes["kind"])
    total = result.forecasts[of(result.forecasts, "Total", "Total")]["forecast"].to_numpy()
    assert total[1] - total[0] == pytest.approx(1000, rel=0.15)


def test_an_evaluation_adds_up_and_scores_no_estimate():
    df = sales()
    whole = boats.evaluate(df, windows=2, **OPTIONS).forecasts
    assert len(whole) == 2 * 36
    assert_adds_up(whole)
    assert_adds_up(whole, "y")
    result = boats.evaluate(df[~(of(df, "a", "x") & (df["ds"] == DAYS[40]))], windows=2, **OPTIONS)
    assert len(result.forecasts) == 2 * 36 - 4
    assert_adds_up(result.forecasts, "y")
    assert "Total" in set(result.accuracy(by="state")["state"])


def test_the_flag_and_the_workflow_key(tmp_path):
    df = sales(43)
    df[df["ds"] < DAYS[42]].to_csv(tmp_path / "1.csv", index=False)
    flags = "--horizon 3 --experts naive,flat --id-col state,shop --totals total,state,shop"
    done = CliRunner().invoke(app, ["forecast", str(tmp_path / "1.csv"), *flags.split()])
    assert done.exit_code == 0 and done.stdout.count("Total,Total") == 3

    (tmp_path / "workflow.toml").write_text(
        'job = "forecast"\ninput = "*.csv"\nstore = "store"\n[options]\nh = 3\n'
        'experts = ["naive", "flat"]\nid_col = ["state", "shop"]\n'
        'totals = [[], ["state"], ["shop"]]\n'
    )
    run.run(spec.read(tmp_path / "workflow.toml", print), print)
    df[df["ds"] == DAYS[42]].to_csv(tmp_path / "2.csv", index=False)
    run.run(spec.read(tmp_path / "workflow.toml", print), print)
    forecasts = boats.load(tmp_path / "store").forecasts
    assert forecasts["ds"].min() == DAYS[43]
    assert_adds_up(forecasts)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"totals": [["stat"]]}, "'state'"),
        (None, {"totals": [IDS]}, "sums nothing"),
        (None, {"loss": "pinball:0.9"}, r"quantiles=\[0.9\]"),
        (None, {"loss": "absolute"}, "do not add up"),
        (None, {"bounds": (0, 99)}, "bounds"),
        (lambda df: df.replace({"shop": {"z": "Total"}}), {}, "'c', 'Total' has the id"),
        (lambda df: df.assign(shop=df["shop"].map({"x": 1, "y": "1", "z": 2})), {}, "two series"),
        (lambda df: df[(df["state"] != "c") | (df["ds"].dt.day_of_week == 0)], {}, "same steps"),
        (lambda df: df.assign(y=np.nan), {}, "no values"),
    ],
)
def test_what_cannot_add_up_is_refused(change, options, message):
    df = sales(70) if change is None else change(sales(70))
    with pytest.raises(boats.InputError, match=message):
        boats.forecast(df, **OPTIONS | options)


def test_a_result_whose_totals_lie_between_many_parts_pickles_small_and_goes_on():
    df = pd.MultiIndex.from_product([range(4), range(30), range(6)], names=[*IDS, "ds"]).to_frame()
    df = df.reset_index(drop=True).assign(y=np.random.default_rng(0).gamma(2, size=len(df)))
    result = boats.forecast(df[df["ds"] < 5], 1, "naive", id_col=IDS, totals=[["state"]])
    state = result._contents.output.state
    assert state.has_views and len(pickle.dumps(state)) < 1.5 * state.table.nbytes
    new = df[df["ds"] == 5]
    same(pickle.loads(pickle.dumps(result)).update(new), result.update(new))


def test_small_parts_take_no_errors_from_large_ones_and_keep_their_zeros():
    random = np.random.default_rng(0)
    rates = np.repeat([1.0, 5000.0], 10)
    walk = np.exp(random.normal(0, 0.03, (20, 80)).cumsum(axis=1) * (rates > 1)[:, None])
    y = 1.5 * random.poisson(rates[:, None] * walk)
    columns = {"state": np.tile(["a", "b"], 10).repeat(80), "shop": np.arange(20).repeat(80)}
    df = pd.DataFrame(columns | {"ds": np.tile(DAYS, 20), "y": y.ravel()})
    options = {"h": 4, "experts": "fast", "id_col": IDS, "quantiles": [0.1]}
    alone, tied = (
        result.forecasts[result.forecasts["shop"].astype(str).str.len() == 1]
        for result in (
            boats.forecast(df, **options),
            boats.forecast(df, **options, totals=[[], ["state"]]),
        )
    )
    np.testing.assert_allclose(tied["forecast"], alone["forecast"], atol=0.1)
    at_zero = alone["forecast-q10"].to_numpy() == 0
    assert at_zero.any() and (tied["forecast-q10"][at_zero] == 0).all()

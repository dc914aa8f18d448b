from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import history, same, with_experts
from tests.workflow.test_run import HEAD, go

VERSION_1 = Path(__file__).parents[1] / "store/version-1/forecast"
EXPERTS = ["naive", "seasonal_naive", "theta"]
FRAME = history(2, 90, "D", 7)
STEP = FRAME.groupby("unique_id").cumcount()


def shifted(row, by, frame=FRAME, column="y"):
    return frame.assign(**{column: frame[column].mask(frame.index == row, frame[column] + by)})


def nightly(frame, h=3, **options):
    first = boats.forecast(frame[STEP < 60], h, EXPERTS, level=[80], **options)
    return first.update(frame[STEP >= 60])


def assert_adds_up(rows):
    table = rows.pivot(index=["ds", "horizon"], columns="unique_id", values="forecast")
    np.testing.assert_allclose(table["Total"], table["s00"] + table["s01"])


@pytest.mark.parametrize("by", [1.0, np.nan])
def test_a_small_or_late_correction_reissues_and_keeps_the_scores(by):
    before = nightly(shifted(88, by), bounds=(0, 500))
    after = before.update(FRAME[:90])
    right = nightly(FRAME, bounds=(0, 500)).latest()[:3]
    pd.testing.assert_frame_equal(after.forecasts, after.latest()[:3])
    columns = ["ds", "naive", "seasonal_naive"]
    pd.testing.assert_frame_equal(after.forecasts[columns], right[columns])
    assert after.forecasts["forecast"][0] != before.latest()["forecast"][0]
    assert len(after.weights) == 3 and after.risk["certified"].all()
    same(before, after, ["risk"])


@pytest.mark.parametrize(
    ("row", "options"), [(40, {}), (85, {"backtest": True}), (85, {"refit_every": 9})]
)
def test_a_corrected_typo_leaves_no_trace_but_in_the_certificate(row, options, tmp_path):
    options = options | {"bounds": (0, 5000)}
    right = nightly(FRAME, **options)
    nightly(shifted(row, 900), **options).update(FRAME.loc[[row]]).save(tmp_path)
    mended = boats.load(tmp_path)
    assert mended.notes["kind"].tolist() == ["changed", "replayed"]
    pd.testing.assert_frame_equal(mended.forecasts, right.latest()[:3])
    later = history(2, 95, "D", 7).groupby("unique_id").tail(5)
    mended, right = mended.update(later), right.update(later)
    same(mended, right, ["forecasts", "weights"])
    columns = ["n", "risk", "recent_risk"]
    pd.testing.assert_frame_equal(mended.risk[columns], right.risk[columns])
    for risk in (mended.risk, mended.quantile_risk):
        assert risk["certified"].tolist() == (risk["unique_id"] == "s01").tolist()


@pytest.mark.parametrize("by", [0.01, 900])
def test_a_long_horizon_recovers_too(by):
    later = history(2, 93, "D", 7).groupby("unique_id").tail(3)
    mended = nightly(shifted(85, by), h=14).update(FRAME.loc[[85]])
    right = nightly(FRAME, h=14)
    pd.testing.assert_frame_equal(mended.forecasts, right.latest()[:14], rtol=0.01)
    np.testing.assert_allclose(mended.risk["recent_risk"][:4], right.risk["recent_risk"][:4], 0.02)
    pd.testing.assert_frame_equal(
        mended.update(later).latest(), right.update(later).latest(), rtol=0.01
    )


def test_a_late_sale_of_a_slow_seller_replays_nothing():
    frame = pd.DataFrame({"ds": range(100), "y": 1.0 * (np.arange(100) % 31 == 0)})
    after = boats.forecast(frame, 2, "naive").update(pd.DataFrame({"ds": [99], "y": 2.0}))
    assert after.notes["kind"].tolist() == ["changed"]
    assert after.forecasts["forecast"].tolist() == [2, 2]


@pytest.mark.parametrize(("by", "kinds"), [(0.5, ["changed"]), (500, ["changed", "replayed"])])
def test_a_revised_plan_gives_the_forecasts_of_the_right_one(by, kinds):
    price = np.random.default_rng(0).uniform(1, 3, 80)
    frame = history(1, 80, "D", 7).assign(price=price)
    frame["y"] = (frame["y"] - 20 * price).where(frame.index < 77)
    options = {"h": 3, "experts": ["naive", "regression"], "exog": ["price"], "level": [80]}
    before = boats.forecast(shifted(78, by, frame, "price"), **options)
    after = before.update(frame.loc[[78], ["unique_id", "ds", "price"]])
    assert after.notes["kind"].tolist() == kinds
    right = boats.forecast(frame, **options)
    pd.testing.assert_frame_equal(after.forecasts, right.forecasts, rtol=1e-3)


@pytest.mark.parametrize("backtest", [False, True])
@pytest.mark.parametrize("by", [1, 900])
def test_totals_add_up_after_a_correction(by, backtest):
    options = {"totals": [[]], "backtest": backtest}
    after = nightly(shifted(89, by), **options).update(FRAME.loc[[89]])
    assert_adds_up(after.forecasts)
    pd.testing.assert_frame_equal(after.forecasts, after.latest())
    right = nightly(FRAME, **options).latest()
    np.testing.assert_allclose(after.forecasts["forecast"], right["forecast"], atol=0.5)
    assert_adds_up(after.update(history(2, 92, "D", 7).groupby("unique_id").tail(2)).forecasts)


@pytest.mark.parametrize("options", [{}, {"totals": [[]], "backtest": True}, {"missing": "zero"}])
def test_changed_options_give_a_first_run(options, tmp_path):
    changes = {"h": 5, "level": [], "quantiles": [0.2, 0.9]}
    nightly(FRAME, **options).save(tmp_path)
    boats.load(tmp_path, lazy=True, scheduler="sync").update(FRAME[:1], **changes).save(tmp_path)
    changed = boats.load(tmp_path)
    fresh = boats.forecast(FRAME, experts=EXPERTS, **changes, **options)
    same(changed, fresh, ["forecasts", "weights", "risk"])
    later = history(2, 92, "D", 7).groupby("unique_id").tail(2)
    same(changed.update(later, **changes), fresh.update(later))


def test_fits_across_series_suit_the_new_horizon_and_serve_no_earlier_origin():
    frame = history(40, 30)
    experts = ["naive", "panel"]
    changed = boats.forecast(frame, 2, experts).update(frame[:0], h=4)
    assert changed.forecasts["panel"].notna().all()
    same(changed, boats.forecast(frame, 4, experts), ["forecasts", "risk"])
    mended = changed.update(shifted(29, 900, frame)).update(frame)
    scored = mended.risk.query("unique_id == 's00' and horizon == 1").set_index("model")["n"]
    assert scored["panel"] == 0 < scored["naive"] and mended.latest()["panel"].notna().all()


def test_a_series_without_the_longer_plan_waits_for_it():
    frame = FRAME.assign(price=np.sin(FRAME.index), y=FRAME["y"].where(STEP < 86))
    first = boats.forecast(frame[:-2], 2, "regression", exog=["price"])
    longer = first.update(frame[:0], h=4)
    assert set(longer.latest()["unique_id"]) == {"s00"}
    assert "skipped" in longer.notes["kind"].tolist()
    fresh = boats.forecast(frame, 4, "regression", exog=["price"])
    pd.testing.assert_frame_equal(longer.update(frame[-2:]).latest(), fresh.forecasts)


def test_a_version_1_store_takes_corrections_and_other_options():
    stored = boats.load(VERSION_1)
    first = stored.latest()[:1]
    last = first[["unique_id"]].assign(ds=first["ds"] - stored.latest()["ds"].diff()[1])
    typo = stored.update(last.assign(y=100 * first["forecast"]))
    assert len(typo.forecasts) and typo.risk.equals(stored.update(last[:0].assign(y=0.0)).risk)
    mended = typo.update(last.assign(y=first["forecast"]))
    assert "replayed" in mended.notes["kind"].tolist()
    assert mended.risk["n"].tolist() == stored.risk["n"].tolist()
    changed = stored.update(last[:0].assign(y=0.0), h=7, quantiles=[0.9]).latest()
    assert changed["horizon"].max() == 7 and changed["forecast-q90"].notna().all()


def test_a_workflow_takes_up_an_edit_without_a_new_file(tmp_path):
    FRAME.to_csv(tmp_path / "a.csv", index=False)
    head = HEAD + 'output = "latest.csv"\n[options]\nexperts = "theta"\n'
    go(tmp_path, head + "h = 2\nlevel = [80]")
    assert "2 replayed" in go(tmp_path, head + "h = 4\nquantiles = [0.9]")
    fresh = boats.forecast(FRAME, 4, "theta", quantiles=[0.9]).forecasts.drop(columns="ds")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "latest.csv").drop(columns="ds"), fresh)
    assert go(tmp_path) == "Nothing new."


def test_combine_refuses_other_options():
    frame = with_experts()
    with pytest.raises(boats.InputError, match="cannot change level"):
        boats.combine(frame).update(frame, level=[80])

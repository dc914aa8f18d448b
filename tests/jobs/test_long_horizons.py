"""Beyond a short horizon, weights are interpolated and few forecasts stay pending."""

import numpy as np
import pandas as pd
import pytest

import boats
from tests.samples import history, same

POOL = ["naive", "seasonal_naive", "flat"]
H = 20


def daily(rows=200):
    return history(2, rows, "D", 7)


def test_weights_are_the_rules_at_powers_of_two_and_lie_between_them_elsewhere():
    rule = boats.rules.BOA(prior=[1, 1, 1])
    result = boats.forecast(history(1, 200, "D", 7), H, POOL, rule=rule, backtest=True)
    rows = result.forecasts
    weights = result.weights[POOL].to_numpy()
    np.testing.assert_allclose((weights * rows[POOL]).sum(axis=1), rows["forecast"], rtol=1e-12)
    is_first = rows["cutoff"] == rows["cutoff"].unique()[60]
    at = dict(zip(rows["horizon"][is_first], weights[is_first], strict=True))
    np.testing.assert_allclose(at[6], at[4] + np.log2(6 / 4) * (at[8] - at[4]))
    np.testing.assert_allclose(at[20], at[16])
    scored = (rows["horizon"] == 8) & rows["y"].notna()
    alone = boats.aggregate(rows["y"][scored], rows[POOL][scored], rule, delay=8)
    np.testing.assert_allclose(weights[scored], alone.weights, rtol=1e-9)


def test_every_horizon_has_the_risk_of_its_backtest_rows():
    rows = boats.forecast(daily(), H, POOL, backtest=True).forecasts.dropna(subset="y")
    risk = boats.forecast(daily(), H, POOL).risk
    for model in ("forecast", "flat"):
        losses = ((rows[model] - rows["y"]) ** 2).groupby([rows["unique_id"], rows["horizon"]])
        own = risk[risk["model"] == model]
        assert own["n"].tolist() == losses.size().tolist()
        np.testing.assert_allclose(own["risk"], losses.mean(), rtol=1e-9)


@pytest.mark.parametrize(
    "options", [{}, {"backtest": True}, {"loss": "absolute"}, {"cumulative": True}], ids=str
)
def test_it_does_not_matter_how_updates_are_split(options, tmp_path):
    frame = daily()
    days = frame["ds"].unique()
    first = boats.forecast(frame[frame["ds"] < days[140]], H, POOL, level=80, **options)
    whole = first.update(frame[frame["ds"] >= days[140]])
    first.save(tmp_path)
    pieces = [boats.load(tmp_path)]
    for part in np.split(days[140:], [1, 2, 9, 40]):
        pieces.append(pieces[-1].update(frame[frame["ds"].isin(part)]))
    same(pieces[-1], whole, ["risk", "quantile_risk", "quantile_weights"])
    if not options.get("backtest"):
        same(pieces[-1], whole, ["forecasts", "weights"])
        return
    for name in ("forecasts", "weights"):
        given = pd.concat(getattr(piece, name) for piece in pieces[1:])
        joined = given.drop_duplicates(["unique_id", "ds", "cutoff"], keep="last")
        expected = getattr(whole, name)
        found = expected[["unique_id", "ds", "cutoff"]].merge(joined)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_an_update_scores_a_few_origins_from_every_day_of_the_week():
    frame = history(1, 900, "D", 7)
    frame["y"] = 100.0 + 10 * (frame["ds"].dt.day_of_week == 2)

    def constant(y, h):
        return np.full(h, 100.0)

    first = boats.forecast(frame[:14], 14, [constant])
    risk = first.update(frame[14:]).risk.query("model == 'forecast'").set_index("horizon")
    assert risk.loc[14, "n"] == pytest.approx(risk.loc[1, "n"] / 7, rel=0.05)
    np.testing.assert_allclose(risk["risk"], 100 / 7, rtol=0.25)


def test_weights_are_not_taken_from_where_an_expert_sleeps():
    frame = history(1, 150, "D", 7)
    frame["plan"] = frame["y"].where(frame.index < 140)
    frame.loc[130:, "y"] = np.nan
    weights = boats.forecast(frame, H, ["naive", "plan"]).weights["plan"]
    assert weights[:10].min() > 0.8 and (weights[10:] == 0).all()


def test_the_saved_state_grows_no_faster_than_the_horizon(tmp_path):
    sizes = []
    for h in (24, 96):
        boats.forecast(history(1, 600, "h", 24), h, POOL, level=80).save(tmp_path / str(h))
        files = (tmp_path / str(h)).glob("state/**/*.parquet")
        sizes.append(sum(file.stat().st_size for file in files))
    assert sizes[0] < sizes[1] < 4 * sizes[0]

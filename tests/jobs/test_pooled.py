"""`combine(pooled=True)`."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import boats
from boats.rules import pooling
from tests.samples import same

EXPERTS = ["a", "b", "c"]
KEYS = ["unique_id", "ds", "horizon"]


def panel(series=12, rows=10, h=0, seed=0):
    """Series of very different sizes, on which `a` is best. With `h`, the rows have cutoffs."""
    random = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(series), range(rows)], names=KEYS[:2])
    size = 10.0 ** (index.get_level_values(0) % 5)
    frame = pd.DataFrame({"y": size * random.normal(20, 1, len(index))}, index).reset_index()
    if h:
        frame = pd.concat([frame.assign(cutoff=frame["ds"] - k) for k in range(1, h + 1)])
    for spread, name in zip([0.5, 2, 3], EXPERTS, strict=True):
        noise = spread * 10.0 ** (frame["unique_id"] % 5) * random.normal(size=len(frame))
        frame[name] = (frame["y"] + noise).where(random.random(len(frame)) > 0.05)
    return frame.reset_index(drop=True)


def pooled(frame, **options):
    return boats.combine(frame, pooled=True, **options)


def latest(results, name):
    frames = pd.concat([getattr(result, name) for result in results])
    return frames.drop_duplicates(KEYS, keep="last").set_index(KEYS).sort_index()


@pytest.mark.parametrize("loss", ["square", "absolute", "percentage"])
def test_short_series_gain(loss):
    frame = panel(series=60, rows=5, h=2)
    risks = [boats.combine(frame, loss=loss, pooled=flag).risk for flag in (False, True)]
    alone, together = (risk.loc[risk["model"] == "forecast", "risk"] for risk in risks)
    assert (together / alone).median() < 0.9


def test_a_series_can_overrule_the_panel():
    frame = panel(rows=150).dropna()
    is_odd = frame["unique_id"] == 0
    frame.loc[is_odd, ["a", "c"]] = frame.loc[is_odd, ["c", "a"]].to_numpy()
    last = pooled(frame).weights.groupby("unique_id")[EXPERTS].last()
    assert last.idxmax(axis=1).tolist() == ["c"] + ["a"] * 11


def test_the_panels_weights_match_a_slow_reference():
    frame = panel(series=4, rows=30)
    x = frame[EXPERTS]
    errors = x.sub(frame["y"], axis=0)
    squares = (errors**2).mean(axis=1).groupby(frame["unique_id"])
    scale = np.sqrt(squares.transform(lambda one: one.rolling(24, min_periods=1).mean()))
    scaled = errors.T.fillna(errors.mean(axis=1)).T.div(scale, axis=0).to_numpy()
    say = np.where(frame["ds"] < 29, 0.5 ** ((28 - frame["ds"]) / 4), 0)
    best = optimize.minimize(
        lambda w: say @ (scaled @ w) ** 2 + 10 * ((w - 1 / 3) ** 2).sum(),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints=optimize.LinearConstraint(np.ones(3), 1, 1),
    ).x
    weights = pooled(frame, rule="uniform").weights
    found = weights.loc[(frame["ds"] == 29) & x.notna().all(axis=1), EXPERTS].iloc[0]
    np.testing.assert_allclose(found, 0.75 * best + 0.25 / 3, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (0, 2000), "level": 80},
        {"rule": boats.rules.BOA(prior={"a": 1, "b": 2, "c": 3}), "loss": "pinball:0.8"},
        {"rule": boats.rules.FixedBOA([1e-9, 2e-9, 3e-9])},
        {"rule": "ridge"},
    ],
)
def test_the_weights_give_the_forecast_and_the_risk_scores_it(options):
    frame = panel(h=2)
    frame.loc[7, EXPERTS] = np.nan
    result = pooled(frame, **options)
    forecasts, weights = result.forecasts, result.weights[EXPERTS]
    mixed = (forecasts[EXPERTS] * weights).sum(axis=1, min_count=1)
    np.testing.assert_allclose(mixed, forecasts["forecast"], rtol=1e-9)
    assert not weights.where(forecasts[EXPERTS].isna(), 0).to_numpy().any()
    if "loss" not in options:
        risk = result.risk.set_index(["unique_id", "horizon", "model"])["risk"].unstack()
        losses = forecasts[risk.columns].sub(forecasts["y"], axis=0) ** 2
        expected = losses.groupby([forecasts["unique_id"], forecasts["horizon"]]).mean()
        np.testing.assert_allclose(risk, expected, rtol=1e-9)


@pytest.mark.parametrize(("h", "delay"), [(0, 1), (0, 3), (3, 1), (3, 2)])
@pytest.mark.parametrize("origin", [5, 70])
def test_no_later_value_of_any_series_shapes_a_forecast(h, delay, origin):
    frame = panel(series=5, rows=80, h=h)
    changed = frame.copy()
    changed.loc[frame["ds"] > origin, "y"] *= -7
    issued_at = frame["cutoff"] + 1 - delay if h else frame["ds"] - delay
    changed.loc[issued_at > origin, EXPERTS] *= 3
    shorter = changed[issued_at <= origin]
    results = [pooled(one, delay=delay, level=80) for one in (frame, changed, shorter)]
    columns = ["forecast", "forecast-lo-80"]
    before, after, early = (latest([result], "forecasts")[columns] for result in results)
    assert before.loc[early.index].equals(early)
    assert after.loc[early.index].equals(early)
    assert not before.equals(after)


def test_partitions_row_order_and_units_do_not_matter():
    frame = panel(h=2)
    result = pooled(frame, level=80)
    shuffled = frame.sample(frac=1, random_state=0)
    same(result, pooled(dd.from_pandas(shuffled.reset_index(drop=True), 5), level=80).compute())
    frame.loc[frame["unique_id"] == 3, ["y", *EXPERTS]] *= 2.0**40
    same(result, pooled(frame), ["weights"])


@pytest.mark.parametrize(("h", "delay"), [(0, 2), (2, 1), (2, 2)])
def test_updates_through_a_store_equal_one_run(h, delay, tmp_path):
    """The history is sent again each time, and is longer than what the state keeps."""
    frame = panel(series=4, rows=140, h=h)
    frame = frame[(frame["unique_id"] > 0) | (frame["ds"] > 100)]
    issued_at = frame["cutoff"] if h else frame["ds"] - 1

    def known_at(time):
        return frame.assign(y=frame["y"].where(frame["ds"] <= time))[issued_at <= time]

    options = {"delay": delay, "level": 80}
    results = [pooled(known_at(3), **options)]
    results.append(results[-1].update(known_at(90)))
    results[-1].save(tmp_path / "run")
    results.append(boats.load(tmp_path / "run").update(known_at(128)).compute())
    results.append(results[-1].update(frame))
    whole = pooled(frame, **options)
    for name in ("forecasts", "weights"):
        pd.testing.assert_frame_equal(
            latest(results, name), latest([whole], name), check_exact=True
        )
    same(results[-1], whole, ["risk"])


def test_late_outcomes_are_learnt_in_time_order():
    frame = panel(h=2)
    first = pooled(frame.assign(y=frame["y"].where(frame["ds"] < 5)))
    second = first.update(frame[["unique_id", "ds", "y"]].drop_duplicates())
    assert set(second.notes["kind"]) == {"late"}
    assert latest([first, second], "weights").equals(latest([pooled(frame)], "weights"))


def test_a_late_series_changes_nothing_that_others_have_issued():
    frame = panel()
    is_late = frame["unique_id"] > 5
    first = pooled(frame[~is_late])
    risk = first.update(frame[is_late]).risk
    assert risk[risk["unique_id"] <= 5].equals(first.risk)


def test_an_expert_that_joins_changes_no_past_row_and_earns_weight():
    frame = panel(rows=40, h=2)
    first = pooled(frame[frame["cutoff"] < 20].drop(columns="a"))
    later = frame[frame["cutoff"] >= 20]
    risk = first.update(later.head(1).assign(unique_id=99)).risk
    risk = risk[(risk["unique_id"] < 99) & (risk["model"] != "a")]
    np.testing.assert_allclose(risk["risk"], first.risk["risk"], rtol=1e-12)
    weight = first.update(later).weights.groupby("cutoff")["a"].median()
    assert weight[20] < 0.05
    assert weight[37] > 0.5


def test_the_saved_sums_grow_with_the_logarithm_of_the_times():
    evidence = pooling.PanelEvidence.from_arrays({}).extended(
        pooling.Timetable(np.arange(1_000_000)), (3, 3)
    )
    assert sum(array.size for array in evidence.to_arrays().values()) < 6000


def test_constant_series_and_no_outcomes_leave_the_prior():
    frame = panel().assign(y=5.0, a=5.0, b=5.0, c=5.0)
    for one in (frame, frame.assign(y=np.nan, c=7.0)):
        np.testing.assert_allclose(pooled(one).weights[EXPERTS], 1 / 3)


def test_one_note_suggests_pooling_for_many_short_series(tmp_path):
    def all_awake(frame):
        return frame.fillna(dict.fromkeys(EXPERTS, frame["y"]))

    frame = all_awake(panel(series=40, rows=4, h=2))
    result = boats.combine(frame)
    assert result.notes[["unique_id", "kind"]].to_numpy().tolist() == [[0, "few_rows"]]
    assert result.notes["message"][0].startswith("40 series")
    lazy = boats.combine(dd.from_pandas(frame, 3))
    same(result, lazy.compute())
    lazy.save(tmp_path / "run")
    same(result, boats.load(tmp_path / "run").compute())
    for quiet in (
        pooled(frame),
        result.update(frame),
        boats.combine(frame, rule="uniform"),
        boats.combine(frame[frame["unique_id"] < 10]),
        boats.combine(all_awake(panel(series=40, rows=20))),
    ):
        assert quiet.notes.empty

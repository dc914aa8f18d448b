"""Long tables, versions of the outcomes, and combined quantiles."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import boats
from tests.samples import HUB, HUB_ROW, hub, same, with_cutoffs, with_experts

WEEK = pd.Timedelta(weeks=1)
POINTS = {name: value for name, value in HUB.items() if name != "quantile_col"}


def run(kind, rows, outcomes, **options):
    if kind == "quantiles":
        return boats.combine_quantiles(rows, outcomes=outcomes, **HUB | options)
    return boats.combine(rows, outcomes=outcomes, level=80, **POINTS | options)


def sample(kind, **options):
    rows, versions = hub(**options)
    return rows if kind == "quantiles" else rows[rows["level"] == 0.5], versions


def issued(result):
    return result.forecasts.set_index(HUB_ROW).filter(regex="^forecast")


def as_known(versions, time):
    known = versions[versions["as_of"] <= time].sort_values("as_of")
    return known.drop_duplicates(["place", "week"], keep="last").drop(columns="as_of")


every_way = pytest.mark.parametrize(
    ("kind", "pooled"), [(kind, flag) for kind in ("points", "quantiles") for flag in (False, True)]
)


def test_a_long_table_gives_what_the_wide_one_does():
    wide = with_cutoffs().assign(b=lambda f: f["b"].mask(f.index % 7 == 3))
    long = wide.melt(["unique_id", "ds", "cutoff", "y"], var_name="team", value_name="v").dropna()
    long = long.rename(columns={"cutoff": "made"}).sample(frac=1, random_state=0)
    outcomes = long[["unique_id", "ds", "y"]].drop_duplicates()
    names = {"model_col": "team", "value_col": "v", "cutoff_col": "made"}
    expected = boats.combine(wide)
    for result in (
        boats.combine(long, **names),
        boats.combine(long.drop(columns="y"), outcomes=outcomes, **names),
    ):
        for name in ("forecasts", "weights", "risk"):
            found = getattr(result, name).rename(columns={"made": "cutoff"})
            pd.testing.assert_frame_equal(found, getattr(expected, name), check_exact=True)
        assert result.accuracy(by="made").columns[0] == "made"


def test_outcomes_in_their_own_table_without_cutoffs():
    frame = with_experts()
    forecasts, outcomes = frame.drop(columns="y"), frame[["unique_id", "ds", "y"]]
    whole = boats.combine(frame)
    same(boats.combine(forecasts, outcomes=outcomes), whole)
    early = forecasts["ds"] < "2020-01-20"
    first = boats.combine(
        forecasts[early], outcomes=pd.concat([outcomes, outcomes[:1].assign(unique_id="x")])
    )
    assert first.notes[["unique_id", "kind"]].to_numpy().tolist() == [["x", "unmatched"]]
    astray = outcomes.assign(ds=outcomes["ds"] + pd.Timedelta(hours=1))
    assert set(boats.combine(forecasts, outcomes=astray).notes["kind"]) == {"unmatched"}
    same(first.update(forecasts[~early].assign(y=np.nan)), whole, ["risk"])


@every_way
def test_each_forecast_is_that_of_a_run_on_what_was_known_then(kind, pooled):
    rows, versions = sample(kind)
    found = issued(run(kind, rows, versions, pooled=pooled))
    for cutoff in rows["made"].drop_duplicates().sort_values().iloc[[1, 6, -1]]:
        then = rows[rows["made"] <= cutoff]
        expected = issued(
            run(kind, then, as_known(versions, cutoff), pooled=pooled, as_of_col=None)
        )
        expected = expected.xs(cutoff, level="made", drop_level=False)
        pd.testing.assert_frame_equal(found.loc[expected.index], expected, rtol=1e-9)


@every_way
@pytest.mark.parametrize("dated", [True, False])
def test_week_by_week_equals_the_batch(kind, pooled, dated, tmp_path):
    rows, versions = sample(kind, weeks=10)
    options = {"pooled": pooled, "revisions": 2}
    whole = run(kind, rows, versions, **options)
    results = []
    for number, (cutoff, week) in enumerate(rows.groupby("made")):
        known = versions[versions["as_of"] <= cutoff] if dated else as_known(versions, cutoff)
        if not results:
            results.append(run(kind, week, known, **options, as_of_col="as_of" if dated else None))
            continue
        result = results[-1]
        if number == 5:
            result.save(tmp_path, overwrite=True)
            result = boats.load(tmp_path)
        results.append(result.update(week, outcomes=known))
        assert "late" not in set(results[-1].notes["kind"])
    # A row is given out again when its outcome comes or changes, always as it was issued.
    found = pd.concat(map(issued, results))
    assert len(found) > 2 * len(whole.forecasts) / 1.5
    pd.testing.assert_frame_equal(found, issued(whole).loc[found.index], rtol=1e-9)
    latest = results[-1].latest().set_index(HUB_ROW)[found.columns]
    pd.testing.assert_frame_equal(latest, issued(whole).loc[latest.index], rtol=1e-9)
    if dated:
        last = results[-1].update(outcomes=versions)
        pd.testing.assert_frame_equal(last.risk, whole.risk, rtol=1e-9)


@every_way
def test_updates_equal_the_batch_beyond_the_rows_that_the_state_keeps(kind, pooled):
    rows, versions = sample(kind, places=2, weeks=75)
    cuts = rows["made"].min() + WEEK * np.array([60, 68, 90])
    whole = run(kind, rows, versions, pooled=pooled, revisions=3)
    result = None
    for cut in cuts:
        known = (rows[rows["made"] <= cut], versions[versions["as_of"] <= cut])
        if result is None:
            result = run(kind, *known, pooled=pooled, revisions=3)
        else:
            result = result.update(known[0], outcomes=known[1])
        found = issued(result)
        pd.testing.assert_frame_equal(found, issued(whole).loc[found.index], rtol=1e-9)
    pd.testing.assert_frame_equal(result.risk, whole.risk, rtol=1e-9)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_version_that_comes_late_issues_again_what_should_have_known_it(pooled):
    rows, versions = hub()
    last = rows["made"].max()
    first = run("quantiles", rows, versions[versions["as_of"] < last], pooled=pooled)
    second = first.update(outcomes=versions[versions["as_of"] == last])
    assert set(second.notes["kind"]) == {"late"}
    whole = run("quantiles", rows, versions[versions["as_of"] <= last], pooled=pooled)
    pd.testing.assert_frame_equal(second.latest(), whole.latest(), rtol=1e-9)
    assert not first.latest().equals(second.latest())


@every_way
def test_the_outcome_of_a_cutoffs_own_step_shapes_none_of_its_forecasts(kind, pooled):
    rows, versions = sample(kind)
    final = as_known(versions, versions["as_of"].max())
    cutoff = rows["made"].min() + 6 * WEEK
    changed = final.assign(cases=final["cases"].mask(final["week"] >= cutoff, 0))
    one, other = (
        issued(run(kind, rows, y, pooled=pooled, as_of_col=None)) for y in (final, changed)
    )
    is_early = one.index.get_level_values("made") <= cutoff
    assert one[is_early].equals(other[is_early]) and not one.equals(other)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_revision_is_learnt_within_the_window_and_what_was_issued_stands(pooled):
    frame = with_experts(3, 90)
    day = frame.groupby("unique_id").cumcount()
    wrong = frame.assign(y=frame["y"].mask(day.between(77, 79), 0))
    first = boats.combine(wrong[day < 80], revisions=3, pooled=pooled, level=80)
    second = first.update(frame[day >= 70])
    columns = ["forecast", "forecast-lo-80"]
    whole = boats.combine(frame, pooled=pooled, level=80).forecasts
    expected = pd.concat([first.forecasts.groupby("unique_id").tail(3), whole[day >= 80]])
    expected = expected.sort_values(["unique_id", "ds"])
    np.testing.assert_array_equal(second.forecasts[columns], expected[columns])
    np.testing.assert_array_equal(second.forecasts["y"], frame["y"][day >= 77])

    narrow = boats.combine(wrong[day < 80], revisions=2, pooled=pooled).update(frame[day >= 70])
    partly = boats.combine(frame.assign(y=frame["y"].mask(day == 77, 0)), pooled=pooled)
    later = narrow.forecasts.groupby("unique_id").tail(10)
    np.testing.assert_array_equal(later["forecast"], partly.forecasts["forecast"][day >= 80])
    assert narrow.notes["message"].str.contains("were ignored").sum() == 3


def test_a_resubmission_counts_until_the_outcome_is_known():
    rows, versions = hub()
    last = rows["made"].max()
    versions = versions[versions["as_of"] <= last]
    first = run("quantiles", rows, versions, pooled=True)
    is_new = (rows["team"] == "t0") & (rows["made"] == last)
    mended = rows.assign(value=rows["value"] + 3 * is_new)
    second = first.update(mended[is_new])
    expected = run("quantiles", mended, versions, pooled=True).latest()
    pd.testing.assert_frame_equal(second.forecasts, expected)
    assert not expected.equals(first.latest())
    old = first.update(rows[rows["made"] == rows["made"].min()].assign(value=1.0))
    assert old.forecasts.empty and set(old.notes["kind"]) == {"changed"}
    same(old, first, ["risk"])


def test_rows_that_are_not_quantiles_are_left_out_with_a_note():
    rows, versions = hub()
    kinds = {"mean": None, "pmf": "increase", "sample": "1", "cdf": "0.5"}
    others = [
        rows[:2].assign(output_type=kind, level=name, week=rows["week"].shift(2))
        for kind, name in kinds.items()
    ]
    mixed = pd.concat([rows.assign(output_type="quantile").astype({"level": str}), *others])
    result = run("quantiles", mixed, versions)
    same(result, run("quantiles", rows, versions), ["forecasts", "risk"])
    assert result.notes["kind"].tolist() == ["left_out"]
    assert result.notes["message"][0].startswith("Left out 8 row")
    long = result.to_long()
    assert list(long.columns) == list(mixed.columns) and set(long["output_type"]) == {"quantile"}
    back = long.pivot(index=HUB_ROW, columns="level", values="value")
    np.testing.assert_array_equal(back, issued(result).loc[back.index])


@pytest.mark.parametrize("pooled", [False, True])
def test_dask_stays_lazy_and_gives_the_same(pooled, tmp_path):
    rows, versions = hub()
    versions = pd.concat([versions, versions[:1].assign(place="nowhere")], ignore_index=True)
    expected = run("quantiles", rows, versions, pooled=pooled)
    shuffled = rows.sample(frac=1, random_state=0).reset_index(drop=True)
    lazy = run("quantiles", dd.from_pandas(shuffled, 3), dd.from_pandas(versions, 2), pooled=pooled)
    assert isinstance(lazy.forecasts, dd.DataFrame) and isinstance(lazy.to_long(), dd.DataFrame)
    same(lazy.compute(), expected)
    assert len(lazy.to_long().compute()) == len(expected.to_long())
    lazy.save(tmp_path)
    loaded = boats.load(tmp_path, lazy=True)
    assert isinstance(loaded, boats.QuantileResult)
    news = versions.tail(5)[:4].assign(as_of=versions["as_of"].max() + WEEK, cases=1.0)
    same(loaded.update(outcomes=news).compute(), expected.update(outcomes=news))


def test_the_median_rule_gives_the_teams_median():
    rows, versions = hub()
    expected = np.sort(rows.pivot_table("value", HUB_ROW, "level", "median"))
    for pooled in (False, True):
        result = run("quantiles", rows, versions, rule="median", pooled=pooled)
        np.testing.assert_allclose(issued(result).sort_index(), expected)


def score(result, column="wis"):
    return result.accuracy().set_index("model")[column]


def test_pooling_finds_the_good_team_and_survives_its_wild_value():
    rows, versions = hub(places=12, noise=(0.01, 0.2, 0.2, 0.2, 0.2, 0.2))
    together = run("quantiles", rows, versions, pooled=True)
    wis = score(together)
    assert wis["forecast"] < 0.85 * min(
        wis["median"], score(run("quantiles", rows, versions))["forecast"]
    )
    is_wild = (rows["team"] == "t0") & (rows["made"] == rows["made"].max())
    wild = run(
        "quantiles", rows.assign(value=rows["value"] * (1 + 99 * is_wild)), versions, pooled=True
    )
    assert (issued(wild) / issued(together)).max().max() < 1.5


def test_teams_that_are_all_too_sure_are_widened():
    rows, versions = hub(places=12, weeks=25, sureness=2.5, noise=(0.005,) * 4)
    coverage = score(run("quantiles", rows, versions, pooled=True), "coverage-80")
    assert coverage["median"] < 0.5 and coverage["forecast"] > 0.65


def test_a_series_unit_does_not_matter():
    rows, versions = hub()
    expected = run("quantiles", rows, versions, pooled=True)
    rows.loc[rows["place"] == "p1", "value"] *= 2.0**30
    versions.loc[versions["place"] == "p1", "cases"] *= 2.0**30
    same(run("quantiles", rows, versions, pooled=True), expected, ["weights"])


def test_each_quantiles_own_result_is_a_plain_combine(tmp_path):
    frame = with_experts(2, 60)
    early = frame["ds"] < "2020-02-10"
    columns = {0.9: ["a", "b", "c"], 0.1: ["c"], 0.5: ["b", "a"]}
    together = boats.combine_quantiles(frame[early], columns, level=80)
    for quantile, own in together.results.items():
        alone = boats.combine(
            frame[early], columns[quantile], loss=boats.Pinball(quantile), level=80
        )
        same(own, alone)
        own.save(tmp_path / str(quantile))
        same(
            boats.load(tmp_path / str(quantile)).update(frame[~early]), alone.update(frame[~early])
        )
    by_hand = boats.QuantileResult(together.results)
    same(by_hand.update(frame[~early]), together.update(frame[~early]), ["forecasts"])
    with pytest.raises(boats.InputError, match="separate runs"):
        by_hand.accuracy()


def test_columns_of_one_team_share_its_name():
    frame = with_experts()
    wide = frame[["unique_id", "ds", "y"]].assign(
        **{f"{name}_q{q}": frame[name] + norm.ppf(q / 100) for name in "ab" for q in (10, 90)}
    )
    result = boats.combine_quantiles(
        wide, {0.1: ["a_q10", "b_q10"], 0.9: ["a_q90", "b_q90"]}, pooled=True
    )
    assert result.experts == ["a", "b"] and result.results[0.9].experts == ["a_q90", "b_q90"]
    assert (
        len(result.results[0.9].update(wide[:1].assign(ds=pd.Timestamp("2020-02-10"))).forecasts)
        == 1
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r, v: (pd.concat([r, r[:1].assign(value=1)]), v, {}), "two forecasts"),
        (lambda r, v: (r, v.drop(columns="as_of"), {"as_of_col": None}), "give as_of_col"),
        (lambda r, v: (r.assign(cases=1.0), v, {}), "drop that column"),
        (lambda r, v: (r.assign(cases=r["value"]), None, {"as_of_col": None}), "disagree"),
        (lambda r, v: (r, v.drop(columns="as_of"), {}), "as_of"),
        (lambda r, v: (r, v.assign(place=1)[:1], {}), "numbers in one"),
        (lambda r, v: (r, v, {"cutoff_col": None}), "needs cutoffs"),
        (lambda r, v: (r, v, {"value_col": None}), "both model_col and value_col"),
        (lambda r, v: (r, v, {"experts": ["t0", "t99"]}), "t99"),
        (lambda r, v: (r, v, {"quantiles": [0.3]}), "and not 0.3"),
        (lambda r, v: (r.assign(level=r["level"] * 100), v, {}), "no quantile between"),
        (lambda r, v: (r.assign(made=r["made"] + WEEK), v, {}), "is after that time"),
        (lambda r, v: (r, v, {"revisions": -1}), "revisions"),
    ],
)
def test_a_bad_table_is_refused_by_its_cause(change, message):
    rows, versions, options = change(*hub(weeks=4))
    with pytest.raises(boats.InputError, match=message):
        run("quantiles", rows, versions, **options)


def test_forecasts_that_seem_batched_leave_a_note():
    random = np.random.default_rng(0)
    hours = pd.DataFrame(
        {"ds": pd.date_range("2020", periods=240, freq="h"), "y": random.normal(size=240)}
    )
    fresh = hours.assign(**{name: hours["y"] + random.normal(size=240) for name in "ab"})
    daily = fresh.assign(
        **{name: fresh[name] + random.normal(0, 3, 10).repeat(24) for name in "ab"}
    )
    ahead = fresh.assign(y=fresh["y"][:-24])
    for frame in (daily, ahead):
        assert boats.combine(frame).notes["kind"].tolist() == ["batched"]
        assert boats.combine(frame, delay=24).notes.empty
    assert boats.combine(fresh).notes.empty

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import boats
from tests.samples import history, same, with_cutoffs, with_experts

START = pd.Timestamp("2020-01-01")


def day(k):
    return START + pd.Timedelta(days=k)


def stacked(results, name, keys):
    frame = pd.concat([getattr(result, name) for result in results])
    return frame.drop_duplicates(keys, keep="last").sort_values(keys, ignore_index=True)


@settings(max_examples=25)
@given(
    cuts=st.lists(st.integers(1, 149), min_size=1, max_size=4),
    delay=st.integers(1, 4),
    cutoffs=st.booleans(),
    late_outcomes=st.booleans(),
    gradient=st.booleans(),
)
def test_any_split_of_combine_equals_the_batch(cuts, delay, cutoffs, late_outcomes, gradient):
    frame = with_cutoffs(3, 150) if cutoffs else with_experts(3, 150)
    frame = frame[(frame["unique_id"] != "s01") | frame["ds"].between(day(60), day(120))].copy()
    frame.loc[frame["ds"].dt.day == 9, "y"], frame.loc[frame["ds"] < day(90), "c"] = np.nan, np.nan
    options = {"delay": delay, "level": 80, "rule": boats.rules.AutoBOA(gradient=gradient)}
    results, edges = [], [0, *sorted(set(cuts)), 150]
    for low, high in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        rows = frame[frame["ds"].between(day(low), day(high - 1))].dropna(axis=1, how="all")
        first = rows.assign(y=np.nan) if late_outcomes or "y" not in rows else rows
        results.append(results[-1].update(first) if results else boats.combine(first, **options))
        if late_outcomes and "y" in rows:
            results.append(results[-1].update(rows[["unique_id", "ds", "y"]].drop_duplicates()))
    batch, keys = boats.combine(frame, **options), ["unique_id", "ds", *["cutoff"] * cutoffs]
    same(results[-1], batch, ["risk"])
    for name in ("forecasts", "weights"):
        expected, got = getattr(batch, name), stacked(results, name, keys)
        got = got.fillna({"c": 0.0}) if name == "weights" else got
        # A row whose outcome never comes is not given out again.
        rows = batch.forecasts["y"].notna() | (not late_outcomes)
        assert len(got) == len(expected) and rows.mean() > 0.9
        pd.testing.assert_frame_equal(got[expected.columns][rows], expected[rows], check_exact=True)


def test_repeated_changed_and_late_rows_in_combine():
    frame = with_experts(1, 200)
    first = boats.combine(frame.drop(index=190))
    before = first.risk.copy()
    again = first.update(frame.drop(index=190))
    assert not len(again.forecasts) and not len(again.notes)
    for row, kind in ((160, "changed"), (3, "changed")):
        changed = first.update(
            frame.assign(y=frame["y"].mask(frame.index == row, 0)).drop(index=190)
        )
        assert changed.notes["kind"].tolist() == [kind]
        same(changed, first, ["risk"])
    assert first.update(frame[3:4]).notes["kind"].tolist() == ["too_old"]
    late = first.update(frame[190:191])
    assert late.notes["kind"].tolist() == ["late"]
    same(late, boats.combine(frame), ["risk"])
    pd.testing.assert_frame_equal(first.risk, before)


def test_the_state_of_combine_does_not_grow():
    sizes = [
        boats.combine(with_experts(2, n), level=80)._contents.output.state.table.nbytes
        for n in (100, 3000)
    ]
    assert sizes[0] == sizes[1]


def test_an_expert_retires_from_combine():
    frame = with_experts()
    first = boats.combine(frame[frame["ds"] < day(20)], rule=boats.rules.BOA(prior=[1, 2, 3]))
    later = first.update(
        frame[frame["ds"].between(day(20), day(29))].assign(d=100.0), experts=["a", "b", "d"]
    )
    last = later.update(frame[frame["ds"] >= day(30)])
    assert (last.weights["c"] == 0).all() and (later.weights["d"] > 0).all()
    assert last.risk["n"][:5].tolist() == [40, 40, 40, 20, 10]


class Counting:
    name = "counting"

    def __init__(self):
        self.fits = []

    def fit(self, y, seasons):
        self.fits.append(len(y))
        return np.array([y.mean()])

    def forward(self, parameters, y, start, h):
        return np.full((len(y) - start + 1, h), parameters[0])


@pytest.mark.parametrize(
    "options", [{"experts": "standard"}, {"experts": "fast", "refit_every": 3, "exog": "price"}]
)
def test_forecast_updates_with_a_then_b_equal_both(options):
    frame = history(3, 70, "D", 7).assign(price=np.random.default_rng(0).random(210))
    frame = frame[(frame["unique_id"] != "s01") | (frame["ds"] >= day(42))].drop(index=47)

    def rows(low, high):
        chosen = frame[frame["ds"].between(day(low), day(high + 3))]
        return chosen.assign(y=chosen["y"].mask(chosen["ds"] >= day(high)))

    first = boats.forecast(rows(0, 40), 4, backtest=True, level=80, **options)
    a = first.update(rows(40, 51))
    b, both = a.update(rows(51, 66)), first.update(rows(40, 66))
    same(b, both, ["risk"])
    got = stacked([a, b], "forecasts", ["unique_id", "ds", "cutoff"])
    pd.testing.assert_frame_equal(got, both.forecasts, check_exact=True)


def test_risk_scores_what_was_issued_and_refits_follow_the_schedule():
    frame, expert = history(1, 60), Counting()
    result = boats.forecast(frame[:50], 2, ["theta", expert], refit_every=4)
    total, issued = result.risk["risk"][0] * result.risk["n"][0], []
    for row in range(50, 60):
        issued.append(result.forecasts["forecast"][0])
        result = result.update(frame[row : row + 1])
    total += ((frame["y"][50:] - issued) ** 2).sum()
    assert result.risk["risk"][0] * result.risk["n"][0] == pytest.approx(total)
    assert expert.fits == [36, 50, 54, 58]


def test_silent_series_wait_and_changed_values_are_noted():
    frame = history(2, 50)
    first = boats.forecast(frame[frame["ds"] < "2024"].drop(index=45), 2, "fast")
    later = first.update(frame[:50].assign(y=frame["y"].mask(frame.index == 40, 1.0)))
    assert set(later.forecasts["unique_id"]) == {"s00"} and later.notes["kind"].tolist() == [
        "late",
        "changed",
    ]
    silent = [r.risk.query("unique_id == 's01'") for r in (first, later)]
    pd.testing.assert_frame_equal(*silent)
    assert (later.risk["n"] - first.risk["n"])[0] == 2
    stray = first.update(frame[49:50].assign(ds=pd.Timestamp("2024-02-15")))
    assert stray.notes["kind"].tolist() == ["off_calendar"] and not len(
        first.update(frame[:0]).forecasts
    )


def test_experts_join_and_retire_in_forecast():
    frame = history(1, 70)
    first = boats.forecast(frame[:60], 2, ["naive", "drift"])
    later = first.update(frame[60:65], experts=["naive", "theta"]).update(frame[65:])
    assert later.weights["drift"].tolist() == [0, 0] and (later.weights["theta"] > 0).all()
    assert later.risk["n"][:4].tolist() == [34, 34, 25, 9]


def test_ids_of_another_type_are_refused():
    frame = with_experts().assign(unique_id=np.repeat([1, 2, 3], 40))
    with pytest.raises(boats.InputError, match="were numbers and are now text"):
        boats.combine(frame).update(frame.astype({"unique_id": str}))


def test_an_overdue_outcome_ends_certification():
    frame = with_experts(1)
    first = boats.combine(frame[:30], bounds=(0, 200))
    on_time = first.update(frame[30:31].drop(columns="y")).update(frame[30:])
    overdue = first.update(frame[30:35].drop(columns="y")).update(frame[30:35]).update(frame)
    assert on_time.risk["certified"].all() and not overdue.risk["certified"].any()


def test_an_outcome_at_only_one_horizon_is_noted():
    frame = with_cutoffs(1)
    frame.loc[45, "y"] = np.nan
    assert boats.combine(frame).notes["kind"].tolist() == ["partial_outcome"]


def test_a_returning_expert_is_refitted_and_a_name_is_not_reused():
    frame, expert = history(1, 80), Counting()
    away = boats.forecast(frame[:40], 1, ["naive", expert]).update(frame[40:79], experts=["naive"])
    back = away.update(frame[79:], experts=["naive", expert])
    assert back.forecasts["counting"][0] == pytest.approx(frame["y"][:77].mean())
    with pytest.raises(boats.InputError, match="has the name 'naive'"):
        back.update(frame, experts=[boats.experts.ETS(name="naive")])

import numpy as np
import pytest

from boats.experts.asking.contract import Reads
from boats.notes.diagnosis import Gaps, OneOffs, Stopped, Stretch
from boats.notes.regressors import MissingPlan
from tests.stages.blocks import Stages, frame_of, last_value

STEADY = 100 + np.random.default_rng(0).normal(size=60)


def with_spike():
    return np.where(np.arange(60) == 50, 900, STEADY)


def test_a_first_run_plans_a_backtest_and_two_fits():
    prepared = Stages.of(frame_of(a=STEADY, b=STEADY[:20])).prepared
    assert prepared.plan.start.tolist() == [30, 10]
    assert prepared.plan.offsets.tolist() == [0, 31, 42]
    windows = prepared.readings[Reads.REAL].windows
    spans = [(one.series, one.first, one.stop, one.fitted) for one in windows.listed]
    assert spans == [(0, 30, 60, 30), (0, 60, 61, 60), (1, 10, 20, 10), (1, 20, 21, 20)]
    assert windows.y.lengths.tolist() == [59, 60, 19, 20]


def test_an_update_plans_new_origins_a_reissue_or_nothing():
    first = Stages.of(frame_of(a=STEADY, b=STEADY, c=STEADY))
    rows = frame_of(59, a=[STEADY[59], 100, 101], b=[STEADY[59] + 0.1])
    plan = first.updated(rows).prepared.plan
    assert plan.origins.tolist() == [2, 1, 0]
    assert plan.is_reissue.tolist() == [False, True, False]
    assert plan.fitted_length.tolist() == [62, 60, 60]  # a short series is refitted at once


def test_a_one_off_is_hidden_from_all_but_the_real_reading_and_the_score():
    prepared = Stages.of(frame_of(a=with_spike()), ["naive", last_value], level=80).prepared
    assert list(prepared.notes[0]) == [OneOffs(False, (Stretch("50", "50"),))]
    assert prepared.readings[Reads.CLEANED].windows.listed[-1].y[50] == pytest.approx(100, abs=2)
    assert np.isnan(prepared.ordinary[prepared.window_of_origin[-1]][50])
    assert prepared.readings[Reads.REAL].windows.listed[-1].y[50] == 900
    assert prepared.outcomes[0][50] == 900
    assert (30 + np.flatnonzero(prepared.teaching_horizon == 0)).tolist() == [51]


def test_a_total_teaches_only_from_after_a_one_off():
    prepared = Stages.of(frame_of(a=with_spike()), h=4, cumulative=True).prepared
    assert prepared.teaching_horizon[21:26].tolist() == [0, 1, 2, 3, 4]


def test_shut_steps_are_no_gaps_and_add_nothing_to_a_total():
    y = np.where(np.arange(56) % 7 == 6, np.nan, STEADY[:56])
    y[10] = np.nan
    y[-1] = 0
    prepared = Stages.of(frame_of(a=y), h=7, season_length=7, cumulative=True).prepared
    assert prepared.is_shut[-1].tolist() == [False] * 6 + [True]
    assert np.flatnonzero(np.isnan(prepared.outcomes[0])).tolist() == [10]
    assert Gaps(1, "10") in prepared.notes[0]


def test_counts_signs_and_a_stop_are_handed_on():
    stopped = np.r_[np.arange(1, 21), np.zeros(15)]
    prepared = Stages.of(frame_of(a=[1, 2, 2.5, 3], b=[1, 2, 3, -4], c=stopped)).prepared
    assert prepared.counts_until.tolist() == [2, 3, 35]
    assert (prepared.negative_from <= prepared.plan.length).tolist() == [False, True, False]
    assert Stopped(15) in prepared.notes[2]


def test_a_regressor_without_its_future_is_a_typed_fault():
    frame = frame_of(a=[*STEADY, np.nan]).assign(price=1.0)
    prepared = Stages.of(frame, ["naive", "regression"], exog=["price"]).prepared
    note = MissingPlan("price", "61", 2, "y")
    assert list(prepared.notes[0]) == [note] and prepared.faults == [note.cause]
    assert prepared.lacks_regressors[-2:].tolist() == [[False, False], [False, True]]

import dataclasses

import numpy as np
import pandas as pd
import pytest

from boats.notes.intake import ChangedValues, EndDropped, LateValues, NoValues
from tests.stages.blocks import Stages, frame_of

NAN = np.nan


def test_rows_become_a_value_for_each_step():
    history = Stages.of(frame_of(a=[1, 2, 3, 4, 5, 6], b=[NAN, 7, 8]).drop(index=2)).history
    np.testing.assert_array_equal(history.y.values, [1, 2, NAN, 4, 5, 6, 7, 8])
    assert history.y.offsets.tolist() == [0, 6, 8]
    assert history.anchors.tolist() == [0, 1]


def test_a_series_without_values_is_not_taken():
    history = Stages.of(frame_of(a=[1, 2, 3], b=[NAN, NAN])).history
    assert history.is_taken.tolist() == [True, False]
    assert list(history.notes[1]) == [NoValues()]


def test_an_update_says_what_it_did_to_the_past():
    first = Stages.of(frame_of(a=[1, NAN, 3, 4], b=[1, 2, 3, 4], c=[1, 2, 3, 4]))
    history = first.updated(pd.concat([frame_of(1, a=[2, 9]), frame_of(4, b=[5])])).history
    assert history.y[0].tolist() == [1, 2, 9, 4]
    assert list(history.notes[0]) == [LateValues(1, "1"), ChangedValues(1, "2")]
    assert history.changes.is_revised.tolist() == [True, False, False]
    assert history.changes.known.tolist() == [4, 4, 4]
    assert history.is_taken.tolist() == [True, True, False]
    assert history.y.lengths.tolist() == [4, 5, 4]
    assert history.inputs.saved[0].y[2] == 3


def test_a_mistyped_end_goes_when_the_series_goes_on_before_it():
    first = Stages.of(pd.concat([frame_of(a=np.ones(30)), frame_of(50, a=[7])]))
    history = first.updated(frame_of(30, a=[1])).history
    assert history.y[0].tolist() == [1] * 31
    assert history.changes.lost_end.tolist() == [True]
    assert list(history.notes[0]) == [EndDropped("50", 7, "30")]


def test_a_wild_value_is_not_judged():
    y = np.r_[np.full(30, 5.0), 5000, 5, 5]
    history = Stages.of(frame_of(a=y)).history
    assert history.y[0].tolist() == y.tolist() and not history.notes[0]


@pytest.mark.parametrize("name", ["history", "prepared", "forecasts", "mixtures", "output"])
def test_what_a_stage_hands_on_is_frozen(name):
    value = getattr(Stages.of(frame_of(a=[1, 2, 3])), name)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(value, dataclasses.fields(value)[0].name, None)

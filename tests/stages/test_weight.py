import numpy as np

import boats
from boats.jobs.forecast.weight.streams import StreamLayout
from tests.stages.blocks import Stages, frame_of, last_value

Y = np.array([3.0, 5, 4, 8, 6, 9, 7, 10])


def first_value(y, h):
    return np.full(h, y[0])


def test_a_stream_has_room_for_its_pending_forecasts_and_then_its_new_ones():
    layout = StreamLayout(np.array([0, 1]), earlier=np.array([5, 0]), new=np.array([1, 3]), h=2)
    assert layout.spans.tolist() == [[1, 2, 2, 3], [3, 5, 4, 6], [6, 6, 8, 9], [9, 9, 10, 12]]
    assert layout.new_rows.tolist() == [[2, 5], [6, 9], [7, 10], [8, 11]]


def test_each_row_meets_its_own_outcome():
    rows = Stages.of(frame_of(a=Y)).mixtures.new.rows
    np.testing.assert_array_equal(rows.y, [6, 9, 7, 10, np.nan, 9, 7, 10, np.nan, np.nan])
    assert rows.x[:, 0].tolist() == [8, 6, 9, 7, 10] * 2
    cumulative = Stages.of(frame_of(a=Y), cumulative=True).mixtures.new.rows
    assert cumulative.y[5:8].tolist() == [15, 16, 17]


def test_a_stream_is_weighted_as_aggregate_weights_the_same_rows():
    mixed = Stages.of(frame_of(a=Y), [last_value, first_value], h=1, rule="boa").mixtures.new
    expected = boats.aggregate(mixed.rows.y, mixed.rows.x, "boa")
    np.testing.assert_allclose(mixed.issued.weights, expected.weights, rtol=1e-12)


def test_a_reissue_learns_nothing():
    first = Stages.of(frame_of(a=Y), [last_value, first_value])
    mixtures = first.updated(frame_of(7, a=[10.5])).mixtures
    learnt = first.mixtures.new.learnt.mixture
    np.testing.assert_array_equal(mixtures.new.learnt.mixture.values, learnt.values)
    assert mixtures.reissued.rows.x.tolist() == [[10.5, 3]] * 2

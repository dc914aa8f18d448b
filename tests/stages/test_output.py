import numpy as np

from boats.state.formats import codec
from tests.stages.blocks import Stages, frame_of

FRAME = frame_of(a=[1, 2, 3, 4, 5], b=[np.nan], c=[7, 8])


def test_the_last_origin_of_each_series_is_given_out():
    output = Stages.of(FRAME).output
    rows = output.forecasts[["unique_id", "ds", "horizon", "forecast"]].values.tolist()
    assert rows == [["a", 5, 1, 5], ["a", 6, 2, 5], ["c", 2, 1, 8], ["c", 3, 2, 8]]
    assert output.notes[["unique_id", "kind"]].values.tolist() == [["b", "no_values"]]
    assert (output.tally.series, output.tally.sound) == (2, 2)


def test_a_backtest_adds_the_rows_whose_outcomes_are_known():
    forecasts = Stages.of(FRAME[:5], backtest=True).output.forecasts
    assert forecasts[["cutoff", "ds"]].values.tolist() == [[3, 4], [4, 5], [4, 6]]
    assert forecasts["y"][0] == 5


def test_the_state_keeps_a_series_that_had_no_new_rows():
    output = Stages.of(FRAME).updated(frame_of(5, a=[6])).output
    grown, same = codec.decode_series(output.state)
    assert grown.y.tolist() == [1, 2, 3, 4, 5, 6] and grown.latest.tolist() == [6] * 4
    assert same.y.tolist() == [7, 8] and same.latest.tolist() == [8] * 4
    assert set(output.forecasts["unique_id"]) == {"a"}

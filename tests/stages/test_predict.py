import numpy as np
import pandas as pd
import pytest

import boats
from boats.experts import parameters
from boats.experts.asking.contract import Question
from boats.experts.asking.windows import spans_of
from boats.notes.experts import Failed, Implausible
from tests.samples import history
from tests.stages.blocks import Stages, frame_of, last_value

RISING = frame_of(a=np.arange(1, 9), b=np.arange(11, 17))


class MeanAtFit:
    name = "mean_at_fit"

    def fit(self, y, seasons):
        return np.array([y.mean()])

    def forward(self, parameters, y, start, h):
        return np.full((len(y) - start + 1, h), parameters[0])


class SeasonOfFit:
    name = "season_of_fit"

    def fit_panel(self, series, h, previous):
        return np.array([float(series[0].seasons[0])])

    def forward_panel(self, parameters, series, h):
        assert len({one.seasons for one in series}) == 1
        return [np.full((len(one.y) - one.start + 1, h), parameters[0]) for one in series]


def test_every_kind_of_expert_gives_a_row_for_each_origin():
    frame = RISING.assign(planner=RISING["y"] * 2)
    points = Stages.of(frame, [last_value, MeanAtFit(), "planner"], h=1).forecasts.points[..., 0]
    assert points[0].tolist() == [4, 5, 6, 7, 8, 14, 15, 16]
    assert points[1].tolist() == [2.5] * 4 + [4.5, 12.5, 12.5, 13.5]
    np.testing.assert_array_equal(points[2], [10, 12, 14, 16, np.nan, 30, 32, np.nan])


@pytest.mark.parametrize("expert", [last_value, MeanAtFit(), "damped"])
def test_an_expert_can_be_asked_about_some_origins_alone(expert):
    stages = Stages.of(RISING, [expert])
    block = stages.prepared.readings[stages.job.traits[0].reads].windows
    question = Question(
        stages.job.options.h, [parameters.NotKept] * 2, [np.nan] * 2, {}, np.empty(0)
    )
    is_chosen = np.array([0, 1, 0, 1, 1, 1, 0, 0], bool)
    whole, some = (
        stages.job.predictors[0].predict(block, spans_of(block, marks), question)
        for marks in (np.ones(8, bool), is_chosen)
    )
    np.testing.assert_array_equal(some.points, np.where(is_chosen[:, None], whole.points, np.nan))
    assert np.isfinite(whole.points).all() and some.is_answered.tolist() == is_chosen.tolist()
    assert some.parameters[1] is parameters.NotKept  # it missed its last fit


def test_the_last_fit_is_kept():
    (packed, _) = Stages.of(RISING, [MeanAtFit()]).forecasts.parameters
    assert parameters.unpack(packed, 1)[0].tolist() == [4.5]


def test_a_fault_on_one_series_leaves_the_others_alone():
    def picky(y, h):
        if y[0] == 1:
            raise KeyError(7)
        return np.full(h, 1e9 if len(y) == 5 else -1.0)

    forecasts = Stages.of(RISING, [picky]).forecasts
    assert forecasts.notes == [[Failed("picky", "KeyError", "7")], [Implausible("picky", 1)]]
    np.testing.assert_array_equal(forecasts.points[0, :, 0], [np.nan] * 5 + [0, np.nan, 0])


def test_a_cumulative_forecast_adds_up_its_steps():
    points = Stages.of(RISING, h=3, cumulative=True).forecasts.points
    assert points[0, -1].tolist() == [16, 32, 48]


def test_a_custom_expert_across_series_is_fitted_and_asked_for_each_calendar(tmp_path):
    days = history(1, 40, "D", 7).assign(unique_id="daily")
    frame = pd.concat([history(3), days], ignore_index=True)
    first = boats.forecast(frame.drop(frame.index[-1]), 1, [SeasonOfFit()])
    first.save(tmp_path)
    later = boats.load(tmp_path, experts=[SeasonOfFit()]).update(frame[-1:])
    assert first.forecasts["season_of_fit"].tolist() == [7, 12, 12, 12]
    assert later.forecasts["season_of_fit"].tolist() == [7]


def test_a_series_that_ends_before_any_fit_across_the_panel_gets_a_note():
    frame = pd.concat([history(30), history(1, 3).assign(unique_id="old")])
    notes = boats.forecast(frame, 1, ["naive", SeasonOfFit()]).notes
    assert notes[["unique_id", "kind"]].values.tolist() == [["old", "not_asked"]]

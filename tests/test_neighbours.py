"""With the real statsforecast, utilsforecast and scikit-learn. `make test-peers` runs them all."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from utilsforecast.evaluation import evaluate
from utilsforecast.losses import mae
from utilsforecast.plotting import plot_series

import boats
from tests.samples import history


def test_forecasts_go_into_utilsforecast():
    frame = history(2, 60)
    train, test = frame[frame["ds"] < "2024-07"], frame[frame["ds"] >= "2024-07"]
    made = boats.forecast(train, 6, "fast", level=80).forecasts.drop(columns="y")
    scores = evaluate(made.merge(test), [mae], models=["forecast", "naive"])
    errors = abs(made["forecast"] - test["y"].to_numpy())
    np.testing.assert_allclose(scores["forecast"], errors.groupby(made["unique_id"]).mean())
    assert len(plot_series(train, made, models=["forecast"], level=[80]).axes) == 2


def test_a_regressor_on_lags_continues_a_cycle():
    frame = history(1, 72)
    frame["y"] = 50 + 10 * np.sin(np.arange(72) * np.pi / 6)
    made = boats.forecast(
        frame[:66], 6, boats.experts.Sklearn(LinearRegression(), lags=2)
    ).forecasts
    np.testing.assert_allclose(made["LinearRegression"], frame["y"][66:])


def test_cross_validation_goes_into_combine_as_it_is():
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import Naive, SeasonalNaive

    runner = statsforecast.StatsForecast([Naive(), SeasonalNaive(12)], freq="MS")
    rows = runner.cross_validation(df=history(2, 60), h=3, n_windows=20, level=[80])
    result = boats.combine(rows)
    assert result.experts == ["Naive", "SeasonalNaive"] and len(result.forecasts) == len(rows)
    assert result.risk["horizon"].unique().tolist() == [1, 2, 3]
    assert len(evaluate(result.forecasts, [mae], models=["forecast"])) > 0


def test_any_statsforecast_model_is_an_expert():
    pytest.importorskip("statsforecast")
    from statsforecast.models import AutoETS, WindowAverage

    frame, models = history(1, 40), [AutoETS(), WindowAverage(3)]
    experts = list(map(boats.experts.StatsForecast, models))
    result = boats.forecast(frame, 2, experts)
    for model, expert in zip(models, experts, strict=True):
        boats.experts.check_expert(expert)
        np.testing.assert_allclose(
            result.forecasts[expert.name], model.forecast(frame["y"].to_numpy(), 2)["mean"]
        )


def test_a_statsforecast_model_offers_the_ends_of_its_intervals():
    pytest.importorskip("statsforecast")
    from statsforecast.models import AutoETS, Naive, WindowAverage

    y = history(1, 40)["y"].to_numpy(float)
    probabilities = np.array([0.025, 0.1, 0.5, 0.9])
    for model in (AutoETS(), Naive()):
        expert = boats.experts.StatsForecast(model)
        fitted = expert.fit(y[:30], ())
        offered = expert.quantiles(fitted, y, 30, 3, probabilities)
        own = fitted.forward(y[:35], 3, level=[80, 95])
        expected = [own[key] for key in ("lo-95", "lo-80", "mean", "hi-80")]
        np.testing.assert_allclose(offered[5].T, expected)
        boats.experts.check_expert(expert)
    lawless = boats.experts.StatsForecast(WindowAverage(3))
    assert lawless.quantiles(lawless.fit(y, ()), y, 40, 3, probabilities) is None

"""The quantiles that experts offer, against statsmodels' own intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace import sarimax

from boats.errors import InputError
from boats.experts import ARIMA, ETS, SARIMAX, UnobservedComponents, check_expert
from boats.experts.classical import arima, base, ets
from boats.experts.compiled import adjust

pytestmark = pytest.mark.filterwarnings("ignore")
ENDS = np.array([0.1, 0.9])
H = 9
START = 40


def quarters(length=50):
    random = np.random.default_rng(0)
    seasons = np.cumsum(random.normal(size=(length, 4)), axis=0).ravel()[:length]
    level = np.cumsum(np.cumsum(random.normal(0, 0.3, length)) + random.normal(size=length))
    return 300 + level + 2 * seasons + 10 * np.sin(np.arange(length) * np.pi / 2)


def arima_interval(expert, own, z):
    line = own[arima.MEAN] + own[arima.SLOPE] * np.arange(len(z) + H)
    model = sarimax.SARIMAX(
        z - line[:-H],
        order=expert.order,
        seasonal_order=(*expert.seasonal_order, 4),
        concentrate_scale=True,
    )
    return model.filter(own[arima.HEAD :]).get_forecast(H).conf_int(alpha=0.2) + line[-H:, None]


def ets_interval(expert, own, z):
    initial, gains = np.split(own, [ets.CYCLE + 4])
    fitted = expert._model(pd.Series(z), 4, initial).smooth(gains)
    return fitted.get_prediction(len(z), len(z) + H - 1).pred_int(alpha=0.2).to_numpy()


def structural_interval(expert, own, z):
    fitted = expert._model(z, 4).filter(own)
    errors = fitted.standardized_forecasts_error[0, fitted.loglikelihood_burn :]
    ahead = fitted.get_forecast(H)
    deviations = ahead.se_mean * np.sqrt(np.mean(errors**2))
    return ahead.predicted_mean[:, None] + deviations[:, None] * stats.norm.ppf(ENDS)


@pytest.mark.parametrize(
    ("expert", "interval"),
    [
        (ARIMA(log=True), arima_interval),
        (ARIMA((1, 0, 1), (0, 1, 1)), arima_interval),
        (ETS(), ets_interval),
        (ETS(damped=False, log=True), ets_interval),
        (ETS(trend=False), ets_interval),
        (UnobservedComponents(), structural_interval),
    ],
)
def test_quantiles_are_the_ends_of_statsmodels_intervals(expert, interval):
    y = quarters()
    parameters = expert.fit(y[:START], (4,))
    own, adjustment = np.split(parameters[base.HEAD :], [int(parameters[base.COUNT])])
    size = adjustment[adjust.SCALE]
    centre = parameters[base.CENTRE]
    scale = parameters[base.SCALE]
    z = ((np.log(y / size) if expert.log else y / size) - centre) / scale
    offered = expert.quantiles(parameters, y, START, H, ENDS)
    for origin in (START, 45, len(y)):
        ends = centre + scale * interval(expert, own, z[:origin])
        expected = size * (np.exp(ends) if expert.log else ends)
        np.testing.assert_allclose(offered[origin - START], expected, rtol=1e-6)


def test_sarimax_covers_its_level_around_the_regressors_effect():
    random = np.random.default_rng(1)
    exog = random.normal(size=(601, 1))
    y = 50 + 20 * exog[:600, 0] + random.normal(size=600)
    expert = SARIMAX((1, 0, 0))
    parameters = expert.fit(y[:200], (), exog[:200])
    low, high = expert.quantiles(parameters, y, 200, 1, ENDS, exog)[:-1, 0].T
    assert np.mean((low < y[200:]) & (y[200:] < high)) == pytest.approx(0.8, abs=0.06)
    assert np.mean(high - low) == pytest.approx(2 * stats.norm.ppf(0.9), rel=0.15)


def test_a_constant_series_has_no_law():
    y = np.full(30, 5.0)
    assert ARIMA().quantiles(ARIMA().fit(y, ()), y, 30, 2, ENDS) is None


class Peeking:
    name = "peeking"

    def fit(self, y, seasons):
        return np.empty(0)

    def forward(self, parameters, y, start, h):
        return np.repeat(y[start - 1 :, None], h, axis=1)

    def quantiles(self, parameters, y, start, h, probabilities):
        return np.tile(np.quantile(y, probabilities), (len(y) - start + 1, h, 1))


class Misshapen(Peeking):
    def quantiles(self, parameters, y, start, h, probabilities):
        return self.forward(parameters, y, start, h)


@pytest.mark.parametrize(
    ("expert", "message"),
    [(Peeking(), "looks ahead: a quantile"), (Misshapen(), "quantiles of the shape")],
)
def test_check_expert_finds_faulty_quantiles(expert, message):
    with pytest.raises(InputError, match=message):
        check_expert(expert)

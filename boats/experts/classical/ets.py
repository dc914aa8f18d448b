"""Exponential smoothing in state-space form."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from boats.experts.classical.base import short_season
from boats.experts.classical.predictive import Predictive, running_mean
from boats.experts.protocol import Seasons
from boats.native.compile import Floats

if TYPE_CHECKING:
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

# The own parameters: the first level, trend and cycle, then the gains. Stores hold this layout.
# statsmodels' states have the same order, but lack a part that the model does not have.
LEVEL = 0
TREND = 1
CYCLE = 2
_SEASONAL_STATE = -1
# Among the gains. The seasonal one follows the level's and the trend's.
_LEVEL_GAIN = 0
_TREND_GAIN = 1
_DAMPING = -1


@dataclass(frozen=True)
class ETS(Predictive):
    """Exponential smoothing with additive errors, trend and season, from statsmodels.

    Parameters
    ----------
    trend : bool, default True
        Whether the model has a trend.
    damped : bool, default True
        Whether that trend dies away.
    seasonal : bool, default True
        Whether a season of at most 12 adapts over time. Any other is taken out beforehand.
    log : bool, default False
        Whether to model the logs of a positive series, which makes the parts multiplicative.
    name : str, default "ets"
        The expert's column in the output.

    Examples
    --------
    >>> import numpy as np
    >>> from boats.experts import ETS
    >>> expert = ETS(damped=False)
    >>> y = np.arange(1.0, 21.0)
    >>> expert.forward(expert.fit(y, seasons=()), y, start=20, h=2).round(3)
    array([[21., 22.]])
    """

    trend: bool = True
    damped: bool = True
    seasonal: bool = True
    log: bool = False
    name: str = "ets"

    _fewest_values = 10

    def _own_season(self, seasons: Seasons, n: int) -> int:
        season = short_season(seasons, n) if self.seasonal else 1
        # The first level is fitted to a moving average, which loses half a cycle at each end.
        return season if n - 2 * (season // 2) >= self._fewest_values else 1

    def _model(self, z: Floats, season: int, initial: Floats) -> "ETSModel":
        from statsmodels.tsa.exponential_smoothing.ets import ETSModel

        return ETSModel(
            z,
            trend="add" if self.trend else None,
            damped_trend=self.trend and self.damped,
            seasonal="add" if season > 1 else None,
            seasonal_periods=season if season > 1 else None,
            initialization_method="known",
            initial_level=initial[LEVEL],
            initial_trend=initial[TREND] if self.trend else None,
            initial_seasonal=initial[CYCLE:] if season > 1 else None,
        )

    def _fit(self, z: Floats, season: int) -> Floats:
        from statsmodels.tsa.exponential_smoothing.initialization import _initialization_heuristic

        level, slope, cycle = _initialization_heuristic(
            z, trend="add", seasonal="add" if season > 1 else None, seasonal_periods=season
        )
        initial = np.r_[level, slope, cycle if season > 1 else 0.0]
        gains = self._model(z, season, initial).fit(disp=False, maxiter=30, return_params=True)
        return np.r_[initial, gains]

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        initial, gains = np.split(parameters, [CYCLE + season])
        # Despite its name, `smooth` only runs forward.
        _, states = self._model(z, season, initial).smooth(gains, return_raw=True)
        states = np.asarray(states)
        steps = np.arange(1, h + 1)
        origins = np.arange(start - 1, len(z))[:, None]
        forecasts = np.repeat(states[origins, LEVEL], h, axis=1)
        if self.trend:
            damping = gains[_DAMPING] if self.damped else 1.0
            forecasts += states[origins, TREND] * np.cumsum(damping**steps)
        if season > 1:
            same_phase = origins - (-steps % season)
            forecasts += states[same_phase, _SEASONAL_STATE]
        return forecasts

    def _variances(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        """Hyndman and others (2008), chapter 6, class 1."""
        initial, gains = np.split(parameters, [CYCLE + season])
        fitted, _ = self._model(z, season, initial).smooth(gains, return_raw=True)
        lags = np.arange(1, h)
        responses = np.full(h - 1, gains[_LEVEL_GAIN])  # of later values to one shock
        if self.trend:
            damping = gains[_DAMPING] if self.damped else 1.0
            responses += gains[_TREND_GAIN] * np.cumsum(damping**lags)
        if season > 1:
            seasonal_gain = gains[_TREND_GAIN + 1] if self.trend else gains[_LEVEL_GAIN + 1]
            responses[lags % season == 0] += seasonal_gain
        growth = np.cumsum(np.r_[1.0, responses**2])
        return running_mean((z - np.asarray(fitted)) ** 2, start)[:, None] * growth

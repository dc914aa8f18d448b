"""The Theta method."""

from dataclasses import dataclass

import numpy as np

from boats.experts.classical.base import Deseasonalised
from boats.native.compile import Floats


@dataclass(frozen=True)
class Theta(Deseasonalised):
    """The Theta method: simple smoothing, with half of the least-squares slope.

    statsmodels estimates the smoothing and the slope. The seasons are frozen at the fit.

    Parameters
    ----------
    log : bool, default False
        Whether to model the logs, where the series is positive.
    name : str, default "theta_model"
        The expert's column in the output.
    """

    log: bool = False
    name: str = "theta_model"

    _fewest_values = 4

    def _fit(self, z: Floats, season: int) -> Floats:
        from statsmodels.tsa.forecasting.theta import ThetaModel

        fitted = ThetaModel(z, deseasonalize=False).fit().params
        return np.array([fitted["alpha"], fitted["b0"]])

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        from scipy.signal import lfilter

        gain, slope = parameters
        gain = max(gain, 1e-6)
        levels, _ = lfilter([gain], [1, gain - 1], z, zi=[(1 - gain) * z[0]])
        # The steps by which the next value of a straight line is ahead of its smoothed level.
        delays = lfilter([1.0], [1, gain - 1], np.ones(len(z)))
        steps = np.arange(h) + delays[start - 1 :, None]
        return levels[start - 1 :, None] + 0.5 * slope * steps

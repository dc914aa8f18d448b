"""The Theta method."""

from dataclasses import dataclass

import numpy as np

from boats.experts.classical.base import Adjusted
from boats.native.compile import Floats


@dataclass(frozen=True)
class Theta(Adjusted):
    """statsmodels estimates the smoothing and the slope. The seasons are frozen at the fit."""

    log: bool = False
    name: str = "theta_model"

    _fewest = 4

    def _fit(self, z: Floats, season: int) -> Floats:
        from statsmodels.tsa.forecasting.theta import ThetaModel

        fitted = ThetaModel(z, deseasonalize=False).fit().params
        return np.array([fitted["alpha"], fitted["b0"]])

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        from scipy.signal import lfilter

        alpha, slope = max(parameters[0], 1e-6), parameters[1]
        level = lfilter([alpha], [1, alpha - 1], z, zi=[(1 - alpha) * z[0]])[0][start - 1 :]
        lag = lfilter([1.0], [1, alpha - 1], np.ones(len(z)))[start - 1 :]
        return level[:, None] + 0.5 * slope * (np.arange(h) + lag[:, None])

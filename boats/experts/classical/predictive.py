"""The quantiles of the statsmodels experts whose model has a normal predictive law.

The variance of the shocks comes from the one-step errors up to each origin. So it is not among the
stored parameters, and it does not depend on how the origins are split between runs.
"""

from typing import TYPE_CHECKING

import numpy as np

from boats.experts.classical.base import (
    CENTRE,
    COUNT,
    FIRST,
    HEAD,
    SCALE,
    SEASON,
    Deseasonalised,
    loadings_ahead,
    quietly,
)
from boats.experts.compiled import adjust
from boats.native.compile import Floats

if TYPE_CHECKING:
    from statsmodels.tsa.statespace.mlemodel import MLEModel


class Predictive(Deseasonalised):
    """An expert whose subclass also gives `_variances`, in the shape of `_forward`'s forecasts."""

    quantile_prior = 0.3

    def _variances(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        raise NotImplementedError

    def quantiles(
        self, parameters: Floats, y: Floats, start: int, h: int, probabilities: Floats
    ) -> Floats | None:
        """Give the quantiles of the model's predictive law, from every origin.

        Parameters
        ----------
        parameters : numpy.ndarray
            What `fit` returned.
        y : numpy.ndarray
            The values up to the last origin.
        start : int
            The number of values at the first origin.
        h : int
            The number of steps to forecast.
        probabilities : numpy.ndarray
            The quantiles that are wanted, each between 0 and 1.

        Returns
        -------
        numpy.ndarray or None
            The shape is `(len(y) - start + 1, h, len(probabilities))`, and row i sees only
            `y[:start + i]`. None if the fit saw a constant series.
        """
        from scipy.special import ndtri

        own, adjustment = np.split(parameters[HEAD:], [int(parameters[COUNT])])
        if not len(own):
            return None
        first = int(parameters[FIRST])
        season = int(parameters[SEASON])
        scaled = (adjust.apply(adjustment, y)[first:] - parameters[CENTRE]) / parameters[SCALE]
        with quietly():
            means = self._forward(own, scaled, season, start - first, h)
            deviations = np.sqrt(self._variances(own, scaled, season, start - first, h))
        quantiles = np.empty((*means.shape, len(probabilities)))
        for place, score in enumerate(ndtri(probabilities)):
            adjusted = parameters[CENTRE] + parameters[SCALE] * (means + score * deviations)
            # Undoing logs and seasons keeps the order of values, so a quantile stays one.
            quantiles[:, :, place] = adjust.undo(adjustment, np.ascontiguousarray(adjusted), start)
        return quantiles


def running_mean(squares: Floats, start: int, burn_in: int = 0) -> Floats:
    """The mean of `squares[burn_in:origin]` for each origin from `start` on, or NaN if empty."""
    means = np.full(len(squares) + 1, np.nan)
    counted = squares[burn_in:]
    means[burn_in + 1 :] = np.cumsum(counted) / np.arange(1, len(counted) + 1)
    return means[start:]


def state_space_variances(model: "MLEModel", parameters: Floats, start: int, h: int) -> Floats:
    """The variances [origins, h] of a time-invariant model's forecast errors.

    The parameters fix only the ratios of the shocks' variances. The errors give their scale.
    """
    filtered = model.filter(parameters, return_ssm=True)
    loadings = loadings_ahead(filtered.design[0, :, 0], filtered.transition[:, :, 0], h)
    covariances = np.ascontiguousarray(np.moveaxis(filtered.predicted_state_cov[..., start:], 2, 0))
    from_state = ((loadings @ covariances) * loadings).sum(axis=2)

    responses = loadings[:-1] @ filtered.selection[:, :, 0]
    per_shock = ((responses @ filtered.state_cov[:, :, 0]) * responses).sum(axis=1)
    from_shocks = np.r_[0.0, np.cumsum(per_shock)] + filtered.obs_cov[0, 0, 0]

    squares = filtered.forecasts_error[0] ** 2 / filtered.forecasts_error_cov[0, 0]
    scale = running_mean(squares, start, filtered.loglikelihood_burn)
    return scale[:, None] * (from_state + from_shocks)

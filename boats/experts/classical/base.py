"""What the statsmodels experts share: scaling, long seasons, and forecasts from every origin."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from boats.experts.compiled import adjust
from boats.experts.protocol import Seasons
from boats.native.compile import Floats

if TYPE_CHECKING:
    from statsmodels.tsa.statespace.mlemodel import MLEModel

# The parameters: this head, the model's own, then the adjustment. Stores hold this layout.
FIRST = 0  # the time at which the filter starts
SEASON = 1  # the season that the model carries itself, or 1
CENTRE = 2
SCALE = 3
COUNT = 4  # of the model's own parameters
HEAD = 5

LONGEST_SEASON = 12  # a longer one would make the state, and the fit, huge
LONGEST_FIT = 400
_SPARE_VALUES = 6  # beyond two cycles, for a model to carry a season
_CONSTANT = 1e-12  # the largest mean change of a series that counts as constant
_filters = threading.RLock()  # the warning filters are shared by all threads


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    with _filters:
        import statsmodels.tools.sm_exceptions  # noqa: F401 (it resets filters on import)

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield


class Deseasonalised:
    """An expert whose model sees a rescaled series, without the seasons that it cannot model.

    A subclass gives `_fit(z, season)` and `_forward(parameters, z, season, start, h)`. Fitting
    sees at most the last `LONGEST_FIT` values, and the filter starts where they did.
    """

    log: bool
    early_season: bool = False
    _fewest_values = 8

    def _own_season(self, seasons: Seasons, n: int) -> int:
        return 1

    def _suits(self, y: Floats, adjusted: Floats, season: int) -> bool:
        return True

    def _fit(self, z: Floats, season: int) -> Floats:
        raise NotImplementedError

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        raise NotImplementedError

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        """Estimate the seasonal indices, then the model on the last 400 values at most.

        Parameters
        ----------
        y : numpy.ndarray
            The values so far, as floats without gaps.
        seasons : tuple of int
            The season lengths above 1, shortest first.

        Returns
        -------
        numpy.ndarray or None
            The parameters, or None if the series is too short or does not suit the expert.
        """
        if len(y) < self._fewest_values:
            return None
        season = self._own_season(seasons, len(y))
        short, long = seasons_to_remove(seasons, season)
        adjustment = adjust.estimate_early(y, short, long, self.log, 1.0, self.early_season)
        first = max(len(y) - LONGEST_FIT, 0)
        z = adjust.apply(adjustment, y)[first:]
        if not self._suits(y, z, season):
            return None
        centre = z[0]
        scale = float(np.abs(np.diff(z)).mean())
        own = np.empty(0)  # statsmodels mishandles a constant series, which needs no model
        if scale > _CONSTANT:
            with quietly():
                own = self._fit((z - centre) / scale, season)
        head = np.empty(HEAD)
        head[FIRST] = first
        head[SEASON] = season
        head[CENTRE] = centre
        head[SCALE] = scale
        head[COUNT] = len(own)
        return np.concatenate([head, own, adjustment])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        """Forecast from every origin, with the parameters held fixed.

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

        Returns
        -------
        numpy.ndarray
            `len(y) - start + 1` rows of `h` forecasts. Row i sees only `y[:start + i]`.
        """
        own, adjustment = np.split(parameters[HEAD:], [int(parameters[COUNT])])
        z = adjust.apply(adjustment, y)
        if len(own):
            first = int(parameters[FIRST])
            scaled = (z[first:] - parameters[CENTRE]) / parameters[SCALE]
            with quietly():
                forecasts = self._forward(own, scaled, int(parameters[SEASON]), start - first, h)
                forecasts = parameters[CENTRE] + parameters[SCALE] * forecasts
        else:
            forecasts = np.repeat(z[start - 1 :, None], h, axis=1)
        return adjust.undo(adjustment, np.ascontiguousarray(forecasts), start)


def short_season(seasons: Seasons, n: int) -> int:
    """The season that a model may carry in its own state, or 1."""
    usable = [season for season in seasons if n >= 2 * season]
    if len(usable) != 1:
        return 1
    (season,) = usable
    return season if season <= LONGEST_SEASON and n >= 2 * season + _SPARE_VALUES else 1


def seasons_to_remove(seasons: Seasons, own_season: int) -> tuple[int, int]:
    """The short and long season to take out beforehand: none if the model carries its own."""
    return adjust.two_seasons(seasons if own_season == 1 else ())


def maximise_likelihood(model: "MLEModel", guess: Floats) -> Floats:
    """A rough optimum: a closer one takes far longer."""
    fitted = model.fit(
        guess, maxiter=25, factr=1e12, pgtol=1e-3, disp=False, return_params=True, low_memory=True
    )
    return np.asarray(fitted)


def loadings_ahead(design: Floats, transition: Floats, h: int) -> Floats:
    """How each of the next `h` values depends on the predicted state, as [h, states]."""
    loadings = [design]
    for _ in range(h - 1):
        loadings.append(loadings[-1] @ transition)
    return np.array(loadings)


def every_origin(model: "MLEModel", parameters: Floats, start: int, h: int) -> Floats:
    """Filter a time-invariant state-space model once, and step on from each predicted state."""
    from statsmodels.tsa.statespace import kalman_filter

    lean = kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_PREDICTED_MEAN
    filtered = model.filter(parameters, return_ssm=True, conserve_memory=lean)
    states = filtered.predicted_state[:, start:]
    loadings = loadings_ahead(filtered.design[0, :, 0], filtered.transition[:, :, 0], h)
    # A matrix product would round differently for each number of origins.
    forecasts = np.zeros((states.shape[1], h))
    for state, loading in zip(states, loadings.T, strict=True):
        forecasts += state[:, None] * loading
    return forecasts

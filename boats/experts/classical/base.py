"""What the statsmodels experts share: scaling, long seasons, and forecasts from every origin."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from boats.experts.compiled import adjust
from boats.native.compile import Floats

LONGEST_SEASON = 12  # a longer one would make the state, and the fit, huge
LONGEST_FIT = 400
_filters = threading.RLock()  # the warning filters are shared by all threads


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    with _filters:
        import statsmodels.tools.sm_exceptions  # noqa: F401 (it resets filters on import)

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield


class Adjusted:
    """An expert whose model sees a rescaled series, without the seasons that it cannot model.

    A subclass gives `_fit(z, season)` and `_forward(parameters, z, season, start, h)`. Fitting
    sees at most the last `LONGEST_FIT` values, and the filter starts where they did.
    """

    log: bool
    _fewest = 8

    def _own_season(self, seasons: tuple[int, ...], n: int) -> int:
        return 1

    def _fit(self, z: Floats, season: int) -> Floats:
        raise NotImplementedError

    def _forward(self, parameters: Floats, z: Floats, season: int, start: int, h: int) -> Floats:
        raise NotImplementedError

    def fit(self, y: Floats, seasons: tuple[int, ...]) -> Floats | None:
        first = max(len(y) - LONGEST_FIT, 0)
        if len(y) < self._fewest:
            return None
        season = self._own_season(seasons, len(y))
        others = adjust.two_seasons(seasons if season == 1 else ())
        adjustment = adjust.estimate(y, *others, self.log, 1.0)
        z = adjust.apply(adjustment, y)[first:]
        centre, size = z[0], float(np.abs(np.diff(z)).mean())
        own = np.empty(0)  # statsmodels mishandles a constant series, which needs no model
        if size > 1e-12:
            with quietly():
                own = self._fit((z - centre) / size, season)
        return np.concatenate([[first, season, centre, size, len(own)], own, adjustment])

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        first, season, centre, size, count = parameters[:5]
        own, adjustment = np.split(parameters[5:], [int(count)])
        z = adjust.apply(adjustment, y)
        if count:
            scaled = (z[int(first) :] - centre) / size
            with quietly():
                out = centre + size * self._forward(own, scaled, int(season), start - int(first), h)
        else:
            out = np.repeat(z[start - 1 :, None], h, axis=1)
        return adjust.undo(adjustment, np.ascontiguousarray(out), start)


def short_season(seasons: tuple[int, ...], n: int) -> int:
    """The season that a model may carry in its own state, or 1."""
    usable = [m for m in seasons if n >= 2 * m]
    fits = len(usable) == 1 and usable[0] <= LONGEST_SEASON and n >= 2 * usable[0] + 6
    return usable[0] if fits else 1


def every_origin(model: Any, parameters: Floats, start: int, h: int) -> Floats:
    """Filter a time-invariant state-space model once, and step on from each predicted state."""
    from statsmodels.tsa.statespace import kalman_filter as flags

    lean = flags.MEMORY_CONSERVE & ~flags.MEMORY_NO_PREDICTED_MEAN
    filtered = model.filter(parameters, return_ssm=True, conserve_memory=lean)
    states, transition = filtered.predicted_state[:, start:], filtered.transition[:, :, 0]
    loadings = [filtered.design[0, :, 0]]
    for _ in range(h - 1):
        loadings.append(loadings[-1] @ transition)
    # A matrix product would round differently for each number of origins.
    out = np.zeros((states.shape[1], h))
    for state, loading in zip(states, np.transpose(loadings), strict=True):
        out += state[:, None] * loading
    return out

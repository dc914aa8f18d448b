"""STL, with another expert for the seasonally adjusted series."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boats.experts import niches
from boats.experts.classical.arima import ARIMA
from boats.experts.classical.base import quietly
from boats.experts.compiled import early_season
from boats.experts.compiled.decomposition import without_one_offs
from boats.experts.protocol import Expert, Seasons
from boats.native.compile import Floats

# The parameters: this head, the seasons' lengths, a cycle of each, then the remainder's own.
# Stores hold this layout.
COUNT = 0  # of seasons
HEAD = 1

_CYCLES = 12  # older ones hardly bear on the last


@dataclass(frozen=True)
class STL:
    """Seasons from statsmodels' STL decomposition, and another expert for what they leave.

    The last fitted cycle of each season is frozen: a later decomposition would see ahead.

    Parameters
    ----------
    remainder : Expert, optional
        The expert for the seasonally adjusted series. Its parameters must be a float array.
        The default is ARIMA(1, 1, 1) with half of the drift.
    name : str, default "stl"
        The expert's column in the output.
    early_season : bool, default False
        Whether to take out a season from under two whole cycles, if it clearly repeats.
    sparing : bool, default False
        Whether to sleep on small counts, on long series and on those without a strong season, as
        it does in `"standard"`.
    """

    remainder: Expert = field(default_factory=lambda: ARIMA((1, 1, 1), (0, 0, 0), drift=0.5))
    name: str = "stl"
    early_season: bool = False
    sparing: bool = field(default=False, compare=False)  # see `ARIMA`

    def fit(self, y: Floats, seasons: Seasons) -> Floats | None:
        """Take out each season with more than two cycles, then fit the remainder's expert.

        Parameters
        ----------
        y : numpy.ndarray
            The values so far, as floats without gaps.
        seasons : tuple of int
            The season lengths above 1, shortest first.

        Returns
        -------
        numpy.ndarray or None
            The parameters, or None if the series does not suit this expert or the remainder's.
        """
        if self.sparing and not _is_in_niche(y, seasons):
            return None
        cycles = []
        adjusted = y.copy()
        for season in seasons:
            if len(y) > 2 * season:
                cycle = _last_cycle(adjusted, season)
            elif self.early_season and early_season.repeats(adjusted, season, 1):
                cycle = np.zeros(season)
                early_season.fill_indices(adjusted, cycle, 1.0)
            else:
                continue
            cycles.append(cycle)
            adjusted -= np.resize(cycle, len(y))
        remainder = self.remainder.fit(adjusted, ())
        if remainder is None:
            return None
        lengths = [len(cycle) for cycle in cycles]
        return np.concatenate([[len(cycles)], lengths, *cycles, remainder])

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
        lengths, rest = np.split(parameters[HEAD:], [int(parameters[COUNT])])
        *cycles, remainder = np.split(rest, lengths.astype(int).cumsum())
        seasonal = np.zeros(len(y) + h)
        for cycle in cycles:
            seasonal += np.resize(cycle, len(seasonal))
        seasonal_ahead = sliding_window_view(seasonal[start:], h)
        return self.remainder.forward(remainder, y - seasonal[: len(y)], start, h) + seasonal_ahead


def _is_in_niche(y: Floats, seasons: Seasons) -> bool:
    if len(y) > niches.LONGEST or not niches.is_smooth_enough(y):
        return False
    return any(niches.has_strong_season(y, season) for season in seasons)


def _last_cycle(y: Floats, season: int) -> Floats:
    """The latest seasonal effects, in the phase of the series' first value."""
    recent = without_one_offs(y[-_CYCLES * season :], season)
    jump = max(season // 6, 1)
    with quietly():
        from statsmodels.tsa import seasonal

        model = seasonal.STL(
            recent, season, seasonal=13, seasonal_deg=0, trend_jump=jump, low_pass_jump=jump
        )
        return np.roll(model.fit(inner_iter=2).seasonal[-season:], len(y))

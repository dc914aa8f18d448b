"""The calendar's effect on each step of a series."""

from dataclasses import dataclass

import numpy as np

from boats.native.compile import Booleans, Floats, Integers, kernel
from boats.seasons.features import DatedSteps, Features

_FAINT = 0.5  # dividing by a smaller factor would mostly magnify noise
_STAND_IN_MEMORY = 4  # values
_SEASON_MEMORY_DAYS = 365


@kernel
def _fill_from_earlier_weeks(y: Floats, hidden: Booleans, before: Integers) -> None:
    for t in range(len(y)):
        if not hidden[t]:
            continue
        total = 0.0
        count = 0
        earlier = before[t]
        while earlier >= 0 and count < _STAND_IN_MEMORY:
            if not np.isnan(y[earlier]):
                total += y[earlier]
                count += 1
            earlier = before[earlier]
        if count:
            y[t] = total / count


@kernel
def _fill_from_last_season(
    y: Floats, off: Booleans, before: Integers, memory: int, fitted_length: int
) -> None:
    """Give a step out of season the mean, at its time of the week, of the last `memory` steps.

    The first year looks to the end of that year, but never beyond the fitted values.
    """
    sums = np.zeros(len(y))  # running, along each time of the week
    counts = np.zeros(len(y))
    chains = np.arange(len(y))  # the first step at each step's time of the week
    for t in range(len(y)):
        if before[t] >= 0:
            sums[t] = sums[before[t]]
            counts[t] = counts[before[t]]
            chains[t] = chains[before[t]]
        if not off[t] and not np.isnan(y[t]):
            sums[t] += y[t]
            counts[t] += 1
    first_year = np.full(len(y), np.nan)  # by chain
    for t in range(min(memory, fitted_length, len(y))):
        first_year[chains[t]] = sums[t] / counts[t]
    for t in range(len(y)):
        if not off[t]:
            continue
        earlier = t
        while earlier >= 0 and earlier > t - memory:
            earlier = before[earlier]
        if earlier < 0:
            y[t] = first_year[chains[t]]
        else:
            y[t] = (sums[t] - sums[earlier]) / (counts[t] - counts[earlier])


@dataclass
class CalendarEffects:
    """A factor for each step, or an amount where no factor would do."""

    features: Features
    sizes: Floats
    are_amounts: bool
    fitted_length: int
    off_season: Booleans | None = None

    def plain(self, y: Floats) -> Floats:
        """The values without the effects, and NaN where too little is left to tell."""
        sizes = self.sizes[: len(y)]
        if self.are_amounts:
            return y - sizes
        return y / np.where(sizes < _FAINT, np.nan, sizes)

    def remove(self, y: Floats) -> Floats:
        """The values without the effects. A shut step gets a stand-in from earlier values."""
        plain = self.plain(y)
        hidden = np.isnan(plain) & ~np.isnan(y)
        if not hidden.any():
            return plain
        features = self.features
        before = features.before if isinstance(features, DatedSteps) else np.arange(-1, len(y))
        if self.off_season is not None:
            units = features.units
            memory = int(np.searchsorted(units.of_step, _SEASON_MEMORY_DAYS / units.days))
            off = self.off_season[: len(y)]
            _fill_from_last_season(plain, off, before, memory, self.fitted_length)
            hidden &= np.isnan(plain)
        _fill_from_earlier_weeks(plain, hidden, before)
        if np.isnan(plain[0]):  # later gaps are filled from the past, which this one lacks
            plain[0] = np.nanmedian(plain[: self.fitted_length])
        return plain

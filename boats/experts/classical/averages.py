"""The running averages from which `Direct` forecasts. Each sees only the values up to its time."""

import numpy as np

from boats.native.compile import Floats, Integers

_SHORTEST_CYCLE = 4  # stands for the season in the averages' spans, where that is shorter
_LEVEL_CYCLES = 4
_SHORT_SEASON_CYCLES = (1, 3, 12)
_LONG_SEASON_CYCLES = (1, 4)


def smoothed(z: Floats, span: float, season: int = 1) -> Floats:
    """The exponentially weighted mean of each value and those whole cycles before it."""
    from scipy.signal import lfilter

    if span == 1:
        return z
    cycles = np.concatenate([z, np.zeros(-len(z) % season)]).reshape(-1, season)
    decay = 1 - 1 / span
    totals = lfilter([1 / span], [1, -decay], cycles, axis=0)
    weights = 1 - np.cumprod(np.full(len(cycles), decay))
    return (totals / weights[:, None]).ravel()[: len(z)]


class Averages:
    """The averages of `z`, whose seasons are `short` and `long`, with 1 for one that is absent."""

    def __init__(self, z: Floats, short: int, long: int) -> None:
        cycle = max(short, _SHORTEST_CYCLE)
        self.level = smoothed(z, _LEVEL_CYCLES * cycle)
        totals = np.concatenate([[0.0], np.cumsum(z)])
        ends = np.arange(1, len(z) + 1)
        starts = np.maximum(ends - short, 0)
        last_cycle = (totals[ends] - totals[starts]) / (ends - starts)
        recent = [z, last_cycle, totals[ends] / ends]
        recent += [smoothed(z, span) for span in (3, 2 * cycle, 16 * cycle)]
        self._recent = [average - self.level for average in recent]
        if short > 1:
            surprises = np.zeros(len(z))
            surprises[short:] = z[short:] - smoothed(z, _LEVEL_CYCLES, short)[:-short]
            self._recent += [surprises, smoothed(surprises, cycle / 2)]
        self._short = short
        self._z = z
        self._seasonal = [
            (season, smoothed(z, span, season))
            for season, spans in ((short, _SHORT_SEASON_CYCLES), (long, _LONG_SEASON_CYCLES))
            for span in spans
            if season > 1
        ]

    def features(self, last: Integers, steps: Integers) -> list[Floats]:
        """What is known at the times `last` of the values `steps` later, less the level.

        The two arguments and each result broadcast together.
        """
        features = [average[last] for average in self._recent]
        level = self.level[last]
        # It stands in where a long season has not come round yet.
        last_cycle = self._z[np.maximum(last - (-steps % self._short), 0)]
        for season, average in self._seasonal:
            same_phase = last - (-steps % season)
            known = np.where(same_phase >= 0, average[np.maximum(same_phase, 0)], last_cycle)
            features.append(known - level)
        return features

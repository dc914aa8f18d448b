"""Plain curves through as much of a history as they fit: a mean, a line, or steady growth.

The other experts hedge: they follow the latest values, and damp a trend. That suits a level that
wanders. These suit a series that is a simple curve plus noise, and the weights tell which it is.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from boats.experts.compiled import adjust, sharing
from boats.experts.protocol import Seasons
from boats.native.compile import Floats, inner, kernel

# The parameters: a head that is not used, then the adjustment. Stores hold this layout.
HEAD = 1

_SHORTEST = 6  # values in a stretch, where there are that many
_LENGTHENING = 1.4  # from one stretch to the next
_BREAK_ODDS = 3.0  # times the square of the share of the history that the break would lie in

# The columns of the running sums.
_VALUES, _MOMENTS, _SQUARED_CHANGES = range(3)


class _Line(NamedTuple):
    mean: float
    slope: float
    explained: float  # the part of the values' sum of squares


@inner
def _running_sums(z: Floats) -> Floats:
    """Row t is over the first t values, less the very first, so that a constant stays exact."""
    sums = np.zeros((len(z) + 1, 3))
    for t in range(1, len(z)):
        sums[t + 1, _VALUES] = sums[t, _VALUES] + (z[t] - z[0])
        sums[t + 1, _MOMENTS] = sums[t, _MOMENTS] + t * (z[t] - z[0])
        sums[t + 1, _SQUARED_CHANGES] = sums[t, _SQUARED_CHANGES] + (z[t] - z[t - 1]) ** 2
    return sums


@inner
def _line_through(sums: Floats, first: int, stop: int, has_slope: bool) -> _Line:
    count = float(stop - first)
    total = sums[stop, _VALUES] - sums[first, _VALUES]
    if not has_slope or count < 2:
        return _Line(total / count, 0.0, total * total / count)
    moment = sums[stop, _MOMENTS] - sums[first, _MOMENTS] - (first + stop - 1) / 2 * total
    slope = moment / (count * (count * count - 1) / 12)
    return _Line(total / count, slope, total * total / count + slope * moment)


@inner
def _odds_of_break(gain: float, noise: float, count: int, has_slope: bool) -> float:
    """By Schwarz's rule. `gain` is how much more of `count` values two curves explain than one."""
    if not gain > 0 or not noise > 0:
        return 0.0
    price = count if has_slope else np.sqrt(count)
    return np.exp(count / 2 * np.log1p(gain / (count * noise))) / price


@inner
def _noise(sums: Floats, first: int, stop: int, slope: float) -> float:
    """The variance of a value, from the changes between neighbours, which a break hardly moves."""
    changes = sums[stop, _SQUARED_CHANGES] - sums[first + 1, _SQUARED_CHANGES]
    return max(changes / max(stop - first - 1, 1) - slope**2, 0.0) / 2


@inner
def _level_and_slope(sums: Floats, origin: int, has_slope: bool) -> tuple[float, float, float]:
    """At the origin, as means over ever longer stretches, each by the chance that it is the one.

    The third number is the mean length of those stretches.
    """
    count = shorter = min(_SHORTEST, origin)
    level = slope = length = 0.0
    chance = 1.0  # that no break lies within the stretch
    while chance > 1e-9:
        longer = min(int(_LENGTHENING * count) + 1, origin)
        used = count
        share = chance
        if longer > count:
            first = origin - longer
            joint = _line_through(sums, first, origin, has_slope)
            gain = _line_through(sums, first, origin - count, has_slope).explained
            gain += _line_through(sums, origin - count, origin, has_slope).explained
            noise = _noise(sums, first, origin, joint.slope)
            odds = _odds_of_break(gain - joint.explained, noise, longer, has_slope)
            odds *= _BREAK_ODDS * ((longer - count) / origin) ** 2
            share = chance * (1 - 1 / (1 + odds))
            used = shorter  # a gradual change has begun before it can be seen
        line = _line_through(sums, origin - used, origin, has_slope)
        own_slope = line.slope
        if own_slope:  # it is shrunk by its own variance
            variance = _noise(sums, origin - used, origin, own_slope) * 12 / float(used) ** 3
            own_slope *= own_slope**2 / (own_slope**2 + variance)
        level += share * (line.mean + own_slope * (used + 1) / 2)
        slope += share * own_slope
        length += share * used
        chance -= share
        shorter = count
        count = longer
    return level / (1 - chance), slope / (1 - chance), length


@kernel
def _forward(adjustment: Floats, y: Floats, start: int, h: int, has_slope: bool) -> Floats:
    z = adjust.apply(adjustment, y)
    sums = _running_sums(z)
    compounds = adjustment[adjust.LOG] > 0
    forecasts = np.empty((len(y) - start + 1, h))
    for origin in range(start, len(y) + 1):
        level, slope, length = _level_and_slope(sums, origin, has_slope)
        for step in range(h):
            value = z[0] + level + slope * step
            # Growth compounds for as long again as it has been seen to, and then goes on in a line.
            if compounds and slope > 0 and step > length:
                beyond = slope * (step - length)
                value += np.log1p(beyond) - beyond
            forecasts[origin - start, step] = value
    return adjust.undo(adjustment, forecasts, start)


@dataclass(frozen=True)
class Curve:
    """Least squares on the adjusted series. `"growth"` is a line through its logs."""

    name: str
    prior: float = 1.0
    shape: Literal["level", "line", "growth"] = "growth"
    seasonal: bool = True

    compiled = True
    is_untuned = True

    @property
    def holds_level(self) -> bool:
        return self.shape == "level"

    def fit(self, y: Floats, seasons: Seasons) -> Floats:
        short, long = adjust.two_seasons(seasons if self.seasonal else ())
        adjusted = sharing.adjusted(y, short, long, self.shape == "growth", adjust.SHRINK, True)
        return adjust.joined(np.zeros(HEAD), adjusted.adjustment)

    def forward(self, parameters: Floats, y: Floats, start: int, h: int) -> Floats:
        return _forward(parameters[HEAD:], y, start, h, self.shape != "level")

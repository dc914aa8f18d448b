"""Where a step lies in the day, the week and the year, and the season that series share."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from boats.experts.across_protocol import PanelSeries, Times
from boats.native.compile import Floats, Integers

_DAY = 86_400
_WEEK = 7 * _DAY
_YEAR = 31_556_952
# Each cycle's length in seconds, and how many harmonics describe it.
_HARMONICS = {_DAY: 3, _WEEK: 3, _YEAR: 2}
_NUMBERED_HARMONICS = (3, 1)  # of the short and the long season, where times are numbers
_PRIOR_CYCLES = 3.0  # of a flat season, against which the series' own are weighed
_LEAST_FACTOR = 0.05
_MOST_CYCLES = 8


def ticks(times: Times) -> Integers:
    """Seconds since 1970, or the numbers as they are."""
    if times.dtype.kind == "M":
        return times.astype("M8[s]").view(np.int64)
    return times.astype(np.int64)


def periods(series: Sequence[PanelSeries]) -> tuple[float, Floats]:
    """The length of the shortest season in ticks, and those of the waves that describe a step."""
    longest = max(series, key=lambda one: len(one.y))
    seasons = longest.seasons
    times = ticks(longest.times)
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    season = (*seasons, 1)[0] * step
    if longest.times.dtype.kind != "M":
        cycles = {
            length * step: harmonics
            for length, harmonics in zip(seasons, _NUMBERED_HARMONICS, strict=False)
        }
    else:
        cycles = {length: count for length, count in _HARMONICS.items() if length > 1.5 * step}
        if cycles:  # the shortest one shapes the series most
            cycles[min(cycles)] = max(_HARMONICS.values())
        season = next((length for length in cycles if abs(season / length - 1) < 0.1), season)
    waves = [length / k for length, count in cycles.items() for k in range(1, count + 1)]
    return float(season), np.array(waves, np.float64)


def waves(times: Integers, wave_periods: Floats) -> Floats:
    angles = 2 * np.pi * (times[:, None] / wave_periods % 1)
    return np.hstack([np.sin(angles), np.cos(angles)])


def points(times: Integers, season_ticks: float, count: int) -> Integers:
    """Which of the season's `count` points each time is at."""
    if season_ticks == _YEAR and 12 % count == 0:
        months = times.view("M8[s]").astype("M8[M]").view(np.int64)
        return months % 12 * count // 12
    return np.floor(times / max(season_ticks, 1.0) * count + 1e-6).astype(np.int64) % count


def point_count(season: int, season_ticks: float) -> int:
    """A week has seven days and a day 24 hours, also where some of them have no step."""
    if season_ticks == _WEEK and season < 7:
        return 7
    return 24 if season_ticks == _DAY and season < 24 else season


def usual_season(series: Sequence[PanelSeries], season: int, season_ticks: float) -> Floats:
    """The factor by which the series lie above their level at each point of the season."""
    count = point_count(season, season_ticks)
    values = np.full(count, _PRIOR_CYCLES)
    levels = np.full(count, _PRIOR_CYCLES)
    for one in series:
        y = one.y[-_MOST_CYCLES * season :]
        if season == 1 or len(y) < season or y.min() < 0 or not y.any():
            continue
        level = uniform_filter1d(y, season)
        centred = np.clip(np.arange(len(y)), season // 2, len(y) - 1 - (season - 1) // 2)
        at = points(ticks(one.times[-len(y) :]), season_ticks, count)
        values += np.bincount(at, y, count) / y.mean()
        levels += np.bincount(at, level[centred], count) / y.mean()
    return np.maximum(values / levels, _LEAST_FACTOR)

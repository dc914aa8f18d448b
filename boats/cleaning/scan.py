"""Go through a series once, and record each time that it leaves its level abruptly.

An odd value is doubted. If ordinary values follow soon, it happened once. Otherwise it is
accepted as a new level, and the old one is remembered for a while in case the series returns.
What is recorded at an origin depends on no later value.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from boats.cleaning import cycles
from boats.cleaning.cycles import NEVER, Seasons
from boats.cleaning.medians import quantile
from boats.cleaning.norm import Norm, departure
from boats.native.compile import Floats, kernel

RECORD = np.dtype(
    [
        ("start", np.int64),  # the first odd step
        ("stop", np.int64),  # the first step back at the old level
        ("accepted", np.int64),  # the origin from which it is a new level
        ("expired", np.int64),  # the origin from which no return is awaited
        ("level", np.float64),  # the old one
        ("total", np.float64),  # of the doubted values, as shares of the old level
        ("count", np.int64),  # of them
        ("least", np.float64),
        ("most", np.float64),
        ("is_steady", np.bool_),  # they agree on a level
    ],
    align=True,
)
Records: TypeAlias = NDArray[np.void]

_ODD_SCORE = 5.0
_ODD_SHARE = 0.72  # an odd value is also under this share of its expectation, or over its inverse
_USUAL_SCORE = 2.5
_DEEP_SHARE = 0.5  # from such a level, even a gradual return counts
_LEVEL_GAIN = 0.4
_UNREST_GAIN = 0.1
_DEVIATION_PER_ERROR = 1.25
_COUNT_DISPERSION = 1.5
_FIRST_VALUES = 5


def scan(y: Floats, norm: Norm, seasons: Seasons) -> tuple[Records, Floats]:
    """The records, and each value's score: its departure in units of the noise, or 0."""
    records = np.empty(len(y), RECORD)
    scores = np.zeros(len(y))
    patience = cycles.patience(seasons)
    patience_with_zeros = cycles.patience_with_zeros(seasons)
    count = _scan(y, *norm, patience, patience_with_zeros, max(seasons, default=1), records, scores)
    return records[:count], scores


@kernel
def longest_absence(start: int, longest_season: int) -> int:
    """For how many steps a series may be away from its level, and still return to it."""
    return max(longest_season // 2, start // 4, 3)


@kernel
def _is_odd(value: float, level: float, noise: float) -> bool:
    is_far = value < _ODD_SHARE * level or _ODD_SHARE * value > level
    return is_far and abs(departure(value, level)) > _ODD_SCORE * noise


@kernel
def _is_nearer(share: float, other_share: float) -> bool:
    """Whether a share of the old level is nearer to `other_share` than to that level."""
    size = departure(share, 1.0)
    return abs(size - departure(other_share, 1.0)) < abs(size)


@kernel
def _has_returned(record: np.void, value: float, level: float, noise: float) -> bool:
    """`level` is the present one."""
    away = record["total"] / record["count"]
    share = value / record["level"]
    if away == 0:
        return value != 0
    if _is_nearer(share, away):
        return False
    is_close = share > _ODD_SHARE if away < 1 else share < 1 / _ODD_SHARE
    if is_close and (level <= 0 or abs(departure(value, level)) > _ODD_SCORE * noise):
        return True
    is_usual = abs(departure(share, 1.0)) < _USUAL_SCORE * noise
    if away < _DEEP_SHARE or away > 1 / _DEEP_SHARE:
        return is_usual and is_close
    return is_usual and abs(departure(value, level)) > _USUAL_SCORE * noise


@kernel
def _first_level(y: Floats, profile: Floats, noise: Floats, offset: float) -> float:
    """The median of the first few values, of which a fit always knows enough."""
    first = np.full(_FIRST_VALUES, np.nan)
    count = 0
    for t in range(len(y)):
        place = t % len(profile)
        if y[t] + offset > 0 and noise[place] > 0:
            first[count] = (y[t] + offset) / profile[place]
            count += 1
            if count == _FIRST_VALUES:
                break
    return quantile(first, 0, count, 1, 0.5, np.empty(_FIRST_VALUES))


@kernel
def _open(record: np.void, start: int, level: float) -> None:
    record["start"] = start
    record["stop"] = NEVER
    record["accepted"] = NEVER
    record["expired"] = NEVER
    record["level"] = level
    record["total"] = 0.0
    record["count"] = 0
    record["least"] = np.inf
    record["most"] = -np.inf
    record["is_steady"] = False


@kernel
def _add(record: np.void, share: float, noise: float) -> None:
    record["total"] += share
    record["count"] += 1
    record["least"] = min(record["least"], share)
    record["most"] = max(record["most"], share)
    spread = departure(record["most"], 1.0) - departure(record["least"], 1.0)
    scale = max(np.sqrt(abs(share)), 0.5)
    record["is_steady"] = spread < 2 * _USUAL_SCORE * noise * scale


@kernel
def _settle(
    records: Records, oldest: int, t: int, value: float, level: float, noise: float, season: int
) -> float:
    """End the absences from `oldest` on that are over at step t, and return the level then."""
    has_returned = False
    for index in range(oldest, len(records)):
        record = records[index]
        if record["stop"] != NEVER or record["expired"] != NEVER:
            continue
        if has_returned:  # what began during an absence ends with it
            record["stop"] = t
        elif record["accepted"] == NEVER:
            continue
        elif t - record["start"] > longest_absence(record["start"], season):
            record["expired"] = t + 1
        elif _has_returned(record, value, level, noise):
            record["stop"] = t
            level = record["level"]
            has_returned = True
    return level


@kernel
def _scan(
    y: Floats,
    profile: Floats,
    noises: Floats,
    knows_peaks: Floats,
    offset: float,
    unit: float,
    patience: int,
    patience_with_zeros: int,
    longest_season: int,
    records: Records,
    scores: Floats,
) -> int:
    """Fill `records` and `scores`, and return the number of records."""
    count = 0
    oldest = 0  # every record before this one is settled
    level = _first_level(y, profile, noises, offset)
    unrest = 0.0  # the recent noise over the usual
    for t in range(len(y)):
        place = t % len(profile)
        if np.isnan(y[t]) or np.isnan(noises[place]):
            continue
        value = (y[t] + offset) / profile[place]
        noise = noises[place] * max(unrest, 1.0)
        while oldest < count and min(records[oldest]["stop"], records[oldest]["expired"]) != NEVER:
            oldest += 1
        if oldest < count:
            level = _settle(records[:count], oldest, t, value, level, noise, longest_season)
        if not level > 0:
            level = value
            continue
        noise = max(noise, np.sqrt(_COUNT_DISPERSION * unit / (level * profile[place])))
        scores[t] = departure(value, level) / noise
        is_odd = _is_odd(value, level, noise)

        latest = records[max(count - 1, 0)]
        in_doubt = count > 0 and latest["stop"] == NEVER and latest["accepted"] == NEVER
        if in_doubt:
            away = latest["total"] / latest["count"]
            goes_on = is_odd and (value < level) == (away < 1)
            if not goes_on and not _is_nearer(value / level, away):
                latest["stop"] = t
                in_doubt = False
        if not in_doubt and is_odd and (value < level or knows_peaks[place]):
            latest = records[count]
            _open(latest, t, level)
            count += 1
            in_doubt = True
        if in_doubt:
            _add(latest, value / level, noise)
            if latest["count"] > (patience if latest["total"] else patience_with_zeros):
                latest["accepted"] = t + 1
                level *= latest["total"] / latest["count"]
        else:
            size = _DEVIATION_PER_ERROR * abs(departure(value, level)) / noises[place]
            unrest += _UNREST_GAIN * (min(size, _ODD_SCORE) - unrest)
            level += _LEVEL_GAIN * (value - level)
    return count

"""Which of a series' abrupt changes are its nature, and which happened once.

A change is natural if it comes back with the season, if others like it are common, or if a
regressor moved with it. That is decided once: from the values of the fit, or up to its start.
"""

import math
from dataclasses import dataclass

import numpy as np

from boats.cleaning import scan, zeros
from boats.cleaning.cycles import NEVER, Seasons
from boats.cleaning.norm import Norm
from boats.native.compile import Floats

_ECHO_SHARE = 0.4  # of a score, a cycle away
_STEPS_PER_DRIFT = 50  # an anniversary may move by one step in so many
_PEER_SHARE = 0.6
_FEWEST_PEERS = 3
_STEPS_PER_COMMON_DROP = 80
_MOST_SHIFTS = 4  # a series that has changed its level more often does so by nature
_LEAST_SHARE = 0.05  # a lower level is too noisy to stand in for the old one
_REGRESSOR_STEPS = 7
_REGRESSOR_QUANTILE = 0.6
_REGRESSOR_FACTOR = 2.5
_HARMLESS_SHARE = 0.2  # of a score


@dataclass(frozen=True)
class Episode:
    """A stretch away from the usual level. A time that has not come is NEVER."""

    start: int  # a step
    stop: int  # the first step back at the old level, which is known at the origin after it
    accepted: int  # the origin from which it is a new level
    expired: int  # the origin from which no return is awaited
    share: float  # the new level over the old. NaN if the experts must find it themselves.
    is_drop: bool
    was_doubted: bool = True  # if not, nothing is known of it until it is over

    def is_over(self, origin: int) -> bool:
        return self.stop < origin

    def revisions(self) -> list[int]:
        """The origins at which the view of its earlier steps changes."""
        if not self.was_doubted:
            return [self.stop + 1]
        if self.accepted == NEVER:
            return []
        origins = [self.accepted, self.stop + 1]
        if self.share == 0:
            origins.append(self.expired)
        return origins


def find(
    y: Floats, norm: Norm, seasons: Seasons, fitted: int, exog: Floats | None
) -> list[Episode]:
    """The episodes that are not natural. `norm` is that of the first `fitted` values."""
    episodes = []
    if len(norm.profile):
        episodes += _abrupt(y, norm, seasons, fitted, exog)
    if np.count_nonzero(y) < len(y):
        episodes += _pauses(y, episodes, seasons, fitted, exog)
        episodes.sort(key=lambda episode: episode.start)
    return episodes


def _abrupt(
    y: Floats, norm: Norm, seasons: Seasons, fitted: int, exog: Floats | None
) -> list[Episode]:
    """The episodes that begin with an odd value."""
    records, scores = scan.scan(y, norm, seasons)
    if not len(records):
        return []
    shifts = records["accepted"][records["total"] != 0]
    natural_shift = NEVER  # the first origin that knows of one
    unnatural = []
    for record in records:
        start = int(record["start"])
        known = max(fitted, start + 1)
        wanders = y[start] != 0 and np.count_nonzero(shifts <= known) > _MOST_SHIFTS
        is_explained = _is_explained(exog, start, int(record["stop"]), known, scores)
        if wanders or is_explained or _recurs(scores[:known], start, seasons):
            natural_shift = min(natural_shift, int(record["accepted"]))
        else:
            unnatural.append(record)
    episodes = []
    for record in unnatural:
        # Where levels come and go with the season, one of them is no measure of the rest.
        has_one_level = natural_shift > max(fitted, record["accepted"]) and not norm.offset
        episodes.append(_episode(record, scores, has_one_level))
    return episodes


def _episode(record: np.void, scores: Floats, has_one_level: bool) -> Episode:
    share = float(record["total"] / record["count"])
    is_measured = has_one_level and record["is_steady"] and share >= _LEAST_SHARE
    return Episode(
        start=int(record["start"]),
        stop=int(record["stop"]),
        accepted=int(record["accepted"]),
        expired=int(record["expired"]),
        share=share if is_measured or share == 0 else math.nan,
        is_drop=bool(scores[record["start"]] < 0),
    )


def _recurs(scores: Floats, start: int, seasons: Seasons) -> bool:
    relative = scores / scores[start]
    for season in seasons:
        drift = season // _STEPS_PER_DRIFT
        for other in (start - season, start + season):
            nearby = relative[max(other - drift, 0) : max(other + drift + 1, 0)]
            if (nearby > _ECHO_SHARE).any():
                return True
    is_like = relative > _PEER_SHARE
    peers = np.count_nonzero(is_like[1:] & ~is_like[:-1]) - 1
    if scores[start] < 0:  # a long series may well run out of stock a few times
        return bool(peers >= max(_FEWEST_PEERS, len(scores) / _STEPS_PER_COMMON_DROP))
    return bool(peers >= _FEWEST_PEERS)


def _is_explained(
    exog: Floats | None, start: int, stop: int, known: int, scores: Floats | None = None
) -> bool:
    """Whether a regressor made an unusual move at `start`, or just before, and kept it up."""
    if exog is None:
        return False
    known_rows = exog[:known]
    usual = np.quantile(np.abs(np.diff(known_rows, axis=0)), _REGRESSOR_QUANTILE, axis=0)
    before = known_rows[max(start - _REGRESSOR_STEPS, 0) : start] if start else known_rows
    moves = known_rows - np.median(before, axis=0)
    first = max(start - 1, 0)
    is_away = np.abs(moves[first:stop]) > _REGRESSOR_FACTOR * usual
    # One day's promotion does not explain three weeks without stock.
    has_lasted = 2 * is_away.sum(axis=0) >= len(is_away) - 1
    for step, column in np.argwhere(is_away[: start + 1 - first] & has_lasted).tolist():
        if scores is None or not _is_harmless(moves[:, column], first + step, start, scores):
            return True
    return False


def _is_harmless(moves: Floats, moved: int, start: int, scores: Floats) -> bool:
    """Whether a regressor has often gone as far as at `moved`, with no change like `start`'s."""
    delay = start - moved
    is_as_far = moves[: len(moves) - delay] / moves[moved] >= 1
    onsets = np.flatnonzero(is_as_far[1:] & ~is_as_far[:-1]) + 1
    echoes = scores[onsets[onsets != moved] + delay] / scores[start]
    echoes = echoes[~np.isnan(echoes)]
    return len(echoes) >= _FEWEST_PEERS and bool(np.median(echoes) < _HARMLESS_SHARE)


def _pauses(
    y: Floats, found: list[Episode], seasons: Seasons, fitted: int, exog: Floats | None
) -> list[Episode]:
    """The stock-outs that only their length gives away."""
    episodes = []
    longest_season = max(seasons, default=1)
    for start, stop in zeros.pauses(y, seasons):
        known = max(fitted, stop + 1)
        is_found = any(one.start < stop and one.stop == stop for one in found)
        is_too_long = stop - start > scan.longest_absence(start, longest_season)
        if is_found or is_too_long or _is_explained(exog, start, stop, known):
            continue
        if not _is_off_season(y[:known], start, stop, longest_season):
            pause = Episode(start, stop, NEVER, NEVER, math.nan, is_drop=True, was_doubted=False)
            episodes.append(pause)
    return episodes


def _is_off_season(y: Floats, start: int, stop: int, season: int) -> bool:
    """Whether the same steps were mostly 0 a cycle earlier or later."""
    if stop - start >= season:
        return False
    for shift in (-season, season):
        other = y[max(start + shift, 0) : max(stop + shift, 0)]
        if len(other) and np.count_nonzero(other == 0) > np.count_nonzero(np.abs(other) > 0):
            return True
    return False

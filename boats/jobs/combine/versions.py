"""Outcomes that come in a table of their own, and what was known of them at each cutoff."""

from typing import NamedTuple

import numpy as np

from boats.frames import ragged
from boats.native.compile import Booleans, Floats, Integers
from boats.state.records import LATEST, Versions


def _starts_outcome(versions: Versions) -> Booleans:
    """Whether each version is the first of its series and time."""
    is_first = np.ones(len(versions.y), bool)
    is_first[1:] = (np.diff(versions.series) != 0) | (np.diff(versions.time) != 0)
    return is_first


def joined(saved: Versions, new: Versions) -> tuple[Versions, Booleans]:
    """Both sets, and which versions are news. A new one replaces a saved one of the same date."""
    both = Versions._make(map(np.concatenate, zip(saved, new, strict=True)))
    order = np.lexsort((both.as_of, both.time, both.series))
    both = both.take(order)
    is_first = _starts_outcome(both)
    is_news = (order >= len(saved.y)) & (is_first | (both.y != np.roll(both.y, 1)))
    is_replaced = np.roll(~is_first & (both.as_of == np.roll(both.as_of, 1)), -1)
    return both.take(~is_replaced), is_news[~is_replaced]


def are_latest(versions: Versions) -> Booleans:
    return np.roll(_starts_outcome(versions), -1)


def are_learnt(versions: Versions, revisions: int) -> Booleans:
    """A first version always is. A revision is, until that many later outcomes have come."""
    is_first = _starts_outcome(versions)
    firsts = versions.take(is_first)
    closing = np.cumsum(is_first) - 1 + revisions
    is_open = closing >= len(firsts.y)
    closing[is_open] = 0
    is_open |= firsts.series[closing] != versions.series
    return is_first | is_open | (versions.as_of <= firsts.as_of[closing])


class Matches(NamedTuple):
    """Each pair of a row and a version of its outcome, by row and then by `as_of`."""

    row: Integers
    version: Integers

    @classmethod
    def of(cls, versions: Versions, series: Integers, time: Integers) -> "Matches":
        if not len(versions.y):
            return cls(np.empty(0, np.int64), np.empty(0, np.int64))
        times, ranks = np.unique(np.r_[versions.time, time], return_inverse=True)
        own, wanted = np.split(
            np.r_[versions.series, series] * len(times) + ranks, [len(versions.y)]
        )
        first = np.searchsorted(own, wanted, "left")
        counts = np.searchsorted(own, wanted, "right") - first
        return cls(ragged.owners(counts), ragged.ranges(first, counts))

    def among(self, versions: Booleans) -> "Matches":
        chosen = versions[self.version]
        return Matches(self.row[chosen], self.version[chosen])


class Revision(NamedTuple):
    """The outcomes that one moment knows, and the moment before it did not."""

    rows: Integers
    y: Floats

    def applied_to_none(self, count: int) -> Floats:
        """The outcomes of so many rows, if these are the first."""
        y = np.full(count, np.nan)
        y[self.rows] = self.y
        return y


def by_moment(versions: Versions, matches: Matches, moments: Integers) -> list[Revision]:
    """What each moment adds. The last moment is `LATEST`."""
    assert moments[-1] == LATEST
    moment = np.searchsorted(moments, versions.as_of[matches.version], "left")
    is_last = np.ones(len(moment), bool)
    is_last[:-1] = (np.diff(matches.row) != 0) | (np.diff(moment) != 0)
    rows = matches.row[is_last]
    y = versions.y[matches.version[is_last]]
    differs = np.ones(len(rows), bool)
    differs[1:] = (np.diff(rows) != 0) | (np.diff(y) != 0)
    moment = moment[is_last][differs]
    order = np.flatnonzero(differs)[np.argsort(moment, kind="stable")]
    edges = ragged.offsets(np.bincount(moment, minlength=len(moments)))
    return [Revision(rows[own], y[own]) for own in np.split(order, edges[1:-1])]

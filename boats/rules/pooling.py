"""What the series of a panel learn together, and when each forecast may use it.

Each row with an outcome gives a *lesson* without a unit. Lessons are summed by *period* of their
outcomes' times. They are whole numbers, so the sums are exact in any order, and a lesson can be
taken back when its outcome is revised. A *moment* is a cutoff at which the versions of the outcomes
are read. Without versions there is one moment, which knows everything.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from boats.native.compile import Booleans, Floats, Integers

NEVER = int(np.iinfo(np.int64).max)
_PERIODS_PER_DOUBLING = 32
_RECENT_TIMES = 256

PeriodSums = dict[int, Integers]  # by the period's number


def row_sums(values: Floats) -> Floats:
    """Along the last axis, left to right.

    NumPy's own order, and so its rounding, would depend on the array's layout and on its sleepers.
    """
    return sum(np.moveaxis(values, -1, 0), np.zeros(values.shape[:-1]))


def mixture(weights: Floats, x: Floats) -> Floats:
    """NaN where all sleep. It stays between the experts, so rounding makes no gap of equal ones."""
    total = row_sums(weights * np.where(np.isnan(x), 0.0, x))
    return np.clip(total, np.fmin.reduce(x, axis=-1), np.fmax.reduce(x, axis=-1))


class PanelMix(NamedTuple):
    """What the panel offers the rule on some rows."""

    forecast: Floats  # [rows, tracks]
    weights: Floats  # [rows, tracks, experts]
    x: Floats  # [rows, tracks, experts]: the forecasts as the rule should see them


class Pooling(Protocol):
    """A way to learn from the panel. `x` is [rows, experts × tracks], expert after expert."""

    @property
    def reach(self) -> int:
        """How many of its series' earlier times a lesson depends on."""

    @property
    def half_life(self) -> float:
        """In periods."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the sums. An expert that joins adds to the end of each axis."""

    def lessons(self, series: Integers, time: Integers, y: Floats, x: Floats) -> Integers:
        """For rows sorted by series and time. All 0 where nothing is taught."""

    def summed(self, lessons: Integers) -> Integers: ...

    def fit(self, sums: Floats, periods: float) -> Floats:
        """The parameters from discounted sums, and from the periods counted in the same way."""

    def mix(self, fitted: Floats, x: Floats) -> PanelMix:
        """`fitted` has the parameters for each row."""

    def calibrated(self, fitted: Floats, x: Floats, forecasts: Floats) -> Floats:
        """The rule's forecasts [rows, tracks], as they are issued."""


def _no_times() -> Integers:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Timetable:
    """When things happen in some series. Timetables add up, in any order."""

    outcome_times: Integers = field(default_factory=_no_times)
    moments: Integers = field(default_factory=_no_times)
    debuts: Integers = field(default_factory=_no_times)  # when each expert first gave a forecast

    def __add__(self, other: "Timetable") -> "Timetable":
        debuts = np.full(max(len(self.debuts), len(other.debuts)), NEVER)
        for own in (self.debuts, other.debuts):
            debuts[: len(own)] = np.minimum(debuts[: len(own)], own)
        outcome_times = np.union1d(self.outcome_times, other.outcome_times)
        return Timetable(outcome_times, np.union1d(self.moments, other.moments), debuts)


def _ends_period(ranks: Integers) -> Booleans:
    """At first each time ends a period. Then periods double in length as the times double."""
    doublings = np.frexp(ranks // (2 * _PERIODS_PER_DOUBLING))[1].astype(np.int64)
    return ranks % 2**doublings == 0


@dataclass(frozen=True)
class PanelEvidence:
    """Sums of lessons. A period holds no outcome dated after its end."""

    ends: Integers  # the last time of each period
    products: Integers  # the sums of each period, and then of the one that is still open
    times_seen: Integers  # one number: how many distinct times have had an outcome
    recent_times: Integers  # the latest of those
    debuts: Integers = field(default_factory=_no_times)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Integers]) -> "PanelEvidence":
        if arrays:
            return cls(**arrays)
        return cls(_no_times(), _no_times(), np.zeros(1, np.int64), _no_times())

    def to_arrays(self) -> dict[str, Integers]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def extended(self, timetable: Timetable, shape: tuple[int, ...]) -> "PanelEvidence":
        """With periods for the timetable's outcomes, and room for experts that join."""
        new_times = np.setdiff1d(timetable.outcome_times, self.recent_times)
        if len(self.recent_times) == _RECENT_TIMES:
            new_times = new_times[new_times > self.recent_times[0]]
        ranks = self.times_seen + 1 + np.arange(len(new_times))
        ends = np.union1d(self.ends, new_times[_ends_period(ranks)])
        products = np.zeros((len(ends) + 1, *shape), np.int64)
        latest_times = np.r_[self.ends, self.recent_times[-1:]]
        for latest, sums in zip(latest_times, self.products, strict=False):
            products[np.searchsorted(ends, latest)][tuple(map(slice, sums.shape))] += sums
        recent_times = np.union1d(self.recent_times, new_times)[-_RECENT_TIMES:]
        debuts = (timetable + Timetable(debuts=self.debuts)).debuts
        return PanelEvidence(ends, products, self.times_seen + len(new_times), recent_times, debuts)

    def by_period(self, pooling: Pooling, time: Integers, lessons: Integers) -> PeriodSums:
        """The sums of lessons at these times."""
        order = np.argsort(time)
        edges = np.r_[0, np.searchsorted(time[order], self.ends, side="right"), len(time)]
        return {
            period: pooling.summed(lessons[order[start:stop]])
            for period, (start, stop) in enumerate(pairwise(edges))
            if stop > start
        }


class FitsByPeriod(NamedTuple):
    """The panel's parameters after each period, as each moment knew them."""

    ends: Integers
    moments: Integers
    parameters: Floats  # [moments, 1 + periods, parameters]; the first are from no evidence
    changed_from: Integers  # for each moment, the first end at which it differs from the one before
    debuts: Integers

    def known_at(self, moment: int, times: Integers) -> Floats:
        """The parameters from the periods that had ended by each of these times."""
        return self.parameters[moment, np.searchsorted(self.ends, times, side="right")]


def fit(
    pooling: Pooling,
    evidence: PanelEvidence,
    moments: Integers,
    changes: Sequence[Sequence[PeriodSums]],
) -> FitsByPeriod:
    """`changes` has, for each part of the panel, what each moment adds. `evidence` gains it all."""
    periods = len(evidence.ends)
    keep = 0.5 ** (1 / pooling.half_life)
    totals = np.zeros((1 + periods, *pooling.shape))
    counts = np.zeros(1 + periods)
    current = np.tile(pooling.fit(totals[0], 0.0), (1 + periods, 1))
    parameters = np.empty((len(moments), *current.shape))
    changed_from = np.empty(len(moments), np.int64)
    for moment in range(len(moments)):
        before = evidence.products.copy()
        for part in changes:
            for period, sums in part[moment].items():
                evidence.products[period] += sums
        differs = (evidence.products != before).reshape(periods + 1, -1).any(axis=1)
        first = int(np.flatnonzero(differs).min(initial=periods))
        changed_from[moment] = np.r_[evidence.ends, NEVER][first]
        for period in range(first if moment else 0, periods):
            # A period whose outcomes are yet to come must count as one that does not exist.
            if evidence.products[period].any():
                totals[period + 1] = keep * totals[period] + evidence.products[period]
                counts[period + 1] = keep * counts[period] + 1
                current[period + 1] = pooling.fit(totals[period + 1], counts[period + 1])
            else:
                totals[period + 1] = totals[period]
                counts[period + 1] = counts[period]
                current[period + 1] = current[period]
        parameters[moment] = current
    return FitsByPeriod(evidence.ends, moments, parameters, changed_from, evidence.debuts)

"""Lays out the quantile learner's state, and runs its kernel on a block's streams."""

import functools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from boats.errors import InputError
from boats.native.compile import Floats, Integers
from boats.quantiles import driver, errors, values
from boats.quantiles import state as fields
from boats.quantiles.state import (
    BUILT_IN,
    Knowledge,
    PastValues,
    QuantilePlan,
    QuantileRows,
    field_shapes,
)

_PRIORS = dict.fromkeys(BUILT_IN, 1.0) | {
    "relative_errors": 2.0,
    "recent_errors": 0.6,
    "skewed_errors": 0.4,
    "recent_values": 0.7,
    "seasonal_values": 0.7,
    "counts": 3.0,
}
# A slow seller's median is far from its mean, which the errors' symmetric shapes cannot show.
_SMALL_COUNT_PRIORS = _PRIORS | {"recent_values": 20.0, "seasonal_values": 10.0, "counts": 60.0}
_USUAL_FREEDOM = 5  # of the Student law that errors are believed to follow
_PHASES = 24


@functools.cache
def _usual_shape() -> tuple[Floats, Floats]:
    """The bins' edges, and their shares of a Student law whose mean absolute value is 1."""
    reach = np.linspace(-errors.BIN_REACH, errors.BIN_REACH, fields.BINS + 1)
    edges = errors.BIN_UNIT * np.sinh(reach)
    # The law's distribution function and mean absolute value, for five degrees of freedom.
    mean = 4 * math.sqrt(_USUAL_FREEDOM) / (3 * math.pi)
    angle = np.arctan(edges * mean / math.sqrt(_USUAL_FREEDOM))
    below = (angle + np.sin(angle) * np.cos(angle) * (1 + 2 * np.cos(angle) ** 2 / 3)) / math.pi
    shares = np.diff(below)
    return edges, shares / shares.sum()


def _plain(array: ArrayLike, dtype: DTypeLike) -> NDArray[np.generic]:
    """One layout for the kernel, which would otherwise be compiled for each."""
    return np.require(array, dtype, ["C", "W"])


@dataclass(frozen=True)
class QuantileLearner:
    """Holds no data: the caller keeps a row of state for each series.

    `waits` has, for each of a series' streams, the most rounds until a forecast is scored.
    """

    quantiles: tuple[float, ...]
    waits: tuple[int, ...]
    offered_priors: tuple[float, ...] = ()
    has_seasons: bool = False
    typical_trust: float = 1.0
    issues_all: bool = True
    is_cumulative: bool = False
    most_saved: float = math.inf

    @cached_property
    def _plan(self) -> QuantilePlan:
        slots = self.scored_overlap(np.array(self.waits))
        edges, usual_shape = _usual_shape()
        # An offering expert starts with the same share, whichever priors the others have.
        boost = sum(_SMALL_COUNT_PRIORS.values()) / sum(_PRIORS.values())
        offered = np.array(self.offered_priors)
        quantiles = np.array(self.quantiles)
        return QuantilePlan(
            quantiles=quantiles,
            priors=np.r_[list(_PRIORS.values()), offered],
            small_count_priors=np.r_[list(_SMALL_COUNT_PRIORS.values()), boost * offered],
            slope_variances=np.repeat(quantiles * (1 - quantiles), len(_PRIORS) + len(offered)),
            edges=edges,
            usual_shape=usual_shape,
            first_slots=np.r_[0, np.cumsum(slots)].astype(np.int64),
            phases=_PHASES if self.has_seasons else 1,
            typical_trust=float(self.typical_trust),
            most_saved=float(self.most_saved),
            issues_all=self.issues_all,
            is_cumulative=self.is_cumulative,
        )

    @cached_property
    def state_size(self) -> int:
        return sum(map(math.prod, field_shapes(self._plan).values()))

    def _unpack(self, flat: Floats) -> Knowledge:
        """A copy of the states, as arrays that have names and a first axis for the series."""
        if flat.shape[1] != self.state_size:
            raise InputError("The saved state does not fit these quantiles and this horizon.")
        arrays = {}
        start = 0
        for name, shape in field_shapes(self._plan).items():
            stop = start + math.prod(shape)
            arrays[name] = flat[:, start:stop].copy().reshape(len(flat), *shape)
            start = stop
        return Knowledge(**arrays)

    @staticmethod
    def _pack(states: Knowledge) -> Floats:
        return np.hstack(
            [array.reshape(len(array), math.prod(array.shape[1:])) for array in states]
        )

    def _scratch(self, longest_season: int) -> driver.Scratch:
        shapes = field_shapes(self._plan)
        return driver.Scratch(
            weights=np.zeros(shapes["regret"]),
            regrets=np.zeros(shapes["regret"]),
            regret_counts=np.zeros(fields.GROUPS + 1),
            pending=np.zeros(shapes["pending"][1:]),
            pending_quantiles=np.zeros(shapes["pending_quantiles"][1:]),
            recent=np.zeros(values.RECENT_VALUES_KEPT),
            recent_quantiles=np.zeros(len(self.quantiles)),
            cycles=np.zeros(values.CYCLES),
            seasonal_quantiles=np.zeros((longest_season, len(self.quantiles))),
        )

    def run(
        self,
        rows: QuantileRows,
        spans: driver.QuantileStreams,
        states: Floats,
        out: Floats,
        histories: PastValues | None = None,
    ) -> Floats:
        """Fill the issued rows of `out` [rows, quantiles], and return the new states.

        `spans` has an entry per stream, series after series. A row without a forecast, or one
        that is not issued, is left as it is in `out`.
        """
        count = len(states)
        if not count:
            return states
        if histories is None:
            none = np.zeros(count, np.int64)
            histories = PastValues(
                np.empty(0), none, none, none, none == 0, none + 1, is_resumed=none == 0
            )
        streams = driver.QuantileStreams(
            *(np.array(array, np.int64).reshape(count, -1) for array in spans)
        )
        rows = QuantileRows(*(_plain(array, array.dtype) for array in rows))  # type: ignore[arg-type]
        unpacked = self._unpack(states)
        scratch = self._scratch(int(histories.seasons.max()))
        driver.run(self._plan, rows, histories, streams, unpacked, scratch, out)
        # What a slot holds that is not in use would only make the store larger.
        is_empty = np.isnan(unpacked.pending[..., fields.PENDING_FORECAST])
        unpacked.pending[is_empty] = np.nan
        unpacked.pending_quantiles[is_empty] = np.nan
        return self._pack(unpacked)

    def widen(self, states: Floats, offering: int) -> Floats:
        """States that were saved with so many offering experts, as if the others had slept."""
        if offering == len(self.offered_priors):
            return states
        before = replace(self, offered_priors=self.offered_priors[:offering])
        wide = self._unpack(np.zeros((len(states), self.state_size)))
        wide.pending_quantiles[:] = np.nan
        for old, new in zip(before._unpack(states), wide, strict=True):
            new[tuple(map(slice, old.shape))] = old
        return self._pack(wide)

    def latest_weights(self, states: Floats) -> Floats:
        """[series, horizons, quantiles, experts], among the experts awake at the last origin."""
        shape = (len(states), len(self.waits), len(self.quantiles), len(self._plan.priors))
        weights = np.zeros(shape)
        if len(states):
            driver.latest_weights(self._plan, self._unpack(states), self._scratch(1), weights)
        with np.errstate(invalid="ignore"):
            return weights / weights.sum(axis=-1, keepdims=True)

    def risk_sums(self, states: Floats) -> Floats:
        """[streams, quantiles, the first fields of `RunningSums`]"""
        return self._unpack(states).risk.reshape(-1, len(self.quantiles), fields.RISK_FIELDS)

    @staticmethod
    def scored_overlap(waits: Integers) -> Integers:
        """How many scored forecasts of a stream wait at once, since a long wait skips some."""
        return np.minimum(waits, fields.MOST_PENDING)

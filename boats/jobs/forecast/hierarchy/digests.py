"""The little that the reconciliation needs of each series: its latest values and forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from boats.calendars.steps import Grid
from boats.jobs.forecast.hierarchy.summing import season_of
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Booleans, Floats, Integers
from boats.reconciliation import gaps, mixing
from boats.state.formats import codec
from boats.state.packed import PackedState


@dataclass
class Digest:
    """The first axis ends at the panel's last step, and the second has the series."""

    ids: pd.DataFrame
    y: Floats
    last_values: Floats  # NaN before a series begins
    has_ended: Booleans
    is_estimated: Booleans  # its totals hold an estimate of it
    has_origin: Booleans
    own: Floats  # [origins, series, h]
    reconciled: Floats  # [origins, series, h], as earlier runs of a backtest gave them out
    negative_from: Floats  # [series]: the step of the panel from which it may be negative


def _lay(window: Floats | Booleans, values: Floats | Booleans, lag: int) -> None:
    """Write the latest values into the window, so that they end `lag` places before its end."""
    stop = max(len(window) - lag, 0)
    count = min(len(values), stop)
    window[stop - count : stop] = values[len(values) - count :]


def of_state(job: ForecastSetup, state: PackedState, grid: Grid) -> Digest:
    options = job.options
    h = options.h
    clock = job.layout.clock
    season = season_of(Timeline(options, clock, None), grid.calendar)
    histories = codec.decode_series(state) if len(state) else []
    anchors = np.array([one.anchor for one in histories], np.int64)
    starts = grid.steps(clock, anchors).tolist()
    lags = [grid.length - start - len(one.y) for start, one in zip(starts, histories, strict=True)]
    trails = [one.trail for one in histories if one.trail is not None]

    issued = max(grid.length - grid.known, 1) if options.backtest else 1
    most_origins = min(mixing.memory(h) + issued, grid.length)
    longest = max((len(one.own) + lag for one, lag in zip(trails, lags, strict=True)), default=1)
    origins = max(min(longest, most_origins), 1)
    shape = (min(most_origins + 1, grid.length), len(histories))
    digest = Digest(
        ids=state.ids,
        y=np.full(shape, np.nan),
        last_values=np.full(shape, np.nan),
        has_ended=np.zeros(shape, bool),
        is_estimated=np.zeros(shape, bool),
        has_origin=np.zeros(shape, bool),
        own=np.full((origins, len(histories), h), np.nan),
        reconciled=np.full((origins if options.backtest else 1, len(histories), h), np.nan),
        negative_from=np.full(len(histories), -np.inf if _allows_negative(job) else np.inf),
    )
    for place, (one, trail, lag) in enumerate(zip(histories, trails, lags, strict=True)):
        if not len(one.y):
            continue
        y = one.y if not lag else np.r_[one.y, np.full(lag, np.nan)]
        _lay(digest.y[:, place], y, 0)
        is_gap = np.isnan(y)
        _lay(digest.last_values[:, place], y[gaps.last_known(y)] if is_gap.any() else y, 0)
        if is_gap.any():
            _lay(digest.has_ended[:, place], gaps.has_ended(y, season), 0)
            _lay(digest.is_estimated[:, place], gaps.is_estimated(y, season), 0)
        _lay(digest.has_origin[:, place], np.ones(len(trail.own), bool), lag)
        _lay(digest.own[:, place], trail.own, lag)
        _lay(digest.reconciled[:, place], trail.reconciled, lag)
        is_negative = y < 0
        if is_negative.any() and not _is_bounded(job):
            first = starts[place] + is_negative.argmax()
            digest.negative_from[place] = min(digest.negative_from[place], first)
    return digest


def _is_bounded(job: ForecastSetup) -> bool:
    return job.step_limits[0] == 0


def _allows_negative(job: ForecastSetup) -> bool:
    return job.options.allow_negative and not _is_bounded(job)


def joined(digests: Sequence[Digest], ids: pd.DataFrame, places: Sequence[Integers]) -> Digest:
    """One digest for `ids`, in which each given one's series go to its `places`."""

    def join(name: str, blank: float | bool) -> Floats:
        arrays = [getattr(one, name) for one in digests]
        depth = max(map(len, arrays))
        whole = np.full((depth, len(ids), *arrays[0].shape[2:]), blank)
        for array, own_places in zip(arrays, places, strict=True):
            whole[depth - len(array) :, own_places] = array
        return whole

    negative_from = np.full(len(ids), np.inf)
    for one, own_places in zip(digests, places, strict=True):
        negative_from[own_places] = one.negative_from
    return Digest(
        ids=ids,
        y=join("y", np.nan),
        last_values=join("last_values", np.nan),
        has_ended=join("has_ended", False).astype(bool),
        is_estimated=join("is_estimated", False).astype(bool),
        has_origin=join("has_origin", False).astype(bool),
        own=join("own", np.nan),
        reconciled=join("reconciled", np.nan),
        negative_from=negative_from,
    )

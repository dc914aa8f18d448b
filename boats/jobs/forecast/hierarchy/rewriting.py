"""Put the reconciled forecasts into a block's output."""

from dataclasses import replace

import numpy as np
import pandas as pd

from boats.calendars.steps import Grid
from boats.frames import ids as series_ids
from boats.jobs.forecast.hierarchy.settling import Settlement
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.notes import Notes
from boats.jobs.output import Output, merge_frames
from boats.native.compile import Booleans, Floats, Integers
from boats.notes.results import StoodIn
from boats.reconciliation.mixing import memory
from boats.state.formats import codec
from boats.state.packed import PackedState
from boats.state.records import Trail


def _moved(quantiles: Floats, shift: Floats, floors: Floats, is_shut: Booleans) -> Floats:
    """Each row's quantiles move alike, so they keep their order. Whole numbers stay whole."""
    are_whole = (quantiles == np.round(quantiles)).all(axis=1)
    shift = np.where(are_whole, np.round(shift), shift)
    moved = np.maximum(quantiles + shift[:, None], floors[:, None])
    # A higher forecast does not rule out a step without a sale, where that is common.
    moved = np.where(quantiles == floors[:, None], quantiles, moved)
    return np.where(is_shut[:, None], 0.0, moved)


def _holds_estimate(
    settlement: Settlement, series: Integers, age: Integers, span: Integers | int
) -> Booleans:
    """Whether one of the `span` steps up to the one `age` steps before the last was estimated."""
    counts = np.zeros((len(settlement.is_estimated) + 1, settlement.is_estimated.shape[1]), int)
    np.cumsum(settlement.is_estimated, axis=0, out=counts[1:])
    last = len(counts) - 1
    stop = last - age
    return counts[np.clip(stop, 0, last), series] > counts[np.clip(stop - span, 0, last), series]


def _settled(trail: Trail, reconciled: Floats) -> Trail:
    """What the next run needs of a backtest's trail. Only pending rows are given out again."""
    h = trail.own.shape[1]
    return Trail(trail.own[-(memory(h) + 1) :], reconciled[-h:])


def _with_trails(state: PackedState, settlement: Settlement) -> PackedState:
    kept = [
        _settled(one.trail, settlement.forecasts[:, place])
        for place, one in enumerate(codec.decode_series(state))
        if one.trail is not None
    ]
    return codec.with_trails(state, kept)


def _with_latest(
    job: ForecastSetup, state: PackedState, settlement: Settlement, grid: Grid, moves: Booleans
) -> PackedState:
    """Move the newest forecasts that the marked series keep, as their rows are moved."""
    series = codec.decode_series(state)
    starts = grid.steps(job.layout.clock, np.array([one.anchor for one in series], np.int64))
    quantiles = slice(1, 1 + len(job.quantile_columns))
    for place in np.flatnonzero(moves).tolist():
        one = series[place]
        if not len(one.latest) or starts[place] + len(one.y) != grid.length:
            continue
        rows = one.latest.reshape(job.options.h, -1).copy()
        forecast = settlement.forecasts[-1, place]
        floor = -np.inf if grid.length - 1 >= settlement.negative_from[place] else 0.0
        floors = np.full(len(rows), floor)
        is_shut = settlement.is_shut[-1, place]
        rows[:, quantiles] = _moved(rows[:, quantiles], forecast - rows[:, 0], floors, is_shut)
        rows[:, 0] = forecast
        series[place] = replace(one, latest=rows.ravel())
    return codec.with_latest(state, series)


def _with_notes(output: Output, settlement: Settlement, has_rows: Booleans) -> pd.DataFrame:
    notes = Notes()
    for note, applies in settlement.notes.items():
        for series in np.flatnonzero(applies & (has_rows | isinstance(note, StoodIn))).tolist():
            notes.extend(series, [note])
    if not len(notes):
        return output.notes
    ids = output.state.ids
    return merge_frames(list(ids.columns), [output.notes, notes.frame(ids)])


def rewrite(
    job: ForecastSetup, output: Output, settlement: Settlement, grid: Grid, is_total: Booleans
) -> Output:
    """`is_total` and the settlement have an entry for each series of the output's state."""
    if not len(output.state):
        return output
    layout = job.layout
    frame = output.forecasts.copy(deep=False)
    _, in_state, of_rows = series_ids.align(output.state.ids, frame[list(layout.ids)])
    series = np.argsort(in_state)[of_rows]
    horizon = frame["horizon"].to_numpy()
    step = grid.steps(layout.clock, layout.clock.ticks(frame[layout.time]))
    origin = step - horizon
    place = origin - grid.length + len(settlement.forecasts)
    is_settled = place >= 0  # a new series may bring a backtest from long ago
    cells = (np.maximum(place, 0), series, horizon - 1)

    own = frame["forecast"].to_numpy()
    forecast = np.where(is_settled, settlement.forecasts[cells], own)
    frame["forecast"] = forecast
    names = list(job.quantile_columns)
    if names:
        floors = np.where(origin >= settlement.negative_from[series], -np.inf, 0.0)
        is_shut = settlement.is_shut[cells] & is_settled
        moved = _moved(frame[names].to_numpy(), forecast - own, floors, is_shut)
        for name, values in zip(names, moved.T, strict=True):
            frame[name] = values

    has_rows = np.bincount(series, minlength=len(output.state)) > 0
    output = replace(output, forecasts=frame, notes=_with_notes(output, settlement, has_rows))
    output = replace(output, state=_with_latest(job, output.state, settlement, grid, has_rows))
    if not job.options.backtest:
        return output
    span = horizon if job.options.cumulative else 1
    is_estimated = _holds_estimate(settlement, series, grid.length - 1 - step, span)
    frame[layout.target] = frame[layout.target].mask(is_estimated)
    kept = np.flatnonzero(~is_total[series] | (is_settled & ~np.isnan(forecast)))
    return replace(
        output,
        forecasts=series_ids.take(frame, kept),
        weights=series_ids.take(output.weights, kept),
        state=_with_trails(output.state, settlement),
    )

"""Choose the rows of a block's streams that the user gets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boats.frames import ragged
from boats.jobs.forecast import floor
from boats.jobs.forecast.mixing import Mixed
from boats.jobs.forecast.streams import SeriesRun, StreamBounds
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.frames import IssuedRows, select
from boats.native.compile import Floats, Integers


class _Chosen(NamedTuple):
    """An entry per chosen row."""

    row: Integers
    series: Integers
    time: Integers
    cutoff: Integers
    horizon: Integers
    floor: Floats


_NO_INTEGERS = np.empty(0, np.int64)
_NONE_CHOSEN = _Chosen(
    row=_NO_INTEGERS,
    series=_NO_INTEGERS,
    time=_NO_INTEGERS,
    cutoff=_NO_INTEGERS,
    horizon=_NO_INTEGERS,
    floor=np.empty(0),
)


def _choose(run: SeriesRun, bounds: StreamBounds, streams: slice, timeline: Timeline) -> _Chosen:
    """The last origin's rows and, in a backtest, every row whose outcome fell due in this run."""
    options = timeline.options
    length = len(run.state.y)
    ends = bounds.issue_until[streams]
    row = ends - 1
    horizon = bounds.horizon[streams]
    origin = np.full(options.h, length)
    if options.backtest:
        scored_counts = bounds.learn_until[streams] - bounds.learn_from[streams]
        scored = ragged.ranges(bounds.learn_from[streams], scored_counts)
        stream = ragged.owners(scored_counts)
        row = np.r_[scored, row]
        origin = np.r_[length + 1 - ends[stream] + scored, origin]
        horizon = np.r_[horizon[stream], horizon]
        order = np.lexsort((origin, origin + horizon))
        row = row[order]
        origin = origin[order]
        horizon = horizon[order]
    first_origin = int(origin.min())
    times = timeline.times(run.state, first_origin - 1, length + options.h)
    return _Chosen(
        row=row,
        series=np.full(len(row), run.number),
        time=times[origin - first_origin + horizon],
        cutoff=times[origin - first_origin],
        horizon=horizon,
        floor=floor.floors(run.state.y, options.allow_negative)[origin - 1],
    )


def issued_rows(runs: Sequence[SeriesRun], mixed: Mixed, timeline: Timeline) -> IssuedRows:
    h = timeline.options.h
    pieces = [
        _choose(run, mixed.bounds, slice(position * h, (position + 1) * h), timeline)
        for position, run in enumerate(runs)
        if run.forecasts.origins
    ]
    chosen = _Chosen(*map(np.concatenate, zip(_NONE_CHOSEN, *pieces, strict=True)))
    return IssuedRows(
        series=chosen.series,
        time=chosen.time,
        cutoff=chosen.cutoff if timeline.options.backtest else None,
        horizon=chosen.horizon,
        y=mixed.rows.y[chosen.row],
        x=mixed.rows.x[chosen.row],
        issued=select(mixed.issued, chosen.row),
        quantiles=None if mixed.quantiles is None else mixed.quantiles[chosen.row],
        floor=chosen.floor,
    )

"""Choose the rows of a block's streams that the user gets."""

import numpy as np

from boats.frames import ragged
from boats.jobs.forecast.intake.history import History
from boats.jobs.forecast.prepare import floor
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.weight.mixtures import Mixed
from boats.jobs.frames import IssuedRows, select
from boats.native.compile import Integers
from boats.stacked import Stacked


def _times(history: History, series: Integers, first_steps: Integers) -> Stacked[np.int64]:
    """For each series, the times from its first step here to the end of its forecast."""
    timeline = history.timeline
    stops = history.y.lengths[series] + timeline.options.h
    spans = zip(series.tolist(), first_steps.tolist(), stops.tolist(), strict=True)
    times = [timeline.times(history.series(number), first, stop) for number, first, stop in spans]
    return Stacked.of(times, np.empty(0, np.int64))


def issued_rows(history: History, prepared: Prepared, mixed: Mixed) -> IssuedRows:
    """The last origin's rows and, in a backtest, every row whose outcome fell due in this run."""
    options = history.timeline.options
    layout = mixed.layout
    stream = np.flatnonzero(layout.per_stream(layout.new))
    row = layout.issue_until[stream] - 1
    if options.backtest:
        counts = (layout.learn_until - layout.learn_from)[stream]
        row = np.r_[ragged.ranges(layout.learn_from[stream], counts), row]
        stream = np.r_[np.repeat(stream, counts), stream]
    series = layout.per_stream(layout.series)[stream]
    horizon = layout.horizon[stream]
    origin = prepared.plan.length[series] + 1 - layout.issue_until[stream] + row
    if options.backtest:
        order = np.lexsort((origin, origin + horizon, series))
        row, series, horizon, origin = row[order], series[order], horizon[order], origin[order]

    issuing, first_rows, place = np.unique(series, return_index=True, return_inverse=True)
    first_origins = np.minimum.reduceat(origin, first_rows)
    times = _times(history, issuing, first_origins - 1)
    cutoff = times.offsets[place] + origin - first_origins[place]
    return IssuedRows(
        series=series,
        time=times.values[cutoff + horizon],
        cutoff=times.values[cutoff] if options.backtest else None,
        horizon=horizon,
        y=mixed.rows.y[row],
        x=mixed.rows.x[row],
        issued=select(mixed.issued, row),
        quantiles=None if mixed.quantiles is None else mixed.quantiles[row],
        floor=floor.floors(origin, prepared.negative_from[series]),
    )

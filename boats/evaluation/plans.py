"""Regressors for the steps after a cutoff that have no row, such as shut days.

`forecast` drops its regressors from the first future step that lacks them. In an evaluation that
would score another model than the user's, and would tell it on which days nothing is sold.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, Frame
from boats.calendars.bins import Bins
from boats.engine import schedulers
from boats.engine.schedulers import Execution
from boats.evaluation.cutting import Cut
from boats.evaluation.histories import SavedHistories, rows_by_series
from boats.frames import ids as series_ids


def completed(
    frame: Frame,
    cut: Cut,
    histories: SavedHistories,
    exog: Sequence[ColumnName],
    h: int,
    execution: Execution,
) -> Frame:
    """The cut frame, where each such step has the regressors of its series' row before."""
    if isinstance(frame, pd.DataFrame):
        added = _absent_rows(_latest_rows(frame, cut), cut, histories, exog, h)
        return series_ids.stack([frame, added])
    import dask
    import dask.dataframe as dd

    tasks = [dask.delayed(_latest_rows)(partition, cut) for partition in frame.to_delayed()]
    with schedulers.connected(execution.scheduler) as scheduler:
        latest = series_ids.stack(schedulers.compute(tasks, scheduler, lambda: None))
    added = _absent_rows(latest, cut, histories, exog, h)
    return dd.concat([frame, dd.from_pandas(added, npartitions=1)]) if len(added) else frame


def _latest_rows(frame: pd.DataFrame, cut: Cut) -> pd.DataFrame:
    """Each series' last row up to the cutoff, and the rows after that."""
    ticks = cut.layout.clock.ticks(frame[cut.layout.time])
    series = series_ids.number(frame[list(cut.layout.ids)])
    known = np.where(ticks <= cut.known_until, ticks, np.iinfo(np.int64).min)
    return frame[ticks >= pd.Series(known).groupby(series).transform("max").to_numpy()]


def _absent_rows(
    latest: pd.DataFrame, cut: Cut, histories: SavedHistories, exog: Sequence[ColumnName], h: int
) -> pd.DataFrame:
    layout = cut.layout
    timeline = histories.timeline
    options = timeline.options
    ticks = layout.clock.ticks(latest[layout.time])
    bins = Bins(options.freq, layout.clock) if options.resample and options.freq else None
    sources = [np.empty(0, np.int64)]
    times = [np.empty(0, np.int64)]
    for position, rows in rows_by_series(histories.ids, latest).items():
        rows = rows[np.argsort(ticks[rows], kind="stable")]
        series = histories.series[position]
        (step,), _ = timeline.place(series, np.array([cut.known_until]))
        around = timeline.times(series, int(step) - 1, int(step) + h + 1)
        present = ticks[rows] if bins is None else bins.through(series.anchor).of(ticks[rows]).label
        absent = np.setdiff1d(around[around > cut.known_until][:h], present)
        before = np.searchsorted(ticks[rows], absent) - 1
        sources.append(rows[before[before >= 0]])
        times.append(absent[before >= 0])
    added = series_ids.take(latest[[*layout.ids, *exog]], np.concatenate(sources))
    added[layout.time] = layout.clock.values(np.concatenate(times))
    added[layout.target] = np.nan
    return added

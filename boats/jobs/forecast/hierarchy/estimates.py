"""Tell a total's true values from those that hold an estimate of a part."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.jobs.forecast.hierarchy.summing import season_of
from boats.jobs.forecast.levels import Hierarchy
from boats.jobs.forecast.timeline import Timeline
from boats.reconciliation import gaps
from boats.state.records import SeriesState


def as_gaps(
    hierarchy: Hierarchy, timeline: Timeline, ids: pd.DataFrame, series: Sequence[SeriesState]
) -> list[SeriesState]:
    """The series, with a gap in a total wherever it is partly estimated, so as not to be scored."""
    parts = np.flatnonzero(~hierarchy.is_total(ids))
    structure = hierarchy.above(series_ids.take(ids, parts))
    union, in_ids, in_structure = series_ids.align(ids, structure.ids)
    position = np.full(len(union), -1)
    position[in_ids] = np.arange(len(ids))
    known = [replace(one, y=one.y.copy()) for one in series]
    totals_of_parts = position[in_structure[structure.of_parts]].T
    for number, totals in zip(parts.tolist(), totals_of_parts, strict=True):
        part = series[number]
        is_estimated = gaps.is_estimated(part.y, season_of(timeline, part.calendar))
        if not is_estimated.any():
            continue
        times = timeline.times(part, 0, len(part.y))[is_estimated]
        for total in totals[totals >= 0]:
            known[total].y[timeline.place(known[total], times)[0]] = np.nan
    return known

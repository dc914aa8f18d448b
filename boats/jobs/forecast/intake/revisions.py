"""Tell whether new rows revise what a series was forecast from."""

import numpy as np

from boats.experts import kinds
from boats.native.compile import Floats
from boats.state.records import SeriesHistory, padded

NO_STEP = np.iinfo(np.int64).max


def _differs(before: Floats, after: Floats) -> bool:
    return not np.array_equal(before, after, equal_nan=True)


def other_columns(saved: SeriesHistory, series: SeriesHistory, rows: int) -> tuple[Floats, Floats]:
    """Their first rows, as they were and as they are."""
    shape = (rows, series.x.shape[1])
    return padded(saved.x, *shape), padded(series.x, *shape)


def is_revised(saved: SeriesHistory, series: SeriesHistory, h: int) -> bool:
    """Whether `series`, which is `saved` with new rows, changes what its last forecast read."""
    if _differs(saved.y, series.y[: len(saved.y)]):
        return True
    return series.x.size > 0 and _differs(*other_columns(saved, series, len(saved.y) + h))


def first_relabelled(saved: SeriesHistory, series: SeriesHistory, known: int) -> int:
    """The first of the `known` steps at which a label has come or changed, or `NO_STEP`."""
    if not series.x.size:
        return NO_STEP
    before, after = other_columns(saved, series, known)
    is_label = kinds.is_code(before) | kinds.is_code(after)
    steps = np.flatnonzero((is_label & (before != after)).any(axis=1))
    return int(steps[0]) if len(steps) else NO_STEP

"""Tell whether new rows revise what a series was forecast from, and how much that matters."""

from dataclasses import replace

import numpy as np

from boats.experts import kinds
from boats.jobs.forecast import history
from boats.native.compile import Floats
from boats.state.records import SeriesState, unfitted

_CONTEXT = 100  # the steps before a correction that show what is ordinary
_WILD = 3.0  # times the root mean square of a series' changes


def _differs(before: Floats, after: Floats) -> bool:
    return not np.array_equal(before, after, equal_nan=True)


def _other_columns(saved: SeriesState, series: SeriesState, h: int) -> tuple[Floats, Floats]:
    """The rows that the last forecast read, as they were and as they are."""
    shape = (len(saved.y) + h, series.x.shape[1])
    return history.padded(saved.x, *shape), history.padded(series.x, *shape)


def is_revised(saved: SeriesState, series: SeriesState, h: int) -> bool:
    """Whether `series`, which is `saved` with new rows, changes what its last forecast read."""
    if _differs(saved.y, series.y[: len(saved.y)]):
        return True
    return series.x.size > 0 and _differs(*_other_columns(saved, series, h))


def _changes(y: Floats, lag: int) -> Floats:
    changes = y[lag:] - y[:-lag]
    return changes[~np.isnan(changes)]


def _had_wild_value(before: Floats, after: Floats, seasons: tuple[int, ...]) -> bool:
    """Whether the correction takes a spike out of the history, or makes it another history."""
    is_changed = np.abs(after - before) > 0  # a late value spoilt no score
    if not is_changed.any():
        return False
    start = max(int(is_changed.argmax()) - _CONTEXT, 0)
    before = before[start:]
    after = np.where(np.isnan(before), np.nan, after[start:])
    lags = [lag for lag in (1, *seasons[:1]) if len(_changes(after, lag))]
    if not lags:
        return True
    lag = min(lags, key=lambda lag: np.mean(_changes(after, lag) ** 2))
    rough = _changes(before, lag) ** 2
    smooth = _changes(after, lag) ** 2
    had_spike = rough.sum() - smooth.sum() > 2 * _WILD**2 * smooth.mean()  # up, and down again
    is_mostly_moved = np.nanmedian((after - before) ** 2) > rough.mean()
    return bool(had_spike or is_mostly_moved)


def _had_wild_column(before: Floats, after: Floats) -> bool:
    """Whether a replaced number lay further outside its column's range than the range is wide."""
    low = np.fmin.reduce(after, axis=0)
    high = np.fmax.reduce(after, axis=0)
    excess = np.maximum(low - before, before - high)
    return bool(((excess > high - low) & ~kinds.is_code(before) & ~kinds.is_code(after)).any())


def spoilt_scores(
    saved: SeriesState, series: SeriesState, h: int, seasons: tuple[int, ...]
) -> bool:
    """Whether what was corrected was so wrong that the weights, intervals and risk are too."""
    known = min(len(saved.y), len(series.y))
    if _had_wild_value(saved.y[:known], series.y[:known], seasons):
        return True
    return series.x.size > 0 and _had_wild_column(*_other_columns(saved, series, h))


def unlearnt(series: SeriesState) -> SeriesState:
    """The history alone, from which no forecast has been issued."""
    return replace(
        series,
        first_origin=0,
        first_length=0,
        fitted_length=0,
        parameters=unfitted(),
        trail=None,
        latest=np.empty(0),
        is_replayed=True,
    )

"""Tell whether a correction was so large that what was learnt before it is spoilt."""

import numpy as np

from boats.experts import kinds
from boats.jobs.forecast.intake.revisions import other_columns
from boats.native.compile import Floats
from boats.state.records import SeriesHistory

_CONTEXT = 100  # the steps before a correction that show what is ordinary
_WILD = 3.0  # times the root mean square of a series' changes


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
    saved: SeriesHistory, series: SeriesHistory, h: int, seasons: tuple[int, ...]
) -> bool:
    """Whether what was corrected was so wrong that the weights, intervals and risk are too."""
    known = min(len(saved.y), len(series.y))
    if _had_wild_value(saved.y[:known], series.y[:known], seasons):
        return True
    return series.x.size > 0 and _had_wild_column(*other_columns(saved, series, len(saved.y) + h))

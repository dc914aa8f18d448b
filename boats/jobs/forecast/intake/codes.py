"""Point out a number that may stand for a missing value, such as -200. It stays as it is."""

from collections.abc import Sequence

import numpy as np

from boats.aliases import ColumnName
from boats.experts.kinds import is_code as is_label
from boats.native.compile import Floats
from boats.notes.intake import LikelyCode
from boats.state.records import TimedRows

_FEWEST_REPEATS = 3
_FEWEST_OTHERS = 10  # distinct values. Fewer do not show a range.
_FAR_IN_SPACINGS = 10


def likely_codes(
    rows: TimedRows, earlier_y: Floats, regressors: Sequence[ColumnName]
) -> list[LikelyCode]:
    """Among the new rows. The regressors are the first columns of `rows.x`."""
    notes = _in_column(rows.y, earlier_y, None)
    for name, column in zip(regressors, rows.x.T, strict=False):
        notes += _in_column(column[~is_label(column)], earlier_y[:0], str(name))
    return notes


def _in_column(new: Floats, earlier: Floats, name: str | None) -> list[LikelyCode]:
    if not len(new):
        return []
    values = np.concatenate([earlier, new])
    notes = []
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        is_extreme = values == extreme
        repeats = np.count_nonzero(is_extreme)
        if extreme == 0 or repeats < _FEWEST_REPEATS or not is_extreme[len(earlier) :].any():
            continue
        others = np.unique(values[~is_extreme & ~np.isnan(values)])
        if len(others) >= _FEWEST_OTHERS and _is_far(extreme, others):
            notes.append(LikelyCode(name, float(extreme), int(repeats)))
    return notes


def _is_far(value: float, others: Floats) -> bool:
    """Beyond the others by more than their range, or well below them where none is negative."""
    distance = np.abs(others - value).min()
    if value < 0 <= others[0] and distance > _FAR_IN_SPACINGS * np.median(np.diff(others)):
        return True
    return bool(distance > others[-1] - others[0])

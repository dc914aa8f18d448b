"""Rows that are events, such as receipts or readings: recognise repeats, and total them by step."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.aliases import ColumnName, Frame
from boats.experts.kinds import is_code
from boats.native.compile import Booleans, Floats, Integers
from boats.state.records import TimedRows

_RESENT_SHARE = 0.8


class Overlap(NamedTuple):
    """What new events mean for the earlier ones of their series."""

    replaced: Booleans  # for each earlier event
    changed: int = 0  # how many of those have not come again as they were
    is_doubtful: bool = False  # the repeats could as well be further events


def with_ones(frame: Frame, target: ColumnName, has_plans: bool) -> Frame:
    """Each row as one event. With `has_plans`, one with an empty target only brings regressors."""
    frame = frame.copy(deep=False)
    if has_plans and target in frame.columns:
        is_event = ~frame[target].isna()
        frame[target] = is_event.astype(float).where(is_event)
    else:
        frame[target] = 1.0
    return frame


def _are_distinct(times: Integers) -> bool:
    return bool((np.diff(times) > 0).all())


def _count_common(earlier: TimedRows, later: TimedRows) -> int:
    counts = [
        pd.DataFrame({"time": rows.time, "y": rows.y}).value_counts() for rows in (earlier, later)
    ]
    return int(np.minimum(*counts[0].align(counts[1], join="inner")).sum())


def overlap(earlier: TimedRows, later: TimedRows) -> Overlap:
    """Events have no ids, so a repeat is told by its time and value. Both sets have values only.

    Where no two events share a time, one replaces the event at its time. Otherwise the later
    events replace the stretch that they span if they repeat most of it, and else add to it.
    """
    if not len(later.time):
        return Overlap(np.zeros(len(earlier.time), bool))
    if _are_distinct(earlier.time) and _are_distinct(later.time):
        replaced = np.isin(earlier.time, later.time)
        again = later.y[np.isin(later.time, earlier.time)]
        return Overlap(replaced, changed=int((earlier.y[replaced] != again).sum()))
    spanned = (earlier.time >= later.time[0]) & (earlier.time <= later.time[-1])
    count = int(spanned.sum())
    common = _count_common(earlier.take(spanned), later) if count else 0
    if not count or common < _RESENT_SHARE * count:
        return Overlap(np.zeros(len(spanned), bool))
    is_one_time = len(np.unique(earlier.time[spanned])) == 1
    return Overlap(spanned, changed=count - common, is_doubtful=is_one_time)


def joined(*parts: TimedRows) -> TimedRows:
    """The rows in time order."""
    rows = TimedRows(*map(np.concatenate, zip(*parts, strict=True)))
    return rows.take(np.argsort(rows.time, kind="stable"))


def _combine(method: str, values: Floats, step: Integers, steps: int) -> Floats:
    """A value for each step, or NaN where it has none."""
    known = ~np.isnan(values)
    values = values[known]
    step = step[known]
    combined = np.full(steps, np.nan)
    if method == "last":
        is_last = np.diff(step, append=steps) > 0
        combined[step[is_last]] = values[is_last]
        return combined
    counts = np.bincount(step, minlength=steps)
    order = np.argsort(values)  # the order of the rows must not decide a sum's rounding
    totals = np.bincount(step[order], values[order], minlength=steps)
    np.divide(totals, counts if method == "mean" else 1, out=combined, where=counts > 0)
    return combined


def by_step(rows: TimedRows, labels: Integers, method: str, x_methods: list[str]) -> TimedRows:
    """A row for each step that has events. `labels` has each event's step."""
    times, step = np.unique(labels, return_inverse=True)
    x = np.empty((len(times), len(x_methods)))
    for column, x_method in enumerate(x_methods):
        values = rows.x[:, column]
        is_text = is_code(values).any()
        x[:, column] = _combine("last" if is_text else x_method, values, step, len(times))
    return TimedRows(times, _combine(method, rows.y, step, len(times)), x)

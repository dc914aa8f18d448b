"""The regressors of one series: their gaps, their labels, and a future that is not given."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from boats.aliases import ColumnName
from boats.errors import InputError
from boats.experts import kinds
from boats.experts.pool import wants_exog
from boats.experts.protocol import PoolMember, Retired
from boats.frames import labels
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Booleans, Floats
from boats.notes import regressors as said
from boats.notes.base import Note
from boats.state.records import SeriesHistory, padded


def _is_number(column: Floats) -> Booleans:
    """Zero does not count, since it may also stand among labels."""
    return (np.abs(column) > 0) & ~kinds.is_code(column)


def _without_gaps(exog: Floats) -> Floats:
    if np.isnan(exog).any():
        exog = pd.DataFrame(exog).ffill().bfill().fillna(0.0).to_numpy()
    return np.array(exog, order="C")


class Regressors:
    """Prepares regressors for a pool. `x` always has a row per value of the series, and h more."""

    def __init__(self, pool: Sequence[PoolMember], target: ColumnName, timeline: Timeline) -> None:
        self._target = target
        self._timeline = timeline
        self._names = timeline.options.exog
        self._h = timeline.options.h
        self._can_do_without = any(
            not wants_exog(expert) and not isinstance(expert, Retired) for expert in pool
        )

    def prepare(self, series: SeriesHistory, x: Floats, known: int, notes: list[Note]) -> Floats:
        """The regressors without gaps. Earlier runs had `known` values of the series."""
        exog = self._given(series, x)
        self._check_labels(series, exog, notes)
        missing = np.isnan(exog)
        if missing.any():
            self._note_missing(series, exog, known, notes)
        return _without_gaps(exog)

    def past(self, series: SeriesHistory) -> Floats:
        """The regressors without gaps, with a row for each value of the series."""
        x = padded(series.x, len(series.y), series.x.shape[1])
        return _without_gaps(self._given(series, x))

    def unknown(self, series: SeriesHistory, x: Floats, start: int) -> Booleans:
        """[origins, h]: where an expert that uses the regressors would have to guess them.

        That is until a regressor's first value, whose fill comes from the future, and from the
        first future step that lacks one. The rule does not judge an expert that sleeps.
        """
        length = len(series.y)
        has_value = ~np.isnan(x[:, : len(self._names)])
        has_begun = np.asarray(np.logical_or.accumulate(has_value).all(axis=1))
        is_future = np.arange(len(x)) >= length
        is_empty = np.isnan(self._given(series, x)).any(axis=1)
        unplanned = np.logical_or.accumulate(is_future & is_empty)
        has_not_begun = ~has_begun[start - 1 : length, None]
        return sliding_window_view(unplanned[start:], self._h) | has_not_begun

    def _given(self, series: SeriesHistory, x: Floats) -> Floats:
        """Among labels, an empty cell is a kind of its own, such as a day without an offer.

        In the future that holds only if the past has such cells too, and only where there is a row.
        """
        exog = x[:, : len(self._names)].copy()
        length = len(series.y)
        for position in np.flatnonzero(kinds.is_code(exog).any(axis=0)):
            column = exog[:, position]
            if _is_number(column).any():
                column[column == labels.NONE] = np.nan
                continue
            is_usual = np.isnan(column[:length][~np.isnan(series.y)]).any()
            rows = column[: max(len(series.x), length) if is_usual else length]
            rows[np.isnan(rows)] = 0.0
        return exog

    def _check_labels(self, series: SeriesHistory, exog: Floats, notes: list[Note]) -> None:
        length = len(series.y)
        is_label = kinds.is_code(exog)
        for position in np.flatnonzero(is_label.any(axis=0)):
            name = self._names[position]
            column = exog[:, position]
            is_number = _is_number(column)
            if is_number.any():
                raise InputError(
                    f"the regressor {name!r} must hold numbers or labels, but has a number at "
                    f"{self._timeline.show(series, is_number.argmax())} and text at "
                    f"{self._timeline.show(series, is_label[:, position].argmax())}"
                )
            seen = np.unique(column[:length])
            is_new = ~np.isin(column, seen) & ~np.isnan(column)
            if is_new.any():
                notes.append(said.NewKind(name, self._timeline.show(series, is_new.argmax())))
            if len(seen) > kinds.MOST_KINDS:
                notes.append(said.ManyKinds(name, len(seen), kinds.MOST_KINDS))

    def _note_missing(
        self, series: SeriesHistory, exog: Floats, known: int, notes: list[Note]
    ) -> None:
        length = len(series.y)
        missing = np.isnan(exog)
        if missing[length:].any():
            step, column = np.argwhere(missing[length:])[0]
            time = self._timeline.show(series, length + step)
            note = said.MissingPlan(self._names[column], time, self._h, self._target)
            if not self._can_do_without:
                raise InputError(note.cause)
            notes.append(note)
        has_value = ~np.isnan(series.y[known:])
        counts = missing[known:length][has_value].sum(axis=0)
        options = self._timeline.options
        for column in np.flatnonzero(counts):
            notes.append(
                said.EmptyRegressor(
                    self._names[column],
                    int(counts[column]),
                    self._target,
                    rows_are_summed=options.adds_events,
                    zeros_are_implied=options.implies_zeros,
                )
            )

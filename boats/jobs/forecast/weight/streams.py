"""Lay a block's forecasts out for the learners: a stream for each series and horizon.

A series' streams are equally long. Each holds a place for the forecasts that earlier runs may
have left pending, and then a row for each new origin.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boats.frames import ragged
from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare import floor
from boats.jobs.forecast.prepare.prepared import Prepared
from boats.jobs.forecast.setup import ForecastSetup
from boats.native.compile import Booleans, Floats, Integers, kernel
from boats.rules.learner import Rows, make_spans


@dataclass(frozen=True)
class StreamLayout:
    """Where the rows of some series lie. The first three have an entry for each of them."""

    series: Integers  # its number in the block
    earlier: Integers  # how many origins earlier runs issued
    new: Integers
    h: int

    def per_stream(self, of_series: Integers) -> Integers:
        return np.repeat(of_series, self.h)

    @cached_property
    def horizon(self) -> Integers:
        return np.tile(np.arange(1, self.h + 1), len(self.series))

    @cached_property
    def issue_until(self) -> Integers:
        return np.cumsum(self.per_stream(np.minimum(self.earlier, self.h) + self.new))

    @cached_property
    def issue_from(self) -> Integers:
        """The first new row."""
        return self.issue_until - self.per_stream(self.new)

    @cached_property
    def learn_from(self) -> Integers:
        """The first pending row."""
        return self.issue_from - np.minimum(self.horizon, self.per_stream(self.earlier))

    @cached_property
    def learn_until(self) -> Integers:
        """The first row that stays pending."""
        return self.issue_until - np.minimum(self.horizon, self.per_stream(self.earlier + self.new))

    @property
    def spans(self) -> Integers:
        return make_spans(
            learn_from=self.learn_from,
            issue_from=self.issue_from,
            learn_until=self.learn_until,
            issue_until=self.issue_until,
        )

    @property
    def total(self) -> int:
        return int(self.issue_until[-1]) if len(self.series) else 0

    @cached_property
    def new_rows(self) -> Integers:
        """[new origins, h]"""
        first_rows = np.repeat(self.issue_from.reshape(-1, self.h), self.new, axis=0)
        return first_rows + ragged.ranges(np.zeros_like(self.new), self.new)[:, None]

    def floors(self, prepared: Prepared) -> Floats:
        """The lowest forecast from each new origin."""
        origins = ragged.ranges(prepared.plan.start[self.series], self.new)
        return floor.floors(origins, np.repeat(prepared.negative_from[self.series], self.new))

    def origins_in(self, prepared: Prepared) -> Integers:
        """The place of each new origin among the plan's."""
        return ragged.ranges(prepared.plan.offsets[self.series], self.new)


@kernel
def _lay(values: Floats, origins: Integers, rows: Integers, out: Floats) -> None:
    """Copy values [columns, origins, h] into their rows of `out` [rows, columns]."""
    for place in range(len(origins)):
        for step in range(rows.shape[1]):
            for column in range(len(values)):
                out[rows[place, step], column] = values[column, origins[place], step]


def as_rows(values: Floats, layout: StreamLayout, prepared: Prepared) -> Floats:
    """[rows, columns], from values [columns, the plan's origins, h]. Only new rows are set."""
    rows = np.empty((layout.total, len(values)))
    _lay(values, layout.origins_in(prepared), layout.new_rows, rows)
    return rows


@kernel
def _set_outcomes(
    outcomes: Floats,
    outcomes_until: Integers,
    teaching_horizon: Integers,
    origins_until: Integers,
    issue_until: Integers,
    counts: Integers,
    new: Integers,
    is_cumulative: bool,
    y: Floats,
    teaches: Booleans,
) -> None:
    """`counts` has the origins in each series' streams, and `new` those that this run adds."""
    h = issue_until.shape[1]
    for series in range(len(counts)):
        for age in range(1, counts[series]):  # of the origin, counted back from the last
            outcome = 0.0
            for step in range(min(h, age)):
                value = outcomes[outcomes_until[series] - age + step]
                outcome = outcome + value if is_cumulative and step else value
                row = issue_until[series, step] - 1 - age
                y[row] = outcome
                if age - step <= new[series]:  # or else an earlier run has learnt it
                    teaches[row] = step < teaching_horizon[origins_until[series] - age + step]


def _outcomes(
    layout: StreamLayout, prepared: Prepared, is_cumulative: bool
) -> tuple[Floats, Booleans]:
    """What each row is about, if that is known, and whether the row learns from it."""
    y = np.full(layout.total, np.nan)
    teaches = np.ones(layout.total, bool)
    counts = np.where(layout.new > 0, np.minimum(layout.earlier, layout.h) + layout.new, 0)
    _set_outcomes(
        prepared.outcomes.values,
        prepared.outcomes.offsets[layout.series + 1],
        prepared.teaching_horizon,
        prepared.plan.offsets[layout.series + 1],
        layout.issue_until.reshape(-1, layout.h),
        counts,
        layout.new,
        is_cumulative,
        y,
        teaches,
    )
    return y, teaches[:0] if teaches.all() else teaches


def stream_rows(
    job: ForecastSetup, layout: StreamLayout, prepared: Prepared, forecasts: ExpertForecasts
) -> Rows:
    is_cumulative = job.options.cumulative
    origins = layout.origins_in(prepared)
    y, teaches = _outcomes(layout, prepared, is_cumulative)
    rows = Rows(y, as_rows(forecasts.points, layout, prepared), teaches=teaches)
    if job.needs_typical_errors:
        errors = prepared.typical_errors[origins]
        rows = rows._replace(typical_error=np.zeros(layout.total))
        rows.typical_error[layout.new_rows] = (
            np.sqrt((errors**2).cumsum(axis=1)) if is_cumulative else errors
        )
    # A convex rule's forecast lies among those of its experts, which have been floored.
    if not job.rule.convex or job.quantiles:
        rows = rows._replace(floor=np.zeros(layout.total))
        rows.floor[layout.new_rows] = layout.floors(prepared)[:, None]
    is_shut = prepared.is_shut[origins]
    if is_shut.any():
        rows = rows._replace(certain=np.zeros(layout.total, bool))
        rows.certain[layout.new_rows] = (
            np.logical_and.accumulate(is_shut, axis=1) if is_cumulative else is_shut
        )
    return rows

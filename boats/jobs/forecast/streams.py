"""Lay a block's forecasts out for the learner: a stream for each series and horizon.

A series' streams are equally long. Each holds a place for the forecasts that earlier runs may
have left pending, and then a row for each new origin.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boats.frames import ragged
from boats.jobs.forecast import cumulative, floor
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.windows import ExpertForecasts
from boats.native.compile import Booleans, Floats, Integers
from boats.rules.learner import Rows, make_spans
from boats.state.records import SeriesState


@dataclass
class SeriesRun:
    """One series after its experts have run."""

    number: int  # among the block's ids
    state: SeriesState
    earlier_origins: int  # issued by earlier runs
    forecasts: ExpertForecasts
    is_resumed: bool = True  # and not in the backtest of a first run


@dataclass
class StreamBounds:
    """For each stream, where the parts of its rows lie."""

    horizon: Integers
    learn_from: Integers  # the first pending row
    issue_from: Integers  # the first new row
    learn_until: Integers  # the first row that stays pending
    issue_until: Integers

    @property
    def spans(self) -> Integers:
        return make_spans(
            learn_from=self.learn_from,
            issue_from=self.issue_from,
            learn_until=self.learn_until,
            issue_until=self.issue_until,
        )


def _stream_length(run: SeriesRun, h: int) -> int:
    return min(run.earlier_origins, h) + run.forecasts.origins


def stream_bounds(runs: Sequence[SeriesRun], h: int) -> StreamBounds:
    def per_stream(values: list[int]) -> Integers:
        return np.repeat(np.array(values, np.int64), h)

    horizon = np.tile(np.arange(1, h + 1), len(runs))
    earlier = per_stream([run.earlier_origins for run in runs])
    new = per_stream([run.forecasts.origins for run in runs])
    ends = ragged.offsets(per_stream([_stream_length(run, h) for run in runs]))[1:]
    return StreamBounds(
        horizon=horizon,
        learn_from=ends - new - np.minimum(horizon, earlier),
        issue_from=ends - new,
        learn_until=ends - np.minimum(horizon, earlier + new),
        issue_until=ends,
    )


def stream_rows(runs: Sequence[SeriesRun], job: ForecastSetup) -> Rows:
    options = job.options
    experts = len(job.names)
    # A convex rule's forecast lies among those of its experts, which have been floored.
    needs_floor = not job.rule.convex or bool(job.quantiles)
    h = options.h
    lengths = [_stream_length(run, h) for run in runs]
    total = h * sum(lengths)
    y = np.full(total, np.nan)
    x = np.empty((total, experts))
    typical_error = np.zeros(total if options.level or job.quantiles else 0)
    lowest = np.zeros(total if needs_floor else 0)
    is_any_withheld = any(run.forecasts.teaching_horizon is not None for run in runs)
    is_any_shut = any(run.forecasts.shut is not None for run in runs)
    teaches = np.ones(total if is_any_withheld else 0, bool)
    shut = np.zeros(total if is_any_shut else 0, bool)
    start = 0
    for run, length in zip(runs, lengths, strict=True):
        rows = slice(start, start + h * length)
        start = rows.stop
        new = run.forecasts.origins
        if not new:
            continue
        if options.cumulative:
            history = cumulative.countable(run.state.y, run.forecasts)
            y[rows] = _outcomes(history, length, h).cumsum(axis=0).ravel()
        else:
            y[rows] = _outcomes(run.state.y, length, h).ravel()
        x[rows].reshape(h, length, experts)[:, -new:] = run.forecasts.values
        if run.forecasts.typical_errors is not None:
            typical_error[rows].reshape(h, length)[:, -new:] = run.forecasts.typical_errors
        if run.forecasts.teaching_horizon is not None:
            teaches[rows] = _teaches(run.forecasts.teaching_horizon, length, h).ravel()
        if run.forecasts.shut is not None:
            shut[rows].reshape(h, length)[:, -new:] = run.forecasts.shut
        if needs_floor:
            floors = floor.floors(run.state.y, options.allow_negative)
            lowest[rows].reshape(h, length)[:, -new:] = floors[-new:]
    return Rows(y, x, typical_error=typical_error, floor=lowest, teaches=teaches, certain=shut)


def _teaches(teaching_horizon: Integers, origins: int, h: int) -> Booleans:
    """[h, origins]: whether each forecast from the last origins learns from its outcome."""
    by_origin = np.zeros(origins + h, np.int64)
    by_origin[origins - len(teaching_horizon) : origins] = teaching_horizon
    horizon = np.arange(1, h + 1)[:, None]
    return horizon <= by_origin[horizon + np.arange(origins)]


def _outcomes(history: Floats, origins: int, h: int) -> Floats:
    """[h, origins]: the value that each forecast from the last origins is about, if known."""
    after_first_origin = history[len(history) + 1 - origins :]
    values = np.concatenate([after_first_origin, np.full(h, np.nan)])
    return values[np.arange(h)[:, None] + np.arange(origins)]

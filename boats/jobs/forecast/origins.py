"""The experts' forecasts for one series, from each origin that a run adds."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boats.aliases import ColumnName
from boats.experts import guards, parameters, schedule
from boats.experts.protocol import Column, PoolMember
from boats.experts.runner import History, Note, Runner
from boats.jobs.forecast import floor, local_hours, windows
from boats.jobs.forecast.calendar_effects import CalendarEffects
from boats.jobs.forecast.history import padded
from boats.jobs.forecast.regressors import Regressors
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats
from boats.risk.naive_errors import typical_errors
from boats.state.records import SeriesState


@dataclass
class ExpertForecasts:
    """What the experts say from some origins of one series, the latest origin last."""

    values: Floats  # [h, origins, experts]
    typical_errors: Floats | None = None  # [h, origins], which steady the intervals

    @property
    def origins(self) -> int:
        return self.values.shape[1]


class Forecaster:
    """Runs a pool on the series of one block."""

    def __init__(
        self,
        pool: Sequence[PoolMember],
        columns: Sequence[ColumnName],
        target: ColumnName,
        timeline: Timeline,
    ) -> None:
        self._pool = pool
        self._columns = columns
        self._regressors = Regressors(pool, target, timeline)
        self._timeline = timeline
        self._options = timeline.options
        self._runner = Runner(pool, self._options.h, self._options.allow_negative)

    def nothing(self) -> ExpertForecasts:
        return ExpertForecasts(np.empty((self._options.h, 0, len(self._pool))))

    def forecast(
        self, series: SeriesState, known: int, is_update: bool, notes: list[Note]
    ) -> ExpertForecasts:
        """The forecasts from each origin after the `known` values that earlier runs had."""
        options = self._options
        seasons = self._timeline.seasons(series.calendar)
        season = seasons[0] if seasons else 1
        y = guards.filled(series.y, season)
        x = padded(series.x, len(y) + options.h, len(self._columns))
        if not known:
            series.first_origin = 1
            series.fitted_length = 1
            if not is_update:
                series.first_origin = schedule.first_origin(len(y), seasons, options.h)
        is_resumed = known > 0 or is_update
        start = known + 1 if is_resumed else series.first_origin
        exog = self._regressors.prepare(series, x, known, notes) if options.exog else None

        values = self._run(series, History(series.y, seasons, exog), start, is_resumed, notes)
        if options.exog:
            self._regressors.hide_unknown(values, series, x, start)
        if self._columns:
            self._add_ready_made(values, x, start)
        lowest = floor.floors(y, options.allow_negative)[start - 1 :]
        np.maximum(values, lowest[:, None], out=values)
        if not options.level:
            return ExpertForecasts(values)
        return ExpertForecasts(values, typical_errors(y, start, options.h, season))

    def _run(
        self, series: SeriesState, past: History, start: int, is_resumed: bool, notes: list[Note]
    ) -> Floats:
        """Fit and run the experts, by the local clock where it changes."""
        h = self._options.h
        local = local_hours.find(self._timeline, series, h)
        if local is None:
            return self._fit_and_run(self._runner, series, past, start, is_resumed, notes)
        runner = Runner(self._pool, h + local.spare, self._options.allow_negative)
        y = local.history(series.y)
        exog = None if past.exog is None else local.regressors(past.exog, len(y) + runner.h)
        local_past = History(y, past.seasons, exog)
        local_start = int(local.lengths[start])
        values = self._fit_and_run(runner, series, local_past, local_start, is_resumed, notes)
        return local.elapsed(values, start, h)

    def _fit_and_run(
        self,
        runner: Runner,
        series: SeriesState,
        past: History,
        start: int,
        is_resumed: bool,
        notes: list[Note],
    ) -> Floats:
        if is_resumed:  # this schedule does not depend on how the rows were split into updates
            refits = schedule.refits(series.fitted_length, past, self._options.refit_every)
            fits = [series.fitted_length, *refits]
        else:
            fits = sorted({start, *schedule.first_effects(start, past), len(past.y)})
        saved = parameters.unpack(series.parameters, len(self._pool))
        latest = saved.copy()
        by_local_clock = runner is not self._runner
        features = self._timeline.features(series, len(past.y) + runner.h, by_local_clock)
        plain_length = fits[0] if parameters.is_plain_fit(series.parameters) else 0
        effects = CalendarEffects(features, past.exog, plain_length)
        values, found = windows.run(runner, past, start, fits, latest, effects)
        series.fitted_length = fits[-1]
        if any(map(operator.is_not, latest, saved)):
            series.parameters = parameters.pack(latest, effects.in_last_fit)
        notes += found
        return values

    def _add_ready_made(self, values: Floats, x: Floats, start: int) -> None:
        for position, expert in enumerate(self._pool):
            if isinstance(expert, Column):
                column = x[start:, self._columns.index(expert.name)]
                values[:, :, position] = sliding_window_view(column, self._options.h).T

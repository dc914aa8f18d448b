"""The experts' forecasts for one series, from each origin that a run adds."""

import operator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boats.cleaning import cycles, zeros
from boats.cleaning import shut as shut_times
from boats.cleaning.shut import Shut
from boats.experts import offers, parameters, schedule
from boats.experts.across_protocol import PanelSeries
from boats.experts.protocol import Column
from boats.experts.runner import History, Note, Runner
from boats.jobs.forecast import findings, floor, history, holiday_notes, local_hours
from boats.jobs.forecast.calendar_effects import CalendarEffects
from boats.jobs.forecast.local_hours import LocalHours
from boats.jobs.forecast.panel_forecasts import BuiltInForecaster, CustomForecasts
from boats.jobs.forecast.regressors import Regressors
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.forecast.windows import ExpertForecasts, Fit, Plan, RunAcross, Windows
from boats.native.compile import Floats, Integers
from boats.state.panel_fits import PanelFits
from boats.state.records import SeriesState, unfitted


class Request(NamedTuple):
    """The origins of one series to forecast from: `start`, up to its end."""

    series: SeriesState
    known: int  # how many values earlier runs had
    start: int
    is_resumed: bool
    x: Floats  # h rows longer than the history
    exog: Floats | None  # the regressors among them, without gaps


class Forecaster:
    """Runs a pool on the series of one block."""

    def __init__(self, job: ForecastSetup, timeline: Timeline, panel_fits: PanelFits) -> None:
        self._job = job
        self._pool = job.pool
        self._columns = job.columns
        self._regressors = Regressors(job.pool, job.layout.target, timeline)
        self._timeline = timeline
        self._panel_fits = panel_fits
        self._options = job.options
        self._probabilities = job.quantiles
        self._offering = job.offering_positions
        is_asked = len(job.quantiles) > 0 and len(self._offering) > 0
        self._request = offers.Request(job.quantiles, self._offering) if is_asked else None
        self._runner = self._runner_to(self._options.h)

    def _runner_to(self, h: int) -> Runner:
        return Runner(self._pool, h, self._options.allow_negative, self._request)

    def nothing(self) -> ExpertForecasts:
        return ExpertForecasts(np.empty((self._options.h, 0, len(self._pool))))

    def request(
        self, series: SeriesState, known: int, is_update: bool, notes: list[Note]
    ) -> Request:
        """Ask for each origin after the `known` values that earlier runs had."""
        options = self._options
        seasons = self._timeline.seasons(series.calendar)
        y = series.y
        x = history.padded(series.x, len(y) + options.h, len(self._columns))
        if not known:
            series.first_origin = 1
            series.fitted_length = 1
            series.first_length = 1 if is_update else len(y)
            if not is_update:
                series.first_origin = self._job.first_origin(len(y), seasons)
        is_resumed = known > 0 or is_update
        start = known + 1 if is_resumed else series.first_origin
        exog = self._regressors.prepare(series, x, known, notes) if options.exog else None
        return Request(series, known, start, is_resumed, x, exog)

    def last_origin(self, series: SeriesState, notes: list[Note]) -> Request:
        """Ask once more for the origin that an earlier run ended with."""
        length = len(series.y)
        return self.request(series, length, True, notes)._replace(start=length)

    def replay(self, series: SeriesState, known: int, notes: list[Note]) -> Request:
        """Ask for all of the series' origins again, with the fits that earlier runs made."""
        request = self.request(series, known, True, notes)
        most_origins = schedule.MOST_CELLS // self._options.h
        start = max(series.first_origin, len(series.y) + 1 - most_origins)
        series.first_origin = start
        series.first_length = min(max(series.first_length, start), len(series.y))
        series.fitted_length = start
        series.parameters = unfitted()
        series.is_replayed = True
        return request._replace(start=start, is_resumed=start == 1)

    def forecast(
        self, request: Request, custom: CustomForecasts | None, notes: list[Note]
    ) -> ExpertForecasts:
        options = self._options
        series, known, start, is_resumed, x, exog = request
        y = series.y
        past = History(y, self._timeline.seasons(series.calendar), exog)
        forecasts = self._run(series, past, known, start, is_resumed, notes)
        values = forecasts.values
        for position, message in self._panel_fits.failures.items():
            notes.append(Note(self._pool[position].name, "failed", message))
        if custom is not None:
            notes += custom.notes
            self._add_custom(forecasts, custom)
        if options.exog:
            self._regressors.hide_unknown(values, series, x, start)
        if self._columns:
            self._add_ready_made(values, x, start)
        lowest = floor.floors(y, options.allow_negative)[start - 1 :]
        np.maximum(values, lowest[:, None], out=values)
        if forecasts.shut is not None:
            values[forecasts.shut[:, :, None] & ~np.isnan(values)] = 0.0
        if forecasts.offered is not None:
            offers.follow_points(forecasts.offered, self._offering, values, forecasts.shut)
        return forecasts

    def _run(
        self,
        series: SeriesState,
        past: History,
        known: int,
        start: int,
        is_resumed: bool,
        notes: list[Note],
    ) -> ExpertForecasts:
        """Fit and run the experts, by the local clock where it changes."""
        timeline = self._timeline
        h = self._options.h
        local = local_hours.find(timeline, series, h)
        runner = self._runner
        plan = Plan(known, start, fits=[])
        if local is not None:
            runner = self._runner_to(h + local.spare)
            y = local.history(series.y)
            exog = None if past.exog is None else local.regressors(past.exog, len(y) + runner.h)
            past = History(y, past.seasons, exog)
            plan = Plan(int(local.lengths[known]), int(local.lengths[start]), fits=[])
        shut = shut_times.find(past.y, past.seasons)
        first_length = series.first_length
        if local is not None:
            first_length = int(local.lengths[min(first_length, len(series.y))])
        self._schedule(plan, series, past, shut, None if is_resumed else first_length)

        saved = parameters.unpack(series.parameters, len(self._pool))
        fit = Fit(saved.copy(), parameters.checksum(series.parameters))
        windows = Windows(runner, past, shut, plan, fit, self._across(series, past, local))
        features = timeline.features(series, len(past.y) + runner.h, local is not None)
        notes += holiday_notes.on_holidays(timeline, series, known, features is not None)
        plain_length = plan.fits[0] if parameters.is_plain_fit(series.parameters) else 0
        effects = CalendarEffects(features, past.exog, plain_length)
        forecasts, found = windows.run(
            effects, with_errors=bool(self._options.level or self._probabilities)
        )
        series.fitted_length = plan.fits[-1]
        if any(map(operator.is_not, fit.parameters, saved)):
            series.parameters = parameters.pack(fit.parameters, effects.in_last_fit, fit.checksum)

        def times(steps: Integers) -> Integers:
            real_steps = steps if local is None else local.real_steps(steps)
            return series.calendar.times(timeline.clock, series.anchor, real_steps)

        def show(step: int) -> str:
            return timeline.clock.show(times(np.array([step]))[0])

        is_gap = np.isnan(series.y[known:])
        if shut is not None:
            is_shut = shut.past(len(past.y))
            forecasts.shut_before = (
                is_shut if local is None else is_shut[local.place[: len(series.y)]]
            )
            is_gap &= ~forecasts.shut_before[known:]
            notes += findings.on_shut_times(shut, plan.known, timeline.clock, times)
        notes += history.notes_on_gaps(timeline, series, known, is_gap)
        has_stopped = any(note.kind == "stopped" for note in found)
        notes += found + findings.on_findings(windows.new_findings(), show, has_stopped)
        return forecasts if local is None else _in_real_steps(forecasts, local, start, h)

    def _across(
        self, series: SeriesState, past: History, local: LocalHours | None
    ) -> RunAcross | None:
        fits = self._panel_fits
        if not fits.fits or past.seasons != fits.seasons:
            return None
        length = len(past.y)
        steps = length + self._options.h + (0 if local is None else local.spare)
        times, holidays = self._timeline.dates(series, steps, local is not None)
        exog = np.empty((steps, 0)) if past.exog is None else past.exog
        calendar = PanelSeries(
            past.y, ~np.isnan(past.y), past.seasons, times, holidays, exog, length
        )
        last_times = self._timeline.times(series, 0, len(series.y))
        if local is not None:
            last_times = last_times[local.real_steps(np.arange(length))]
        return BuiltInForecaster(self._job, fits, calendar, last_times).run

    def _add_custom(self, forecasts: ExpertForecasts, custom: CustomForecasts) -> None:
        for position, values in custom.values.items():
            forecasts.values[:, :, position] = values
        for position, quantiles in custom.quantiles.items():
            assert forecasts.offered is not None
            forecasts.offered[:, :, self._offering.index(position)] = quantiles

    def _schedule(
        self,
        plan: Plan,
        series: SeriesState,
        past: History,
        shut: Shut | None,
        first_length: int | None,
    ) -> None:
        """Add the fits to the plan. Some events, such as a launch, call for one more.

        `first_length` is the length that a first run had, if the plan goes back to that run.
        """
        every = self._options.refit_every
        events = zeros.fits_after_launch(past.y, past.seasons)
        launch = int((np.abs(past.y) > 0).argmax()) if events else 0
        if shut is not None:  # the hours of one night share a fit
            cycle = 1 if cycles.has_long_steps(past.seasons) else cycles.short(past.seasons)
            events += (-(-shut.changes() // cycle) * cycle).tolist()
        if first_length is None:  # this does not depend on how the rows were split into updates
            refits = schedule.refits(series.fitted_length, past, every, events)
            plan.fits = [series.fitted_length, *refits]
            return
        length = first_length
        later_fits = schedule.refits(length, past, every, events)
        if 0 < launch < length:  # the rule starts to learn where it would have without the zeros
            plan.teach_from = launch + schedule.first_origin(length - launch, past.seasons, 1)
            if zeros.launch(past.y[: plan.teach_from]):
                events.append(plan.teach_from)
        events = [*events, *schedule.first_effects(plan.start, past)]
        events = [event for event in events if plan.start < event < length]
        plan.fits = [*sorted({plan.start, *events, length}), *later_fits]

    def _add_ready_made(self, values: Floats, x: Floats, start: int) -> None:
        for position, expert in enumerate(self._pool):
            if isinstance(expert, Column):
                column = x[start:, self._columns.index(expert.name)]
                values[:, :, position] = sliding_window_view(column, self._options.h).T


def _in_real_steps(
    forecasts: ExpertForecasts, local: LocalHours, start: int, h: int
) -> ExpertForecasts:
    steps, origins = local.elapsed(start, h)
    real = ExpertForecasts(forecasts.values[steps, origins], shut_before=forecasts.shut_before)
    if forecasts.typical_errors is not None:
        real.typical_errors = forecasts.typical_errors[steps, origins]
    if forecasts.shut is not None:
        real.shut = forecasts.shut[steps, origins]
    if forecasts.teaching_horizon is not None:
        real.teaching_horizon = forecasts.teaching_horizon[origins]
    if forecasts.offered is not None:
        real.offered = forecasts.offered[steps, origins]
    return real

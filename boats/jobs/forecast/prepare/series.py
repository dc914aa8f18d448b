"""Prepare one series for the origins that its plan has."""

from typing import NamedTuple

import numpy as np

from boats.cleaning import cycles
from boats.cleaning.limits import NO_LIMITS, STOPPED_FOR, limits_by_origin
from boats.cleaning.shut import with_zeros
from boats.experts.asking.contract import Reads
from boats.experts.asking.windows import Dates, Surroundings, Window
from boats.jobs.forecast.prepare import findings, local_hours, windows
from boats.jobs.forecast.prepare.diagnosis import Observed
from boats.jobs.forecast.prepare.fits import schedule_fits
from boats.jobs.forecast.prepare.local_hours import LocalHours
from boats.jobs.forecast.prepare.plan import SeriesPlan
from boats.jobs.forecast.prepare.prepared import RealSteps
from boats.jobs.forecast.prepare.regressors import Regressors
from boats.jobs.forecast.prepare.windows import CleanedWindow
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Booleans, Floats, Integers
from boats.notes.base import Note
from boats.risk.naive_errors import typical_errors
from boats.state.records import SeriesHistory, padded


class Shown(NamedTuple):
    """One series' share of a `Reading`."""

    surroundings: Surroundings
    windows: list[Window]
    limits: Floats


NOT_SHOWN = Shown(Surroundings(seasons=(), ahead=0), [], NO_LIMITS)


class PreparedSeries(NamedTuple):
    """See `Prepared`."""

    plan: SeriesPlan
    shown: dict[Reads, Shown]
    cleaned: list[CleanedWindow]
    real_steps: RealSteps | None
    outcomes: Floats
    ordinary: list[Floats]  # for each cleaned window
    window_of_origin: Integers
    is_shut: Booleans
    lacks_regressors: Booleans
    typical_errors: Floats
    teaching_horizon: Integers


class Preparer:
    """Prepares the series of one block."""

    def __init__(self, job: ForecastSetup, timeline: Timeline) -> None:
        self._job = job
        self._timeline = timeline
        self._h = job.options.h
        self._regressors = Regressors(job.pool, job.layout.target, timeline)
        self._reads = {traits.reads for traits in job.traits}
        self._needs_dates = {traits.reads for traits in job.traits if traits.learns_across}

    def prepare(
        self, number: int, series: SeriesHistory, plan: SeriesPlan, notes: list[Note]
    ) -> PreparedSeries:
        options = self._job.options
        h = self._h
        x = padded(series.x, plan.length + h, len(self._job.columns))
        exog = self._regressors.prepare(series, x, plan.known, notes) if options.exog else None

        local = local_hours.find(self._timeline, series, h)
        ahead = h if local is None else h + local.spare
        observed = self._observed(series, exog, local, ahead)
        local_plan = plan if local is None else _by_local_clock(plan, local)
        fits = schedule_fits(observed, local_plan, options.refit_every)
        cleaned = windows.cleaned_windows(number, observed, local_plan, fits)
        real = windows.real_values(observed, fits.lengths[-1], len(observed.y))
        limits = limits_by_origin(real, local_plan.start, ahead)

        surroundings = Surroundings(observed.seasons, ahead, observed.exog)
        if Reads.CLEANED in self._needs_dates:
            surroundings = surroundings._replace(dates=self._dates(series, local))
        shown = {
            Reads.CLEANED: Shown(surroundings, [one.window for one in cleaned.windows], limits)
        }
        if Reads.RAW in self._reads:
            raw_windows = [windows.raw_window(one.window, observed) for one in cleaned.windows]
            shown[Reads.RAW] = Shown(surroundings, raw_windows, limits)
        if Reads.REAL in self._reads:
            real_windows = windows.real_windows(number, observed, local_plan, fits)
            shown[Reads.REAL] = Shown(surroundings, real_windows, limits)
        if Reads.GIVEN in self._reads:
            shown[Reads.GIVEN] = self._as_given(number, series, plan, x, exog)

        was_shut = observed.shut_steps(len(observed.y), len(observed.y))
        if was_shut is not None and local is not None:
            was_shut = was_shut[local.place[: plan.length]]
        teller = findings.Teller(self._timeline, series, local)
        notes += teller.on_holidays(plan.known, are_used=observed.features is not None)
        notes += teller.on_shut_times(observed.shut, local_plan.known)
        notes += teller.on_gaps(plan.known, was_shut)
        notes += teller.on_findings(cleaned.new_findings, int(limits[-1, STOPPED_FOR]))

        is_shut = np.zeros((len(limits), ahead), bool)
        if observed.shut is not None:
            is_shut = observed.shut.ahead(local_plan.start, ahead).T
        errors = self._typical_errors(cleaned.windows, observed, ahead)
        teaching_horizon = np.concatenate(
            [one.teaching_horizons(options.cumulative) for one in cleaned.windows]
        )
        counts = [one.window.stop - one.window.first for one in cleaned.windows]
        window_of_origin = np.repeat(np.arange(len(counts)), counts)
        real_steps = None
        if local is not None:
            real_steps = RealSteps(*local.elapsed(plan.start, h))
            cells = (real_steps.rows[:, None], real_steps.steps)
            is_shut = is_shut[cells]
            errors = errors[cells] if len(errors) else errors[:, :h]
            teaching_horizon = teaching_horizon[real_steps.rows]
            window_of_origin = window_of_origin[real_steps.rows]
        lacks_regressors = np.zeros(is_shut.shape, bool)
        if options.exog:
            lacks_regressors = self._regressors.unknown(series, x, plan.start)
        return PreparedSeries(
            plan=plan._replace(fitted_length=fits.lengths[-1]),
            shown=shown,
            cleaned=cleaned.windows,
            real_steps=real_steps,
            outcomes=with_zeros(series.y, was_shut) if options.cumulative else series.y,
            ordinary=[self._ordinary(series.y, one, local) for one in cleaned.windows],
            window_of_origin=window_of_origin,
            is_shut=is_shut,
            lacks_regressors=lacks_regressors,
            typical_errors=errors,
            teaching_horizon=teaching_horizon,
        )

    def _observed(
        self, series: SeriesHistory, exog: Floats | None, local: LocalHours | None, ahead: int
    ) -> Observed:
        y = series.y
        if local is not None:
            y = local.values(y)
            exog = None if exog is None else local.regressors(exog, len(y) + ahead)
        features = self._timeline.features(series, len(y) + ahead, local is not None)
        return Observed.of(y, self._timeline.seasons(series.calendar), exog, features)

    def _dates(self, series: SeriesHistory, local: LocalHours | None) -> Dates:
        length = len(series.y)
        last_times = self._timeline.times(series, 0, length)
        if local is None:
            return Dates(*self._timeline.dates(series, length + self._h, False), last_times)
        length = int(local.lengths[length])
        times, holidays = self._timeline.dates(series, length + self._h + local.spare, True)
        return Dates(times, holidays, last_times[local.real_steps(np.arange(length))])

    def _as_given(
        self, number: int, series: SeriesHistory, plan: SeriesPlan, x: Floats, exog: Floats | None
    ) -> Shown:
        seasons = self._timeline.seasons(series.calendar)
        dates = self._dates(series, None) if Reads.GIVEN in self._needs_dates else None
        ready_made = dict(zip(self._job.columns, x.T, strict=True))
        window = windows.given_window(number, series.y, seasons, plan.start)
        limits = limits_by_origin(window.y, plan.start, self._h)
        return Shown(Surroundings(seasons, self._h, exog, dates, ready_made), [window], limits)

    def _ordinary(self, y: Floats, cleaned: CleanedWindow, local: LocalHours | None) -> Floats:
        """The real values, without those that the forecast leaves out. Only quantiles need them."""
        if not self._job.quantiles:
            return y[:0]
        left_out = cleaned.left_out()
        if local is not None:
            places = local.place[: len(y)]
            left_out = left_out[places[local.lengths[1 : len(y) + 1] <= len(left_out)]]
        return np.where(left_out, np.nan, y[: len(left_out)])

    def _typical_errors(self, cleaned: list[CleanedWindow], series: Observed, ahead: int) -> Floats:
        if not self._job.needs_typical_errors:
            return np.empty((0, ahead))
        season = cycles.short(series.seasons)
        errors = []
        for window, view, *_ in cleaned:
            first = window.first - window.skipped
            of_window = typical_errors(window.y[window.skipped :], first, ahead, season)
            errors.append(view.factor * of_window.T)
        return np.concatenate(errors)


def _by_local_clock(plan: SeriesPlan, local: LocalHours) -> SeriesPlan:
    """`fitted_length` is kept by that clock already."""
    return plan._replace(
        known=int(local.lengths[plan.known]),
        start=int(local.lengths[plan.start]),
        first_length=int(local.lengths[min(plan.first_length, plan.length)]),
    )

"""Cut a series' origins into windows, each with the values that the experts see in it.

A window ends at the next fit, or where a new value changes the view of earlier ones.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from boats.cleaning import cycles, gaps
from boats.cleaning.review import Finding, View
from boats.cleaning.shut import with_zeros
from boats.experts import parameters
from boats.experts.asking.windows import SAVED_FIT, Window
from boats.jobs.forecast.prepare.diagnosis import Diagnosis, Observed, diagnose
from boats.jobs.forecast.prepare.fits import Fits
from boats.jobs.forecast.prepare.plan import SeriesPlan
from boats.native.compile import Booleans, Floats, Integers
from boats.seasons.effects import CalendarEffects


class CleanedWindow(NamedTuple):
    window: Window
    view: View
    effects: CalendarEffects | None
    checksum: float  # of what cleaning changed in the values of the fit
    teach_from: int  # a forecast from an earlier origin rests on a view that has been revised

    def teaching_horizons(self, is_cumulative: bool) -> Integers:
        """For each origin: its last value teaches the forecasts of it up to this horizon."""
        view = self.view
        origins = np.arange(self.window.first, self.window.stop)
        horizons = np.maximum(origins - self.teach_from, 0)
        if view.hidden is None or view.one_offs is None:
            return horizons
        if not is_cumulative:
            return np.where(view.hidden[origins - 1], 0, horizons)
        # A total teaches only if none of its steps is a one-off. A shut step just adds nothing.
        after_one_off = np.maximum.accumulate(view.one_offs * np.arange(1, self.window.stop))
        return np.minimum(horizons, origins - after_one_off[origins - 1]) * (not view.is_paused)

    def left_out(self) -> Booleans:
        """The steps that say nothing of what is to come: one-offs, and those before a launch."""
        is_early = np.arange(self.window.stop - 1) < self.window.skipped
        return is_early if self.view.one_offs is None else is_early | self.view.one_offs


class Cleaned(NamedTuple):
    windows: list[CleanedWindow]
    new_findings: list[Finding]  # that hold at the last origin, and did not in the run before


def _spans(series: Observed, fits: Fits) -> Iterator[tuple[int, int]]:
    """Each fit's length, and where its origins stop."""
    edges = [*fits.lengths, len(series.y) + 1]
    return ((fitted, stop) for fitted, stop in pairwise(edges) if fitted < stop)


def _checksum(cleaned: Floats, diagnosis: Diagnosis) -> float:
    y = diagnosis.review.y[: len(cleaned)]
    checksum = float(diagnosis.review.launch)
    is_changed = cleaned != y
    if is_changed.any():
        checksum += float(np.abs(cleaned - np.nan_to_num(y))[is_changed].sum())
    return checksum


def _error_scales(y: Floats, launch: int, is_made_up: Booleans) -> Floats:
    """For the real values. See `Window`."""
    ordinary = np.abs(y[launch:][~is_made_up[launch:]])
    size = ordinary.sum() / max(len(ordinary), 1)
    return ~is_made_up / (size or 1.0)


def _real_per_cleaned(view: View, effects: CalendarEffects | None, fitted: int) -> Floats | float:
    levels = view.levels if isinstance(view.levels, float) else view.levels[:fitted]
    return levels if effects is None or effects.are_amounts else levels * effects.sizes[:fitted]


def cleaned_windows(number: int, series: Observed, plan: SeriesPlan, fits: Fits) -> Cleaned:
    """The calendar's effects are taken out, one-offs are hidden, and gaps are filled."""
    windows = []
    told: list[Finding] = []
    fit = SAVED_FIT
    fitted_on = (fits.lengths[0], parameters.checksum(plan.parameters))
    for fitted, stop in _spans(series, fits):
        # A saved fit that saw the calendar's effects goes on so, or its season would count twice.
        is_plain = fitted == fits.lengths[0] and parameters.is_plain_fit(plan.parameters)
        diagnosis = diagnose(
            series._replace(features=None) if is_plain else series, fitted, stop - 1
        )
        review = diagnosis.review
        revisions = review.revisions()
        edges = [fitted, *(origin for origin in revisions if origin > fitted), stop]
        for edge, next_edge in pairwise(edges):
            if edge <= plan.known < next_edge:
                told = review.view(edge, plan.known).findings
            if next_edge <= plan.start:
                continue
            view = review.view(edge, next_edge - 1)
            y = gaps.filled(view.y, cycles.short(series.seasons))
            checksum = _checksum(y[:fitted], diagnosis)
            if fitted_on != (fitted, checksum):  # parameters suit only the values that they saw
                fitted_on = (fitted, checksum)
                fit += 1
            teach_from = max((origin for origin in revisions if origin <= edge), default=0)
            if review.launch:
                teach_from = max(teach_from, fits.teach_from, review.launch + 1)
            first = max(edge, plan.start)
            is_made_up = diagnosis.made_up(series.y[: len(y)], view)
            scales = _error_scales(series.y[:fitted], review.launch, is_made_up[:fitted])
            window = Window(
                number,
                first,
                next_edge,
                fitted,
                review.launch,
                fit,
                y,
                is_made_up,
                scales * _real_per_cleaned(view, diagnosis.effects, fitted),
            )
            windows.append(CleanedWindow(window, view, diagnosis.effects, checksum, teach_from))
    known = {(finding.kind, finding.start) for finding in told}
    findings = windows[-1].view.findings
    return Cleaned(windows, [one for one in findings if (one.kind, one.start) not in known])


def real_values(series: Observed, fitted: int, length: int) -> Floats:
    """The first `length` values, with 0 at a shut step and each other gap filled from the past."""
    y = with_zeros(series.y[:length], series.shut_steps(fitted, length))
    return gaps.filled(y, cycles.short(series.seasons))


def raw_window(cleaned: Window, series: Observed) -> Window:
    """The same origins and the same evidence, on the real values."""
    fitted = cleaned.fitted
    return cleaned._replace(
        y=real_values(series, fitted, cleaned.stop - 1),
        error_scales=_error_scales(series.y[:fitted], cleaned.skipped, cleaned.is_made_up[:fitted]),
    )


def real_windows(number: int, series: Observed, plan: SeriesPlan, fits: Fits) -> list[Window]:
    """A window for each fit. Nothing is hidden, and the regressors stay as they are."""
    windows = []
    for fitted, stop in _spans(series, fits):
        if stop > plan.start:
            y = real_values(series, fitted, stop - 1)
            first = max(fitted, plan.start)
            fit = fitted - fits.lengths[0]
            windows.append(Window(number, first, stop, fitted, 0, fit, y, np.zeros(len(y), bool)))
    return windows


def given_window(number: int, y: Floats, seasons: tuple[int, ...], start: int) -> Window:
    filled = gaps.filled(y, cycles.short(seasons))
    return Window(number, start, len(y) + 1, start, 0, SAVED_FIT, filled, np.isnan(y))

"""Prepare a series for each window of origins, and run the experts on it.

A window's calendar effects are taken out, it is cleaned and filled, the experts run, and the
effects are put back. Only the built-in experts see prepared values. A window ends at the next
fit, or where a new value changes the view of earlier ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, TypeAlias

import numpy as np

from boats.cleaning import cycles
from boats.cleaning.review import Finding, Review, View
from boats.cleaning.shut import Shut
from boats.experts import guards, kinds
from boats.experts.parameters import NotKept
from boats.experts.protocol import History, Parameters
from boats.experts.runner import Note, Output, Runner, Window
from boats.native.compile import Booleans, Floats, Integers
from boats.risk.naive_errors import typical_errors


class Effects(Protocol):
    """What the calendar does to a series, as estimated from the values of one fit."""

    def plain(self, y: Floats) -> Floats:
        """The series without the effects, and NaN where too little is left to tell."""

    def remove(self, y: Floats) -> Floats:
        """The series, which starts at step 0 and may have gaps, without the effects."""

    def restore(self, forecasts: Floats, first_origin: int) -> Floats:
        """The forecasts [h, origins, experts] with the effects."""


EstimateEffects: TypeAlias = Callable[[Floats], Effects | None]
RunAcross: TypeAlias = Callable[[Window, Output], None]  # the built-in experts across series


@dataclass
class ExpertForecasts:
    """What the experts say from some origins of one series, the latest origin last."""

    values: Floats  # [h, origins, experts]
    typical_errors: Floats | None = None  # [h, origins], which steady the intervals
    shut: Booleans | None = None  # [h, origins]: the future steps that are shut. None if none is.
    # [origins]: an origin's last value teaches only the forecasts of it up to this horizon, so 0
    # marks a one-off or a shut step. None if every outcome teaches.
    teaching_horizon: Integers | None = None
    offered: Floats | None = None  # [h, origins, offering experts, probabilities]
    shut_before: Booleans | None = None  # for each step of the history

    @property
    def origins(self) -> int:
        return self.values.shape[1]


@dataclass
class Plan:
    """Which origins of a series to run, and when to fit. A time is a number of values."""

    known: int  # by earlier runs
    start: int  # the first origin
    fits: Sequence[int]  # of which the first is at most `start`
    teach_from: int = 0  # forecasts from earlier origins teach nothing


@dataclass
class Fit:
    """The experts' parameters, and a checksum of what cleaning changed in the values they saw."""

    parameters: list[Parameters]
    checksum: float


class Windows:
    """One run of the experts over `raw`, which has gaps."""

    def __init__(
        self,
        runner: Runner,
        raw: History,
        shut: Shut | None,
        plan: Plan,
        fit: Fit,
        across: RunAcross | None = None,
    ) -> None:
        """`fit` holds what is known of the plan's first fit, and ends as its last."""
        self._runner = runner
        self._raw = raw
        self._shut = shut
        self._plan = plan
        self._fit = fit
        self._across = across
        self._season = cycles.short(raw.seasons)
        self._real = raw._replace(y=guards.filled(raw.y, self._season))
        self._output = runner.begin(plan.start, len(raw.y) + 1, fit.parameters)
        self._result = ExpertForecasts(self._output.forecasts)
        if self._output.offers is not None:
            self._result.offered = self._output.offers.values
        self._told: list[Finding] = []
        self._findings: list[Finding] = []

    def run(
        self, estimate_effects: EstimateEffects, with_errors: bool
    ) -> tuple[ExpertForecasts, list[Note]]:
        plan = self._plan
        result = self._result
        if with_errors:
            result.typical_errors = np.empty(result.values.shape[:2])
        for length, stop in zip(plan.fits, [*plan.fits[1:], len(self._raw.y) + 1], strict=True):
            if length < stop:
                self._run_fit(length, stop, estimate_effects)
        if self._shut is not None:
            result.shut = self._shut.ahead(plan.start, self._runner.h)
        return result, self._runner.finish(self._output, self._real.y)

    def new_findings(self) -> list[Finding]:
        """What holds at the last origin, and did not at the end of the run before."""
        told = {(finding.kind, finding.start) for finding in self._told}
        return [one for one in self._findings if (one.kind, one.start) not in told]

    def _run_fit(self, length: int, stop: int, estimate_effects: EstimateEffects) -> None:
        """The origins from `length` up to `stop`."""
        raw = self._raw
        plan = self._plan
        if length != plan.fits[0]:
            self._runner.forget(self._fit.parameters)
        y = raw.y[: stop - 1]
        shut = None
        if self._shut is not None:
            shut = self._shut.past(length)[: len(y)]
            zeroed = np.where(shut & np.isnan(y), 0.0, y)
            self._real = raw._replace(y=guards.filled(zeroed, self._season))
        effects = estimate_effects(y[:length])
        review = self._review(y, length, shut, effects)
        one_offs = review.one_offs(length)
        if effects is not None and one_offs:  # they must not shape the calendar's effects either
            ordinary = y[:length].copy()
            for one_off in one_offs:
                ordinary[one_off.start : one_off.stop] = np.nan
            effects = estimate_effects(ordinary)
            review = self._review(y, length, shut, effects)
        revisions = review.revisions()
        edges = [length, *(origin for origin in revisions if origin > length), stop]
        for edge, next_edge in pairwise(edges):
            if edge <= plan.known < next_edge:
                self._told = review.view(edge, plan.known).findings
            if next_edge <= plan.start:
                continue
            view = review.view(edge, next_edge - 1)
            self._findings = view.findings
            prepared = guards.filled(view.y, self._season)
            self._refit_if_revised(prepared[:length], review.y[:length], review.launch)
            first = max(edge, plan.start)
            window = Window(first, next_edge, length, self._real, prepared, review.launch)
            if raw.exog is not None:
                window.stand_ins = _stand_ins(y[:length], view, effects)
            self._run_window(window, view, effects)
            last_revision = max((origin for origin in revisions if origin <= edge), default=0)
            self._limit_teaching(window, view, last_revision)

    def _review(
        self, y: Floats, fitted: int, shut: Booleans | None, effects: Effects | None
    ) -> Review:
        raw = self._raw
        exog = None if raw.exog is None else kinds.as_numbers(raw.exog, fitted)
        return Review(y if effects is None else effects.remove(y), raw.seasons, fitted, shut, exog)

    def _refit_if_revised(self, prepared: Floats, y: Floats, launch: int) -> None:
        """Parameters suit only the values that they were fitted on."""
        checksum = float(launch)
        is_changed = prepared != y
        if is_changed.any():
            checksum += float(np.abs(prepared - np.nan_to_num(y))[is_changed].sum())
        if checksum != self._fit.checksum:
            self._fit.checksum = checksum
            for position in self._runner.built_in:
                self._fit.parameters[position] = NotKept

    def _rows(self, window: Window) -> slice:
        return slice(window.first - self._plan.start, window.stop - self._plan.start)

    def _run_window(self, window: Window, view: View, effects: Effects | None) -> None:
        runner = self._runner
        runner.run(window, self._fit.parameters, self._output)
        if self._across is not None:
            self._across(window, self._output)
        forecasts = self._result.values[:, self._rows(window)]
        built_in = runner.built_in
        if view.factor != 1 or effects is not None or view.is_paused:
            prepared = forecasts[:, :, built_in]
            forecasts[:, :, built_in] = _in_real_units(prepared, window, view, effects)
        if self._output.offers is not None:
            for quantiles in self._output.offers.of(built_in, self._rows(window)):
                quantiles[:] = _in_real_units(quantiles, window, view, effects)
        if self._result.typical_errors is not None:
            seen = window.prepared[window.skipped :]
            errors = typical_errors(seen, window.first - window.skipped, runner.h, self._season)
            self._result.typical_errors[:, self._rows(window)] = view.factor * errors

    def _limit_teaching(self, window: Window, view: View, last_revision: int) -> None:
        """A forecast from a view of the past that has since been revised teaches nothing."""
        teach_from = last_revision
        if window.skipped:
            teach_from = max(teach_from, self._plan.teach_from, window.skipped + 1)
        if not teach_from and view.hidden is None:
            return
        result = self._result
        if result.teaching_horizon is None:
            result.teaching_horizon = np.full(result.origins, cycles.NEVER)
        horizon = np.maximum(np.arange(window.first, window.stop) - teach_from, 0)
        if view.hidden is not None:
            horizon[view.hidden[window.first - 1 :]] = 0
        result.teaching_horizon[self._rows(window)] = horizon


def _stand_ins(y: Floats, view: View, effects: Effects | None) -> Booleans:
    """The steps of `y` for which the built-in experts get a made-up value."""
    is_unknown = np.isnan(y if effects is None else effects.plain(y))
    return is_unknown if view.hidden is None else is_unknown | view.hidden[: len(y)]


def _in_real_units(values: Floats, window: Window, view: View, effects: Effects | None) -> Floats:
    """Undo the preparation of the series in forecasts or quantiles [h, origins, any]."""
    values = values * view.factor
    if effects is not None:
        values = effects.restore(values, window.first)
    return values * 0.0 if view.is_paused else values

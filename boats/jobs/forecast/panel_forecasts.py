"""Forecasts of the experts across series. Each origin takes the newest fit that is not after it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from boats.experts import guards, pool
from boats.experts.across import expert as built_in
from boats.experts.across_protocol import PanelExpertWithQuantiles, PanelSeries
from boats.experts.parameters import NotKept
from boats.experts.runner import Note, Output, Window, failure_message, note_on_sleep
from boats.jobs.forecast import panel_series
from boats.jobs.forecast.setup import ForecastSetup
from boats.native.compile import Floats, Integers
from boats.state.panel_fits import PanelFit, PanelFits

_FEWEST_POINTS = 4  # of a season that a new series takes from its siblings
_SPARE_VALUES = 2  # beyond one cycle, after which a series begins to show its own season


def _is_fitted(fit: PanelFit, position: int) -> bool:
    return fit.parameters[position] is not None and fit.parameters[position] is not NotKept


@dataclass
class BuiltInForecaster:
    """Runs the built-in network on the prepared windows of one series."""

    job: ForecastSetup
    fits: PanelFits
    series: PanelSeries  # its calendar and regressors
    last_times: Integers  # for each length from 1, the time of the last value

    def run(self, window: Window, output: Output) -> None:
        h = len(output.forecasts)
        y = window.prepared
        series = replace(self.series, y=y, is_observed=np.ones(len(y), bool))
        for fit, span in self.fits.spans(self.last_times[window.first - 1 : window.stop - 1]):
            start = window.first + span.start
            stop = window.first + span.stop
            if start <= window.skipped:
                continue
            part = panel_series.part(series, window.skipped, start, stop - 1, h)
            rows = slice(start - output.start, stop - output.start)
            for position in self.job.across_positions:
                if pool.is_built_in(self.job.pool[position]) and _is_fitted(fit, position):
                    self._predict(fit, position, part, rows, output)

    def _predict(
        self, fit: PanelFit, position: int, series: PanelSeries, rows: slice, output: Output
    ) -> None:
        job = self.job
        series = panel_series.for_expert(series, pool.wants_exog(job.pool[position]), fit.kinds)
        offered = [] if output.offers is None else output.offers.of([position], rows)
        probabilities = np.array(job.quantiles if offered else ())
        parameters = fit.parameters[position]
        prediction = built_in.predict(parameters, series, len(output.forecasts), probabilities)
        output.forecasts[:, rows, position] = prediction.mean.T
        output.answered[rows, position] = True
        for quantiles in offered:
            quantiles[:] = prediction.quantiles.transpose(1, 0, 2)
        season = (*series.seasons, 1)[0]
        too_young = season + _SPARE_VALUES - series.start
        if too_young > 0 and season >= _FEWEST_POINTS and built_in.has_clear_season(parameters):
            output.needs_siblings[rows][:too_young] = True


@dataclass
class CustomForecasts:
    """What the users' own experts across series say of one series, by position in the pool."""

    values: dict[int, Floats] = field(default_factory=dict)  # [h, origins]
    quantiles: dict[int, Floats] = field(default_factory=dict)  # [h, origins, probabilities]
    notes: list[Note] = field(default_factory=list)


def _checked(answers: Sequence[object], shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    arrays = [np.asarray(answer, dtype=np.float64) for answer in answers]
    if len(arrays) != len(shapes):
        raise ValueError(f"it returned {len(arrays)} arrays for {len(shapes)} series")
    for array, shape in zip(arrays, shapes, strict=True):
        if array.shape != shape:
            raise ValueError(f"it returned the shape {array.shape}, not {shape}")
    return arrays


class _CustomRun:
    """One expert on the series of a block, with one call for each fit."""

    def __init__(self, job: ForecastSetup, position: int, block: Sequence[PanelSeries]) -> None:
        self._job = job
        self._position = position
        self._expert = cast(PanelExpertWithQuantiles, job.pool[position])
        self._block = block
        self.offers = position in job.offering_positions and pool.offers_quantiles(self._expert)
        count = len(job.quantiles) if self.offers else 0
        shapes = [(job.options.h, len(one.y) + 1 - one.start) for one in block]
        self.values = [np.full(shape, np.nan) for shape in shapes]
        self.quantiles = [np.full((*shape, count), np.nan) for shape in shapes]
        self.failures: dict[int, str] = {}

    def forecast(self, fit: PanelFit, spans: dict[int, slice]) -> None:
        """`spans` has the origins that use this fit, for each series that has any."""
        h = self._job.options.h
        parameters = fit.parameters[self._position]
        shapes = [(span.stop - span.start, h) for span in spans.values()]
        try:
            answers = self._expert.forward_panel(parameters, self._parts(fit, spans), h)
            for number, values in zip(spans, _checked(answers, shapes), strict=True):
                self.values[number][:, spans[number]] = values.T
            if self.offers:
                asked = np.array(self._job.quantiles)
                answers = self._expert.quantiles_panel(
                    parameters, self._parts(fit, spans), h, asked
                )
                arrays = _checked(answers, [(*shape, len(asked)) for shape in shapes])
                for number, values in zip(spans, arrays, strict=True):
                    self.quantiles[number][:, spans[number]] = values.transpose(1, 0, 2)
        except Exception as error:
            self.failures = dict.fromkeys(spans, failure_message(error)) | self.failures

    def _parts(self, fit: PanelFit, spans: dict[int, slice]) -> list[PanelSeries]:
        uses_exog = pool.wants_exog(self._expert)
        parts = []
        for number, span in spans.items():
            series = self._block[number]
            start = series.start + span.start
            length = series.start + span.stop - 1
            part = panel_series.part(series, 0, start, length, self._job.options.h)
            parts.append(panel_series.for_expert(part, uses_exog, fit.kinds))
        return parts


def _screen(values: Floats, series: PanelSeries) -> int:
    """Put absurd forecasts [h, origins, any] to sleep, and count the origins of the first."""
    answered = np.asarray(~np.isnan(values).all(axis=0))
    return int(guards.screen(values, answered, series.y, series.start)[0])


def of_custom_experts(
    job: ForecastSetup, fits: PanelFits, block: Sequence[PanelSeries], last_times: list[Integers]
) -> list[CustomForecasts]:
    """`last_times` has, for each series and each of its origins, the time of the last value."""
    results = [CustomForecasts() for _ in block]
    spans: dict[int, dict[int, slice]] = {fit.cutoff: {} for fit in fits.fits}
    for number, times in enumerate(last_times):
        for fit, span in fits.spans(times) if block[number].seasons == fits.seasons else ():
            spans[fit.cutoff][number] = span
    for position in job.custom_across_positions:
        run = _CustomRun(job, position, block)
        for fit in fits.fits:
            if spans[fit.cutoff] and _is_fitted(fit, position):
                run.forecast(fit, spans[fit.cutoff])
        name = job.pool[position].name
        for number, result in enumerate(results):
            values = run.values[number]
            result.values[position] = values
            if slept := _screen(values.reshape(*values.shape, 1), block[number]):
                result.notes.append(note_on_sleep(name, slept))
            if run.offers:
                _screen(run.quantiles[number], block[number])
                result.quantiles[position] = run.quantiles[number]
            if number in run.failures:
                result.notes.append(Note(name, "failed", run.failures[number]))
    return results

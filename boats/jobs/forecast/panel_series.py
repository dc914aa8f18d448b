"""A series' state in the form that an expert across series gets."""

from dataclasses import replace

import numpy as np

from boats.cleaning import cycles
from boats.cleaning import shut as shut_times
from boats.cleaning.review import Review
from boats.experts import guards, kinds
from boats.experts.across_protocol import PanelSeries, Times
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Floats
from boats.seasons.estimation import estimate
from boats.state.records import SeriesState


def whole(timeline: Timeline, series: SeriesState, exog: Floats | None, ahead: int) -> PanelSeries:
    """The real values, with the calendar of so many more steps. Labels in `exog` stay coded."""
    seasons = timeline.seasons(series.calendar)
    steps = len(series.y) + ahead
    times, holidays = timeline.dates(series, steps, by_local_clock=False)
    return PanelSeries(
        y=guards.filled(series.y, cycles.short(seasons)),
        is_observed=~np.isnan(series.y),
        seasons=seasons,
        times=times,
        holidays=holidays,
        exog=np.empty((steps, 0)) if exog is None else exog,
        start=len(series.y),
    )


def part(series: PanelSeries, skipped: int, start: int, length: int, ahead: int) -> PanelSeries:
    """Copies of the first `length` values, less the `skipped` ones, to forecast from `start` on."""
    values = slice(skipped, length)
    steps = slice(skipped, length + ahead)
    times: Times = series.times[steps].copy()
    return PanelSeries(
        y=series.y[values].copy(),
        is_observed=series.is_observed[values].copy(),
        seasons=series.seasons,
        times=times,
        holidays=series.holidays[steps].copy(),
        exog=series.exog[steps].copy(),
        start=start - skipped,
    )


def for_expert(series: PanelSeries, uses_exog: bool, common_kinds: Floats) -> PanelSeries:
    exog = kinds.with_indicators(series.exog, common_kinds) if uses_exog else series.exog[:, :0]
    return replace(series, exog=exog)


def prepared(timeline: Timeline, state: SeriesState, series: PanelSeries) -> PanelSeries:
    """The series as the built-in experts see it from its end: see windows.py."""
    y = state.y
    length = len(y)
    exog = kinds.as_numbers(series.exog, length) if series.exog.shape[1] else None
    shut = shut_times.find(y, series.seasons)
    features = timeline.features(state, length + timeline.options.h, by_local_clock=False)
    effects = None if features is None else estimate(y, features, exog)
    plain = y if effects is None else effects.remove(y)
    is_shut = None if shut is None else shut.past(length)[:length]
    review = Review(plain, series.seasons, length, is_shut, exog)
    view = review.view(length, length)
    cleaned = replace(
        series,
        y=guards.filled(view.y, cycles.short(series.seasons)),
        is_observed=series.is_observed & ~np.isnan(view.y),
    )
    return part(cleaned, review.launch, length, length, 0)

"""Adapters for the experts across series. An origin takes the newest fit that is not after it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from boats.experts import kinds
from boats.experts.across import expert as network
from boats.experts.across_protocol import PanelExpert, PanelExpertWithQuantiles, PanelSeries
from boats.experts.asking.contract import DatedFit, ExpertAnswers, Question
from boats.experts.asking.windows import Span, Surroundings, Window, Windows
from boats.experts.parameters import NotKept
from boats.experts.protocol import Seasons
from boats.native.compile import Floats
from boats.notes.experts import EndsBeforeFit, Failed

_FEWEST_POINTS = 4  # of a season that a new series takes from its siblings
_SPARE_VALUES = 2  # beyond one cycle, after which a series begins to show its own season


def as_panel_series(
    window: Window,
    surroundings: Surroundings,
    origins: range,
    common_kinds: Floats | None,
) -> PanelSeries:
    """Copies of what the last of these origins knows. Without kinds it gets no regressors."""
    assert surroundings.dates is not None
    values = slice(window.skipped, origins[-1])
    steps = slice(window.skipped, origins[-1] + surroundings.ahead)
    times = surroundings.dates.times[steps].copy()
    exog = np.empty((len(times), 0))
    if common_kinds is not None and surroundings.exog is not None:
        exog = kinds.with_indicators(surroundings.exog[steps], common_kinds)
    return PanelSeries(
        y=window.y[values].copy(),
        is_observed=~window.is_made_up[values],
        seasons=surroundings.seasons,
        times=times,
        holidays=surroundings.dates.holidays[steps].copy(),
        exog=exog,
        start=origins[0] - window.skipped,
    )


def _by_fit(block: Windows, span: Span, fits: Sequence[DatedFit]) -> Iterator[tuple[int, Span]]:
    """The origins that each fit serves, with its place. One that gave nothing serves none."""
    dates = block.surroundings[span.window.series].dates
    assert dates is not None
    last_times = dates.last_times[span.first - 1 : span.stop - 1]
    edges = [*np.searchsorted(last_times, [fit.cutoff for fit in fits]).tolist(), len(last_times)]
    for place, fit in enumerate(fits):
        start, stop = edges[place : place + 2]
        if start < stop and fit.parameters is not None and fit.parameters is not NotKept:
            rows = slice(span.rows.start + start, span.rows.start + stop)
            yield place, span._replace(first=span.first + start, stop=span.first + stop, rows=rows)


def _shown(block: Windows, span: Span, fit: DatedFit, uses_regressors: bool) -> PanelSeries:
    surroundings = block.surroundings[span.window.series]
    common_kinds = fit.kinds if uses_regressors else None
    return as_panel_series(span.window, surroundings, range(span.first, span.stop), common_kinds)


@dataclass(frozen=True)
class Network:
    """The built-in `Panel`. It knows the panel's commonest seasons, and sleeps on any other."""

    uses_regressors: bool

    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        answers = ExpertAnswers.blank(block, question)
        for whole in origins:
            fits = question.dated.get(block.surroundings[whole.window.series].seasons, ())
            for place, span in _by_fit(block, whole, fits):
                series = _shown(block, span, fits[place], self.uses_regressors)
                h = block.surroundings[span.window.series].ahead
                parameters = fits[place].parameters
                prediction = network.predict(parameters, series, h, question.probabilities)
                answers.points[span.rows, :h] = prediction.mean
                answers.quantiles[span.rows, :h] = prediction.quantiles
                answers.is_answered[span.rows] = True
                answers.knows_alone[span.rows][: _too_young(series, parameters)] = True
        return answers


def _too_young(series: PanelSeries, parameters: Floats) -> int:
    """At how many origins the series cannot yet show a season that its siblings have."""
    season = (*series.seasons, 1)[0]
    origins = season + _SPARE_VALUES - series.start
    if origins > 0 and season >= _FEWEST_POINTS and network.has_clear_season(parameters):
        return origins
    return 0


def _checked(answers: Sequence[object], shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    arrays = [np.asarray(answer, dtype=np.float64) for answer in answers]
    if len(arrays) != len(shapes):
        raise ValueError(f"it returned {len(arrays)} arrays for {len(shapes)} series")
    for array, shape in zip(arrays, shapes, strict=True):
        if array.shape != shape:
            raise ValueError(f"it returned the shape {array.shape}, not {shape}")
    return arrays


@dataclass(frozen=True)
class ForwardPanel:
    """An object with `fit_panel` and `forward_panel`. A call has series of the same seasons."""

    expert: PanelExpert
    uses_regressors: bool

    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        answers = ExpertAnswers.blank(block, question)
        calls: dict[tuple[Seasons, int], list[Span]] = defaultdict(list)
        for whole in origins:
            surroundings = block.surroundings[whole.window.series]
            fits = _fits_for(surroundings.seasons, question)
            for place, span in _by_fit(block, whole, fits):
                calls[surroundings.seasons, place].append(span)
            assert surroundings.dates is not None
            if fits and surroundings.dates.last_times[-1] < fits[0].cutoff:
                answers.notes[whole.window.series] = EndsBeforeFit(self.expert.name)
        for (seasons, place), spans in sorted(calls.items()):
            fit = _fits_for(seasons, question)[place]
            try:
                self._call(block, spans, fit, question.probabilities, answers)
            except Exception as error:
                for span in spans:
                    answers.notes.setdefault(span.window.series, Failed.of(self.expert.name, error))
        return answers

    def _call(
        self,
        block: Windows,
        spans: Sequence[Span],
        fit: DatedFit,
        probabilities: Floats,
        answers: ExpertAnswers,
    ) -> None:
        def copies() -> list[PanelSeries]:
            return [_shown(block, span, fit, self.uses_regressors) for span in spans]

        h = block.surroundings[spans[0].window.series].ahead
        shapes = [(span.stop - span.first, h) for span in spans]
        given = self.expert.forward_panel(fit.parameters, copies(), h)
        for span, points in zip(spans, _checked(given, shapes), strict=True):
            answers.points[span.rows] = points
            answers.is_answered[span.rows] = ~np.isnan(points).all(axis=1)
        if not len(probabilities):
            return
        expert = cast(PanelExpertWithQuantiles, self.expert)
        given = expert.quantiles_panel(fit.parameters, copies(), h, probabilities.copy())
        arrays = _checked(given, [(*shape, len(probabilities)) for shape in shapes])
        for span, quantiles in zip(spans, arrays, strict=True):
            answers.quantiles[span.rows] = quantiles


def _fits_for(seasons: Seasons, question: Question) -> Sequence[DatedFit]:
    """Seasons too rare to be in the panel's sample take the fits of the commonest."""
    return question.dated.get(seasons) or next(iter(question.dated.values()), ())

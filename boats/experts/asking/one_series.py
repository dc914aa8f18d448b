"""Adapters for the experts that see one series at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from boats.experts import kinds
from boats.experts.asking import evidence
from boats.experts.asking.contract import ExpertAnswers, Question
from boats.experts.asking.windows import SAVED_FIT, Span, Windows
from boats.experts.parameters import NotKept
from boats.experts.protocol import Expert, ExpertWithQuantiles, FunctionExpert, Parameters
from boats.native.compile import Floats
from boats.notes.experts import Failed


class QuantilesError(Exception):
    """An expert's `quantiles` failed. Its point forecasts stand."""


def _with_shape(answer: ArrayLike, shape: tuple[int, ...], giver: str) -> Floats:
    values = np.asarray(answer, dtype=np.float64)
    if values.shape != shape:
        raise ValueError(f"{giver} returned the shape {values.shape}, not {shape}")
    return values


def _regressors_up_to(exog: Floats | None, skipped: int, stop: int) -> dict[str, Floats]:
    return {} if exog is None else {"exog": exog[skipped:stop].copy()}


@dataclass(frozen=True)
class FitAndForward:
    """An object with `fit` and `forward`."""

    expert: Expert
    uses_regressors: bool
    # Any other gets copies of the values, is never asked about an origin within its fit, and has
    # the shape of its answer checked.
    is_built_in: bool

    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        answers = ExpertAnswers.blank(block, question)
        parameters = answers.parameters
        fits = [SAVED_FIT] * len(parameters)  # that the parameters are of
        log_losses = list(question.saved_log_losses)
        gives_evidence = self.is_built_in and question.wants_evidence
        for span in origins:
            series = span.window.series
            if span.window.fit != fits[series]:
                fits[series] = span.window.fit
                parameters[series] = NotKept
            if parameters[series] is NotKept:
                log_losses[series] = math.nan
            try:
                self._answer(block, span, question.probabilities, answers)
                if gives_evidence and parameters[series] is not None:
                    if math.isnan(log_losses[series]):
                        log_losses[series] = self._log_loss(
                            block, span, parameters[series], question.h
                        )
                    answers.log_losses[span.place] = log_losses[series]
            except Exception as error:
                answers.notes.setdefault(series, Failed.of(self.expert.name, error))
        for window in block.listed:
            if window.fit > fits[window.series]:  # it was not asked since its last fit fell due
                parameters[window.series] = NotKept
        return answers

    def _values(self, span: Span, length: int) -> Floats:
        y = span.window.y[span.window.skipped : length]
        return y if self.is_built_in else y.copy()

    def _answer(
        self, block: Windows, span: Span, probabilities: Floats, answers: ExpertAnswers
    ) -> None:
        """If the fit fails, the parameters stay `NotKept`, so the next run tries again."""
        window = span.window
        skipped = window.skipped
        seasons, h = block.surroundings[window.series][:2]
        exog = block.regressors(window) if self.uses_regressors else None
        parameters = answers.parameters[window.series]
        if parameters is NotKept:
            extra = _regressors_up_to(exog, skipped, window.fitted)
            parameters = self.expert.fit(self._values(span, window.fitted), seasons, **extra)
            answers.parameters[window.series] = parameters
        if parameters is None:
            return

        y = self._values(span, span.stop - 1)
        extra = _regressors_up_to(exog, skipped, span.stop - 1 + h)
        points = self.expert.forward(parameters, y, span.first - skipped, h, **extra)
        if not self.is_built_in:
            points = _with_shape(points, (span.stop - span.first, h), "forward")
        answers.points[span.rows, :h] = points
        answers.is_answered[span.rows] = True
        if len(probabilities):
            extra = _regressors_up_to(exog, skipped, span.stop - 1 + h)
            answers.quantiles[span.rows, :h] = self._quantiles(
                parameters, span, h, probabilities, extra
            )

    def _log_loss(self, block: Windows, span: Span, parameters: Parameters, h: int) -> float:
        window = span.window
        exog = block.regressors(window) if self.uses_regressors else None

        def forward(y: Floats, start: int, steps: int) -> Floats:
            extra = _regressors_up_to(exog, window.skipped, window.skipped + len(y) + steps)
            return self.expert.forward(parameters, y, start, steps, **extra)

        return evidence.log_loss(forward, window, block.surroundings[window.series].seasons, h)

    def _quantiles(
        self,
        parameters: Parameters,
        span: Span,
        h: int,
        probabilities: Floats,
        extra: dict[str, Floats],
    ) -> Floats | float:
        skipped = span.window.skipped
        y = span.window.y[skipped : span.stop - 1].copy()
        try:
            answer = cast(ExpertWithQuantiles, self.expert).quantiles(
                parameters, y, span.first - skipped, h, probabilities.copy(), **extra
            )
            if answer is None:
                return np.nan
            return _with_shape(answer, (span.stop - span.first, h, len(probabilities)), "it")
        except Exception as error:
            raise QuantilesError(f"{type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class EachOrigin:
    """A function. One that fails at an origin may still answer at the others."""

    function: FunctionExpert

    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        answers = ExpertAnswers.blank(block, question)
        uses_regressors = self.function.uses_exog
        for window, first, stop, rows, _ in origins:
            surroundings = block.surroundings[window.series]
            h = surroundings.ahead
            coded = surroundings.exog if uses_regressors else None
            for row, length in enumerate(range(first, stop), rows.start):
                exog = None if coded is None else kinds.as_numbers(coded, length)
                try:
                    answers.points[row, :h] = self.function.at(window.y[:length], h, exog)
                except Exception as error:
                    answers.notes.setdefault(window.series, Failed.of(self.function.name, error))
                else:
                    answers.is_answered[row] = True
        return answers


@dataclass(frozen=True)
class ReadyMade:
    """Forecasts in a column of the input. They are the user's word, so no guard judges them."""

    name: str

    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        answers = ExpertAnswers.blank(block, question)
        for window, first, stop, rows, _ in origins:
            surroundings = block.surroundings[window.series]
            assert surroundings.ready_made is not None
            h = surroundings.ahead
            column = surroundings.ready_made[self.name][first : stop - 1 + h]
            answers.points[rows, :h] = sliding_window_view(column, h)
        return answers


class Asleep:
    """A retired expert. It misses refits, so it needs one if it returns."""

    def predict(self, block: Windows, origins: Sequence[Span], question: Question) -> ExpertAnswers:
        return ExpertAnswers.blank(block, question._replace(saved=[NotKept] * len(question.saved)))

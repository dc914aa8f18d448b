"""Ask each expert about the block's origins, and guard what it answers."""

import operator
from collections import Counter
from collections.abc import Sequence

import numpy as np

from boats.cleaning.limits import rein_in
from boats.experts import memory, parameters
from boats.experts.asking.contract import ExpertAnswers, Question, Traits
from boats.experts.asking.windows import spans_of
from boats.experts.protocol import Parameters
from boats.frames import ragged
from boats.jobs.forecast.predict import guards
from boats.jobs.forecast.predict.forecasts import ExpertForecasts
from boats.jobs.forecast.prepare import floor
from boats.jobs.forecast.prepare.prepared import Prepared, Reading
from boats.jobs.forecast.setup import ForecastSetup
from boats.native.compile import Booleans, Floats
from boats.notes.base import Note
from boats.notes.experts import Implausible
from boats.state.panel_fits import PanelFits


def predict(job: ForecastSetup, prepared: Prepared, panel_fits: PanelFits) -> ExpertForecasts:
    plan = prepared.plan
    saved = [
        parameters.unpack(packed, len(job.pool)) if count else [None] * len(job.pool)
        for packed, count in zip(plan.parameters, plan.origins, strict=True)
    ]
    answers = _ask(job, prepared, saved, panel_fits)
    _defer_to_siblings(job.traits, answers)
    notes = _notes_on_faults(job, prepared, answers, panel_fits)
    packed = _packed(prepared, saved, [one.parameters for one in answers])
    log_losses = np.full((len(prepared.evidence_worth), len(job.pool)), np.nan)
    for position, traits in enumerate(job.traits):
        if traits.is_built_in:
            log_losses[:, position] = answers[position].log_losses

    shape = prepared.is_shut.shape
    points = np.empty((len(job.pool), *shape))
    quantiles = np.full((len(job.offering), len(job.quantiles), *shape), np.nan)
    origins = ragged.ranges(plan.start, plan.origins)
    floors = floor.floors(origins, np.repeat(prepared.negative_from, plan.origins))
    for position, (expert, traits) in enumerate(zip(job.pool, job.traits, strict=True)):
        answer = answers.pop(0)  # so that its memory is free once it has been copied
        reading = prepared.readings[traits.reads]
        slept = _guard(answer.points[:, :, None], answer.is_answered, reading, traits)
        for number, count in Counter(reading.windows.series_of_rows[slept].tolist()).items():
            notes[number].append(Implausible(expert.name, count))

        own = points[position]
        np.maximum(_in_real_steps(answer.points, reading, shape), floors[:, None], out=own)
        if traits.uses_regressors:  # the rule does not judge an expert that sleeps
            own[prepared.lacks_regressors] = np.nan
        _close(own, prepared.is_shut)
        if answer.quantiles.size:
            _guard(answer.quantiles, np.ones_like(answer.is_answered), reading, traits)
            offered = quantiles[job.offering_positions.index(position)]
            offered[:] = _in_real_steps(answer.quantiles, reading, shape).transpose(2, 0, 1)
            for quantile in offered:
                quantile[np.isnan(own)] = np.nan
                _close(quantile, prepared.is_shut)

    if job.options.cumulative:  # the bounds hold for each step
        points = np.clip(points, *job.step_limits, out=points).cumsum(axis=2, out=points)
    last_log_losses = list(plan.log_losses)
    for number in np.flatnonzero(plan.origins).tolist():
        last_origin = plan.offsets[number + 1] - 1
        last_log_losses[number] = log_losses[prepared.window_of_origin[last_origin]]
    return ExpertForecasts(points, quantiles, log_losses, last_log_losses, packed, notes)


def _notes_on_faults(
    job: ForecastSetup, prepared: Prepared, answers: Sequence[ExpertAnswers], panel_fits: PanelFits
) -> list[list[Note]]:
    notes: list[list[Note]] = [[] for _ in prepared.seasons]
    for answer in answers:
        for number, note in answer.notes.items():
            notes[number].append(note)
    for position in job.across_positions:
        for number in np.flatnonzero(prepared.plan.origins).tolist():
            notes[number] += panel_fits.failure(position, prepared.seasons[number])
    return notes


def _ask(
    job: ForecastSetup, prepared: Prepared, saved: list[list[Parameters]], panel_fits: PanelFits
) -> list[ExpertAnswers]:
    origins = {
        reads: spans_of(reading.windows, np.ones(len(reading.limits), bool))
        for reads, reading in prepared.readings.items()
    }
    saved_log_losses = np.full((len(job.pool), len(saved)), np.nan)
    for number, losses in enumerate(prepared.plan.log_losses):
        saved_log_losses[: len(losses), number] = losses
    answers = []
    with memory.sharing_work():
        for position, (predictor, traits) in enumerate(
            zip(job.predictors, job.traits, strict=True)
        ):
            offers = traits.offers_quantiles and position in job.offering_positions
            question = Question(
                h=job.options.h,
                saved=[of_series[position] for of_series in saved],
                saved_log_losses=saved_log_losses[position].tolist(),
                dated=panel_fits.dated(position),
                probabilities=np.array(job.quantiles if offers else (), np.float64),
                wants_evidence=job.weighs_by_evidence,
            )
            block = prepared.readings[traits.reads].windows
            answers.append(predictor.predict(block, origins[traits.reads], question))
    return answers


def _defer_to_siblings(declared: Sequence[Traits], answers: Sequence[ExpertAnswers]) -> None:
    """Where only other series can show the season, the experts that see none of them sleep."""
    pairs = [pair for pair in zip(declared, answers, strict=True) if pair[0].is_built_in]
    for rows in (answer.knows_alone for _, answer in pairs if answer.knows_alone.any()):
        for traits, answer in pairs:
            if not traits.learns_across:
                answer.points[rows] = np.nan
                answer.is_answered[rows] = False


def _guard(values: Floats, is_answered: Booleans, reading: Reading, traits: Traits) -> Booleans:
    """Returns the rows that were put to sleep."""
    windows = reading.windows
    ahead = windows.ahead[windows.series_of_rows]
    if reading.units is not None:
        guards.to_real_units(values, windows.first_rows, ahead, reading.units)
    # A regressor may explain a jump or a pause, and a custom expert answers for itself.
    if traits.is_built_in and not traits.uses_regressors:
        rein_in(values, reading.limits, traits.learns_across)
    return guards.screen(values, is_answered, ahead, reading.limits)


def _in_real_steps(values: Floats, reading: Reading, shape: tuple[int, ...]) -> Floats:
    if reading.real_steps is None:
        return values.reshape(*shape, *values.shape[2:])
    return values[reading.real_steps.rows[:, None], reading.real_steps.steps]


def _close(values: Floats, is_shut: Booleans) -> None:
    if is_shut.any():
        values[is_shut & ~np.isnan(values)] = 0.0


def _packed(
    prepared: Prepared, saved: list[list[Parameters]], by_expert: list[list[Parameters]]
) -> list[Floats]:
    packed = list(prepared.plan.parameters)
    marks = prepared.fit_marks
    for number in np.flatnonzero(prepared.plan.origins).tolist():
        fitted = [of_expert[number] for of_expert in by_expert]
        if any(map(operator.is_not, fitted, saved[number])):
            packed[number] = parameters.pack(
                fitted, marks.has_effects[number], marks.checksum[number]
            )
    return packed

"""Plan and prepare each series of a block, and lay the results out as arrays."""

from collections.abc import Sequence

import numpy as np

from boats.cleaning import cycles
from boats.cleaning.counts import leading_counts
from boats.cleaning.limits import NO_LIMITS
from boats.errors import InputError
from boats.experts.asking import evidence
from boats.experts.asking.contract import Reads
from boats.experts.asking.windows import Windows
from boats.jobs.forecast.intake.history import History
from boats.jobs.forecast.prepare import findings, floor
from boats.jobs.forecast.prepare.plan import BlockPlan, choose, standing
from boats.jobs.forecast.prepare.prepared import FitMarks, Prepared, Reading, RealSteps, RealUnits
from boats.jobs.forecast.prepare.series import NOT_SHOWN, PreparedSeries, Preparer
from boats.jobs.forecast.setup import ForecastSetup
from boats.native.compile import Integers
from boats.notes.base import Note
from boats.notes.intake import Skipped
from boats.notes.regressors import MissingPlan
from boats.stacked import Stacked


def prepare(job: ForecastSetup, history: History) -> Prepared:
    """A series that cannot be prepared stays as it was saved, and stops no other."""
    preparer = Preparer(job, history.timeline)
    plans = [standing(saved, job.relearns) for saved in history.inputs.saved]
    notes: list[list[Note]] = [[] for _ in plans]
    faults: list[str | None] = [None] * len(plans)
    prepared: dict[int, PreparedSeries] = {}
    for number in np.flatnonzero(history.is_taken).tolist():
        series = history.series(number)
        try:
            if not history.changes.known[number] and not history.are_totals:
                notes[number] += findings.on_omitted_zeros(history.timeline, series)
            plan = choose(job, history, number, notes[number])
            if plan.start:
                prepared[number] = preparer.prepare(number, series, plan, notes[number])
                plan = prepared[number].plan
        except InputError as error:
            notes[number] = [Skipped(str(error))]
            faults[number] = str(error)
            continue
        plans[number] = plan
        if plan.length > plan.known:  # a correction stands without the regressors' future
            causes = (note.cause for note in notes[number] if isinstance(note, MissingPlan))
            faults[number] = next(causes, None)
    return _as_block(job, history, BlockPlan.of(plans), prepared, notes, faults)


def _as_block(
    job: ForecastSetup,
    history: History,
    plan: BlockPlan,
    prepared: dict[int, PreparedSeries],
    notes: Sequence[Sequence[Note]],
    faults: Sequence[str | None],
) -> Prepared:
    count = len(history)
    h = job.options.h
    marks = FitMarks(np.zeros(count, bool), np.zeros(count))
    negative_from = np.zeros(count, np.int64)
    counts_until = np.zeros(count, np.int64)
    outcomes = [np.empty(0)] * count
    for number, one in prepared.items():
        marks.has_effects[number] = one.cleaned[-1].effects is not None
        marks.checksum[number] = one.cleaned[-1].checksum
        negative_from[number] = floor.negative_from(history.y[number], job.options.allow_negative)
        counts_until[number] = leading_counts(history.y[number])
        outcomes[number] = one.outcomes
    each = prepared.values()
    windows = [cleaned.window for one in each for cleaned in one.cleaned]
    seasons = [history.timeline.seasons(one) if one else () for one in history.calendars]
    no_marks = np.empty((0, h), bool)
    reads = dict.fromkeys(traits.reads for traits in job.traits)
    return Prepared(
        plan=plan,
        readings={one: _reading(one, prepared, count, h) for one in reads},
        seasons=seasons,
        negative_from=negative_from,
        counts_until=counts_until,
        ordinary=Stacked.of([values for one in each for values in one.ordinary], np.empty(0)),
        evidence_worth=np.array(
            [evidence.worth(one, seasons[one.series]) for one in windows]
        ).reshape(-1, 2),
        has_long_steps=np.array(
            [cycles.has_long_steps(seasons[one.series]) for one in windows], bool
        ),
        window_of_origin=_windows_of_origins(list(each)),
        outcomes=Stacked.of(outcomes, np.empty(0)),
        fit_marks=marks,
        notes=notes,
        faults=faults,
        is_shut=np.concatenate([no_marks, *(one.is_shut for one in each)]),
        lacks_regressors=np.concatenate([no_marks, *(one.lacks_regressors for one in each)]),
        typical_errors=np.concatenate([np.empty((0, h)), *(one.typical_errors for one in each)]),
        teaching_horizon=np.concatenate(
            [np.empty(0, np.int64), *(one.teaching_horizon for one in each)]
        ),
    )


def _windows_of_origins(prepared: Sequence[PreparedSeries]) -> Integers:
    windows = [np.empty(0, np.int64)]
    first_window = 0
    for one in prepared:
        windows.append(first_window + one.window_of_origin)
        first_window += len(one.cleaned)
    return np.concatenate(windows)


def _reading(reads: Reads, prepared: dict[int, PreparedSeries], count: int, h: int) -> Reading:
    shown = [
        prepared[number].shown[reads] if number in prepared else NOT_SHOWN
        for number in range(count)
    ]
    listed = [window for one in shown for window in one.windows]
    return Reading(
        windows=Windows.of(listed, [one.surroundings for one in shown]),
        limits=np.concatenate([NO_LIMITS, *(one.limits for one in shown)]),
        units=_units(list(prepared.values())) if reads is Reads.CLEANED else None,
        real_steps=None if reads is Reads.GIVEN else _real_steps(list(prepared.values()), h),
    )


def _units(prepared: Sequence[PreparedSeries]) -> RealUnits:
    windows = [window for one in prepared for window in one.cleaned]
    none = np.empty(0)
    sizes = [
        none if one.effects is None else one.effects.sizes[one.window.first :] for one in windows
    ]
    effects = Stacked.of(sizes, none)
    return RealUnits(
        factor=np.array([one.view.factor for one in windows], np.float64),
        is_paused=np.array([one.view.is_paused for one in windows], bool),
        are_amounts=np.array(
            [bool(one.effects and one.effects.are_amounts) for one in windows], bool
        ),
        effects=effects.values,
        effects_offsets=effects.offsets,
    )


def _real_steps(prepared: Sequence[PreparedSeries], h: int) -> RealSteps | None:
    if all(one.real_steps is None for one in prepared):
        return None
    rows = []
    steps = []
    first_row = 0
    for one in prepared:
        count = len(one.shown[Reads.CLEANED].limits)
        own = one.real_steps or RealSteps(np.arange(count), np.tile(np.arange(h), (count, 1)))
        rows.append(first_row + own.rows)
        steps.append(own.steps)
        first_row += count
    return RealSteps(np.concatenate(rows), np.concatenate(steps))

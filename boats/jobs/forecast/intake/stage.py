"""Take a run's rows into the histories of a block. A series at fault stops no other."""

import numpy as np

from boats.errors import InputError
from boats.jobs.coverage import Coverage
from boats.jobs.forecast.inputs import Inputs
from boats.jobs.forecast.intake.history import Changes, History
from boats.jobs.forecast.intake.revisions import NO_STEP, first_relabelled, is_revised
from boats.jobs.forecast.intake.taking import Taken, Taker
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.protocol import Shared
from boats.notes.intake import NoValues, Skipped
from boats.stacked import Stacked
from boats.state.records import EARLIEST, SeriesHistory, TimedRows


def intake(job: ForecastSetup, inputs: Inputs, shared: Shared) -> History:
    clock = job.layout.clock
    timeline = Timeline(job.options, clock, shared.usual_calendar)
    coverage = shared.coverage or Coverage(clock, job.until)
    taker = Taker(job, timeline, coverage, shared.grid)
    concerns_all = coverage.end is not None or job.relearns  # even a series without new rows
    taken = []
    for saved, rows, has_rows in zip(inputs.saved, inputs.rows, inputs.has_rows, strict=True):
        if has_rows or concerns_all:
            taken.append(_take(taker, saved, rows, job.relearns))
        else:
            taken.append(Taken(None))

    series = [one.series or saved for one, saved in zip(taken, inputs.saved, strict=True)]
    no_y = np.empty(0)
    no_x = np.empty((0, len(job.columns)))
    return History(
        inputs=inputs,
        timeline=timeline,
        are_totals=shared.grid is not None,
        must_reissue=shared.reissues_all,
        is_taken=np.array([one.series is not None for one in taken], bool),
        calendars=[one.calendar if one else None for one in series],
        anchors=np.array([one.anchor if one else 0 for one in series], np.int64),
        y=Stacked.of([one.y if one else no_y for one in series], no_y),
        x=Stacked.of([one.x if one else no_x for one in series], no_x),
        events=[one.events if one else None for one in series],
        events_from=np.array([one.events_from if one else EARLIEST for one in series], np.int64),
        changes=_changes(inputs, taken, job.options.h),
        notes=[one.notes for one in taken],
        faults=[one.fault for one in taken],
    )


def _take(taker: Taker, saved: SeriesHistory | None, rows: TimedRows, relearns: bool) -> Taken:
    if saved is None and np.isnan(rows.y).all():
        return Taken(None, (NoValues(),))
    try:
        taken = taker.take(saved, rows)
    except InputError as error:
        goes_on = saved if relearns else None  # new options need a new forecast all the same
        return Taken(goes_on, (Skipped(str(error), goes_on is not None),), str(error))
    assert taken.series is not None
    if not len(taken.series.y) and taken.series.events is None:
        return Taken(None, (NoValues(),))
    return taken


def _changes(inputs: Inputs, taken: list[Taken], h: int) -> Changes:
    count = len(taken)
    changes = Changes(
        np.zeros(count, np.int64),
        np.zeros(count, bool),
        np.zeros(count, bool),
        np.full(count, NO_STEP),
    )
    for number, (saved, one) in enumerate(zip(inputs.saved, taken, strict=True)):
        if saved is None or not len(saved.y):
            continue
        known = len(saved.y) - one.lost_steps
        changes.known[number] = known
        changes.lost_end[number] = one.lost_steps > 0
        if one.series is not None:
            changes.is_revised[number] = not one.lost_steps and is_revised(saved, one.series, h)
            changes.first_relabelled[number] = first_relabelled(saved, one.series, known)
    return changes

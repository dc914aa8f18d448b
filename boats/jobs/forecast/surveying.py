"""What `forecast` needs to know of the whole panel: its calendar, and where its history ends."""

import contextlib
from dataclasses import replace

import numpy as np

from boats.calendars import frequency
from boats.calendars.activity import Activity
from boats.calendars.bins import Bins
from boats.errors import InputError
from boats.jobs import calendar_vote
from boats.jobs.coverage import Coverage
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.forecast.timeline import Timeline
from boats.jobs.protocol import Block, Shared, Survey


def survey(job: ForecastSetup, block: Block) -> Survey:
    state = block.state
    sizes = Survey(saved=state.shared if state else {})
    if job.across_positions:
        series = int(block.is_new().sum()) + len(state or ())
        values = len(block.input_rows.y) + (state.count_values() if state else 0)
        sizes = replace(sizes, series=series, values=values)
    return sizes + _survey_times(job, block)


def _survey_times(job: ForecastSetup, block: Block) -> Survey:
    options = job.options
    input_rows = block.input_rows
    clock = job.layout.clock
    if options.ends_together:
        resolution = 1
        if options.resample and options.freq:
            resolution = Bins(options.freq, clock).resolution
        activity = Activity.of(input_rows.time[~np.isnan(input_rows.y)], resolution)
        return Survey(activity=activity)
    if options.freq is not None:
        return Survey()
    timeline = Timeline(options, clock, usual_calendar=None)

    def find_calendar(rows: slice) -> str | None:
        if np.isnan(input_rows.y[rows]).all():
            return None
        return str(timeline.calendar(input_rows.time[rows]))

    return calendar_vote.survey(block, clock, find_calendar)


def conclude(job: ForecastSetup, found: Survey) -> Shared:
    if not job.options.ends_together:
        return Shared(usual_calendar=calendar_vote.winner(found))
    clock = job.layout.clock
    coverage = Coverage.resumed(clock, job.until, found.activity, found.saved)
    usual_calendar = None
    if job.options.freq is None and len(coverage.activity) > 1:
        # A slow seller's own rows say little of its step, but those of all the series do.
        times = coverage.activity.up_to(coverage.activity.last_time(clock)).latest().times
        with contextlib.suppress(InputError):
            calendar = frequency.infer(clock, times)
            frequency.check_step(calendar, clock, times)
            usual_calendar = str(calendar)
    return Shared(usual_calendar, coverage)

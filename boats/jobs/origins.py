"""The experts' forecasts for one series, from each origin that a run adds."""

import operator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from boats.errors import InputError
from boats.experts import guards, schedule
from boats.experts.parameters import pack, unpack
from boats.experts.pool import wants_exog
from boats.experts.protocol import Column
from boats.experts.runner import History, Note, Runner
from boats.jobs import local_hours
from boats.jobs.job import Job
from boats.jobs.records import Record, Timeline, padded
from boats.native.compile import Floats
from boats.risk.naive_errors import typical_errors


def _regressors(
    job: Job, timeline: Timeline, record: Record, x: Floats, old: int, notes: list[Note]
) -> Floats:
    exog, n = x[:, : len(job.exog)], len(record.y)
    if (missing := np.isnan(exog))[n:].any():
        step, j = np.argwhere(missing[n:])[0]
        raise InputError(
            f"the regressor {job.exog[j]!r} has no value at {timeline.show(record, n + step)}. "
            f"Give its next {job.h} values, as rows without {job.layout.target!r}"
        )
    if missing.any():
        counts = missing[old:n][~np.isnan(record.y[old:])].sum(axis=0)
        for j in np.flatnonzero(counts):
            message = (
                f"The regressor {job.exog[j]!r} is empty in {counts[j]:,} past row(s), and takes "
                "its last value there. If empty means 0, fill in the zeros."
            )
            notes.append(Note(None, "gap", message))
        exog = pd.DataFrame(exog).ffill().bfill().to_numpy()
    return np.array(exog, order="C")


def forecast(
    experts: Runner, timeline: Timeline, record: Record, old: int, update: bool, notes: list[Note]
) -> tuple[Floats, Floats | None]:
    """The forecasts [h, origins, experts] after `old` values, and the intervals' hints."""
    job, n, seasons = timeline.job, len(record.y), timeline.seasons(record.calendar)
    h, season, resumed = job.h, seasons[0] if seasons else 1, bool(old or update)
    y, x = guards.filled(record.y, season), padded(record.x, n + h, len(job.columns))
    if not old:
        record.start, record.fitted = 1 if update else schedule.first_origin(n, seasons, h), 1
    start = old + 1 if resumed else record.start
    exog = _regressors(job, timeline, record, x, old, notes) if job.exog else None

    past, first = History(y, seasons, exog), start
    if local := local_hours.find(timeline, record, h):
        values, first = guards.filled(local.history(record.y), season), int(local.lengths[start])
        experts = Runner(job.pool, h + local.spare, job.allow_negative)
        known = None if exog is None else local.regressors(exog, len(values) + experts.h)
        past = History(values, seasons, known)
    if resumed:  # this schedule does not depend on how the rows were split into updates
        fits = [record.fitted, *schedule.refits(record.fitted, past, job.refit_every)]
    else:
        fits = sorted({first, *schedule.first_effects(first, past), len(past.y)})
    saved = unpack(record.parameters, len(job.pool))
    parameters = saved.copy()
    forecasts, found = experts.run(past, first, fits, parameters)
    if not job.allow_negative:  # a series that has not been negative gets no negative forecast
        never_negative = forecasts[:, : (np.minimum.accumulate(past.y)[first - 1 :] >= 0).sum()]
        np.maximum(never_negative, 0.0, out=never_negative)
    forecasts = local.elapsed(forecasts, start, h) if local else forecasts
    record.fitted = fits[-1]
    if any(map(operator.is_not, parameters, saved)):
        record.parameters = pack(parameters)
    notes += found

    if job.exog and (unknown := np.isnan(x[:, : len(job.exog)]).argmin(axis=0).max()) >= start:
        # Until a regressor's first value, its fill comes from the future.
        forecasts[:, : unknown + 1 - start, list(map(wants_exog, job.pool))] = np.nan
    for j, expert in enumerate(job.pool if job.columns else ()):
        if isinstance(expert, Column):
            ready = sliding_window_view(x[start:, job.columns.index(expert.name)], h).T
            signed = job.allow_negative | (np.minimum.accumulate(y)[start - 1 :] < 0)
            forecasts[:, :, j] = np.where(signed, ready, np.maximum(ready, 0))
    return forecasts, typical_errors(y, start, h, season) if job.levels else None

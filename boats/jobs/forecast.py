"""`forecast` on one block: run the experts on each series, then mix each horizon as a stream."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from boats.errors import InputError
from boats.experts.runner import Runner
from boats.jobs import origins, records
from boats.jobs.job import Job
from boats.jobs.output import Lines, Notes, Output, State, notes_frame, risk_frame, row_frames
from boats.jobs.records import Record, Timeline
from boats.native.compile import Floats, Integers
from boats.panel import ids as series_ids
from boats.panel import ragged
from boats.panel.panel import Panel
from boats.rules.learner import Issued, Rows


class _Made(NamedTuple):
    """What a run adds to a series."""

    series: int
    record: Record
    before: int  # origins issued by earlier runs
    x: Floats  # [h, new origins, experts]
    hint: Floats | None


def run(job: Job, panel: Panel, state: State | None, fallback: str | None, update: bool) -> Output:
    notes, timeline = Notes(), Timeline(job, fallback)
    experts = Runner(job.pool, job.h, job.allow_negative)
    ids, kept, own = panel.ids, np.empty(0, np.int64), np.arange(len(panel.ids))
    saved: dict[int, Record] = {}
    if state is not None:
        ids, kept, own = series_ids.align(state.ids, panel.ids)
        saved = dict(zip(kept.tolist(), records.read(state), strict=True))
    edges = panel.offsets.tolist()
    arrived = {s: slice(edges[k], edges[k + 1]) for k, s in enumerate(own.tolist())}
    made, nothing = [], np.empty((job.h, 0, len(job.names)))
    for s in range(len(ids)):
        record, found = saved.get(s), []
        before = record.origins if record else 0
        x, hint = nothing, None
        if s in arrived:
            rows = panel.time[arrived[s]], panel.y[arrived[s]], panel.x[arrived[s]]
            if record is None and np.isnan(rows[1]).all():
                notes.append((s, None, "no_values", "The series has no value yet, so no forecast."))
                continue
            try:
                record = record or records.begin(timeline, *rows)
                if found := records.take_back(timeline, record, *rows[:2]):
                    before = 0
                old = len(record.y)
                found += records.extend(timeline, record, *rows)
                if len(record.y) > old:
                    x, hint = origins.forecast(experts, timeline, record, old, update, found)
            except InputError as error:
                raise InputError(f"Cannot forecast {series_ids.label(ids, s)}: {error}.") from None
        assert record is not None
        if record.x.shape[1] < len(job.columns):
            record.x = records.padded(record.x, len(record.x), len(job.columns))
        made.append(_Made(s, record, before, x, hint))
        notes += [(s, *note) for note in found]
    return _mix(job, ids, made, state, kept, timeline, notes)


def _mix(
    job: Job,
    ids: pd.DataFrame,
    made: list[_Made],
    state: State | None,
    kept: Integers,
    timeline: Timeline,
    notes: Notes,
) -> Output:
    """Each series has h streams of equal length: rows that earlier runs issued, then new ones."""
    learner, h, m = job.learner, job.h, len(job.names)
    series = np.array([item.series for item in made], np.int64)
    before = np.array([item.before for item in made], np.int64)
    new = np.array([item.x.shape[1] for item in made], np.int64)
    lengths = np.minimum(before, h) + new
    edges = ragged.offsets(lengths * h)
    y, x = np.full(edges[-1], np.nan), np.empty((edges[-1], m))
    hint = np.zeros(edges[-1] if job.levels else 0)
    for item, at, length in zip(made, edges.tolist(), lengths.tolist(), strict=False):
        if fresh := item.x.shape[1]:
            rows, history = slice(at, at + length * h), item.record.y
            x[rows].reshape(h, length, m)[:, -fresh:] = item.x
            outcomes = np.concatenate([history[len(history) + 1 - length :], np.full(h, np.nan)])
            y[rows] = outcomes[np.arange(h)[:, None] + np.arange(length)].ravel()
            if item.hint is not None:
                hint[rows].reshape(h, length)[:, -fresh:] = item.hint

    horizon = np.tile(np.arange(1, h + 1), len(made))
    stops = ragged.offsets(np.repeat(lengths, h))[1:]
    issue = stops - np.repeat(new, h)
    waited, waiting = (np.minimum(horizon, np.repeat(count, h)) for count in (before, before + new))
    sums: Floats = np.zeros((len(made), h, learner.state_size))
    tickets = None
    out = learner.outputs(len(y))
    if state is not None:
        old = int(state.column("experts")[0])
        saved = ragged.unpack(state.table["sums"])[0].reshape(len(kept) * h, -1)
        tickets, counts = ragged.unpack(state.table["tickets"], width=learner.pending_size_for(old))
        place = np.searchsorted(series, kept)
        if not (standing := before[place] > 0).all():
            tickets = tickets[np.repeat(standing, counts)]  # see `records.take_back`
        saved, tickets = learner.widen(saved, tickets, old)
        sums[place] = saved.reshape(len(kept), h, -1)
        if job.backtest:
            learner.reissue(tickets, ragged.ranges(issue - waited, waited), x, out)
    sums = sums.reshape(-1, learner.state_size)
    spans = np.stack([issue - waited, issue, stops - waiting, stops], axis=1)
    floor = np.where(job.allow_negative | (x < 0).any(axis=1), -np.inf, 0.0)
    given = Rows(y, x, typical_error=hint, floor=floor)
    tickets = learner.run(given, spans, sums, out, tickets, horizon)

    lines = _lines(job, made, spans, Rows(y, x), out, timeline)
    last = np.isnan(lines.y) & np.isnan(lines.issued.forecast)
    notes.count_rows(lines.series[last], "no_forecast", "Every expert sleeps on {} row(s).")
    risk = risk_frame(job, ids, np.repeat(series, h), horizon, horizon, sums, notes)
    table = records.write(
        job, [i.record for i in made], sums, tickets, waiting.reshape(-1, h).sum(1)
    )
    saved_state = State(series_ids.take(ids, series), table)
    return Output(*row_frames(job, ids, lines), risk, notes_frame(ids, notes), saved_state)


def _lines(
    job: Job, made: list[_Made], spans: Integers, rows: Rows, out: Issued, timeline: Timeline
) -> Lines:
    """The last origin's rows and, in a backtest, every row whose outcome fell due in this run."""
    h, pieces = job.h, list[Any]()
    for item, (learn, _, learnt, stop) in zip(
        made, spans.reshape(-1, h, 4).transpose(0, 2, 1), strict=True
    ):
        if not item.x.shape[1]:
            continue
        record, n = item.record, len(item.record.y)
        chosen, horizon, origin = stop - 1, np.arange(1, h + 1), np.full(h, n)
        if job.backtest:
            past, owner = ragged.ranges(learn, learnt - learn), ragged.owners(learnt - learn)
            chosen, horizon = np.r_[past, chosen], np.r_[owner + 1, horizon]
            origin = np.r_[n + 1 - stop[owner] + past, origin]
            order = np.lexsort((origin, origin + horizon))
            chosen, horizon, origin = chosen[order], horizon[order], origin[order]
        first = int(origin.min())
        times = timeline.times(record, first - 1, n + h)
        negative = record.y < 0
        positive_until = 0 if job.allow_negative else negative.argmax() if negative.any() else n
        ends = times[origin - first + horizon], times[origin - first]
        pieces.append(
            [np.full(len(chosen), item.series), *ends, horizon, chosen, origin <= positive_until]
        )
    series, time, cutoff, horizon, chosen, positive = np.concatenate(
        [np.empty((6, 0), np.int64), *pieces], axis=1
    )
    issued, floor = Issued(*(part[chosen] for part in out)), np.where(positive, 0.0, -np.inf)
    return Lines(
        series,
        time,
        cutoff if job.backtest else None,
        horizon,
        rows.y[chosen],
        rows.x[chosen],
        issued,
        floor,
    )

"""What a `forecast` state keeps of each series, and how new rows enter it."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from boats.errors import InputError
from boats.experts.runner import Note
from boats.jobs.job import Job
from boats.jobs.output import State
from boats.native.compile import Floats, Integers
from boats.panel import calendars, frequency, ragged
from boats.panel.calendars import Calendar

MISTYPED_STEPS = 10


@dataclass
class Record:
    calendar: Calendar
    anchor: int  # the time of the first value
    y: Floats  # one per step, NaN in a gap
    x: Floats  # regressors and ready-made forecasts, which may run on past y
    start: int = 0  # the first origin, as a count of values
    fitted: int = 0  # how many values the experts were last fitted on
    parameters: Floats = field(default_factory=lambda: np.zeros(1))

    @property
    def origins(self) -> int:
        return len(self.y) + 1 - self.start if self.start else 0


def read(state: State) -> list[Record]:
    table = state.table
    width = int(state.column("columns")[0]) if len(table) else 0
    pieces = []
    for name, columns in (("y", None), ("x", width), ("parameters", None)):
        values, counts = ragged.unpack(table[name], width=columns)
        edges = ragged.offsets(counts).tolist()
        pieces.append([values[a:b] for a, b in pairwise(edges)])
    scalars = [table[name].to_pylist() for name in ("calendar", "anchor", "start", "fitted")]
    return [
        Record(Calendar.parse(calendar), anchor, y, x, start, fitted, parameters)
        for calendar, anchor, start, fitted, y, x, parameters in zip(*scalars, *pieces, strict=True)
    ]


def write(job: Job, records: list[Record], sums: Floats, tickets: Floats, waiting: Any) -> pa.Table:
    def packed(arrays: list[Floats]) -> pa.Array:
        flat = [np.empty(0), *(array.ravel() for array in arrays)]
        return ragged.pack(np.concatenate(flat), [array.size for array in arrays])

    whole = {
        name: pa.array([getattr(r, name) for r in records], pa.int64())
        for name in ("anchor", "start", "fitted")
    }
    return pa.table(
        {
            "experts": np.full(len(records), len(job.names)),
            "columns": np.full(len(records), len(job.columns)),
            "calendar": pa.array([str(record.calendar) for record in records], pa.string()),
            **whole,
            **{
                name: packed([getattr(r, name) for r in records])
                for name in ("y", "x", "parameters")
            },
            "sums": ragged.pack(sums, np.full(len(records), job.h)),
            "tickets": ragged.pack(tickets, waiting),
        }
    )


class Timeline:
    """Calendar work for one block. Series often share their times, so answers are remembered."""

    def __init__(self, job: Job, fallback: str | None) -> None:
        self.job, self.clock, self.fallback = job, job.layout.clock, fallback
        self._seen: dict[Any, Any] = {}

    def _remember(self, key: Any, compute: Any) -> Any:
        if key not in self._seen:
            self._seen[key] = compute()
        return self._seen[key]

    def calendar(self, times: Integers) -> Calendar:
        def choose() -> Calendar:
            calendar = frequency.choose(self.job.freq, self.clock, times, self.fallback)
            if self.job.freq is None:
                frequency.check_step(calendar, self.clock, times)
            return calendar

        return self._remember(times.tobytes(), choose)

    def place(self, record: Record, times: Integers) -> tuple[Integers, Any]:
        key = ("place", record.calendar, record.anchor, times.tobytes())
        return self._remember(key, lambda: record.calendar.place(self.clock, record.anchor, times))

    def times(self, record: Record, first: int, stop: int) -> Integers:
        calendar, anchor = record.calendar, record.anchor
        key = ("times", calendar, anchor, first, stop)
        return self._remember(
            key, lambda: calendar.times(self.clock, anchor, np.arange(first, stop))
        )

    def show(self, record: Record, step: Any) -> str:
        return self.clock.show(self.times(record, int(step), int(step) + 1)[0])

    def seasons(self, calendar: Calendar) -> tuple[int, ...]:
        job = self.job
        if job.seasons is not None:
            return job.seasons
        if self.clock.kind == "integer" and isinstance(job.freq, str):
            return calendars.offset_seasons(calendars.to_offset(job.freq))
        return self._remember(calendar, lambda: calendar.seasons(self.clock))


def padded(x: Floats, rows: int, columns: int) -> Floats:
    grid = np.full((rows, columns), np.nan)
    grid[: len(x), : x.shape[1]] = x[:rows]
    return grid


def begin(timeline: Timeline, times: Integers, y: Floats, x: Floats) -> Record:
    """An empty record for a series that has at least one value."""
    anchor = int(times[np.isnan(y).argmin()])
    return Record(timeline.calendar(times), anchor, np.empty(0), np.empty((0, x.shape[1])))


def take_back(timeline: Timeline, record: Record, times: Integers, y: Floats) -> list[Note]:
    """Drop a lone last value after a gap, if the series goes on from far before it.

    Its date was mistyped, and would otherwise stop all forecasts until then. The forecasts that
    wait for outcomes after it go too.
    """
    last = len(record.y) - 1
    if last <= MISTYPED_STEPS or not np.isnan(record.y[last - 1]):
        return []
    steps, exact = timeline.place(record, times)
    steps, end = steps[exact & ~np.isnan(y)], int(np.flatnonzero(~np.isnan(record.y))[-2]) + 1
    if not len(steps) or not end <= steps[-1] <= last - MISTYPED_STEPS:
        return []
    message = (
        f"Dropped the value {record.y[last]:.15g} at {timeline.show(record, last)}, since the "
        f"series goes on at {timeline.show(record, steps[-1])}. "
        "If its date was right, send it again."
    )
    record.y, record.start = record.y[:end], end + 1
    if record.fitted > end:
        record.fitted, record.parameters = end, np.zeros(1)
    return [Note(None, "mistyped", message)]


def extend(timeline: Timeline, record: Record, times: Integers, y: Floats, x: Floats) -> list[Note]:
    """Add rows to the record. A value for a past step replaces what the experts see there."""
    notes, old, clock = [], len(record.y), timeline.clock
    steps, exact = timeline.place(record, times)
    if not exact.all():
        stray = clock.show(times[exact.argmin()])
        if not old:
            raise InputError(f"{stray} does not lie on the steps of freq={timeline.job.freq!r}")
        message = f"Ignored {(~exact).sum()} row(s) off the series' calendar, first {stray}."
        message += " If the first rows misled it, start again and pass freq."
        notes.append(Note(None, "off_calendar", message))
    seen = ~np.isnan(y)
    if (early := exact & seen & (steps < 0)).any():
        notes.append(
            Note(None, "too_old", f"Ignored {early.sum()} row(s) before the series' start.")
        )
    used = exact & (steps >= 0)
    times, steps, y, x, seen = times[used], steps[used], y[used], x[used], seen[used]
    ahead = steps >= old
    if ahead.any() and steps[-1] - old >= ahead.sum():
        last = timeline.times(record, old - 1, old) if old else times[:0]
        span = (
            np.r_[last, times[ahead]],
            np.r_[[old - 1] * len(last), steps[ahead]].astype(np.int64),
        )
        frequency.check_gaps(clock, *span, old + len(steps))

    steps_seen, y = steps[seen], y[seen]
    history = np.full(max(old, steps_seen[-1] + 1 if len(y) else 0), np.nan)
    history[:old] = record.y
    if len(y) and steps_seen[0] < old:
        before = history[steps_seen]
        late, changed = np.isnan(before) & (steps_seen < old), ~np.isnan(before) & (before != y)
        for kind, which in (("late", late), ("changed", changed)):
            if which.any():
                message = (
                    f"{which.sum()} past value(s) {'came late' if kind == 'late' else kind}, first "
                    f"at {timeline.show(record, steps_seen[which][0])}. They count from the next "
                    "forecast. Weights and risk are not learnt again."
                )
                notes.append(Note(None, kind, message))
    history[steps_seen] = y
    if (gaps := np.isnan(history[old:])).any():
        message = (
            f"{gaps.sum()} step(s) have no value, "
            f"first {timeline.show(record, old + gaps.argmax())}. "
            "The experts fill them from the past, and they are not scored."
        )
        notes.append(Note(None, "gap", message))
    record.y = history
    if x.shape[1] and len(steps):
        grid = padded(record.x, max(len(record.x), steps[-1] + 1), x.shape[1])
        given = ~np.isnan(x)
        differs = (given & (grid[steps] != x) & ~np.isnan(grid[steps])).any(axis=1)
        revised, replanned = differs & ~ahead, differs & ahead
        if revised.any():
            notes.append(
                Note(None, "changed", f"Other columns changed in {revised.sum()} past row(s).")
            )
        if replanned.any() and len(history) == old:
            message = f"{replanned.sum()} future row(s) changed. They count from the next forecast."
            notes.append(Note(None, "changed", message))
        grid[steps] = np.where(given, x, grid[steps])
        record.x = grid
    return notes

"""The rows of a `combine` block as streams: one per series, or per series and horizon."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from boats.errors import InputError
from boats.jobs.job import Job
from boats.native.compile import Floats, Integers, kernel
from boats.panel import frequency
from boats.panel import ids as series_ids
from boats.panel.calendars import Calendar
from boats.panel.clock import Clock
from boats.panel.panel import Panel

TIME, CUTOFF, STEP = range(3)  # the columns of `keys`; without cutoffs there is only the first


@dataclass
class StreamRows:
    """Rows sorted by stream, then time."""

    stream: Integers
    keys: Integers
    y: Floats
    x: Floats

    def take(self, rows: Any) -> "StreamRows":
        return StreamRows(self.stream[rows], self.keys[rows], self.y[rows], self.x[rows])

    def join(self, other: "StreamRows") -> "StreamRows":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return StreamRows(*(np.concatenate(pair) for pair in pairs))


def _calendar(
    freq: Any, clock: Clock, times: Integers, cutoffs: Integers, fallback: str | None
) -> Calendar:
    """Cutoffs show a finer step than sparse times can, but may lie between the months."""
    own = np.unique(times)
    if freq is not None:
        return frequency.given(freq, clock, own)
    both = None
    with contextlib.suppress(InputError):
        both = frequency.choose(None, clock, np.union1d(own, cutoffs), fallback)
    if both is not None and (both.unit == "month" or len(own) < 2):
        return both
    alone = frequency.choose(None, clock, own, fallback)
    return alone if both is None or alone == Calendar("month", 1, alone.day) else both


def _steps(
    calendar: Calendar, clock: Clock, anchor: int, times: Integers, cutoffs: Integers
) -> tuple[Integers, Integers]:
    """Steps and horizons. A cutoff between two steps counts as the earlier one."""
    steps, exact = calendar.place(clock, anchor, times)
    if not exact.all():
        stray = clock.show(times[exact.argmin()])
        raise InputError(f"{stray} does not lie on its calendar, which freq sets in the first run")
    origins = calendar.place(clock, anchor, cutoffs)[0]
    return steps, steps - origins + (calendar.times(clock, anchor, origins) > cutoffs)


def place(
    job: Job, panel: Panel, known: list[tuple[str, int] | None], fallback: str | None
) -> tuple[Integers, Integers]:
    """Each row's step and horizon. Fills the gaps in `known`, each series' calendar and anchor."""
    assert panel.cutoff is not None
    clock, freq = job.layout.clock, job.freq
    if freq is None and clock.kind != "date":
        freq = ""  # count plain units: spaced-out cutoffs say nothing of the step
    steps, horizon = np.empty((2, len(panel.time)), np.int64)
    seen: dict[Any, Any] = {}
    for s, saved in enumerate(known):
        rows = slice(panel.offsets[s], panel.offsets[s + 1])
        times, cutoffs = panel.time[rows], panel.cutoff[rows]
        if (key := (saved, times.tobytes(), cutoffs.tobytes())) not in seen:
            try:
                chosen = saved or (
                    str(_calendar(freq, clock, times, cutoffs, fallback)),
                    int(times[0]),
                )
                seen[key] = (
                    chosen,
                    *_steps(Calendar.parse(chosen[0]), clock, chosen[1], times, cutoffs),
                )
            except InputError as error:
                label = series_ids.label(panel.ids, s)
                raise InputError(f"Cannot count the horizons of {label}: {error}.") from None
        known[s], steps[rows], horizon[rows] = seen[key]
    return steps, horizon


def known_before(job: Job, rows: StreamRows, horizon: Integers, starts: Integers) -> Integers:
    """For each row, the end of the rows of its stream whose outcome is known at its cutoff."""
    if not job.layout.cutoff:
        return np.maximum(np.arange(len(rows.y)) + 1 - job.delay, starts[rows.stream])
    step = rows.keys[:, STEP]
    latest = step - horizon[rows.stream] - (job.delay - 1)
    ranks = np.unique(np.r_[step, latest], return_inverse=True)[1].reshape(2, -1)
    dated, due = ranks + rows.stream * ranks.size
    return np.searchsorted(dated, due, side="right")


@kernel
def _add_hashes(time: Integers, values: Floats, j: int, spans: Integers, out: Integers) -> None:
    for s in range(len(out)):
        total = np.uint64(0)
        for i in range(spans[0, s], spans[1, s]):
            if values[i] == values[i]:
                mixed = np.float64(values[i] + 0.0).view(np.uint64) + np.uint64(j + 1)
                mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
                mixed += np.uint64(time[i]) * np.uint64(0x9E3779B97F4A7C15)
                total += (mixed ^ mixed >> np.uint64(29)) * np.uint64(2 * j + 0x14D049BB133111EB)
        out[s] += np.int64(total)


def _frozen(values: Any) -> Any:
    """One layout for the kernel, which would otherwise be compiled for each."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def checksums(rows: StreamRows, starts: Integers, stops: Integers) -> Integers:
    """[streams, 3]: the count of the rows from start to stop, and sums of hashes of y and of x.

    A missing value adds nothing, so a sum does not change when an expert joins.
    """
    time, spans = _frozen(rows.keys[:, TIME]), np.stack([starts, stops])
    sums = np.zeros((3, len(starts)), np.int64)
    sums[0] = stops - starts
    for j, column in enumerate([rows.y, *rows.x.T]):
        _add_hashes(time, _frozen(column), j, spans, sums[min(j + 1, 2)])
    return sums.T

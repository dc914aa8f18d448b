"""The rows of a `combine` block as streams: one per series, or per series and horizon."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from boats.errors import InputError
from boats.jobs.job import Job
from boats.native.compile import Floats, Integers
from boats.panel import frequency, ragged
from boats.panel import ids as series_ids
from boats.panel.calendars import Calendar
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
        times, where = np.unique(np.r_[panel.time[rows], panel.cutoff[rows]], return_inverse=True)
        if (key := (saved, times.tobytes())) not in seen:
            try:
                chosen = saved or (
                    str(frequency.choose(freq, clock, times, fallback)),
                    int(times[0]),
                )
                placed, exact = Calendar.parse(chosen[0]).place(clock, chosen[1], times)
                if not exact.all():
                    raise InputError(
                        f"{clock.show(times[exact.argmin()])} does not lie on its calendar. Pass "
                        "the right freq in the first run"
                    )
            except InputError as error:
                label = series_ids.label(panel.ids, s)
                raise InputError(f"Cannot count the horizons of {label}: {error}.") from None
            seen[key] = chosen, placed
        known[s], placed = seen[key]
        steps[rows], cutoffs = np.split(placed[where], 2)
        horizon[rows] = steps[rows] - cutoffs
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


def checksums(rows: StreamRows, starts: Integers, stops: Integers) -> Integers:
    """[streams, 3]: the count of the rows from start to stop, and sums of hashes of y and of x.

    A missing value adds nothing, so a sum does not change when an expert joins.
    """
    time = rows.keys[:, TIME].view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) | np.uint64(1)
    found = [stops - starts]
    for values in (rows.y[:, None], rows.x):
        mixed = np.zeros(len(time), np.uint64)
        for j, column in enumerate(values.T):
            bits = (column + 0.0).view(np.uint64) ^ np.uint64(0x5851F42D4C957F2D)
            bits[np.isnan(column)] = 0
            mixed += bits * np.uint64((2 * j + 1) * 0xBF58476D1CE4E5B9 % 2**64)
        total = ragged.offsets(((mixed ^ mixed >> np.uint64(29)) * time).view(np.int64))
        found.append(total[stops] - total[starts])
    return np.stack(found, axis=1)

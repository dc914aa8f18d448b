"""Turn the diagnosis of a series into notes."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boats.calendars import features, offsets
from boats.cleaning.counts import leading_counts
from boats.cleaning.review import Finding
from boats.cleaning.shut import Shut
from boats.jobs.forecast.prepare.local_hours import LocalHours
from boats.jobs.forecast.timeline import Timeline
from boats.native.compile import Booleans, Integers
from boats.notes import diagnosis as said
from boats.notes.base import Note
from boats.seasons.features import DAYS_IN_YEAR
from boats.state.records import SeriesHistory

_MOVES_BY = 21  # days by which a feast such as Easter may come earlier than the year before
_MANY_GAPS = 0.1  # of the steps that are not shut
_FEWEST_GAPS = 5


@dataclass(frozen=True)
class Teller:
    """`known` is always the length that earlier runs have told of."""

    timeline: Timeline
    series: SeriesHistory
    local: LocalHours | None  # the clock that the diagnosis counts its steps by

    def _times(self, steps: Integers) -> Integers:
        real_steps = steps if self.local is None else self.local.real_steps(steps)
        return self.series.calendar.times(self.timeline.clock, self.series.anchor, real_steps)

    def _show(self, step: int) -> str:
        return self.timeline.clock.show(self._times(np.array([step]))[0])

    def _stretch(self, finding: Finding) -> said.Stretch:
        return said.Stretch(self._show(finding.start), self._show(finding.stop - 1))

    def on_findings(self, findings: Sequence[Finding], stopped_for: int) -> list[Note]:
        notes: list[Note] = [said.Stopped(stopped_for)] if stopped_for else []
        for kind in ("drop", "spike"):
            stretches = tuple(self._stretch(one) for one in findings if one.kind == kind)
            if stretches:
                notes.append(said.OneOffs(kind == "drop", stretches))
        for finding in findings:
            if finding.kind == "launch":
                notes.append(said.Launch(self._show(finding.stop)))
            elif finding.kind == "doubtful":
                notes.append(said.DoubtfulEnd(self._stretch(finding)))
            elif finding.kind == "level":
                notes.append(said.NewLevel(self._show(finding.start), finding.share))
            elif finding.kind == "zeros" and not stopped_for:
                notes.append(said.Paused(self._show(finding.start)))
        return notes

    def on_gaps(self, known: int, was_shut: Booleans | None) -> list[Note]:
        is_gap = np.isnan(self.series.y[known:])
        if was_shut is not None:
            is_gap &= ~was_shut[known:]
        if not is_gap.any():
            return []
        first = self.timeline.show(self.series, known + is_gap.argmax())
        return [said.Gaps(int(is_gap.sum()), first)]

    def on_shut_times(self, shut: Shut | None, known: int) -> list[Note]:
        if shut is None:
            return []
        before = shut.last_cycle(known)
        now = shut.last_cycle(len(shut.after))
        closed = now[~np.isin(now % shut.cycle, before % shut.cycle)]
        opened = before[~np.isin(before % shut.cycle, now % shut.cycle)]
        notes: list[Note] = []
        if len(closed):
            notes.append(said.Closed(self._places(closed, shut.cycle)))
        if len(opened):
            notes.append(said.Reopened(self._places(opened, shut.cycle)))
        return notes

    def _places(self, steps: Integers, cycle: int) -> said.Places:
        """`steps` has one at each place."""
        clock = self.timeline.clock
        times = self._times(steps)
        weekdays: tuple[str, ...] = ()
        if clock.kind == "date":
            first, second = self._times(np.arange(2))
            if cycle <= 7 and 1 <= (second - first) / clock.per_day < 4:
                days = sorted(clock.dates(times).day_of_week)
                weekdays = tuple(calendar.day_name[day] for day in days)
        return said.Places(len(times), cycle, clock.show(times[-1]), weekdays)

    def on_holidays(self, known: int, are_used: bool) -> list[Note]:
        """Say when `holidays` cannot do what the user will expect of it."""
        timeline = self.timeline
        holidays = timeline.options.holidays
        if holidays is None:
            return []
        if not are_used:
            return [] if known else [said.HolidaysUnused()]
        if isinstance(holidays, str):
            return []
        listed = np.array([day for day, _ in holidays], "M8[D]").view(np.int64)
        last = len(self.series.y) + timeline.options.h - 1
        times = timeline.times(self.series, last, last + 1)
        last_day = features.local_seconds(timeline.clock, times)[0] // offsets.DAY
        if last_day < _next_expected(listed):
            return []
        return [said.HolidaysEnd(holidays[-1][0], timeline.show(self.series, last))]


def _next_expected(listed: Integers) -> int:
    """The earliest that a holiday may come after the list's end, if its last year repeats."""
    last_year = listed[listed > listed[-1] - DAYS_IN_YEAR + _MOVES_BY]
    return max(int(last_year[0]) + DAYS_IN_YEAR - _MOVES_BY, int(listed[-1]) + 1)


def on_omitted_zeros(timeline: Timeline, series: SeriesHistory) -> list[Note]:
    """Counts with many gaps and never a 0 come from a file that has no row for "no sale"."""
    gaps = np.isnan(series.y)
    if timeline.options.implies_zeros or gaps.sum() < _FEWEST_GAPS:
        return []
    values = series.y[~gaps]
    if (values == 0).any() or leading_counts(values) < len(values):
        return []
    # A weekday or hour that never has a row is shut, and a long absence is something else.
    cycle = timeline.cycle_of_opening(series.calendar)
    phase = np.arange(len(gaps)) % cycle
    is_open = np.isin(phase, phase[~gaps])
    open_gaps = gaps[is_open]
    stretches = (np.diff(open_gaps.astype(int)) == 1).sum()
    if open_gaps.mean() < _MANY_GAPS or stretches < _FEWEST_GAPS:
        return []
    return [said.OmittedZeros(float(open_gaps.mean()))]

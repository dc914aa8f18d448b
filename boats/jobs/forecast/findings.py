"""Tell the user what cleaning found in a series, in plain words."""

import calendar
from collections.abc import Callable, Sequence

import numpy as np

from boats.calendars.clock import Clock
from boats.cleaning.review import Finding
from boats.cleaning.shut import Shut
from boats.experts.runner import Note
from boats.native.compile import Integers

_MOST_NAMED = 4


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED:,} more"
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def on_findings(
    findings: Sequence[Finding], show: Callable[[int], str], has_stopped: bool
) -> list[Note]:
    """`show` names a step. `has_stopped` says that another note tells of the last zeros."""

    def when(finding: Finding) -> str:
        if finding.stop - finding.start == 1:
            return f"at {show(finding.start)}"
        return f"from {show(finding.start)} to {show(finding.stop - 1)}"

    notes = []
    for kind, word in (("drop", "low"), ("spike", "high")):
        stretches = [when(finding) for finding in findings if finding.kind == kind]
        if stretches:
            message = (
                f"The series was unusually {word} {_listed(stretches)}, and then went back to "
                "normal. That is not expected to happen again, so it does not shape the forecast."
            )
            notes.append(Note(None, "one_off", message))
    for finding in findings:
        if finding.kind == "launch":
            message = (
                f"The series is 0 until {show(finding.stop)}, which is taken as its launch. "
                "The steps before it do not shape the forecast."
            )
            notes.append(Note(None, "launch", message))
        elif finding.kind == "doubtful":
            message = (
                f"The series ends far from its usual level, {when(finding)}. Is that complete and "
                "correct? The forecast ignores it for now, and follows it if it lasts."
            )
            notes.append(Note(None, "doubtful", message))
        elif finding.kind == "level":
            message = (
                f"At {show(finding.start)} the level changed to about {finding.share:.0%} of what "
                "it was. The forecast follows the new level, and does not take it for a trend."
            )
            notes.append(Note(None, "new_level", message))
        elif finding.kind == "zeros" and not has_stopped:
            message = (
                f"The series has been 0 since {show(finding.start)}, so the forecast is 0 until it "
                "comes back."
            )
            notes.append(Note(None, "stopped", message))
    return notes


def on_shut_times(
    shut: Shut, known: int, clock: Clock, times: Callable[[Integers], Integers]
) -> list[Note]:
    """What has shut or opened since the first `known` values. `times` gives the steps' times."""
    before = shut.last_cycle(known)
    now = shut.last_cycle(len(shut.after))
    closed = now[~np.isin(now % shut.cycle, before % shut.cycle)]
    opened = before[~np.isin(before % shut.cycle, now % shut.cycle)]
    notes = []
    if len(closed):
        places = _places(clock, times(closed), times(np.arange(2)), shut.cycle)
        message = (
            f"The series is 0 or has no row {places}, so it is taken as shut: the forecast is 0."
        )
        notes.append(Note(None, "shut", message))
    if len(opened):
        places = _places(clock, times(opened), times(np.arange(2)), shut.cycle)
        notes.append(Note(None, "shut", f"The series is no longer taken as shut {places}."))
    return notes


def _places(clock: Clock, times: Integers, first_two: Integers, cycle: int) -> str:
    """Name some places in the cycle, given one time at each."""
    if clock.kind == "date":
        days_per_step = (first_two[1] - first_two[0]) / clock.per_day
        if days_per_step >= 1 and cycle <= 7 and days_per_step < 4:
            weekdays = sorted(clock.dates(times).day_of_week)
            return "on " + _listed([f"{calendar.day_name[day]}s" for day in weekdays])
    return f"at {len(times):,} of every {cycle:,} steps, such as {clock.show(times[-1])}"

"""Refuse times whose gaps show a mistake."""

import numpy as np

from boats.calendars.clock import Clock
from boats.calendars.steps import Calendar
from boats.errors import InputError
from boats.native.compile import Integers

_FEWEST_GAPS = 8  # fewer do not show what is usual
_LEAST_USUAL_SHARE = 0.6
_MONTH = 28  # days, at least
_MONTH_SPREAD = 3
# A series may lack the larger of these numbers of steps.
_MOST_MISSING = 5000
_MOST_MISSING_PER_ROW = 20
# A gap is too long if it passes both of these.
_LONGEST_GAP_STEPS = 100
_LONGEST_GAP_YEARS = 50


def check_step(calendar: Calendar, clock: Clock, times: Integers) -> None:
    """Refuse a step that few times show, as when one Tuesday makes a series of Mondays daily."""
    steps, _ = calendar.place(clock, int(times[0]), times)
    gaps = np.diff(steps)
    if len(gaps) < _FEWEST_GAPS:
        return
    median = int(np.sort(gaps)[len(gaps) // 2])
    if median <= 1:
        return
    is_usual = gaps == median
    is_odd = gaps % median > 0
    if clock.kind == "date" and calendar == Calendar("wall", clock.per_day) and median >= _MONTH:
        # Months, quarters and years differ in length by a few days.
        is_usual = np.abs(gaps - median) <= _MONTH_SPREAD
        is_odd = ~is_usual & (gaps < median + _MONTH)
    if is_usual.mean() >= _LEAST_USUAL_SHARE and is_odd.any():
        usual = int(is_usual.argmax())
        odd = int(is_odd.argmax())
        raise InputError(
            f"most of its times are as far apart as {clock.show(times[usual])} and "
            f"{clock.show(times[usual + 1])}, but not {clock.show(times[odd])} and "
            f"{clock.show(times[odd + 1])}. Correct the odd one, number the periods, or pass freq "
            "if the steps are really shorter"
        )


def check_gaps(
    clock: Clock, times: Integers, steps: Integers, rows: int | None, advice: str = "a longer freq"
) -> None:
    """Refuse a gap that only a mistake would open.

    `rows` is the series' count of real rows, or None if any number of steps may be empty. The
    `advice` is for dates that are right.
    """
    if len(times) < 2:
        return
    missing = int(steps[-1] - steps[0]) + 1 - len(steps)
    gaps = np.diff(steps)
    widest = int(gaps.argmax())
    start = int(times[widest])
    end = int(times[widest + 1])
    too_many = rows is not None and missing > max(_MOST_MISSING, _MOST_MISSING_PER_ROW * rows)
    too_long = (
        clock.kind == "date"
        and gaps[widest] > _LONGEST_GAP_STEPS
        and (end - start) / clock.per_day / 365 > _LONGEST_GAP_YEARS
    )
    if too_many or too_long:
        raise InputError(
            f"its {rows or len(times):,} rows leave {missing:,} steps empty. The widest gap is "
            f"from {clock.show(start)} to {clock.show(end)}. Correct a mistyped date, or pass "
            f"{advice}"
        )

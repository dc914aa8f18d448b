"""Places in the cycle, such as weekdays or hours, at which a series is shut.

A step is *empty* if it has no value or is 0. Each step is judged from the steps up to it.
"""

from dataclasses import dataclass

import numpy as np

from boats.cleaning import cycles
from boats.cleaning.cycles import NEVER, Seasons
from boats.native.compile import Booleans, Floats, Integers, kernel

_FEWEST_CYCLES = 3
_CHANCE = 2e-4  # a run of empty steps is no accident if it is less likely than this
_MEMORY = 0.9  # per cycle
_BUSY = 0.25  # a place that has sold can shut only if fewer of the open steps are empty
_SETTLED = 6  # after so many empty cycles, one sale is an exception and does not reopen a place


@dataclass
class Shut:
    """An entry per step."""

    cycle: int
    after: Booleans  # whether the step's place is shut, once the step is known
    since: Integers  # the origin from which the step itself counts as shut, or NEVER

    def past(self, known: int) -> Booleans:
        """The shut steps, with hindsight over the first `known` and without it after them."""
        return self.since <= np.maximum(known, np.arange(1, len(self.since) + 1))

    def ahead(self, start: int, h: int) -> Booleans:
        """[h, origins]: which future steps are shut, as judged at each origin from `start` on."""
        origins = np.arange(start, len(self.after) + 1)
        last_at_place = origins - self.cycle + (np.arange(h) % self.cycle)[:, None]
        return (last_at_place >= 0) & self.after[np.maximum(last_at_place, 0)]

    def changes(self) -> Integers:
        """The origins at which a place shuts or opens."""
        before = np.r_[np.zeros(self.cycle, bool), self.after][: len(self.after)]
        return np.flatnonzero(self.after != before) + 1

    def last_cycle(self, origin: int) -> Integers:
        """The latest step at each place that is shut at `origin`."""
        steps = np.arange(max(origin - self.cycle, 0), origin)
        return steps[self.after[steps]]


def find(y: Floats, seasons: Seasons) -> Shut | None:
    """None if the series is never shut."""
    if not seasons or np.abs(y).min() > 0:
        return None
    empty = ~(np.abs(y) > 0)
    day = cycles.short(seasons)
    week = cycles.week_of_hours(seasons)
    shut = Shut(week or day, *_follow(empty, week or day))
    if week:
        _add_nights(shut, empty, day)
    return shut if shut.after.any() else None


def _add_nights(shut: Shut, empty: Booleans, day: int) -> None:
    """An hour that has been empty on every day so far is shut after one week already."""
    after, since = _follow(empty, day)
    first_sale = int(empty.argmin())
    first_judged = first_sale + shut.cycle
    for place in np.unique(np.flatnonzero(after) % day):
        steps = np.arange(place, len(empty), day)
        steps = steps[np.logical_and.accumulate(empty[steps]) & (steps >= first_sale)]
        judged = steps[after[steps] & (steps >= first_judged)]
        if len(judged):
            shut.after[judged] = True
            known_from = np.maximum(since[steps], judged[0] + 1)
            shut.since[steps] = np.minimum(shut.since[steps], known_from)


@kernel
def _follow(empty: Booleans, cycle: int) -> tuple[Booleans, Integers]:
    """A place shuts once its run of empty steps is too long for chance."""
    after = np.zeros(len(empty), np.bool_)
    since = np.full(len(empty), NEVER)
    # By place. The discounted counts lag a cycle, so that the latest sale does not bias them.
    run = np.zeros(cycle, np.int64)
    recent_steps = np.zeros(cycle)
    recent_empty = np.zeros(cycle)
    sales = np.zeros(cycle)
    pauses = np.zeros(cycle)  # empty steps between sales, while it was open
    first_sale = 0
    while first_sale < len(empty) and empty[first_sale]:
        first_sale += 1
    for t in range(first_sale, len(empty)):
        place = t % cycle
        was_shut = False
        if t - cycle >= first_sale:
            was_shut = after[t - cycle]
            if not was_shut:
                recent_steps[place] = _MEMORY * recent_steps[place] + 1
                recent_empty[place] = _MEMORY * recent_empty[place] + (1 if empty[t - cycle] else 0)
        if not empty[t]:
            after[t] = was_shut and run[place] >= _SETTLED
            if not was_shut:
                pauses[place] += run[place]
            sales[place] += 1
            run[place] = 0
        else:
            run[place] += 1
            after[t] = was_shut
        if after[t]:
            since[t] = t + 1
        elif run[place] >= _FEWEST_CYCLES:
            rate = _rate_where_open(run, recent_steps, recent_empty)
            if sales[place]:
                own_rate = (pauses[place] + 0.5) / (pauses[place] + sales[place] + 1)
                rate = max(rate, own_rate) if rate < _BUSY else 1.0
            elif rate >= _BUSY:  # a slow seller's last few cycles say little
                rate = max(rate, (pauses.sum() + 1) / (pauses.sum() + sales.sum() + 1))
            if rate ** run[place] < _CHANCE:
                after[t] = True
                for back in range(run[place]):
                    since[t - back * cycle] = t + 1
    return after, since


@kernel
def _rate_where_open(run: Integers, recent_steps: Floats, recent_empty: Floats) -> float:
    """How often the places that sold in the last cycle are empty."""
    steps = 0.0
    empty = 0.0
    for place in range(len(run)):
        if run[place] == 0:
            steps += recent_steps[place]
            empty += recent_empty[place]
    return (empty + 0.5) / (steps + 1) if steps else 1.0


def with_zeros(y: Floats, is_shut: Booleans | None) -> Floats:
    """A shut step that has no value is 0, whereas any other gap stays unknown."""
    return y if is_shut is None else np.where(is_shut & np.isnan(y), 0.0, y)

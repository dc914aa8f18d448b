"""Runs of zeros that are too long for chance: before a launch, and while out of stock."""

import numpy as np

from boats.cleaning import cycles
from boats.cleaning.cycles import Seasons
from boats.native.compile import Floats, kernel

_FEWEST_AFTER_LAUNCH = 3
_ENOUGH_FOR_A_SLOW_SELLER = 24
_LAUNCH_CHANCE = 0.03
_LAUNCH_CHANCE_AMONG_ZEROS = 1e-3
_PAUSE_CHANCE = 1e-7
_SHORTEST_PAUSE = 4
_FEWEST_SALES = 20
_MEMORY = 0.98


@kernel
def launch(y: Floats) -> int:
    """How many steps came before the series' launch: 0 unless it clearly had one."""
    first_sale = 0
    while first_sale < len(y) and not abs(y[first_sale]) > 0:
        first_sale += 1
    if first_sale == 0:
        return 0
    if first_sale == 1 and len(y) > 2 and 0 < 2 * y[1] <= y[2]:
        return 0  # it grows from nothing, and the zero is a part of that
    values = 0
    zeros = 0
    run = 0
    longest_pause = 0
    for t in range(first_sale, len(y)):
        if y[t] == 0:
            values += 1
            zeros += 1
            run += 1
            longest_pause = max(longest_pause, run)
        elif not np.isnan(y[t]):
            values += 1
            run = 0
    needed = _ENOUGH_FOR_A_SLOW_SELLER if 3 * zeros > values else _FEWEST_AFTER_LAUNCH
    if values < needed or first_sale <= 1.5 * longest_pause:
        return 0
    chance = _LAUNCH_CHANCE_AMONG_ZEROS if zeros else _LAUNCH_CHANCE
    return first_sale if ((zeros + 1) / (values + 2)) ** first_sale < chance else 0


def fits_after_launch(y: Floats, seasons: Seasons) -> list[int]:
    """Lengths at which a young series needs a fit, since its zeros make it look old."""
    if y[0] != 0:
        return []
    first_sale = int((np.abs(y) > 0).argmax())
    ages = [2 * season for season in seasons]
    age = _FEWEST_AFTER_LAUNCH
    while age <= 4 * first_sale:
        ages.append(age)
        age *= 2
    lengths = [first_sale + age for age in ages if age <= 4 * first_sale]
    return [length for length in lengths if length <= len(y) and launch(y[:length])]


def pauses(y: Floats, seasons: Seasons) -> list[tuple[int, int]]:
    """The start and stop of each run of zeros that has ended, and was unlike any before it.

    This finds the stock-outs of a series in which a single zero is nothing odd.
    """
    stops = _pause_stops(y, max(cycles.patience_with_zeros(seasons) + 1, _SHORTEST_PAUSE))
    return [(int(start), int(stops[start])) for start in np.flatnonzero(stops)]


@kernel
def _pause_stops(y: Floats, shortest: int) -> Floats:
    """At the start of each such run its stop, and 0 elsewhere."""
    stops = np.zeros(len(y))
    recent_values = 0.0
    recent_zeros = 0.0
    sales = 0
    start = 0
    run = 0
    longest = 0
    for t in range(len(y)):
        if y[t] == 0:
            if not run:
                start = t
            run += 1
        elif not np.isnan(y[t]):
            rate = (recent_zeros + 1) / (recent_values + 2)
            is_long = run >= shortest and run > 2 * longest
            if is_long and sales >= _FEWEST_SALES and rate**run < _PAUSE_CHANCE:
                stops[start] = t
            else:
                longest = max(longest, run)
                recent_values = _MEMORY * recent_values + run + 1
                recent_zeros = _MEMORY * recent_zeros + run
            sales += 1
            run = 0
    return stops

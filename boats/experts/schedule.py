"""When the backtest starts, and when the experts are fitted. A time is a number of values."""

import math
from collections.abc import Sequence

from boats.experts import kinds
from boats.experts.protocol import Seasons
from boats.native.compile import Floats

MOST_CELLS = 1_000_000  # origins × horizons in one series' backtest
_EFFECT_WAITS = (2, 32)  # values after a regressor first changes
_REFITS_PER_LENGTH = 5  # by default, a refit is due once the series has grown by a fifth
_SHORT = 64  # values. With fewer, each new one matters to the fit, and a fit costs little.


def first_cycle(n: int, seasons: Seasons) -> int:
    """The shortest season if `n` values hold two cycles of it, or else 1."""
    return seasons[0] if seasons and n >= 2 * seasons[0] else 1


def first_origin(n: int, seasons: Seasons, h: int) -> int:
    """Where the backtest starts: half-way, or after three cycles where there are that many."""
    season = first_cycle(n, seasons)
    three_cycles = min(3 * season, n - season // 2)
    start = max(n // 2, three_cycles, min(4, n))
    for long_season in seasons[1:]:
        if 2 * long_season <= 0.8 * n:
            start = max(start, 2 * long_season)
    return max(start, n + 1 - MOST_CELLS // h)


def regressor_events(exog: Floats) -> list[int]:
    """The lengths at which to learn what a regressor does that was constant so far."""
    changes = (exog != exog[0]).argmax(axis=0)
    lengths = {int(change) + delay for change in changes if change for delay in _EFFECT_WAITS}
    return sorted(lengths.union(kinds.first_seen(exog)))


def wait(length: int, every: int | None) -> int:
    """The steps from a fit on `length` values to the next."""
    return max(min(every, length) if every else math.ceil(length / _REFITS_PER_LENGTH), 1)


def refits(last: int, length: int, every: int | None, events: Sequence[int] = ()) -> list[int]:
    """The lengths after `last`, up to `length`, at which to fit again, `events` among them."""
    lengths: list[int] = []
    while True:
        due = last + (1 if every is None and last < _SHORT else wait(last, every))
        last = min([due, *(event for event in events if event > last)])
        if last > length:
            return lengths
        lengths.append(last)

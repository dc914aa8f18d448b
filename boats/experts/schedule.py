"""When the backtest starts, and when the experts are fitted. A time is a number of values."""

import math
from collections.abc import Sequence

from boats.experts import kinds
from boats.experts.protocol import History, Seasons

MOST_CELLS = 1_000_000  # origins × horizons in one series' backtest
_EFFECT_WAITS = (2, 32)  # values after a regressor first changes
_REFITS_PER_LENGTH = 5  # by default, a refit is due once the series has grown by a fifth


def first_origin(n: int, seasons: Seasons, h: int) -> int:
    """Where the backtest starts: half-way, or after three cycles where there are that many."""
    season = seasons[0] if seasons and n >= 2 * seasons[0] else 1
    three_cycles = min(3 * season, n - season // 2)
    start = max(n // 2, three_cycles, min(4, n))
    for long_season in seasons[1:]:
        if 2 * long_season <= 0.8 * n:
            start = max(start, 2 * long_season)
    return max(start, n + 1 - MOST_CELLS // h)


def first_effects(last: int, past: History) -> list[int]:
    """The lengths after `last` at which to learn what a regressor does that was constant so far."""
    if past.exog is None:
        return []
    changes = (past.exog[: len(past.y)] != past.exog[0]).argmax(axis=0)
    lengths = {int(change) + delay for change in changes if change for delay in _EFFECT_WAITS}
    lengths.update(kinds.first_seen(past.exog[: len(past.y)]))
    return sorted(length for length in lengths if last < length <= len(past.y))


def wait(length: int, every: int | None) -> int:
    """The steps from a fit on `length` values to the next."""
    return max(min(every, length) if every else math.ceil(length / _REFITS_PER_LENGTH), 1)


def refits(last: int, past: History, every: int | None, events: Sequence[int] = ()) -> list[int]:
    """The lengths after `last` at which the experts are fitted again, `events` among them."""
    lengths: list[int] = []
    effects = [*first_effects(last, past), *events]
    while True:
        due = last + wait(last, every)
        last = min([due, *(length for length in effects if length > last)])
        if last > len(past.y):
            return lengths
        lengths.append(last)

"""What keeps the cost of a long horizon in proportion to it.

Weights are learnt at a few horizons, and interpolated between them. Of the forecasts that wait
for their outcomes, only a few of each horizon are saved, and scored when a later run has them.
"""

import numpy as np

from boats.native.compile import Booleans, Floats, Integers, inner, kernel
from boats.risk.sampling import is_drawn
from boats.rules.arguments import ISSUE_UNTIL, LEARN_FROM

LONGEST_SHORT = 7  # up to this `h`, every horizon learns and every forecast is scored
MOST_SAVED = 2.0  # pending forecasts of one horizon, on average
_MOST_SCORED = 24.0  # in a first run, for each span of origins as long as the horizon
_BACKTEST_CELLS = 12_000
_BACKTEST_ORIGINS = 400
_FARTHEST_OUTCOMES = 150


def learning_horizons(h: int) -> tuple[int, ...]:
    """Powers of two. Weights learnt at a multiple of the season would suit no horizon beside it."""
    return tuple(2**power for power in range(h.bit_length()))


def most_origins(h: int) -> int:
    """The length of a backtest whose rows nobody asked for. Older origins teach nothing more."""
    return max(_BACKTEST_CELLS // h, _BACKTEST_ORIGINS, h + _FARTHEST_OUTCOMES)


def scored_overlap(horizon: Integers, had_backtest: Booleans) -> Integers:
    """About how many scored forecasts of a stream wait at once."""
    most = np.where(had_backtest, _MOST_SCORED, MOST_SAVED + 1)
    return np.minimum(horizon, most).astype(np.int64)


@kernel
def choose_scored(
    spans: Integers, horizon: Integers, last_origins: Integers, is_resumed: Booleans
) -> tuple[Integers, Integers, Integers]:
    """The rows to score, what `Rows.known` is for them, and each stream's span among them.

    Each argument has an entry per stream. In an update only the origins that would be saved are
    scored, so it does not matter how the rows were split into updates.
    """
    rows = np.empty((spans[:, ISSUE_UNTIL] - spans[:, LEARN_FROM]).sum(), np.int64)
    known = np.empty_like(rows)
    new_spans = np.empty_like(spans)
    count = 0
    for stream in range(len(spans)):
        learn_from, issue_from, learn_until, issue_until = spans[stream]
        wait = horizon[stream]
        first = next_unknown = count
        pending_before = learnt = 0
        for row in range(learn_from, issue_until):
            is_saved = is_resumed[stream] or row >= learn_until
            origin = last_origins[stream] + row + 1 - issue_until
            if is_drawn(origin, wait, (MOST_SAVED if is_saved else _MOST_SCORED) / wait):
                while next_unknown < count and rows[next_unknown] <= row - wait:
                    next_unknown += 1
                rows[count] = row
                known[count] = next_unknown
                count += 1
                pending_before += row < issue_from
                learnt += row < learn_until
        new_spans[stream] = (first, first + pending_before, first + learnt, count)
    return rows[:count], known[:count], new_spans


@kernel
def side_by_side(forecast: Floats, x: Floats, rows: Integers) -> Floats:
    """These rows of the forecast and of the experts, copied once where NumPy would copy twice."""
    both = np.empty((len(rows), 1 + x.shape[1]))
    for place, row in enumerate(rows):
        both[place, 0] = forecast[row]
        for expert in range(x.shape[1]):
            both[place, 1 + expert] = x[row, expert]
    return both


@inner
def _has_same_sleepers(x: Floats, row: int, other: int) -> bool:
    is_same = True
    for expert in range(x.shape[1]):
        is_same &= np.isnan(x[row, expert]) == np.isnan(x[other, expert])
    return is_same


@inner
def _blend(
    x: Floats,
    weights: Floats,
    row: int,
    near: int,
    far: int,
    share: float,
    limits: tuple[float, float],
) -> float:
    """Give the row the weights between those of two others, and return its forecast."""
    total = 0.0
    for expert in range(x.shape[1]):
        weight = (1 - share) * weights[near, expert] + share * weights[far, expert]
        weights[row, expert] = weight if weight > 0 and not np.isnan(x[row, expert]) else 0.0
        total += weights[row, expert]
    if total == 0:  # only experts that sleep at both are awake here
        for expert in range(x.shape[1]):
            weights[row, expert] = 0.0 if np.isnan(x[row, expert]) else 1.0
            total += weights[row, expert]
    if total == 0:
        return np.nan
    low, high = limits
    forecast = 0.0
    lowest = np.inf
    highest = -np.inf
    unit = 1 / total
    for expert in range(x.shape[1]):
        if weights[row, expert] > 0:
            weights[row, expert] *= unit
            value = min(max(x[row, expert], low), high)
            forecast += weights[row, expert] * value
            lowest = min(lowest, value)
            highest = max(highest, value)
    return min(max(forecast, lowest), highest)  # rounding must not take it beyond the experts


def _interpolate(
    x: Floats,
    issue_from: Integers,
    origins: Integers,
    limits: tuple[float, float],
    forecast: Floats,
    weights: Floats,
) -> None:
    """Fill in the new rows of the horizons that do not learn. `issue_from` is [series, h]."""
    h = issue_from.shape[1]
    for series in range(len(issue_from)):
        nearer = 1
        for horizon in range(1, h + 1):
            if horizon in (nearer, 2 * nearer):
                nearer = horizon
                continue
            farther = 2 * nearer if 2 * nearer <= h else nearer
            between = np.log2(horizon / nearer)
            for origin in range(origins[series]):
                row = issue_from[series, horizon - 1] + origin
                near = issue_from[series, nearer - 1] + origin
                far = issue_from[series, farther - 1] + origin
                share = between
                # Where a regressor's plan ends, the weights on its other side are no guide.
                if not _has_same_sleepers(x, near, far):
                    if _has_same_sleepers(x, row, near):
                        share = 0.0
                    elif _has_same_sleepers(x, row, far):
                        share = 1.0
                forecast[row] = _blend(x, weights, row, near, far, share, limits)


interpolate = kernel(_interpolate, allocates=False)

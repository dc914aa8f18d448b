"""Choose the forecasts that are scored, where a long horizon has too many to score them all."""

import numpy as np

from boats.jobs.forecast.horizons import MOST_SAVED, MOST_SCORED
from boats.native.compile import Booleans, Floats, Integers, kernel
from boats.risk.sampling import is_drawn
from boats.rules.arguments import ISSUE_UNTIL, LEARN_FROM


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
            if is_drawn(origin, wait, (MOST_SAVED if is_saved else MOST_SCORED) / wait):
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

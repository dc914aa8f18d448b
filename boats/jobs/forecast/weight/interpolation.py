"""Give the horizons that learn no weights those between the two nearest that do."""

import numpy as np

from boats.native.compile import Floats, Integers, inner, kernel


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

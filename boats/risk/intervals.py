"""Prediction intervals by online conformal calibration, with a state of fixed size.

A half-width is scale × start × e^offset. The scale follows the recent absolute errors. The
start is what Student's law gives for so few errors. The offset rises after each miss and falls
after each hit, which drives the share of misses to its target whatever the errors' law.
"""

from statistics import NormalDist

from boats.native.compile import inner
from boats.native.lanes import Lanes, Tile, exp, larger, present, smaller, spread, sqrt, where

SHARED = 3  # weighted sums of 1, the errors and their hints; then an offset per level
_MEMORY = 0.95
_HINT_WEIGHT = 2.0
_HINT_SHARE = 0.7  # the experts do better than the naive forecasts behind a hint
_STEP = 0.03
_NORMAL = 1.2533  # standard deviation over mean absolute error


def targets(levels: tuple[float, ...]) -> list[float]:
    """Per level: the share of misses to aim at, and the normal quantile."""
    normal = NormalDist()
    return [v for level in levels for v in (1 - level / 100, normal.inv_cdf(0.5 + level / 200))]


@inner
def widths(
    state: Tile, levels: int, aims: Tile, overlap: Lanes, hint: Lanes, guess: Lanes, out: Tile
) -> None:
    """`hint` is a typical error judged from the series' past, and `guess` a last resort."""
    seen = state[0]
    # Overlapping forecasts share their errors, so each says less.
    worth = seen / sqrt(overlap)
    trust = where(hint > 0, _HINT_WEIGHT, 0.0)
    growth = where(state[2] > 0, smaller(larger(hint * seen / state[2], 0.5), 3.0), 1.0)
    scale = (growth * state[1] / sqrt(overlap) + trust * _HINT_SHARE * hint) / (worth + trust)
    scale = where(present(scale), scale, guess)
    freedom = larger(worth + trust, 1.0)
    last = spread(0.0)
    for k in range(levels):
        z = aims[2 * k + 1]
        square = z * z
        second = ((5 * square + 16) * square + 3) / (96 * freedom)
        student = z * (1 + ((square + 1) / 4 + second) / freedom)
        last = larger(_NORMAL * scale * student * exp(state[SHARED + k]), last)
        out[k] = last


@inner
def calibrate(
    state: Tile, levels: int, aims: Tile, overlap: Lanes, error: Lanes, hint: Lanes, issued: Tile
) -> None:
    scored = present(error)
    for k in range(levels):
        aim = aims[2 * k]
        step = _STEP / sqrt(aim * (1 - aim) * overlap)
        moved = state[SHARED + k] + step * (where(error > issued[k], 1.0, 0.0) - aim)
        # A run of exact forecasts must not shrink the next real interval to nothing.
        moved = smaller(larger(moved, -2.5), 5.0)
        state[SHARED + k] = where(scored & (issued[k] > 0), moved, state[SHARED + k])
    state[0] = where(scored, _MEMORY * state[0] + 1, state[0])
    state[1] = where(scored, _MEMORY * state[1] + error, state[1])
    state[2] = where(scored, _MEMORY * state[2] + hint, state[2])

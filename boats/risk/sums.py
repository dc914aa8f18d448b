"""The running sums behind the risk frame."""

from boats.native.compile import inner
from boats.native.lanes import Lanes, Tile, larger, present, where

# One row of each, with a number per model. d is a loss less the mean loss known at issue.
COUNT, LOSS, SQUARES, LARGEST, RECENT, EXCESS, EXCESS_SQUARES, EXCESS_LARGEST = range(8)
ROWS = 8
RECENT_WEIGHT = 0.05


@inner
def centre(sums: Tile, step: int) -> Lanes:
    """The model's mean loss so far. `step` is the distance between its sums."""
    return sums[LOSS * step] / larger(sums[COUNT * step], 1.0)


@inner
def add(sums: Tile, step: int, loss: Lanes, middle: Lanes, own: Lanes, own_middle: Lanes) -> None:
    """Score one row. `own` is the mixture's loss, and the middles are the centres at issue."""
    scored = present(loss)
    surprise = where(scored, loss - middle, 0.0)
    excess_surprise = where(scored, own - own_middle - surprise, 0.0)
    recent = sums[RECENT * step]
    sums[COUNT * step] += where(scored, 1.0, 0.0)
    sums[LOSS * step] += where(scored, loss, 0.0)
    sums[SQUARES * step] += surprise * surprise
    sums[LARGEST * step] = larger(abs(surprise), sums[LARGEST * step])
    sums[RECENT * step] = where(scored, recent + RECENT_WEIGHT * (loss - recent), recent)
    sums[EXCESS * step] += where(scored, own - loss, 0.0)
    sums[EXCESS_SQUARES * step] += excess_surprise * excess_surprise
    sums[EXCESS_LARGEST * step] = larger(abs(excess_surprise), sums[EXCESS_LARGEST * step])

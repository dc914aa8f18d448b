"""Prediction intervals by online conformal calibration, with a state of fixed size.

A half-width is scale × start × e^offset. The scale follows the recent absolute errors. The
start is what Student's law gives for so few errors. The offset rises after each miss and falls
after each hit, which drives the share of misses to its target whatever the errors' law.
"""

from statistics import NormalDist
from typing import NamedTuple

from boats.native.compile import Floats, inner
from boats.native.lanes import Lanes, Tile, exp, larger, present, smaller, spread, sqrt, where
from boats.native.layout import Layout, Scalar, Vector

_MEMORY = 0.95
_TYPICAL_ERROR_WEIGHT = 2.0  # it counts for as much as this many observed errors
_TYPICAL_ERROR_SHARE = 0.7  # the experts do better than the naive forecasts behind it
_LEAST_GROWTH = 0.5
_MOST_GROWTH = 3.0
_STEP = 0.03
_LOWEST_OFFSET = -2.5
_HIGHEST_OFFSET = 5.0
_DEVIATION_PER_ERROR = 1.2533  # a normal law's standard deviation over its mean absolute error


class IntervalState(Layout):
    """Three discounted sums, and an offset per level."""

    count: Scalar
    errors: Scalar
    typical_errors: Scalar
    offset: Vector


class Targets(Layout):
    """What each level aims at."""

    miss_rate: Vector
    normal_quantile: Vector


class Intervals(NamedTuple):
    levels: int
    state: IntervalState
    targets: Targets
    overlap: Lanes  # how many forecasts are issued before the first of them is scored


def targets(levels: tuple[float, ...]) -> Floats:
    return Targets.pack(
        miss_rate=[1 - level / 100 for level in levels],
        normal_quantile=[NormalDist().inv_cdf(0.5 + level / 200) for level in levels],
    )


@inner
def half_widths(intervals: Intervals, typical_error: Lanes, last_resort: Lanes, out: Tile) -> None:
    """`typical_error` is judged from the series' past, or 0. With no errors either, the scale is
    `last_resort`."""
    state = intervals.state
    # Overlapping forecasts share their errors, so each says less.
    redundancy = sqrt(intervals.overlap)
    trust = where(typical_error > 0, _TYPICAL_ERROR_WEIGHT, 0.0)
    evidence = state.count / redundancy + trust

    growth = typical_error * state.count / state.typical_errors
    growth = smaller(larger(growth, _LEAST_GROWTH), _MOST_GROWTH)
    growth = where(state.typical_errors > 0, growth, 1.0)
    observed = growth * state.errors / redundancy
    expected = trust * _TYPICAL_ERROR_SHARE * typical_error
    scale = (observed + expected) / evidence
    scale = where(present(scale), scale, last_resort)

    freedom = larger(evidence, 1.0)
    width = spread(0.0)
    for level in range(intervals.levels):
        # Student's quantile, by its expansion around the normal one.
        normal = intervals.targets.normal_quantile[level]
        square = normal * normal
        second_order = ((5 * square + 16) * square + 3) / (96 * freedom)
        student = normal * (1 + ((square + 1) / 4 + second_order) / freedom)
        # A higher level's interval holds the lower one's.
        width = larger(_DEVIATION_PER_ERROR * scale * student * exp(state.offset[level]), width)
        out[level] = width


@inner
def calibrate(intervals: Intervals, error: Lanes, typical_error: Lanes, issued: Tile) -> None:
    """Learn from one absolute error, given the half-widths that were `issued` for it."""
    state = intervals.state
    scored = present(error)
    for level in range(intervals.levels):
        target = intervals.targets.miss_rate[level]
        step = _STEP / sqrt(target * (1 - target) * intervals.overlap)
        missed = where(error > issued[level], 1.0, 0.0)
        offset = state.offset[level] + step * (missed - target)
        # A run of exact forecasts must not shrink the next real interval to nothing.
        offset = smaller(larger(offset, _LOWEST_OFFSET), _HIGHEST_OFFSET)
        state.offset[level] = where(scored & (issued[level] > 0), offset, state.offset[level])
    state.count = where(scored, _MEMORY * state.count + 1, state.count)
    state.errors = where(scored, _MEMORY * state.errors + error, state.errors)
    typical_errors = _MEMORY * state.typical_errors + typical_error
    state.typical_errors = where(scored, typical_errors, state.typical_errors)

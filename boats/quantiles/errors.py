"""The experts that add quantiles of the mixture's past errors to its forecast.

An error is a scale times a shape. The scale is learnt for each horizon, and follows the forecast's
size, recent volatility, the season or the naive forecast's errors. The shape is a histogram of the
errors over their scales, which the horizons share.
"""

import numpy as np

from boats.native.compile import Floats, inner
from boats.quantiles.state import (
    BINS,
    COUNT,
    ERROR,
    FORECASTS,
    NAIVE,
    PENDING_FORECAST,
    PENDING_SIZE,
    PENDING_STRIDE,
    PENDING_TYPICAL,
    PLAIN,
    POOLED_COUNT,
    POOLED_ERROR,
    POOLED_TYPICAL,
    RECENT,
    RECENT_COUNT,
    RECENT_TOTAL,
    RELATIVE,
    ROOT,
    ROOTS,
    SCALES,
    SEASON_COUNT,
    SEASON_TOTAL,
    SEASONAL,
    SIZE,
    SIZES,
    SKEWED,
    SQUARED_ERROR,
    TYPICAL,
    Knowledge,
    QuantilePlan,
)

# What is kept of the past in each round.
SCALE_MEMORY = 0.985
SHAPE_MEMORY = 0.999
RECENT_MEMORY = 0.85
SEASON_MEMORY = 0.93  # in each cycle

# How many rounds of evidence each prior belief counts for.
SCALE_TRUST = 4.0
SHAPE_TRUST = 300.0
SKEWED_TRUST = 15.0
RECENT_TRUST = 1.5
SEASON_TRUST = 1.5

TYPICAL_SHARE = 0.8  # the experts do better than the naive forecasts behind a typical error
# A jump in the level makes a few huge errors, which say little of the later ones.
LARGEST_IN_SCALE = 2.5
LARGEST_IN_RECENT = 5.0
CAP_CORRECTION = 1.07  # gives back what the cap takes from the mean of ordinary errors
LEAST_SIZE = 0.005  # of the series' own, so that a forecast near zero still has errors
NEAR_HORIZONS = 2  # further ahead, errors lean to one side by chance for a long time

# Bins are equally wide in asinh(error / BIN_UNIT), so they reach 17 times the mean error.
BIN_UNIT = 0.7
BIN_REACH = 3.9
# A table is quicker than a logarithm. Its cells are narrower than any bin, so each has one edge
# at most.
_CELL = 1 / 16
_UPPER_EDGES = np.r_[BIN_UNIT * np.sinh(np.linspace(0, BIN_REACH, BINS // 2 + 1)[1:-1]), np.inf]
_LAST_CELL = float(np.ceil(_UPPER_EDGES[-2]))
_FIRST_BINS = np.searchsorted(_UPPER_EDGES, np.arange(0, _LAST_CELL + _CELL, _CELL), side="right")


@inner
def bin_of(scaled_error: float) -> int:
    size = abs(scaled_error) if abs(scaled_error) < _LAST_CELL else _LAST_CELL
    distance = _FIRST_BINS[int(size / _CELL)]
    distance += size >= _UPPER_EDGES[distance]
    return BINS // 2 + distance if scaled_error >= 0 else BINS // 2 - 1 - distance


@inner
def learn_error(state: Knowledge, horizon: int, pending: Floats, y: float, wait: int) -> float:
    """Add one error, `wait` rounds after its issue. Returns its size as the scales count it."""
    sums = state.horizons[horizon]
    stride = pending[PENDING_STRIDE]  # how many origins this one stands for
    error = y - pending[PENDING_FORECAST]
    counted = abs(error)
    plain = sums[ERROR] / max(sums[COUNT], 1.0)
    usual = max(pending[ROOT], pending[RELATIVE], pending[SEASONAL], plain)
    if sums[COUNT] > 2 and usual > 0:
        counted = min(counted, LARGEST_IN_SCALE * usual)
    keep = SCALE_MEMORY if stride == 1 else np.exp(stride * np.log(SCALE_MEMORY))
    sums[COUNT] = keep * sums[COUNT] + stride
    sums[ERROR] = keep * sums[ERROR] + stride * counted
    sums[SQUARED_ERROR] = keep * sums[SQUARED_ERROR] + stride * error * error
    sums[FORECASTS] = keep * sums[FORECASTS] + stride * pending[PENDING_FORECAST]
    sums[ROOTS] = keep * sums[ROOTS] + stride * np.sqrt(pending[PENDING_SIZE])
    sums[SIZES] = keep * sums[SIZES] + stride * pending[PENDING_SIZE]
    sums[TYPICAL] = keep * sums[TYPICAL] + stride * pending[PENDING_TYPICAL]
    # Overlapping forecasts share their errors, so each says less.
    worth = stride / wait
    for scale in range(SCALES):
        if pending[scale] > 0:
            state.histograms[scale, bin_of(error / pending[scale])] += worth
    if horizon < NEAR_HORIZONS and pending[ROOT] > 0:
        state.histograms[SKEWED, bin_of(error / pending[ROOT])] += worth
    return counted


@inner
def learn_round(
    state: Knowledge, error: float, typical: float, surprise: float, phase: int
) -> None:
    """Add a round's means over the horizons. `surprise` is its error over the usual one."""
    series = state.series
    series[POOLED_ERROR] = SCALE_MEMORY * series[POOLED_ERROR] + error
    series[POOLED_TYPICAL] = SCALE_MEMORY * series[POOLED_TYPICAL] + typical
    series[POOLED_COUNT] = SCALE_MEMORY * series[POOLED_COUNT] + 1
    series[RECENT_TOTAL] = RECENT_MEMORY * series[RECENT_TOTAL] + surprise
    series[RECENT_COUNT] = RECENT_MEMORY * series[RECENT_COUNT] + 1
    season = state.seasons[phase]
    season[SEASON_TOTAL] = SEASON_MEMORY * season[SEASON_TOTAL] + surprise
    season[SEASON_COUNT] = SEASON_MEMORY * season[SEASON_COUNT] + 1


@inner
def refresh_shapes(plan: QuantilePlan, state: Knowledge, rounds: int) -> None:
    """Read the quantiles off the histograms, which then forget for so many rounds."""
    keep = SHAPE_MEMORY**rounds
    for shape in range(SCALES + 1):
        counts = state.histograms[shape]
        total = bias = 0.0
        for place in range(BINS):
            total += counts[place]
            bias += counts[place] * (plan.edges[place] + plan.edges[place + 1]) / 2
        trust = SKEWED_TRUST if shape == SKEWED else SHAPE_TRUST
        trust *= trust / (trust + total)  # a long stream must end up with its own shape
        total += trust
        # The mixture is the mean. A bias of its past errors says little of the next ones.
        bias = bias / total if shape == SKEWED else 0.0
        below = 0.0
        position = 0
        for place in range(BINS):
            seen = counts[place]
            if shape != SKEWED:
                seen = (seen + counts[BINS - 1 - place]) / 2
            share = (seen + trust * plan.usual_shape[place]) / total
            while position < len(plan.quantiles) and (
                plan.quantiles[position] <= below + share or place == BINS - 1
            ):
                within = min((plan.quantiles[position] - below) / share, 1.0)
                width = plan.edges[place + 1] - plan.edges[place]
                state.shapes[shape, position] = plan.edges[place] + within * width - bias
                position += 1
            below += share
        for place in range(BINS):
            counts[place] *= keep


@inner
def typical_share(plan: QuantilePlan, state: Knowledge) -> float:
    """The mixture's errors as a share of the typical ones, over all horizons."""
    series = state.series
    if series[POOLED_TYPICAL] <= 0:
        return TYPICAL_SHARE
    seen = series[POOLED_COUNT] * series[POOLED_ERROR] / series[POOLED_TYPICAL]
    return (seen + plan.typical_trust * TYPICAL_SHARE) / (series[POOLED_COUNT] + plan.typical_trust)


@inner
def usual_surprise(state: Knowledge) -> float:
    total = 1.0
    count = 1.0
    for phase in range(len(state.seasons)):
        total += state.seasons[phase, SEASON_TOTAL]
        count += state.seasons[phase, SEASON_COUNT]
    return total / count


@inner
def set_scales(
    state: Knowledge,
    horizon: int,
    wait: int,
    share: float,
    usual: float,
    phase: int,
    mean_forecast: float,
    pending: Floats,
) -> None:
    """Fill in a pending forecast's scales. `share` and `usual` are from the two functions above."""
    sums = state.horizons[horizon]
    size = abs(pending[PENDING_FORECAST]) + LEAST_SIZE * state.series[SIZE]
    pending[PENDING_SIZE] = size
    believed = share * pending[PENDING_TYPICAL]
    # A typical error is that of a typical step, which may be busier or quieter than this one.
    usual_size = mean_forecast + LEAST_SIZE * state.series[SIZE]
    busyness = size / usual_size if usual_size > 0 else 1.0
    evidence = sums[COUNT] / wait
    own = evidence / (evidence + SCALE_TRUST)
    for scale, now, so_far, prior in (
        (PLAIN, 1.0, sums[COUNT], believed),
        (ROOT, np.sqrt(size), sums[ROOTS], believed * np.sqrt(busyness)),
        (RELATIVE, size, sums[SIZES], believed * busyness),
        (NAIVE, pending[PENDING_TYPICAL], sums[TYPICAL], believed),
    ):
        seen = now * sums[ERROR] / so_far if so_far > 0 else prior
        pending[scale] = CAP_CORRECTION * (own * seen + (1 - own) * prior)
    series = state.series
    recent = (series[RECENT_TOTAL] + RECENT_TRUST) / (series[RECENT_COUNT] + RECENT_TRUST)
    pending[RECENT] = pending[ROOT] * recent
    season = state.seasons[phase]
    seasonal = (season[SEASON_TOTAL] / usual + SEASON_TRUST) / (season[SEASON_COUNT] + SEASON_TRUST)
    pending[SEASONAL] = pending[ROOT] * seasonal

"""Take the scale and the seasons out of a series, and put them back into its forecasts.

An adjustment is an array: a header, then the indices of the short and of the long season.
Throughout the experts, `y` is a series and `z` is that series once adjusted.
"""

import numpy as np

from boats.experts.compiled import decomposition, early_season
from boats.experts.protocol import Seasons
from boats.native.arrays import exp_in_place
from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import WIDTH

# The header. Stores hold this layout.
LOG = 0  # whether the values become logs
RATIO = 1  # whether the indices are shares of the level, and not amounts
SCALE = 2
FLOOR = 3  # what stands for a value that has no log
SHORT = 4  # the seasons' lengths
LONG = 5
HEADER = 6

SHRINK = 1.5  # how hard seasonal indices are shrunk, where 1 is James and Stein's amount
_SHRINK_IF_TESTED = 0.5
_BLOCKS_PER_CYCLE = 12
_FEW_CYCLES = 4  # over more, one bend in the trend averages out
_ROUGHER = 0.2  # a season that adds this much roughness is kept by half


def two_seasons(seasons: Seasons) -> tuple[int, int]:
    """The shortest and the longest season, with 1 for one that is absent."""
    short = seasons[0] if seasons else 1
    long = seasons[-1] if len(seasons) > 1 else 1
    return short, long


@inner
def next_phase(phase: int, season: int) -> int:
    """The next position in a cycle, without the cost of a division."""
    return phase + 1 if phase + 1 < season else 0


@kernel
def apply(adjustment: Floats, y: Floats) -> Floats:
    """The adjusted series."""
    short = int(adjustment[SHORT])
    long = int(adjustment[LONG])
    z = np.empty(len(y))
    short_phase = 0
    long_phase = 0
    for t in range(len(y)):
        value = y[t] / adjustment[SCALE]
        if adjustment[LOG]:
            value = np.log(value if value > 0 else adjustment[FLOOR])
        short_index = adjustment[HEADER + short_phase]
        long_index = adjustment[HEADER + short + long_phase]
        if adjustment[RATIO]:
            z[t] = value / ((1 + short_index) * (1 + long_index))
        else:
            z[t] = value - short_index - long_index
        short_phase = next_phase(short_phase, short)
        long_phase = next_phase(long_phase, long)
    return z


@kernel
def along_time(cycle: Floats, first: int, steps: int) -> Floats:
    """The cycle's entry at each of so many steps, from the step `first` on."""
    entries = np.empty(steps)
    phase = first % len(cycle)
    for step in range(steps):
        entries[step] = cycle[phase]
        phase = next_phase(phase, len(cycle))
    return entries


@kernel
def undo(adjustment: Floats, forecasts: Floats, start: int) -> Floats:
    """Bring forecasts back to the series' own scale. Row i follows `start + i` values."""
    rows, h = forecasts.shape
    first_long = HEADER + int(adjustment[SHORT])
    stop = first_long + int(adjustment[LONG])
    short_indices = along_time(adjustment[HEADER:first_long], start, rows + h)
    long_indices = along_time(adjustment[first_long:stop], start, rows + h)
    is_ratio = adjustment[RATIO] > 0
    values = np.empty(rows * h + WIDTH)  # `exp_in_place` needs that many
    for spare in range(rows * h, len(values)):
        values[spare] = 0.0
    for row in range(rows):
        short = short_indices[row:]
        long = long_indices[row:]
        out = values[row * h :]
        for step in range(h):
            if is_ratio:
                out[step] = forecasts[row, step] * (1 + short[step]) * (1 + long[step])
            else:
                out[step] = forecasts[row, step] + short[step] + long[step]
    if adjustment[LOG]:
        exp_in_place(values)
    scale = adjustment[SCALE]
    for place in range(len(values)):
        values[place] *= scale
    return values[: rows * h].reshape(rows, h)


@kernel
def estimate(y: Floats, short: int, long: int, log: bool, shrinkage: float) -> Floats:
    """Logs and seasonal ratios need positive values. A season needs two whole cycles."""
    if len(y) < 2 * short:
        short = 1
    if len(y) < 2 * long:
        long = 1
    least = np.inf
    size = 0.0
    for value in y:
        least = min(least, value)
        size = max(size, abs(value))
    ratio = least > 0 and not log
    adjustment = np.zeros(HEADER + short + long)
    adjustment[LOG] = least > 0 and log
    adjustment[RATIO] = ratio
    adjustment[SCALE] = size if size > 0 else 1.0
    adjustment[FLOOR] = 0.5 * least / adjustment[SCALE]
    adjustment[SHORT] = short
    adjustment[LONG] = long
    # The long season is estimated from what the short one leaves.
    for first, season in ((HEADER, short), (HEADER + short, long)):
        if season > 1:
            z = decomposition.without_one_offs(apply(adjustment, y), season)
            decomposition.fill_indices(z, adjustment[first : first + season], ratio, shrinkage)
    return adjustment


@kernel
def roughness(adjustment: Floats, y: Floats, season: int) -> float:
    """The mean log of the adjusted series' bends, between blocks of a twelfth of a cycle.

    Taking out a real season lowers it. Logs let the calm parts count as much as the steep ones.
    """
    width = max(season // _BLOCKS_PER_CYCLE, 1)
    sums = decomposition.running_totals(apply(adjustment, y))
    starts = range(0, len(y) + 1 - 3 * width, max(width // 2, 1))
    bends = np.empty(len(starts))
    mean = np.finfo(np.float64).eps
    for place, t in enumerate(starts):
        whole = sums[t + 3 * width] - sums[t]
        middle = sums[t + 2 * width] - sums[t + width]
        bends[place] = abs(whole - 3 * middle)
        mean += bends[place] / len(bends)
    total = 0.0
    for bend in bends:
        total += np.log(bend + mean / 100)  # a bend of 0, as counts have by chance, proves little
    return total / len(bends)


@inner
def _shrink_false_season(adjustment: Floats, y: Floats, place: int) -> None:
    """Shrink the longest season as far as it adds bends: it then echoes one in the trend."""
    season = int(adjustment[place])
    first = HEADER if place == SHORT else HEADER + int(adjustment[SHORT])
    without = adjustment.copy()
    for i in range(first, first + season):
        without[i] = 0.0
    added = max(roughness(adjustment, y, season) - roughness(without, y, season), 0.0)
    for i in range(first, first + season):
        adjustment[i] /= 1 + (added / _ROUGHER) ** 4


@inner
def _with_early_season(adjustment: Floats, y: Floats, place: int, season: int) -> Floats:
    """The adjustment with one more season, if `y` repeats it. `place` is SHORT or LONG."""
    z = apply(adjustment, y)
    if adjustment[RATIO]:
        for t in range(len(z)):
            z[t] = np.log(z[t])
    if not early_season.repeats(z, season, int(adjustment[SHORT])):
        return adjustment
    first = HEADER if place == SHORT else HEADER + int(adjustment[SHORT])
    wider = np.zeros(len(adjustment) + season - 1)
    for i in range(first):
        wider[i] = adjustment[i]
    wider[place] = season
    indices = wider[first : first + season]
    early_season.fill_indices(z, indices, _SHRINK_IF_TESTED)
    if adjustment[RATIO]:
        mean = 0.0
        for index in indices:
            mean += np.exp(index) / season
        for phase in range(season):
            indices[phase] = max(np.exp(indices[phase]) / mean - 1, decomposition.LOWEST_RATIO)
    return wider


@kernel
def estimate_early(
    y: Floats, short: int, long: int, log: bool, shrinkage: float, early: bool
) -> Floats:
    """As `estimate`. With `early`, a season of few cycles is judged by what the values show.

    One that clearly repeats needs under two cycles, and a long one that is false fades.
    """
    adjustment = estimate(y, short, long, log, shrinkage)
    if not early:
        return adjustment
    place = LONG if long > 1 and len(y) > long and len(y) >= 2 * short else SHORT
    season = long if place == LONG else short
    # Of just two cycles, a moving average keeps half of each index, which blurs a clear weekend.
    is_fortnight = len(y) == 2 * long and early_season.is_week_of_days(long, short)
    if season < len(y) < 2 * season or is_fortnight:
        shorter = estimate(y, short, 1, log, shrinkage) if is_fortnight else adjustment
        wider = _with_early_season(shorter, y, place, season)
        if wider[place] > 1 or not is_fortnight:
            return wider
    is_long = adjustment[place] > decomposition.LONGEST_SHORT_SEASON
    if is_long and len(y) < _FEW_CYCLES * season:
        _shrink_false_season(adjustment, y, place)
    return adjustment


def estimate_if_clear(y: Floats, seasons: Seasons, early: bool = False) -> Floats | None:
    """For experts of one season: drop it unless the values clearly show it. None if there are two.

    Experts that test a season and experts that shrink it err differently, so the pool has both.
    """
    short, long = two_seasons(seasons)
    if long > 1 and len(y) >= 2 * long:
        return None
    has_second_cycle = early and 1 < long < len(y)
    if has_second_cycle and estimate_early(y, short, long, False, SHRINK, True)[LONG] > 1:
        return None
    is_early = early and len(y) < 2 * short  # such a season has a test of its own
    testable = 1 < short <= decomposition.LONGEST_SHORT_SEASON and not is_early
    if testable and not decomposition.is_significant(y, short):
        short = 1
    return estimate_early(y, short, 1, False, _SHRINK_IF_TESTED, early)


@kernel
def joined(head: Floats, adjustment: Floats) -> Floats:
    """An expert's own parameters, followed by its adjustment."""
    both = np.empty(len(head) + len(adjustment))
    for i in range(len(both)):  # a loop compiles far faster than np.concatenate
        both[i] = head[i] if i < len(head) else adjustment[i - len(head)]
    return both

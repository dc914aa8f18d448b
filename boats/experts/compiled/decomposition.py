"""Find a season in a series: test for it, and estimate its indices."""

import numpy as np

from boats.native.compile import Floats, inner, kernel
from boats.native.lanes import WIDTH, multiply_add, spread, tile_of

LONGEST_SHORT_SEASON = 24
_MOST_HARMONICS = 400  # a longer season is shrunk as a whole
_NORMAL_QUANTILE = 1.645  # of a two-sided test at 90%
LOWEST_RATIO = -0.99  # so that dividing by 1 + index stays safe
_DOUBT = 2.0  # the log of the odds against a long season, before any value is seen
_SPIKE = 5  # times the typical departure
_ECHO = 0.25  # the share of a spike that another cycle must show


@inner
def running_totals(z: Floats) -> Floats:
    """Element t is the sum of the first t values."""
    sums = np.empty(len(z) + 1)
    total = sums[0] = 0.0
    for t in range(len(z)):
        total += z[t]
        sums[t + 1] = total
    return sums


@kernel
def is_significant(y: Floats, season: int) -> bool:
    """Whether the autocorrelation at the season's lag is significant, by Bartlett's formula."""
    n = len(y)
    mean = 0.0
    size = 0.0
    for value in y:
        mean += value / n
        size = max(size, abs(value))
    centred = np.empty(n)
    variance = 0.0
    for t in range(n):
        centred[t] = (y[t] - mean) / size
        variance += centred[t] ** 2
    covariance = 0.0
    earlier_squares = 0.0  # of the covariances at shorter lags
    for lag in range(1, season + 1):
        earlier_squares += covariance**2
        covariance = 0.0
        for t in range(lag, n):
            covariance += centred[t] * centred[t - lag]
    return n * covariance**2 > _NORMAL_QUANTILE**2 * (variance**2 + 2 * earlier_squares)


@inner
def _share_kept(signal: float, noise: float) -> float:
    """James and Stein's factor, from two variances."""
    return max(0.0, 1 - noise / signal) if signal > 0 else 0.0


@inner
def _support(ratio: float, freedom: int) -> float:
    """The log of the odds for a signal, from the ratio of a variance to that of the noise."""
    return freedom / 2 * (ratio - 1 - np.log(ratio)) - _DOUBT if ratio > 1 else -_DOUBT


@kernel
def _fourier(
    real: Floats, imaginary: Floats, cosine: Floats, sine: Floats
) -> tuple[Floats, Floats]:
    """A polynomial with these coefficients at each point cosine + i sine, by Horner's scheme.

    The points fill whole tiles.
    """
    real_sums = np.empty(len(cosine))
    imaginary_sums = np.empty(len(cosine))
    for place in range(len(cosine) // WIDTH):
        cosines = tile_of(cosine)[place]
        sines = tile_of(sine)[place]
        x = spread(0.0)
        y = spread(0.0)
        for power in range(len(real) - 1, -1, -1):
            x, y = (
                multiply_add(x, cosines, multiply_add(y, -sines, real[power])),
                multiply_add(x, sines, multiply_add(y, cosines, imaginary[power])),
            )
        tile_of(real_sums)[place] = x
        tile_of(imaginary_sums)[place] = y
    return real_sums, imaginary_sums


@inner
def _in_whole_tiles(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH * WIDTH


@kernel
def shrink(indices: Floats, noise: float) -> None:
    """Shrink each harmonic by its share of noise. `noise` is the variance of one index."""
    season = len(indices)
    signal = 0.0
    for i in range(season):
        signal += indices[i] ** 2 / (season - 1)
    overall = _share_kept(signal, noise)
    if season > _MOST_HARMONICS:
        for i in range(season):
            indices[i] *= overall
        return
    cosine = np.zeros(_in_whole_tiles(season))
    sine = np.zeros(len(cosine))
    for i in range(season):
        cosine[i] = np.cos(2 * np.pi * i / season)
        sine[i] = np.sin(2 * np.pi * i / season)
    harmonics = season // 2 + 1  # with the mean, which is dropped
    points = _in_whole_tiles(harmonics)
    cosine_parts, sine_parts = _fourier(indices, np.zeros(season), cosine[:points], sine[:points])
    cosine_parts[0] = 0.0
    support = _support(signal / noise, season - 1)
    for harmonic in range(1, harmonics):
        power = (cosine_parts[harmonic] ** 2 + sine_parts[harmonic] ** 2) / season
        # One harmonic says little of its own size, so it borrows from the whole.
        if season <= LONGEST_SHORT_SEASON:
            factor = _share_kept(0.5 * (power + signal), noise)
        else:
            # There are many quick waves, so each needs more to stand out from chance.
            rivals = 1 + np.log(harmonic) / 2
            factor = max(_share_kept(power / rivals, noise), overall**4)
            support = max(support, _support(power / noise, 2) - 2 * np.log(harmonic))
        factor *= (1 if 2 * harmonic == season else 2) / season
        cosine_parts[harmonic] *= factor
        sine_parts[harmonic] *= -factor
    kept, _ = _fourier(cosine_parts[:harmonics], sine_parts[:harmonics], cosine, sine)
    # Noise always leaves something, so the whole counts by the chance that there is a season.
    chance = 1.0
    if season > LONGEST_SHORT_SEASON and noise > 0:
        chance = 1 / (1 + np.exp(-support))
    for i in range(season):
        indices[i] = chance * kept[i]


@kernel
def _is_echoed(departures: Floats, t: int, season: int) -> bool:
    """Whether another cycle departs the same way as t, give or take a step for leap years."""
    n = len(departures)
    for other in range(t % season, n, season):
        if other == t:
            continue
        for near in range(max(other - 1, 0), min(other + 2, n)):
            if departures[near] / departures[t] > _ECHO:
                return True
    return False


@kernel
def without_one_offs(z: Floats, season: int) -> Floats:
    """Replace a lone spike that no other cycle of a long season echoes, by those cycles' mean.

    With few cycles, one bulk order would otherwise be forecast for each of its anniversaries.
    """
    n = len(z)
    out = z.copy()
    if season <= LONGEST_SHORT_SEASON:
        return out
    sums = running_totals(z)
    departures = np.empty(n)
    typical = 0.0
    for t in range(n):
        first = min(max(t - season // 2, 0), n - season)
        departures[t] = z[t] - (sums[first + season] - sums[first]) / season
        typical += abs(departures[t]) / n
    for t in range(n):
        beside = max(abs(departures[max(t - 1, 0)]), abs(departures[min(t + 1, n - 1)]))
        if abs(departures[t]) <= max(_SPIKE * typical, 2 * beside):
            continue
        total = 0.0
        cycles = 0
        for other in range(t % season, n, season):
            if other != t:
                total += departures[other]
                cycles += 1
        if cycles and not _is_echoed(departures, t, season):
            out[t] += total / cycles - departures[t]
    return out


@kernel
def fill_indices(z: Floats, indices: Floats, ratio: bool, shrinkage: float) -> None:
    """Classical decomposition: mean departures from a centred moving average.

    `indices` comes as one cycle of zeros. With `ratio`, an index is a share of the average.
    """
    n = len(z)
    season = len(indices)
    half = season // 2
    sums = running_totals(z)
    counts = np.zeros(season)
    squares = 0.0
    phase = half
    for t in range(half, n - half):
        total = sums[t + half + 1] - sums[t - half]
        if season % 2 == 0:
            total -= 0.5 * (z[t - half] + z[t + half])
        departure = z[t] * season / total - 1 if ratio else z[t] - total / season
        indices[phase] += departure
        counts[phase] += 1
        phase = phase + 1 if phase + 1 < season else 0
        squares += departure * departure
    mean = 0.0
    for i in range(season):
        indices[i] /= counts[i]
        squares -= counts[i] * indices[i] ** 2
        mean += indices[i] / season
    for i in range(season):
        indices[i] -= mean
    used = n - 2 * half
    if used > season:
        noise = max(squares, 0.0) / (used - season) * season / used
        shrink(indices, shrinkage * noise)
    else:
        for i in range(season):
            indices[i] *= 0.5  # one value per index: signal and noise cannot be told apart
    if ratio:
        for i in range(season):
            indices[i] = max(indices[i], LOWEST_RATIO)

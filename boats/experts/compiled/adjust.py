"""Take the scale and the seasons out of a series, and put them back into its forecasts.

An adjustment is an array: a header, then the indices of the short and of the long season.
"""

import numpy as np

from boats.native.compile import Floats, kernel

LOG, RATIO, SCALE, FLOOR, SHORT, LONG, HEADER = range(7)
SHRINK = 1.5  # how hard seasonal indices are shrunk, where 1 is James and Stein's amount
_MOST_HARMONICS = 400
_LONGEST_SHORT = 24


def two_seasons(seasons: tuple[int, ...]) -> tuple[int, int]:
    """The shortest and the longest season, with 1 for one that is absent."""
    return (seasons[0] if seasons else 1), (seasons[-1] if len(seasons) > 1 else 1)


@kernel
def _repeats(y: Floats, m: int) -> bool:
    """Whether the autocorrelation at lag m is significant at 90%, by Bartlett's formula."""
    n, mean, size = len(y), 0.0, 0.0
    for value in y:
        mean, size = mean + value / n, max(size, abs(value))
    centred, variance, earlier, product = np.empty(n), 0.0, 0.0, 0.0
    for t in range(n):
        centred[t] = (y[t] - mean) / size
        variance += centred[t] ** 2
    for lag in range(1, m + 1):
        earlier, product = earlier + product**2, 0.0
        for t in range(lag, n):
            product += centred[t] * centred[t - lag]
    return n * product**2 > 1.645**2 * (variance**2 + 2 * earlier)


@kernel
def _shrink(index: Floats, noise: float, strength: float) -> None:
    """Shrink each harmonic by its share of noise. `noise` is the variance of one index."""
    m = len(index)
    signal = 0.0
    for i in range(m):
        signal += index[i] ** 2 / (m - 1)
    overall = max(0.0, 1 - strength * noise / signal) if signal > 0 else 0.0
    if m > _MOST_HARMONICS:
        for i in range(m):
            index[i] *= overall
        return
    cosine, sine, kept = np.empty(m), np.empty(m), np.zeros(m)
    for i in range(m):
        cosine[i], sine[i] = np.cos(2 * np.pi * i / m), np.sin(2 * np.pi * i / m)
    for k in range(1, m // 2 + 1):
        a = b = 0.0
        for i in range(m):
            a += index[i] * cosine[i * k % m]
            b += index[i] * sine[i * k % m]
        power = (a * a + b * b) / m
        # One harmonic says little of its own size, so it borrows from the whole.
        pooled = 0.5 * (power + signal) if m <= 24 else power / 2
        factor = max(0.0, 1 - strength * noise / pooled) if pooled > 0 else 0.0
        if m > 24:
            factor = max(factor, overall**4)
        factor *= (1 if 2 * k == m else 2) / m
        for i in range(m):
            kept[i] += factor * (a * cosine[i * k % m] + b * sine[i * k % m])
    for i in range(m):
        index[i] = kept[i]


@kernel
def without_one_offs(z: Floats, m: int) -> Floats:
    """Replace a lone spike that no other cycle of a long season echoes, by those cycles' mean.

    With few cycles, one bulk order would otherwise be forecast for each of its anniversaries.
    """
    n, out = len(z), z.copy()
    if m <= _LONGEST_SHORT:
        return out
    running, departure, typical = np.zeros(n + 1), np.empty(n), 0.0
    for t in range(n):
        running[t + 1] = running[t] + z[t]
    for t in range(n):
        first = min(max(t - m // 2, 0), n - m)
        departure[t] = z[t] - (running[first + m] - running[first]) / m
        typical += abs(departure[t]) / n
    for t in range(n):
        beside = max(abs(departure[max(t - 1, 0)]), abs(departure[min(t + 1, n - 1)]))
        if abs(departure[t]) <= max(5 * typical, 2 * beside):
            continue
        total, count, echoed = 0.0, 0, False
        for other in range(t % m, n, m):
            if other != t and not echoed:
                total, count = total + departure[other], count + 1
                for near in range(max(other - 1, 0), min(other + 2, n)):  # leap years shift it
                    echoed |= departure[near] / departure[t] > 0.25
        if count and not echoed:
            out[t] += total / count - departure[t]
    return out


@kernel
def _indices(z: Floats, index: Floats, ratio: bool, strength: float) -> None:
    """Classical decomposition: mean departures from a centred moving average."""
    n, m = len(z), len(index)
    half = m // 2
    running, count, squares = np.zeros(n + 1), np.zeros(m), 0.0
    for t in range(n):
        running[t + 1] = running[t] + z[t]
    for t in range(half, n - half):
        total = running[t + half + 1] - running[t - half]
        if m % 2 == 0:
            total -= 0.5 * (z[t - half] + z[t + half])
        departure = z[t] * m / total - 1 if ratio else z[t] - total / m
        index[t % m] += departure
        count[t % m] += 1
        squares += departure * departure
    mean, used = 0.0, n - 2 * half
    for i in range(m):
        index[i] /= count[i]
        squares -= count[i] * index[i] ** 2
        mean += index[i] / m
    for i in range(m):
        index[i] -= mean
    if used > m:
        _shrink(index, max(squares, 0.0) / (used - m) * m / used, strength)
    else:
        for i in range(m):
            index[i] *= 0.5  # one value per index: signal and noise cannot be told apart
    if ratio:
        for i in range(m):
            index[i] = max(index[i], -0.99)


@kernel
def apply(adjustment: Floats, y: Floats) -> Floats:
    short, long = int(adjustment[SHORT]), int(adjustment[LONG])
    z = np.empty(len(y))
    i = j = 0
    for t in range(len(y)):
        value = y[t] / adjustment[SCALE]
        if adjustment[LOG]:
            value = np.log(value if value > 0 else adjustment[FLOOR])
        a, b = adjustment[HEADER + i], adjustment[HEADER + short + j]
        z[t] = value / ((1 + a) * (1 + b)) if adjustment[RATIO] else value - a - b
        i, j = (i + 1 if i + 1 < short else 0), (j + 1 if j + 1 < long else 0)
    return z


@kernel
def undo(adjustment: Floats, forecasts: Floats, start: int) -> Floats:
    """In place. Row i was issued after `start + i` values."""
    short, long = int(adjustment[SHORT]), int(adjustment[LONG])
    for row in range(forecasts.shape[0]):
        i, j = (start + row) % short, (start + row) % long
        for k in range(forecasts.shape[1]):
            a, b = adjustment[HEADER + i], adjustment[HEADER + short + j]
            value = forecasts[row, k]
            value = value * (1 + a) * (1 + b) if adjustment[RATIO] else value + a + b
            forecasts[row, k] = adjustment[SCALE] * (np.exp(value) if adjustment[LOG] else value)
            i, j = (i + 1 if i + 1 < short else 0), (j + 1 if j + 1 < long else 0)
    return forecasts


@kernel
def estimate(y: Floats, short: int, long: int, log: bool, strength: float) -> Floats:
    """Logs and seasonal ratios need positive values. A season needs two whole cycles."""
    n = len(y)
    short, long = (short if n >= 2 * short else 1), (long if n >= 2 * long else 1)
    adjustment = np.zeros(HEADER + short + long)
    least, size = np.inf, 0.0
    for value in y:
        least, size = min(least, value), max(size, abs(value))
    adjustment[SCALE] = size if size > 0 else 1.0
    adjustment[LOG], adjustment[RATIO] = log and least > 0, least > 0 and not log
    adjustment[FLOOR] = 0.5 * least / adjustment[SCALE]
    adjustment[SHORT], adjustment[LONG] = short, long
    for at, m in ((HEADER, short), (HEADER + short, long)):
        if m > 1:
            z = without_one_offs(apply(adjustment, y), m)
            _indices(z, adjustment[at : at + m], adjustment[RATIO] > 0, strength)
    return adjustment


def estimate_if_clear(y: Floats, seasons: tuple[int, ...]) -> Floats | None:
    """For experts of one season: drop it unless the values clearly show it. None if there are two.

    Experts that test a season and experts that shrink it err differently, so the pool has both.
    """
    short, long = two_seasons(seasons)
    if long > 1 and len(y) >= 2 * long:
        return None
    if 1 < short <= _LONGEST_SHORT and not _repeats(y, short):
        short = 1
    return estimate(y, short, 1, False, 0.5)


@kernel
def joined(head: Floats, adjustment: Floats) -> Floats:
    """An expert's own parameters, followed by its adjustment."""
    both = np.empty(len(head) + len(adjustment))
    for i in range(len(both)):
        both[i] = head[i] if i < len(head) else adjustment[i - len(head)]
    return both

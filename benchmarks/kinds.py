"""Made-up series whose true mean is known. Each function gives that mean and the values."""

from collections.abc import Callable

import numpy as np

Floats = np.ndarray
Kind = Callable[[np.random.Generator, int, int], tuple[Floats, Floats]]  # of a length and a season


def _wave(random: np.random.Generator, length: int, season: int, depth: float) -> Floats:
    angles = 2 * np.pi * np.arange(length) / season
    first, second = random.uniform(0, 2 * np.pi, 2)
    return 1 + depth * (np.sin(angles + first) + np.sin(2 * angles + second) / 2)


def _noisy(random: np.random.Generator, mean: Floats, share: float) -> tuple[Floats, Floats]:
    return mean, mean * random.gamma(share**-2, share**2, len(mean))


def _counted(random: np.random.Generator, mean: Floats) -> tuple[Floats, Floats]:
    return mean, random.poisson(mean).astype(float)


def steady(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _noisy(random, np.full(length, 100.0), 0.1)


def around_zero(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return np.zeros(length), random.normal(size=length)


def counts(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _counted(random, np.full(length, random.uniform(2, 10)))


def slow_sellers(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _counted(random, np.full(length, random.uniform(0.2, 1)))


def skewed(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return np.full(length, np.exp(3.5)), random.lognormal(3, 1, length)


def lumpy(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    chance = random.uniform(0.04, 0.2)
    orders = (random.random(length) < chance) * random.gamma(4, 12.5, length).round()
    return np.full(length, 50 * chance), orders


def seasonal(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _noisy(random, 100 * _wave(random, length, season, 0.4), 0.1)


def seasonal_counts(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _counted(random, random.uniform(2, 10) * _wave(random, length, season, 0.4))


def line(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _noisy(random, np.linspace(100, random.choice([50, 200]), length), 0.05)


def seasonal_growth(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    mean = np.geomspace(100, random.uniform(150, 1000), length)
    return _noisy(random, mean * _wave(random, length, season, 0.3), 0.05)


def growth_that_ended(
    random: np.random.Generator, length: int, season: int
) -> tuple[Floats, Floats]:
    middle = random.uniform(0.2, 0.4)
    return _noisy(random, 10 + 100 / (1 + np.exp((middle - np.linspace(0, 1, length)) * 20)), 0.03)


def shifted(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    is_after = np.linspace(0, 1, length) > random.uniform(0.3, 0.7)
    return _noisy(random, 100 * np.where(is_after, random.choice([0.5, 0.8, 1.25, 2]), 1), 0.08)


def random_walk(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    walk = 100 * np.exp(random.normal(0, 0.01, length).cumsum())
    return walk, walk


def noisy_walk(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    return _noisy(random, 100 * np.exp(random.normal(0, 0.02, length).cumsum()), 0.1)


def spiky(random: np.random.Generator, length: int, season: int) -> tuple[Floats, Floats]:
    """One or two values are gross errors."""
    mean, y = steady(random, length, season)
    y[random.integers(length, size=random.integers(1, 3))] *= 10
    return mean, y


KINDS: list[Kind] = [
    *(steady, around_zero, counts, slow_sellers, skewed, lumpy, spiky, seasonal, seasonal_counts),
    *(line, seasonal_growth, growth_that_ended, shifted, random_walk, noisy_walk),
]

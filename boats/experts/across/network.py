"""A small neural network that gives a mean and a grid of quantiles, trained with Adam.

Its weights are one flat array. Training is seeded, so the same rows give the same weights.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boats.native.compile import Floats

Singles = NDArray[np.float32]

PROBABILITIES = np.array([0.025, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.975])
HIDDEN = 96
BATCH = 256
RATE = 0.003
DECAY = 0.4  # of the weights, for each unit of learning rate
_OUTPUTS = 1 + len(PROBABILITIES)
_MEAN_WEIGHT = 0.15  # of the square loss, beside a pinball loss for each quantile
_LARGEST_MISS = 15.0
_MOMENTUM = 0.9
_SQUARES_MEMORY = 0.99
_WARM_UP_STEPS = 20


class _Layers(NamedTuple):
    """Views of the flat weights. The last row of each is its bias."""

    first: NDArray[np.floating]
    second: NDArray[np.floating]
    last: NDArray[np.floating]


def _shapes(inputs: int) -> list[tuple[int, int]]:
    return [(inputs + 1, HIDDEN), (HIDDEN + 1, HIDDEN), (HIDDEN + 1, _OUTPUTS)]


def size(inputs: int) -> int:
    """How many weights a network with so many inputs has."""
    return sum(map(math.prod, _shapes(inputs)))


def _layers(weights: NDArray[np.floating], inputs: int) -> _Layers:
    shapes = _shapes(inputs)
    pieces = np.split(weights, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
    return _Layers(*(piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)))


def untrained(inputs: int) -> Floats:
    """Weights that forecast a spread around 0, whatever the inputs are."""
    random = np.random.default_rng(0)
    weights = np.zeros(size(inputs))
    layers = _layers(weights, inputs)
    for layer in (layers.first, layers.second):
        layer[:-1] = random.normal(0, 0.7 / math.sqrt(len(layer)), layer[:-1].shape)
    layers.last[-1, 1:] = 0.6 * np.log(PROBABILITIES / (1 - PROBABILITIES))
    return weights


def _through(layer: NDArray[np.floating], values: NDArray[np.floating]) -> NDArray[np.floating]:
    out = values @ layer[:-1]
    out += layer[-1]
    return out


def _rectified(values: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.maximum(values, 0, out=values)


def predict(weights: Floats, features: Floats) -> Floats:
    """For each row, the mean and then the quantiles at `PROBABILITIES`, in order."""
    layers = _layers(weights, features.shape[1])
    hidden = _rectified(_through(layers.first, features))
    hidden = _rectified(_through(layers.second, hidden))
    out = np.asarray(_through(layers.last, hidden), np.float64)
    out[:, 1:].sort(axis=1)
    return out


def gradient(
    weights: NDArray[np.floating], features: NDArray[np.floating], targets: NDArray[np.floating]
) -> NDArray[np.floating]:
    """Of the loss summed over the rows: pinball for the quantiles, and Huber's for the mean."""
    layers = _layers(weights, features.shape[1])
    first = _rectified(_through(layers.first, features))
    second = _rectified(_through(layers.second, first))
    miss = _through(layers.last, second) - targets[:, None]
    slope = np.empty_like(miss)
    slope[:, 0] = _MEAN_WEIGHT * np.clip(miss[:, 0], -_LARGEST_MISS, _LARGEST_MISS)
    slope[:, 1:] = (miss[:, 1:] > 0) - PROBABILITIES

    out = np.empty_like(weights)
    pieces = _layers(out, features.shape[1])
    for layer, piece, inputs in zip(
        layers[::-1], pieces[::-1], (second, first, features), strict=True
    ):
        np.matmul(inputs.T, slope, out=piece[:-1])
        slope.sum(axis=0, out=piece[-1])
        if inputs is not features:
            slope = slope @ layer[:-1].T
            slope *= inputs > 0
    return out


def train(start: Floats, features: Singles, targets: Singles, steps: int) -> Floats:
    """The weights after so many batches, with a learning rate that falls to 0."""
    random = np.random.default_rng(0)
    weights = start.astype(np.float32)
    momentum = np.zeros_like(weights)
    squares = np.zeros_like(weights)
    for step in range(1, steps + 1):
        rows = random.integers(len(targets), size=BATCH)
        slope = gradient(weights, features[rows], targets[rows])
        momentum += (1 - _MOMENTUM) * (slope - momentum)
        # The tiny term keeps a dead unit's numbers out of the slow subnormal range.
        momentum += 1e-20
        squares += (1 - _SQUARES_MEMORY) * (slope * slope + 1e-12 - squares)
        rate = RATE * min(step / _WARM_UP_STEPS, 1.0) * (1 - (step - 1) / steps)
        unbiased = math.sqrt(1 - _SQUARES_MEMORY**step) / (1 - _MOMENTUM**step)
        weights *= 1 - rate * DECAY
        weights -= rate * unbiased * momentum / np.sqrt(squares)
    weights[np.abs(weights) < 1e-15] = 0.0
    return weights.astype(np.float64)

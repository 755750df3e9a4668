"""Random numbers, random fields and filters, for drawing."""

from typing import Any, TypeVar

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")

DIAMETER = 16.0
"""The size of the objects that the network is made for, in network pixels."""
NUCLEUS_DIAMETER = 11.0
"""The size of a typical nucleus for the network that finds whole cells, in network pixels."""
SIDE = 128
"""The side of a scene, which is one training image, in network pixels."""
FINE = 2 * SIDE
"""The side of a scene in fine pixels. Scenes are drawn at twice the network's resolution."""


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def pick(rng: Generator, *choices: T) -> T:
    return choices[int(rng.random() * len(choices))]


def weighted(rng: Generator, weights: dict[T, float]) -> T:
    totals = np.cumsum(list(weights.values()))
    return list(weights)[int(np.searchsorted(totals, rng.random() * totals[-1]))]


def white(rng: Generator, *shape: int) -> Array:
    return rng.standard_normal(shape, np.float32)


def resize(values: Array, height: int, width: int, method: int = cv2.INTER_LINEAR) -> Array:
    if values.ndim == 3 and values.shape[2] > 4:  # Some of OpenCV's methods take at most four channels.
        return np.dstack([resize(part, height, width, method) for part in (values[..., :4], values[..., 4:])])
    result: Array = cv2.resize(values, (width, height), interpolation=method)
    return result.reshape(height, width, *values.shape[2:])


def halve(values: Array) -> Array:
    return resize(values, max(len(values) // 2, 1), max(values.shape[1] // 2, 1), cv2.INTER_AREA)


def blur(values: Array, sigma: float) -> Array:
    values = np.asarray(values, np.float32)
    if sigma > 4 and len(values) > 16:
        return resize(blur(halve(values), sigma / 2), *values.shape[:2])
    result: Array = cv2.GaussianBlur(values, (2 * int(2.5 * sigma + 1) + 1,) * 2, max(sigma, 0.01))
    return result.reshape(values.shape)


def field(rng: Generator, length: float, side: int = FINE) -> Array:
    """Smooth noise, of a standard deviation near 1, that varies over `length` pixels."""
    count = min(int(side / max(length, 1) * 1.5) + 2, side)
    coarse = white(rng, count, count)
    if count < side / 2:
        coarse = 2 * blur(resize(coarse, 2 * count, 2 * count, cv2.INTER_NEAREST), 1) * 0.9
    else:
        coarse = 2.1 * blur(coarse, 0.65)
    return resize(coarse, side, side, cv2.INTER_CUBIC)


def rough(rng: Generator, length: float, side: int = FINE) -> Array:
    """Smooth noise with a finer layer of noise on top."""
    fall = rng.uniform(0.3, 0.8)
    return 0.8 * (field(rng, length, side) + fall * field(rng, length / 3, side))


def dots(rng: Generator, count: float, sigma: float, side: int = FINE) -> Array:
    """About `count` Gaussian spots at random places, each with a peak of about 1."""
    result = np.zeros((side, side), np.float32)
    number = min(int(rng.poisson(count)), 4000)
    result[rng.integers(side, size=number), rng.integers(side, size=number)] = np.exp(rng.normal(0, 0.4, number))
    return blur(result, sigma) * max(6.3 * sigma**2, 1.0)


def object_factors(rng: Generator, labels: Array, spread: float) -> Array:
    """A map that gives each object a random factor near 1."""
    result: Array = np.exp((float(spread) * white(rng, int(labels.max()) + 1)).clip(-9, 9)).take(labels)
    return result


def bell(values: Array, width: float) -> Array:
    result: Array = np.exp(-np.minimum(np.square(values / float(width)), 40) / 2)
    return result


def distance(within: Array) -> Array:
    """Each pixel's distance from the nearest pixel outside the mask `within`."""
    result: Array = np.minimum(cv2.distanceTransform(within.astype(np.uint8), cv2.DIST_L2, 5), 999)
    return result


def shift(values: Array, by: Array) -> Array:
    matrix = np.array([[1, 0, by[0]], [0, 1, by[1]]], np.float32)
    result: Array = cv2.warpAffine(values, matrix, values.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
    return result

"""Draws images and stacks of convex objects, from flat shapes to blurred, noisy and crowded nuclei."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage as ndi

Array = NDArray[Any]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def resize(values: Array, shape: tuple[int, ...]) -> Array:
    """As src/costs/filters/resample.rs: averages where it shrinks, and interpolates where it grows."""
    for axis, (old, new) in enumerate(zip(values.shape, shape, strict=True)):
        if old != new:
            centre, reach = (np.arange(new)[:, None] + 0.5) * old / new, max(old / new, 1) / 2
            edges = np.arange(old)
            weights = (np.minimum(centre + reach, edges + 1) - np.maximum(centre - reach, edges)).clip(0)
            weights = (weights / weights.sum(1, keepdims=True)).astype(np.float32)
            values = np.moveaxis(np.tensordot(weights, values, (1, axis)), 0, axis)
    return values


def white(rng: Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape, np.float32)


def field(rng: Generator, shape: tuple[int, ...], length: float) -> Array:
    """Smooth noise, of a standard deviation near 1, that varies over `length` pixels."""
    coarse = white(rng, tuple(int(n / max(length, 1) * 2) + 3 for n in shape))
    smooth = ndi.gaussian_filter(coarse, 0.9)
    return resize(smooth / smooth.std(), shape)


def place(rng: Generator, shape: tuple[int, ...], diameter: float) -> list[tuple[Array, Array]]:
    """The centre of each object, and the matrix that maps it to the unit ball."""
    ndim = len(shape)
    spread = rng.choice([0.03, 0.12, 0.2, 0.3, 0.55], p=[0.15, 0.3, 0.3, 0.15, 0.1])
    elongation = rng.choice([0, 0.1, 0.2, 0.4], p=[0.2, 0.35, 0.3, 0.15])
    closest, clumping = rng.uniform(0.68, 1.1), rng.choice([0, 0.4, 0.8])
    squash = np.ones(ndim)
    if ndim == 3 and rng.random() < 0.5:
        squash[0] = log_uniform(rng, 0.4, 1.3)
        squash /= squash.prod() ** (1 / 4)
    fill = rng.choice([log_uniform(rng, 0.03, 0.5), rng.uniform(0.4, 1.6)])
    count = min(int(fill * np.prod(np.add(shape, diameter / 2) / diameter)) + 1, 700)
    inset = diameter * rng.choice([-0.3, 0.5], p=[0.8, 0.2])
    low, high = np.minimum(inset, np.divide(shape, 2)), np.maximum(np.subtract(shape, inset), np.divide(shape, 2))
    centres, maps = np.empty((0, ndim)), np.empty((0, ndim, ndim))
    for _ in range(4 * count):
        radii = diameter / 2 * np.exp(spread * rng.normal() + elongation * rng.normal(size=ndim).clip(-1.8, 1.8))
        matrix = np.linalg.qr(rng.normal(size=(ndim, ndim)))[0] / radii.clip(1.3)[:, None] / squash
        centre = rng.uniform(low, high)
        if len(centres) and rng.random() < clumping:
            other, way = rng.integers(len(centres)), rng.normal(size=ndim)
            contact = 1 / np.linalg.norm(matrix @ way) + 1 / np.linalg.norm(maps[other] @ way)
            centre = centres[other] + way * contact * (closest + rng.uniform(0.01, 0.15))
        ways = centres - centre
        theirs = np.linalg.norm(np.einsum("nij,nj->ni", maps, ways), axis=1)
        ours = np.linalg.norm(ways @ matrix.T, axis=1)
        apart = (closest * (ours + theirs) < ours * theirs).all()
        if apart and (low <= centre).all() and (centre <= high).all():
            centres, maps = np.vstack([centres, centre]), np.concatenate([maps, matrix[None]])
        if len(centres) == count:
            break
    return list(zip(centres, maps, strict=True))


def shapes(rng: Generator, shape: tuple[int, ...], diameter: float, wobble: float) -> tuple[Array, Array, Array]:
    """Labels, and each pixel's distance in radii from the nearest centre and from the second nearest."""
    labels, nearest, second = np.zeros(shape, np.int16), np.full(shape, 9, np.float32), np.full(shape, 9, np.float32)
    bumps = 1 + wobble * field(rng, shape, 0.45 * diameter)
    power = rng.choice([2, 2.6, 8], p=[0.8, 0.15, 0.05])
    for label, (centre, matrix) in enumerate(place(rng, shape, diameter), 1):
        reach = 1.5 * np.linalg.norm(np.linalg.inv(matrix), axis=1)
        box = tuple(
            slice(*np.clip([int(c - r), int(c + r) + 1], 0, n)) for c, r, n in zip(centre, reach, shape, strict=True)
        )
        offsets = np.moveaxis(np.mgrid[box], 0, -1) + 0.5 - centre
        distance = (np.abs(offsets @ matrix.T) ** power).sum(-1) ** (1 / power) * bumps[box]
        second[box] = np.minimum(second[box], np.maximum(distance, nearest[box]))
        labels[box][distance < np.minimum(nearest[box], 1)] = label
        nearest[box] = np.minimum(nearest[box], distance)
    return labels, nearest, second


def flat(rng: Generator, shape: tuple[int, ...], diameter: float) -> tuple[Array, Array]:
    """Shapes as a program draws them."""
    labels, _, _ = shapes(rng, shape, diameter, 0)
    levels = rng.uniform(rng.choice([1, 1, 0.6, 0.25]), 1, labels.max() + 1).astype(np.float32)
    image = ndi.gaussian_filter(levels[labels] * (labels > 0), rng.choice([0, rng.uniform(0, 0.1) * diameter]))
    image += rng.choice([0, 0, 0.5]) * rng.random() * field(rng, shape, 8 * diameter)
    return image + rng.choice([0, 1, 1]) * log_uniform(rng, 0.01, 0.4) * white(rng, shape), labels


def stained(rng: Generator, shape: tuple[int, ...], diameter: float) -> tuple[Array, Array]:
    """Nuclei as a microscope shows them."""
    labels, nearest, second = shapes(rng, shape, diameter, rng.uniform(0, 0.07))
    levels = np.exp(rng.uniform(0.05, 0.45) * rng.normal(size=labels.max() + 1)).astype(np.float32)
    levels[rng.random(len(levels)) < 0.02] *= 2.5
    image = levels[labels] * (labels > 0) * (1 - rng.uniform(-0.4, 0.5) * nearest.clip(0, 1) ** 3)
    image *= np.exp(log_uniform(rng, 0.03, 0.35) * field(rng, shape, rng.uniform(0.08, 0.3) * diameter))
    if rng.random() < 0.35:  # Nucleoli, dark or bright.
        spots = field(rng, shape, 0.25 * diameter) > 1.5 if rng.random() < 0.5 else nearest < rng.uniform(0.25, 0.55)
        image *= (
            1 + rng.choice([-0.8, -0.5, -0.3, 0.7]) * spots * (nearest < 0.75) * (rng.random(len(levels)) < 0.7)[labels]
        )
    image *= 1 - rng.uniform(0, 0.9) * np.exp(-(((second - nearest) / rng.uniform(0.1, 0.25)) ** 2))
    if rng.random() < 0.5:  # Cytoplasm.
        tissue = field(rng, shape, 4 * diameter) + ndi.uniform_filter(
            3.0 * (labels > 0), int(diameter) + 1
        ) > rng.uniform(-2, 1)
        grain = np.exp(rng.uniform(0.1, 0.45) * field(rng, shape, rng.uniform(0.15, 0.6) * diameter))
        image += rng.uniform(0.03, 0.3) * tissue * grain * (labels == 0)
    if rng.random() < 0.25:  # Specks.
        image += ndi.gaussian_filter((rng.random(shape) < 0.2 / diameter ** len(shape)) * rng.uniform(2, 10), 0.7)
    blur = np.full(len(shape), log_uniform(rng, 0.015, 0.09) * diameter)
    if len(shape) == 3:
        blur[0] = min(blur[0] * rng.uniform(1, 3), 0.2 * diameter)
    image = ndi.gaussian_filter(image, blur)
    haze = ndi.gaussian_filter(image, blur + rng.uniform(0.1, 0.4) * diameter * blur / blur.max())
    image += log_uniform(rng, 0.05, 1.2) * haze
    image *= np.exp(rng.uniform(0, 0.35) * field(rng, shape, 5 * diameter)) / np.mean(
        image[labels > 0] if labels.any() else 1
    )
    slices = shape if len(shape) == 2 else (max(int(shape[0] / rng.choice([1, 1, 1.5, 2.5])), 1), *shape[1:])
    image = resize(image, slices)
    image += log_uniform(rng, 0.02, 0.3) * np.sqrt(image.clip(0) + log_uniform(rng, 0.02, 1)) * white(rng, slices)
    image = np.minimum(image, rng.choice([1.1, 9], p=[0.1, 0.9]))
    return resize(image, shape) + rng.choice([0, 0.3]) * rng.random() * field(rng, shape, 8 * diameter), labels


def empty(rng: Generator, shape: tuple[int, ...], diameter: float) -> tuple[Array, Array]:
    """Noise, perhaps on an uneven background."""
    noise = [white(rng, shape), rng.random(shape), rng.poisson(log_uniform(rng, 0.05, 5), shape)][rng.integers(3)]
    image = ndi.gaussian_filter(noise.astype(np.float32), rng.choice([0, 0, 0.6, 0.9]))
    ramp = np.tensordot(rng.normal(size=len(shape)), np.indices(shape) / max(shape), 1)
    return image + rng.choice([0, 0, 2, 30]) * image.std() * (ramp + rng.normal() * ramp**2), np.zeros(shape, np.int16)


def draw(rng: Generator, shape: tuple[int, ...], diameter: float, flats: float) -> tuple[Array, Array]:
    """An image and its labels. `flats` is the chance of flat shapes."""
    kind = (flat, stained, empty)[rng.choice(3, p=[flats, 0.95 - flats, 0.05])]
    image, labels = kind(rng, shape, diameter)
    return image.astype(np.float32), labels

"""Drawn stacks, for what only slices through a volume show: walls at a slant, caps of cells, and blur along z."""

import numpy as np
from fields import Array, log_uniform, pick
from numpy.random import Generator
from scipy import ndimage, spatial

SHAPE, DIAMETER = (96, 128, 128), 16.0


def cloud(rng: Generator, length: float) -> Array:
    """Smooth 3D noise that varies over `length` voxels, with a standard deviation near 1."""
    counts = [int(side / length) + 2 for side in SHAPE]
    result = rng.standard_normal(counts, np.float32)
    for axis, side in enumerate(SHAPE):
        weights = np.exp(-((np.arange(side)[:, None] / length + 0.5 - np.arange(counts[axis])) ** 2))
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        result = np.moveaxis(np.tensordot(weights.astype(np.float32), result, (1, axis)), 0, axis)
    return result


def cells(rng: Generator) -> tuple[Array, Array]:
    """Labels that fill a ball, a shell, a slab or all of the stack; and each voxel's distance from its cell's seed.

    Each cell measures that distance in its own way, so that points at one distance form an ellipsoid.
    """
    axis = pick(rng, np.array([1.0, 0, 0]), rng.normal(size=3))
    stretch = np.eye(3) + (1 / pick(rng, 0.7, 1, 1, 1, 1.5, 2.8) - 1) * np.outer(axis, axis) / (axis @ axis)
    points = rng.uniform(-8, np.add(SHAPE, 8), (4000, 3))
    apart, seeds = DIAMETER * np.exp(pick(rng, 0.05, 0.25) * rng.normal(size=len(points))), [0]
    for index in range(1, len(points)):
        if (np.linalg.norm((points[seeds] - points[index]) @ stretch, axis=1) > 0.8 * apart[seeds]).all():
            seeds.append(index)
    places = np.stack([part + rng.uniform(0.3, 1) * cloud(rng, 12) for part in np.indices(SHAPE, np.float32)], -1)
    _, nearest = spatial.KDTree(points[seeds] @ stretch).query(places @ stretch, eps=0.02)
    shapes = rng.normal(0, rng.uniform(0.02, 0.11), (len(seeds), 3, 3))
    shapes = (stretch @ (np.eye(3) + shapes + shapes.swapaxes(1, 2))).astype(np.float32)
    away = places - points[seeds].astype(np.float32)[nearest]
    distance = np.linalg.norm(np.einsum("...i,...ij", away, shapes[nearest]), axis=-1)
    offsets = points[seeds] - np.divide(SHAPE, 2)
    radius = np.linalg.norm(offsets * [1.2, 1, 1], axis=1)
    kept = pick(rng, radius < 54, (radius < 60) & (radius > 32), np.abs(offsets[:, 0]) < 26, radius > 0, radius > 0)
    labels = (nearest + 1) * kept[nearest] * (ndimage.gaussian_filter(kept[nearest].astype(np.float32), 3) > 0.55)
    return labels.astype(np.uint16), distance.astype(np.float32)


def stack(rng: Generator, walls: bool) -> tuple[Array, Array, float]:
    """An image of membranes or of packed nuclei, its labels, and the distance of its slices in pixels."""
    labels, distance = cells(rng)
    across = rng.uniform(0.5, 0.9)
    blur = (across * rng.uniform(1, 3.5), across, across)
    own = np.exp(rng.normal(0, rng.uniform(0.1, 0.4), int(labels.max()) + 1)).astype(np.float32)[labels]
    rim = ndimage.maximum_filter(labels, 2) != ndimage.minimum_filter(labels, 2)
    if walls:
        image = np.roll(rim, -1, 0) * 0.5 + rim * np.exp(rng.uniform(0.1, 0.5) * cloud(rng, 8) + 0.25 * cloud(rng, 2))
        image *= 1 - rng.uniform(0, 0.7) * ndimage.maximum_filter(labels == 0, 3)
        image += (
            log_uniform(rng, 0.02, 0.3) * own * (labels > 0) * (np.exp(0.4 * cloud(rng, 3)) + 6 * (cloud(rng, 2) > 2.7))
        )
    else:
        whole, labels = labels, labels * (distance < DIAMETER * rng.uniform(0.33, 0.58) * own**0.3)
        image = (labels > 0) * own * np.exp(rng.uniform(0.1, 0.4) * cloud(rng, rng.uniform(1.5, 4)))
        image *= 1 - rng.uniform(0.3, 1) * rim
        if rng.random() < 0.25:  # A stain of the nuclear envelope.
            envelope = (labels > 0) & (ndimage.minimum_filter(labels, 3) != ndimage.maximum_filter(labels, 3))
            image = rng.uniform(0.05, 0.6) * image + envelope * own * np.exp(0.3 * cloud(rng, 3))
        image += log_uniform(rng, 0.01, 0.3) * np.exp(0.3 * cloud(rng, 6))
        # People outline what they see, and that is the blurred nucleus.
        labels = whole * (ndimage.gaussian_filter((labels > 0).astype(np.float32), blur) > rng.uniform(0.15, 0.35))
    image = ndimage.gaussian_filter(image.astype(np.float32), blur)
    image += rng.uniform(0, 0.7) * ndimage.gaussian_filter(image, (6, 3, 3))
    image *= np.geomspace(1, rng.uniform(0.25, 1), len(image), dtype=np.float32)[:, None, None]
    spacing = pick(rng, 1, 1, 2, 2, 3, 4, 4 if walls else 7)
    image, labels = image[::spacing] / image.std(), labels[::spacing]
    image += log_uniform(rng, 0.05, 1.1) * np.sqrt(image.clip(0) + 0.3) * rng.standard_normal(image.shape, np.float32)
    return image, labels, spacing

"""Training examples: annotated and drawn images at the scale of a network, with its inputs and targets."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from drawing import Array, draw, log_uniform, resize, white
from numpy.random import Generator
from scipy import ndimage as ndi
from split import is_held_out

# These mirror src/costs/blobs/.
DIAMETER = {"plane": 15.0, "volume": 11.0, "size": 10.0}
DARK_WEIGHTS = np.array([0.45, 0.4, 0.15], np.float32)
SIZES = 10 * 2 ** (np.arange(-3, 3) / 2)


@dataclass
class Example:
    planes: Array
    """The signal and its nearby peak, both over the contrast, and then two planes of targets."""
    centres: Array
    """A pixel of each object."""


def relief(image: Array, diameter: float) -> tuple[Array, Array]:
    """As src/costs/blobs/relief.rs: the image less its background, and the nearby peak of that."""

    def window(diameters: float) -> int:
        return 2 * int(diameters * diameter + 0.5) + 1

    smooth = ndi.uniform_filter(image, 3)
    background = ndi.uniform_filter(ndi.grey_opening(smooth, window(2)), window(1))
    peak = ndi.uniform_filter(ndi.maximum_filter(smooth - background, window(0.5)), window(0.25))
    return image - background, peak.clip(0)


def diameters(labels: Array) -> Array:
    """For each label, the diameter of a ball of its size; 0 for the background."""
    sizes = np.bincount(labels.ravel()) * (np.arange(labels.max() + 1) > 0)
    result: Array = np.sqrt(4 * sizes / np.pi) if labels.ndim == 2 else np.cbrt(6 * sizes / np.pi)
    return result


def example(rng: Generator, network: str, image: Array, labels: Array, shape: tuple[int, ...]) -> Example:
    """The example that an image makes when it is resized to `shape`."""
    zoom = np.divide(shape, labels.shape)
    inside, sizes = resize((labels > 0).astype(np.float32), shape), diameters(labels) * zoom.mean()
    labels = labels[np.ix_(*(((np.arange(n) + 0.5) / z).astype(int) for n, z in zip(shape, zoom, strict=True)))]
    signal, peak = relief(resize(image, shape), DIAMETER[network])
    if network == "size":
        contrast, second = np.quantile(peak, 0.999), ndi.maximum_filter(sizes[labels], 2)
        second = np.where(labels > 0, sizes[labels], second)
    else:
        contrast = np.median(signal[labels > 0]) if labels.any() else signal.std() * rng.uniform(1.5, 6)
        # A seam is where two objects lie within one pixel.
        near = ndi.generate_binary_structure(labels.ndim, 2 if labels.ndim == 2 else 1)
        least = ndi.minimum_filter(np.where(labels > 0, labels, labels.max() + 1), footprint=near)
        second = ndi.maximum_filter(labels, footprint=near) > least
    contrast = max(contrast, 0.02 * peak.max(), 1e-6)
    order = rng.permutation(np.flatnonzero(labels))
    centres = order[np.unique(labels.ravel()[order], return_index=True)[1]]
    planes = np.stack([(signal / contrast).clip(-99, 99), peak / contrast, inside, second]).astype(np.float16)
    return Example(planes, np.transpose(np.unravel_index(centres, shape)))


def crowd(rng: Generator, image: Array, labels: Array) -> tuple[Array, Array]:
    """Adds shifted copies of the objects where they touch or overlap others by little."""
    size = np.median(diameters(labels)[1:])
    angle = rng.uniform(0, 2 * np.pi)
    shift = (size * rng.uniform(0.8, 1.2) * np.array([np.sin(angle), np.cos(angle)])).astype(int)
    copies = ndi.shift(labels, shift, order=0)
    covered = np.bincount(copies.ravel(), labels.ravel() > 0) / np.bincount(copies.ravel()).clip(1)
    copies *= ((covered < 0.15) & (rng.random(len(covered)) < 0.6))[copies]
    floor = np.median(image[labels == 0])
    mask = ndi.uniform_filter(ndi.maximum_filter(copies > 0, 5).astype(np.float32), 3)
    added = (ndi.shift(image, shift, order=0, mode="nearest") - floor) * mask * rng.uniform(0.7, 1.2)
    wins = (copies > 0) & ((labels == 0) | (added > image - floor))
    joined = np.where(added > 0, np.maximum(image, floor + added), image)
    return joined.astype(np.float32), np.where(wins, copies + labels.max(), labels)


def vary(rng: Generator, image: Array, labels: Array, size: float) -> tuple[Array, Array]:
    """Another image that the same sample might have given."""
    image = ((image - image.min()) / np.ptp(image)) ** log_uniform(rng, 0.75, 1.33)
    if rng.random() < 0.3:
        image, labels = crowd(rng, image, labels)
    if rng.random() < 0.15:
        image = ndi.gaussian_filter(image, rng.uniform(0.02, 0.07) * size)
    if rng.random() < 0.25:
        contrast = np.median(image[labels > 0]) - np.median(image[labels == 0])
        image = image + contrast * log_uniform(rng, 0.02, 0.25) * white(rng, image.shape)
    return image.astype(np.float32), labels


def working_size(rng: Generator, network: str) -> float:
    """The typical diameter in an example. The size network must also learn what is too small or large for it."""
    if network == "size":
        return log_uniform(rng, 1, 90) if rng.random() < 0.55 else log_uniform(rng, 4, 20)
    return DIAMETER[network] * float(np.exp(np.clip(rng.normal(0, 0.2 if rng.random() < 0.85 else 0.45), -0.9, 0.7)))


def annotated(rng: Generator, network: str, folder: Path, variants: int) -> Iterator[Example]:
    for path in sorted(folder.glob("*.truth.tif")):
        if is_held_out(path.name):
            continue
        labels = tifffile.imread(path).astype(np.int16)
        image = tifffile.imread(path.with_name(path.name.replace(".truth", ""))).astype(np.float32)
        if folder.name == "stained2d":
            image = -(image @ DARK_WEIGHTS if image.ndim == 3 else image)
        sizes = diameters(labels)
        size = float(np.median(sizes[sizes > 0]))
        for _ in range(variants):
            zoom = min(working_size(rng, network) / size, 1.6) * np.exp(rng.normal(0, 0.07, 2))
            corner = [rng.integers(max(n - int(256 / z), 0) + 1) for n, z in zip(labels.shape, zoom, strict=True)]
            box = tuple(slice(c, c + int(256 / z)) for c, z in zip(corner, zoom, strict=True))
            if labels[box].any():
                shape = tuple(max(int(n * z), 8) for n, z in zip(labels[box].shape, zoom, strict=True))
                yield example(rng, network, *vary(rng, image[box], labels[box], size), shape)


def drawn(rng: Generator, network: str, count: int) -> Iterator[Example]:
    for _ in range(count):
        size = working_size(rng, network)
        if network == "volume":
            shape: tuple[int, ...] = (int(rng.choice([4, 8, 16, 40], p=[0.03, 0.03, 0.06, 0.88])), 40, 40)
            finer = rng.choice([1, 1.5])
        else:
            side = int(rng.choice([1.2, 2, 4]) * size) if rng.random() < 0.25 else 80
            size, finer = max(size, 2.5), rng.choice([1, 1.5, 2])
            shape = (int(np.clip(side, 8 if network == "size" else 16, 80)),) * 2
        canvas = tuple(int(n * finer) for n in shape)
        yield example(rng, network, *draw(rng, canvas, size * finer, 0.22 if network == "volume" else 0.45), shape)


def examples(rng: Generator, network: str, data: Path) -> list[Example]:
    """All that `network` learns from. `data` holds the folders nuclei2d and stained2d."""
    if network == "volume":
        return list(drawn(rng, network, 900))
    copies = 14 if network == "size" else 10
    nuclei, stains = (
        annotated(rng, network, data / "nuclei2d", copies),
        annotated(rng, network, data / "stained2d", copies * 7 // 3),
    )
    return [*nuclei, *stains, *drawn(rng, network, 1800 if network == "size" else 750)]

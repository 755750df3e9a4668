"""Crops of the labelled images, and of slices through the labelled stacks."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np
import tifffile
from features import slabs
from fields import DIAMETER, FINE, Array, halve, log_uniform, resize
from fields import field as smooth_field
from layouts import COLUMNS, ROWS
from numpy.random import Generator
from split import images, is_held_out
from truth import Truth, sizes, solid_shares, truth

Warp = Callable[[Array, int, int], Array]
"""Resamples a map of a plane to a scene's fine pixels, given OpenCV's method of interpolation and kind of border."""


def typical(size: Array) -> float:
    """The median of some sizes, in which larger ones count for more: each size is its own weight."""
    size = np.sort(size)
    return float(size[np.searchsorted(np.cumsum(size), size.sum() / 2)])


@dataclass
class LabelledPlane:
    """A labelled plane. Its values run from about 0 to about 1, and its channels are last."""

    image: Array
    labels: Array
    size: Array
    hints: tuple[str, ...] = ()
    share: Array | None = None
    """In a slice of a stack, each pixel's relative depth in the whole 3D object. The image then has its slabs too."""
    levels: list[Array] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.levels = [self.image]
        while min(self.levels[-1].shape[:2]) > 16:
            self.levels.append(halve(self.levels[-1]))
        self.present = np.unique(self.labels[self.labels > 0])
        places = np.zeros(len(self.size), np.int64)
        order = np.random.default_rng(0).permutation(np.flatnonzero(self.labels[::2, ::2]))
        places[self.labels[::2, ::2].ravel()[order]] = order
        self.places = 2 * np.transpose(np.unravel_index(places, self.labels[::2, ::2].shape))[:, ::-1]

    def crop(self, rng: Generator, diameter: float, without_slabs: bool) -> tuple[Array, Truth, Array, float]:
        """A random scene whose objects are about `diameter` across.

        Returns its image, its objects, a mask of the pixels within the plane, and the width of its pixels.
        A slice that is cropped `without_slabs` is treated as a 2D image, also for its depths.
        """
        size = self.size[self.present].astype(float)
        chosen = self.present[rng.choice(len(size), p=size / size.sum())]
        step = float(self.size[chosen] if rng.random() < 0.2 else typical(size)) / (2 * diameter)
        step = max(step, 0.25 if diameter < 24 else 0.12)
        return self.warped(self.random_warp(rng, chosen, step), step, without_slabs)

    def random_warp(self, rng: Generator, chosen: int, step: float) -> Warp:
        """Turns, stretches, bends and places a scene, mostly near the object `chosen`. A fine pixel is `step` wide."""
        angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.55 and "across" not in self.hints else 0.0
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        stretch = np.exp(rng.normal(0, 0.22 if rng.random() < 0.2 and not self.hints else 0.09))
        matrix = step * turn * [stretch, 1 / stretch]
        extent = np.array(self.labels.shape[::-1], float)
        centre = self.places[chosen] + step * rng.normal(0, 40, 2) if rng.random() < 0.7 else rng.uniform(0, extent)
        margin = np.minimum(0.45 * FINE * step, extent / 2)
        origin = centre.clip(margin, extent - margin) - matrix @ [FINE / 2, FINE / 2]

        x: Array = COLUMNS
        y: Array = ROWS
        if rng.random() < 0.4:
            length = log_uniform(rng, 30, 120)
            x, y = (axis + rng.uniform(0.02, 0.07) * length * smooth_field(rng, length) for axis in (x, y))
        places = [a * x + b * y + (c + 0.5) for (a, b), c in zip(matrix.tolist(), origin.tolist(), strict=True)]

        def warp(values: Array, method: int, border: int) -> Array:
            zooms = (np.array(values.shape[1::-1]) / extent).tolist()
            columns, rows = (place * zoom - 0.5 for place, zoom in zip(places, zooms, strict=True))
            result: Array = cv2.remap(values, columns, rows, method, borderMode=border)
            return result.reshape(FINE, FINE, *values.shape[2:])

        return warp

    def warped(self, warp: Warp, step: float, without_slabs: bool) -> tuple[Array, Truth, Array, float]:
        """The result of `crop`, for one warp."""
        level = self.levels[int(np.clip(np.log2(step) + 0.4, 0, len(self.levels) - 1))]
        share = self.share
        if share is not None and without_slabs:
            level, share = np.ascontiguousarray(level[..., :1]), None
        image = halve(warp(level, cv2.INTER_LINEAR, cv2.BORDER_REPLICATE))
        labels = warp(self.labels, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
        known = warp(np.ones(self.labels.shape, np.uint8), cv2.INTER_NEAREST, cv2.BORDER_CONSTANT) > 0
        share = None if share is None else warp(share, cv2.INTER_LINEAR, cv2.BORDER_REPLICATE) * (labels > 0)
        return image, truth(labels, self.size / step, known, share), known[::2, ::2] & known[1::2, 1::2], 2 * step


def scaled(image: Array) -> Array:
    """Scales an image to about 0 to 1. A colour image keeps its zero, on which its hues depend."""
    if image.shape[-1] == 3:
        return np.asarray(image / np.float32(255 if image.max() < 256 else image.max()), np.float32)
    low, high = np.percentile(image.ravel()[::7], (0.5, 99.9))
    return np.asarray((image - low) / max(high - low, 1e-6), np.float32)


def plane(path: Path) -> list[LabelledPlane]:
    image, labels = tifffile.imread(path), tifffile.imread(path.with_suffix(".truth.tif")).astype(np.uint16)
    image = image[..., None] if image.ndim == 2 else image[..., :3]
    if (image == image[..., :1]).all():
        image = image[..., :1]
    return [LabelledPlane(scaled(image), labels, sizes(labels))] if labels.any() else []


def volume(path: Path) -> list[LabelledPlane]:
    with tifffile.TiffFile(path) as file:
        image, (pixels, length) = file.asarray(), file.pages.first.tags["XResolution"].value
        spacing = (file.imagej_metadata or {}).get("spacing", length / pixels) * pixels / length
    labels = tifffile.imread(path.with_suffix(".truth.tif")).astype(np.uint16)
    # The stack is also used as if it had been taken with fewer slices.
    every = int(0.4 * typical(widest(labels)) / spacing)
    sparse = slices(image[::every], labels[::every], every * spacing) if every > 1 else []
    return slices(image, labels, spacing, 3) + sparse


def widest(labels: Array) -> Array:
    """For each label of a stack, the diameter of its widest section."""
    areas = np.max([np.bincount(each.ravel(), minlength=int(labels.max()) + 1) for each in labels], 0)
    areas[0] = 0
    result: Array = np.sqrt(areas * 4 / np.pi).astype(np.float32)
    return result


def slices(image: Array, labels: Array, spacing: float, plenty: int = 1) -> list[LabelledPlane]:
    """Slices along and across a stack, with square pixels."""
    rng, image = np.random.default_rng(0), scaled(image[..., None])[..., 0]
    size, shares, result = widest(labels), solid_shares(labels, spacing), []
    for axis, count in enumerate((16, 10, 10)):
        filled, stack = np.flatnonzero(labels.any(tuple({0, 1, 2} - {axis}))), np.moveaxis(image, axis, 0)
        for index in rng.choice(filled, min(plenty * count, len(filled)), replace=False):
            pitch = (1 if axis else spacing) * DIAMETER / typical(size) * log_uniform(rng, 0.8, 1.25)
            # The crate averages a section over the depth of one network pixel, or of two if it cuts across the slices.
            reach = int((2 if axis else 1) / pitch / 2 + rng.random() - 0.3)
            own = stack[max(index - reach, 0) : index + reach + 1].mean(0)
            values = np.dstack([own, slabs(stack, index, pitch)])
            objects, share = labels.take(index, axis), shares.take(index, axis)
            if axis:
                shape = round(len(values) * spacing), values.shape[1]
                values, share = resize(values, *shape), resize(share, *shape)
                objects = resize(objects, *shape, cv2.INTER_NEAREST_EXACT)
            result.append(LabelledPlane(values, objects, size, ("slice", "across") if axis else ("slice",), share))
    return result


def load(folder: Path) -> list[LabelledPlane]:
    """The planes of a set that are not held out."""
    read = volume if folder.name.endswith("3d") else plane
    with ThreadPoolExecutor(3) as threads:
        files = threads.map(read, [path for path in images(folder) if not is_held_out(path)])
        result = [each for planes in files for each in planes]
    if not result:
        raise SystemExit(f"{folder}: no labelled images")
    return result

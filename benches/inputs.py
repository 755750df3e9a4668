"""Large images for the speed benchmark: mosaics of real fields and stacks, and inputs drawn to be hard."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from sets import CASES

Pixels = NDArray[Any]


def field_mosaic(side: int) -> Pixels:
    """Whole fields of one series side by side, each at the same brightness and background."""
    images = map(tifffile.imread, CASES["nuclei2d"].images())
    fields = [image.astype(np.float32) for image in images if image.shape == (520, 696)]
    fields = [(field - np.quantile(field, 0.2)) / np.ptp(np.quantile(field, [0.2, 0.99])) for field in fields]
    rows, columns = side // 520 + 1, side // 696 + 1
    grid = [[fields[(row * 6 + column) % len(fields)] for column in range(columns)] for row in range(rows)]
    return as_counts(np.block(grid)[:side, :side])


def stack_mosaic(shape: tuple[int, int, int]) -> Pixels:
    """A real stack, mirrored along each axis until it fills the shape."""
    stack = tifffile.imread(next(path for path in CASES["nuclei3d"].images() if path.stem == "ovule_1135"))
    return np.pad(stack, [(0, max(0, new - old)) for old, new in zip(stack.shape, shape, strict=True)], "symmetric")


def as_counts(brightness: Pixels) -> Pixels:
    return np.asarray((1000 + 4000 * brightness).clip(0, 65535), np.uint16)


def with_noise(brightness: Pixels) -> Pixels:
    return as_counts(brightness + np.random.default_rng(0).normal(0, 0.04, brightness.shape))


def lattice(side: int, pitch: float, radius: float) -> Pixels:
    """Discs on a hexagonal lattice, with edges about a pixel wide."""
    y, x = np.ogrid[:side, :side]
    height = pitch * np.sqrt(3)
    rows = [np.hypot((y + k * height) % height - height / 2, (x + k * pitch) % pitch - pitch / 2) for k in (0, 0.5)]
    return with_noise((radius + 0.5 - np.minimum(*rows)).clip(0, 1))


def one_object(side: int) -> Pixels:
    y, x = np.ogrid[:side, :side]
    return with_noise((1000.5 - np.hypot(y - side / 2, x - side / 2)).clip(0, 1))


HARD: dict[str, Callable[[int], Pixels]] = {
    "a confluent sheet that is one clump": lambda side: lattice(side, 30, 15.6),
    "one object 2000 pixels across": one_object,
    "100,000 tiny objects": lambda side: lattice(side, side / np.sqrt(100_000 * np.sqrt(3) / 2), 3),
    "pure noise": lambda side: with_noise(np.zeros((side, side))),
}

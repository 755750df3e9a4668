"""Draws the small images of this folder. Every front end must read each of them as the command does.

Run `python tests/front_ends/draw.py` to make them again. The noise is seeded, so the pixels come out the same.
"""

from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

FOLDER = Path(__file__).resolve().parent
SHAPE = (96, 128)
CELL = 32
"""Each object lies in a square of this width, so an image has 3 x 4 objects."""
RED, GREEN = (180, 60, 60), (60, 180, 60)
"""The two colours have the same mean, so the discs vanish if the channels are averaged."""
FADING = (1, 0.7, 0.4, 0.004)
"""The brightness of each frame of the series."""


def distances(random: np.random.Generator) -> NDArray[np.float64]:
    """Each pixel's distance from the centre of the object in its square. The centres are moved a little at random."""
    y, x = np.indices(SHAPE)
    shifts = random.uniform(-3, 3, (2, SHAPE[0] // CELL, SHAPE[1] // CELL))[:, y // CELL, x // CELL]
    return np.hypot(y % CELL - CELL / 2 - shifts[0], x % CELL - CELL / 2 - shifts[1])


def noisy(pixels: NDArray[np.generic], sigma: float, dtype: type, random: np.random.Generator) -> NDArray[np.generic]:
    return np.clip(np.round(pixels + random.normal(0, sigma, pixels.shape)), 0, np.iinfo(dtype).max).astype(dtype)


def write_imagej(name: str, pixels: NDArray[np.generic], pixel_width: float | None = None, **metadata: object) -> None:
    resolution = None if pixel_width is None else (1 / pixel_width, 1 / pixel_width)
    tifffile.imwrite(FOLDER / name, pixels, imagej=True, compression="zlib", resolution=resolution, metadata=metadata)


def rgba(random: np.random.Generator) -> None:
    """Twelve red discs on green, fully opaque."""
    colours = noisy(np.where(distances(random)[..., np.newaxis] < 10, RED, GREEN), 2, np.uint8, random)
    pixels = np.dstack([colours, np.full(SHAPE, 255, np.uint8)])
    Image.fromarray(pixels).save(FOLDER / "rgba.png")
    tifffile.imwrite(FOLDER / "rgba.tif", pixels, photometric="rgb", extrasamples=["unassalpha"], compression="zlib")


def channels(random: np.random.Generator) -> None:
    """Channel 1 has stripes, channel 2 twelve discs, and channel 3 small spots. Pixels are 0.5 µm wide."""
    y, x = np.indices(SHAPE)
    stripes, discs, spots = (x + y) % 24 < 8, distances(random) < 10, np.hypot(y % 16 - 4, x % 16 - 4) < 3
    pixels = noisy(20 + 150 * np.stack([stripes, discs, spots]), 2, np.uint8, random)
    names = ["fibres", "nuclei", "spots"]
    for name, count in (("two_channels.tif", 2), ("three_channels.tif", 3)):
        write_imagej(name, pixels[:count], 0.5, axes="CYX", mode="composite", unit="um", Labels=names[:count])


def fading(random: np.random.Generator) -> None:
    """Four frames of the same twelve discs. The last is 250 times fainter than the first."""
    discs = distances(random) < 10
    frames = np.stack([100 + 5000 * brightness * discs for brightness in FADING])
    write_imagej("fading.tif", noisy(frames, 2, np.uint16, random), axes="TYX")


def stack(random: np.random.Generator) -> None:
    """Six balls of radius 5 µm, in slices that are 1.5 µm apart and have pixels of 0.5 µm."""
    depth = 3 * (np.arange(10) - 4.5)
    balls = np.hypot(depth[:, np.newaxis, np.newaxis], distances(random)[:64, :96]) < 10
    write_imagej("stack.tif", noisy(20 + 150 * balls, 2, np.uint8, random), 0.5, axes="ZYX", spacing=1.5, unit="um")


if __name__ == "__main__":
    for seed, draw in enumerate((rgba, channels, fading, stack)):
        draw(np.random.default_rng(seed))

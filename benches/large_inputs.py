"""A slide and a volume of any size, made of real tissue, and written without ever being in memory."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray
from sets import CASES, DATA

Pixels = NDArray[Any]

SLIDE = DATA / "slides" / "cmu_small_region.svs"
TISSUE = np.s_[1850:2362, 900:1412]
GLASS = np.s_[1700:2212, 100:612]
"""Squares of that slide that hold only tissue, and only glass."""
TILE = 256
SECTIONS = [(0.28, 0.30, 0.20, 0.25), (0.72, 0.66, 0.21, 0.24), (0.20, 0.80, 0.075, 0.075)]
"""The middle and the radii of each elliptic section, as shares of the slide's sides. They cover a third of it."""
SPECIMEN = (0.42, 0.28, 0.21)
"""The radii of the specimen in the middle of the volume, as shares of its sides. It fills a tenth of it."""
EMBRYO = (50, 116, 116)


def mirrored(square: Pixels) -> Pixels:
    """A square twice as wide that repeats without a seam."""
    return np.pad(square, [(0, len(square)), (0, len(square)), (0, 0)], "symmetric")


def write_slide(path: Path, shape: tuple[int, int], is_full: bool) -> float:
    """Writes JPEG tiles and levels that are 4 and 16 times smaller, as a scanner does. Returns the share of tissue."""
    if not SLIDE.exists():
        sys.exit(f"{SLIDE} is absent: it is CMU-1-Small-Region.svs of OpenSlide's test data")
    real = tifffile.imread(SLIDE)
    full = np.stack([mirrored(real[GLASS]), mirrored(real[TISSUE])])
    areas = []

    def tiles(factor: int) -> Iterator[bytes]:
        period, known = full.shape[1] // factor, dict[tuple[int, int, int], Any]()
        patterns = full.reshape(2, period, factor, period, factor, 3).mean((2, 4)).round().astype(np.uint8)
        for top, left in np.ndindex(*(-(-(side // factor) // TILE) for side in shape)):
            y, x = np.ogrid[top * TILE : (top + 1) * TILE, left * TILE : (left + 1) * TILE]
            inside = np.full((TILE, TILE), is_full)
            for row, column, height, width in SECTIONS:
                inside |= ((y * factor / shape[0] - row) / height) ** 2 < 1 - (
                    (x * factor / shape[1] - column) / width
                ) ** 2
            count = int(inside.sum())
            if factor == 1:
                areas.append(count)
            key = (top * TILE % period, left * TILE % period, count)
            if key not in known or count % TILE**2:
                known[key] = imagecodecs.jpeg8_encode(patterns[inside.astype(int), y % period, x % period], level=85)
            yield known[key]

    with tifffile.TiffWriter(path, bigtiff=True, ome=True) as file:
        for factor in (1, 4, 16):
            level: dict[str, Any] = {"subifds": 2} if factor == 1 else {"subfiletype": 1}
            form: dict[str, Any] = {
                "shape": (shape[0] // factor, shape[1] // factor, 3),
                "dtype": np.uint8,
                "tile": (TILE, TILE),
            }
            file.write(tiles(factor), photometric="rgb", compression="jpeg", **form, **level)
    return min(1.0, sum(areas) / shape[0] / shape[1])


def write_volume(path: Path, shape: tuple[int, int, int], is_full: bool) -> float:
    """Writes a specimen of packed embryos in a dark, noisy chamber, in tiles. Returns the share of the specimen."""
    stacks = [tifffile.imread(it)[tuple(map(slice, EMBRYO))] for it in CASES["embryos-3d"].images() if "-t5" in it.name]
    # Each gets the same background and brightness.
    stacks = [it.astype(np.float32) - np.median(it[:, :8, :8]) for it in stacks if it.shape == EMBRYO][:9]
    embryos = np.stack([it * (90 / np.quantile(it, 0.99)) for it in stacks])
    noise = np.random.default_rng(0).normal(12, 3, (61, TILE, TILE)).astype(np.float32)
    areas = []

    def tiles() -> Iterator[Any]:
        counts = [-(-side // TILE) for side in shape[1:]]
        dark = [imagecodecs.zstd_encode(plane.clip(0, 255).astype(np.uint8)) for plane in noise]
        for number, (z, top, left) in enumerate(np.ndindex(shape[0], *counts)):
            y, x = np.ogrid[top * TILE : (top + 1) * TILE, left * TILE : (left + 1) * TILE]
            a, b, c = (
                ((at / side - 0.5) / radius) ** 2 for at, side, radius in zip((z, y, x), shape, SPECIMEN, strict=True)
            )
            if not is_full and a + np.min(b) + np.min(c) >= 1:
                yield dark[number % len(noise)]
                continue
            inside = is_full | (a + b + c < 1)
            areas.append(int(inside.sum()))
            which = (5 * (z // EMBRYO[0]) + 3 * (y // EMBRYO[1]) + x // EMBRYO[2]) % len(embryos)
            tissue = embryos[which, z % EMBRYO[0], y % EMBRYO[1], x % EMBRYO[2]]
            yield imagecodecs.zstd_encode((inside * tissue + noise[number % len(noise)]).clip(0, 255).astype(np.uint8))

    sizes = {"PhysicalSizeZ": 1.75, "PhysicalSizeY": 0.8, "PhysicalSizeX": 0.8}
    form: dict[str, Any] = {"shape": shape, "dtype": np.uint8, "tile": (TILE, TILE), "compression": "zstd"}
    tifffile.imwrite(path, tiles(), bigtiff=True, ome=True, metadata={"axes": "ZYX", **sizes}, **form)
    return min(1.0, sum(areas) / float(np.prod(shape)))

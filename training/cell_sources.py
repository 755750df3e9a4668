"""The labelled images of whole cells, each with nuclei that were found in it or made up."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import tifffile
from cell_nuclei import made_up
from fields import Array, pick
from numpy.random import Generator
from scipy import ndimage
from sources import LabelledPlane, scaled, typical
from split import images, is_held_out
from truth import Truth, sizes


@dataclass
class LabelledCells:
    cells: LabelledPlane
    nuclei: list[Array]
    """One or more label images of the nuclei."""

    def __post_init__(self) -> None:
        # In a smear the lobes of a cell count as one nucleus.
        smear = self.cells.image.shape[2] == 3
        self.diameters = [typical_diameter(self.cells.labels * (each > 0) if smear else each) for each in self.nuclei]

    def crop(self, rng: Generator, diameter: float) -> tuple[Array, Truth, Array, Array, float]:
        """A random scene whose nuclei are about `diameter` across.

        Returns its image, its cells, its nuclei, a mask of the pixels within the plane, and the width of its pixels.
        """
        index = int(rng.integers(len(self.nuclei)))
        step = self.diameters[index] / (2 * diameter)
        warp = self.cells.random_warp(rng, pick(rng, *self.cells.present), step)
        image, cells, present, width = self.cells.warped(warp, step, True)
        return image, cells, warp(self.nuclei[index], cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)[::2, ::2], present, width


def typical_diameter(labels: Array) -> float:
    return typical(np.sqrt(np.bincount(labels.ravel())[1:] * 4 / np.pi))


def found_nuclei(command: Path, image: Path) -> Array:
    """The nuclei that the command finds in an image's first channel."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "nuclei.tif"
        arguments = ["segment", str(image), "-o", str(output), "--channel", "1", "--threads", "1"]
        subprocess.run([command, *arguments], check=True, capture_output=True)
        return np.asarray(tifffile.imread(output), np.uint16)


def stained_nuclei(image: Array, cells: Array) -> list[Array]:
    """The parts of a smear's white cells that are darkest in green, at three thresholds."""
    green, result = ndimage.gaussian_filter(image[..., 1], 1.5), []
    low, high = np.percentile(green[cells > 0], (5, 95))
    for share in (0.3, 0.45, 0.6):
        mask = ndimage.binary_opening((green < low + share * (high - low)) & (cells > 0), iterations=2)
        result.append(ndimage.label(ndimage.binary_fill_holes(mask))[0].astype(np.uint16))
    return [each for each in result if np.count_nonzero(each) > 0.1 * np.count_nonzero(cells)]


def closed(cells: Array) -> Array:
    """Gives the narrow gaps between outlined cells to those cells, so that they touch."""
    apart, (y, x) = ndimage.distance_transform_edt(cells == 0, return_indices=True)
    gaps = ndimage.binary_closing(cells > 0, np.ones((3, 3)), iterations=2) & (apart <= 2)
    return np.where(gaps, cells[y, x], cells)


def read(rng: Generator, path: Path, command: Path) -> list[LabelledCells]:
    image, cells = tifffile.imread(path), tifffile.imread(path.with_suffix(".truth.tif")).astype(np.uint16)
    name = path.parent.name
    if name.startswith("smear"):
        image = scaled(image)
        return [LabelledCells(LabelledPlane(image, cells, sizes(cells)), stained_nuclei(image, cells))]
    if path.parent.parent.name == "cells":
        cells, nuclei = closed(cells), [found_nuclei(command, path)]
        stains = [scaled(channel[..., None]) for channel in image[1:3]]
        views = stains if len(stains) == 1 else [*stains, *[(stains[0] + stains[1]) / 2] * 2]
        return [LabelledCells(LabelledPlane(view, cells, sizes(cells)), nuclei) for view in views]
    planes = [(image, cells)]
    if name.endswith("3d"):
        areas = np.count_nonzero(cells, (1, 2))
        planes = [(image[z], cells[z]) for z in rng.choice(np.flatnonzero(areas > 0.5 * areas.max()), 8)]
    result = []
    for values, labels in planes:
        nuclei = [made_up(rng, labels, share * typical_diameter(labels)) for share in (0.36, 0.45, 0.55)]
        result.append(LabelledCells(LabelledPlane(scaled(values[..., None]), labels, sizes(labels)), nuclei))
    return result


def load(rng: Generator, folder: Path, command: Path) -> list[LabelledCells]:
    """The images of a set that are not held out."""
    result = [each for path in images(folder) if not is_held_out(path) for each in read(rng, path, command)]
    if not result:
        raise SystemExit(f"{folder}: no labelled images")
    return [each for each in result if each.nuclei]

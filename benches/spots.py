"""Prints how well spots are found: the F1 on foci planted over real nuclei, and how many are found without foci.

    python benches/spots.py [--only nuclei2d,fluo-kromp] [--tuning]

Needs `cargo build --release`, and the sets of benches/sets.py. The images are those that training/split.py holds out.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from quality import case_names, segment
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sets import CASES, split
from skimage.measure import regionprops

Array = NDArray[Any]

SETS = ["nuclei2d", "fluo-kromp"]
SIDE = 384
"""Larger images are cropped to this side."""
SIZES = {"22 or more": (22, np.inf), "16 to 22": (16, 22)}
"""The groups of images, by the width of their median nucleus. Yet smaller nuclei are hardly wider than spots."""
WIDTHS = (2.0, 8.0)
"""The range of a focus's full width at half its height, in pixels. No focus is wider than a quarter of its nucleus."""
HEIGHTS = (4.0, 20.0)
"""The range of a focus's height, in standard deviations of its nucleus's pixels, so of noise and texture together."""
PAIRED = 0.15
"""The share of the foci that get a touching partner, 1.1 to 1.5 widths away and up to 1.4 times as high."""
PHOTONS = (20.0, 60.0)
"""In a channel of their own, foci lie on a background of the first count, to which the nuclei add the second."""
EVEN_PHOTONS = 250.0
"""The count that nuclei without texture add to that background."""
THRESHOLDS = (5, 7, 10, 14, 20, 28, 40)
"""The thresholds that the baseline tries, in standard deviations."""
REACH = 2.5
"""A found centre matches a planted one within this many pixels."""


@dataclass(frozen=True)
class Field:
    """One image with foci, and the same without."""

    planted: Array
    control: Array
    centres: Array


def foci(control: Array, nuclei: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """An image of Gaussian foci alone, up to eight in each nucleus and their partners; and their centres."""
    image, placed = np.zeros(control.shape), np.zeros((0, 3))
    rows, columns = np.ogrid[: control.shape[0], : control.shape[1]]
    # A saturated or very dim nucleus hardly varies, and its foci would be invisible.
    least_deviation = np.median([control[tuple(nucleus.coords.T)].std() for nucleus in regionprops(nuclei)]) / 2
    for nucleus in regionprops(nuclei):
        inner = np.argwhere(ndimage.binary_erosion(nucleus.image, iterations=2)) + nucleus.bbox[:2]
        if len(inner) < 30:
            continue
        deviation = max(control[tuple(inner.T)].std(), least_deviation)
        widest = np.clip(nucleus.equivalent_diameter_area / 4, *WIDTHS)
        for _ in range(rng.integers(min(8, nucleus.area // 80) + 1)):
            width, height = rng.uniform(WIDTHS[0], widest), deviation * np.exp(rng.uniform(*np.log(HEIGHTS)))
            centres = rng.choice(inner) + rng.uniform(-0.5, 0.5, (1, 2))
            if rng.random() < PAIRED:
                angle, apart = rng.uniform(0, 2 * np.pi), max(4.0, width * rng.uniform(1.1, 1.5))
                centres = centres + np.outer([0, apart], [np.sin(angle), np.cos(angle)])
            is_inside = (centres > 1).all() and (centres < np.array(control.shape) - 2).all()
            if is_inside and (cdist(centres, placed[:, :2]) >= 1 + 0.75 * (placed[:, 2] + width)).all():
                for (y, x), factor in zip(centres, (1, rng.uniform(1, 1.4)), strict=False):
                    along_y, along_x = (0.5 ** (2 * offsets / width) ** 2 for offsets in (rows - y, columns - x))
                    image += factor * height * along_y * along_x
                    placed = np.vstack([placed, [y, x, width]])
    return image, placed[:, :2]


def on_an_even_glow(_stain: Array, nuclei: Array, rng: np.random.Generator) -> Field:
    """Foci in bright nuclei without texture, where they may be only a quarter brighter than their nucleus."""
    # A labelled speck would glow like a spot.
    is_lit = (nuclei > 0) & (np.bincount(nuclei.ravel())[nuclei] > 1.5 * WIDTHS[1] ** 2)
    control = rng.poisson(PHOTONS[0] + EVEN_PHOTONS * ndimage.gaussian_filter(is_lit.astype(float), 1.0)).astype(float)
    nuclei = nuclei * is_lit
    added, centres = foci(control, nuclei, rng)
    return Field(control + rng.poisson(added), control, centres)


def on_a_textured_glow(stain: Array, nuclei: Array, rng: np.random.Generator) -> Field:
    """Foci in a channel with shot noise, through which the nuclei glow with their real texture."""
    floor, level = np.median(stain[nuclei == 0]), np.median(stain[nuclei > 0])
    glow = PHOTONS[0] + PHOTONS[1] * np.maximum(stain - floor, 0) / (level - floor)
    control = rng.poisson(glow).astype(float)
    added, centres = foci(control, nuclei, rng)
    return Field(control + rng.poisson(added), control, centres)


def on_the_stain(stain: Array, nuclei: Array, rng: np.random.Generator) -> Field:
    """Foci added to the image of the nuclei itself, whose chromatin is then at its full contrast."""
    added, centres = foci(stain, nuclei, rng)
    return Field(stain + added, stain, centres)


PLANTINGS = {
    "On an even glow": on_an_even_glow,
    "On a textured glow": on_a_textured_glow,
    "On the nuclear stain": on_the_stain,
}


def labelled(names: list[str], tuning: bool, size: tuple[float, float]) -> Iterator[tuple[Array, Array]]:
    """The images of some sets whose nuclei have a given size, each with its labels."""
    for path in (path for name in names for path in CASES[name].images() if split.is_held_out(path) != tuning):
        stain, nuclei = (tifffile.imread(each)[:SIDE, :SIDE] for each in (path, path.with_suffix(".truth.tif")))
        widths = [nucleus.equivalent_diameter_area for nucleus in regionprops(nuclei)]
        if widths and size[0] <= np.median(widths) < size[1]:
            yield stain.astype(float), nuclei


def matches(planted: Array, found: Array) -> int:
    """The size of the largest matching of centres that are within reach of each other."""
    is_near = cdist(planted, found) <= REACH
    return int(is_near[linear_sum_assignment(is_near, maximize=True)].sum())


def by_command(images: list[Array]) -> list[Array]:
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch) / f"{index}.tif" for index in range(len(images))]
        for path, image in zip(paths, images, strict=True):
            tifffile.imwrite(path, image.astype("float32"))
        found = map(tifffile.imread, segment(paths, Path(scratch) / "found", "--spots", "1"))
        return [np.reshape([spot.centroid for spot in regionprops(labels)], (-1, 2)) for labels in found]


def laplacian_peaks(image: Array) -> tuple[Array, Array]:
    """The peaks of a Laplacian of Gaussian, and their heights in its robust standard deviations."""
    response = -ndimage.gaussian_laplace(image, 1.5)
    response -= np.median(response)
    response /= max(1.48 * np.median(np.abs(response)), 0.01)
    peaks = np.argwhere((response == ndimage.maximum_filter(response, 3)) & (response > THRESHOLDS[0]))
    return peaks, response[tuple(peaks.T)]


def score(made: list[Field], found: list[Array]) -> tuple[float, float]:
    """The F1 over all foci, and the number found in the controls as a share of that found with foci.

    `found` has the centres for all images with foci, and then for all controls.
    """
    hits = sum(matches(field.centres, centres) for field, centres in zip(made, found, strict=False))
    count, planted = sum(map(len, found[: len(made)])), sum(len(field.centres) for field in made)
    return 2 * hits / (count + planted), sum(map(len, found[len(made) :])) / max(count, 1)


def measure(made: list[Field]) -> list[str]:
    """The table's cells: the baseline under the threshold that is best for these very images, and the command."""
    images = [field.planted for field in made] + [field.control for field in made]
    peaks = [laplacian_peaks(image) for image in images]
    baseline = max(score(made, [centres[heights > least] for centres, heights in peaks]) for least in THRESHOLDS)
    cells = [str(len(made)), str(sum(len(field.centres) for field in made))]
    for f1, in_controls in (baseline, score(made, by_command(images))):
        cells += [f"{f1:.3f}", f"{in_controls:.1%}"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", type=case_names, default=",".join(SETS), help="some of the 2D sets of nuclei")
    parser.add_argument("--tuning", action="store_true", help="use the other images, on which the costs were tuned")
    arguments = parser.parse_args()

    print("| Nuclei, in pixels | Foci | Images | Planted | Laplacian: F1 | In controls | convexcut: F1 | In controls |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for group, size in SIZES.items():
        images = list(labelled(arguments.only, arguments.tuning, size))
        for planting, plant in PLANTINGS.items() if images else ():
            rng = np.random.default_rng(0)
            cells = measure([plant(stain, nuclei, rng) for stain, nuclei in images])
            print(f"| {' | '.join([group, planting, *cells])} |", flush=True)


if __name__ == "__main__":
    main()

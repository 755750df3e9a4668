"""Draws the pictures of docs/modes.md: the input on the left, and what the built command finds on the right.

    python docs/images/draw_modes.py

Every scene is drawn here, apart from the sample of nuclei and the photograph of `scribbles`, which is
in ../shared.
"""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from scipy import ndimage, spatial
from skimage.io import imsave
from skimage.segmentation import find_boundaries
from skimage.transform import resize

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SHARED = ROOT.parent / "shared"
HEIGHT, WIDTH = 160, 220
ZOOM = 2
Y, X = np.mgrid[:HEIGHT, :WIDTH]
OUTLINE = (1.0, 0.85, 0.0)
CLASS_COLOURS = np.array([(0, 0, 0), (0.2, 0.5, 1.0), (0.1, 0.7, 0.2), (0.1, 0.9, 0.9), (0.9, 0.2, 0.9)])

Array = NDArray[Any]


def ellipse(y: float, x: float, long: float, short: float, angle: float = 0.0) -> Array:
    along, across = (X - x) * np.cos(angle) + (Y - y) * np.sin(angle), (Y - y) * np.cos(angle) - (X - x) * np.sin(angle)
    return np.asarray((along / long) ** 2 + (across / short) ** 2 <= 1)


def mottle(random: np.random.Generator, sigma: float) -> Array:
    """Smooth noise with a standard deviation of 1."""
    field = ndimage.gaussian_filter(random.normal(size=Y.shape), sigma)
    return np.asarray(field / field.std())


def scatter(random: np.random.Generator, distance: float, tries: int) -> Array:
    """Random points, no two nearer than `distance`."""
    points: list[Array] = []
    for point in random.uniform(0, Y.shape, (tries, 2)):
        if all(np.hypot(*(point - other)) > distance for other in points):
            points.append(point)
    return np.array(points)


def clumps(random: np.random.Generator) -> Array:
    shapes = [ellipse(y, x, *random.uniform((12, 9, 0), (15, 12, 3))) for y, x in scatter(random, 21, 50)]
    return np.asarray(np.any(shapes, axis=0))


def photograph(random: np.random.Generator, layers: list[tuple[Array, tuple[float, float, float]]]) -> Array:
    """Paints the layers over each other, with uneven light, blur and noise."""
    image = np.zeros((HEIGHT, WIDTH, 3))
    for where, colour in layers:
        image[where] = colour
    image = ndimage.gaussian_filter(image * (1 + 0.03 * mottle(random, 12))[..., None], (0.8, 0.8, 0))
    return np.asarray(255 * (image + random.normal(0, 0.02, image.shape)).clip(0, 1), np.uint8)


def stained(random: np.random.Generator) -> Array:
    fibres = mottle(random, 3) > 0.6
    return photograph(
        random, [(Y >= 0, (0.92, 0.8, 0.87)), (fibres, (0.88, 0.68, 0.8)), (clumps(random), (0.4, 0.25, 0.58))]
    )


def sheet(random: np.random.Generator) -> Array:
    """Cells between walls that fade here and there."""
    distances, _ = spatial.KDTree(scatter(random, 19, 300)).query(np.dstack([Y, X]), 2)
    walls = np.exp(-((distances[..., 1] - distances[..., 0]) ** 2) / 8) * (0.75 + 0.25 * mottle(random, 4)).clip(0, 1.2)
    return np.asarray(random.poisson(12 + 70 * walls), np.uint8)


def segment(image: Array, *flags: str, strokes: Array | None = None) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(f"{folder}/image.tif", image)
        if strokes is not None:
            tifffile.imwrite(f"{folder}/strokes.tif", strokes)
            flags += ("--scribbles", "strokes.tif")
        command = [str(ROOT / "target/release/convexcut"), "segment", "image.tif", "-o", "labels.tif", *flags]
        subprocess.run(command, cwd=folder, check=True)
        return np.asarray(tifffile.imread(f"{folder}/labels.tif"))


def draw(mode: str, image: Array, *flags: str, strokes: Array | None = None) -> None:
    labels = segment(image, "--mode", mode, *flags, strokes=strokes)
    shown = image / 255 if image.ndim == 3 else np.dstack([(image / np.quantile(image, 0.995)).clip(0, 1) * 0.85] * 3)
    before = shown if strokes is None else np.where(strokes[..., None] > 0, CLASS_COLOURS[strokes], shown)
    size = (ZOOM * HEIGHT, ZOOM * HEIGHT * labels.shape[1] // len(labels))
    before, after = (resize(each, size, order=int(len(each) > size[0])) for each in (before, shown))
    labels = resize(labels, size, order=0, anti_aliasing=False)
    colour = (1.0, 0.1, 0.1) if mode in ("mask", "probability") else (0.0, 0.9, 0.3) if image.ndim == 3 else OUTLINE
    after[find_boundaries(labels, mode="inner")] = colour
    picture = np.hstack([before, np.ones((len(before), 8, 3)), after])
    imsave(HERE / f"mode-{mode}.png", (255 * picture).astype(np.uint8))


def main() -> None:
    random = np.random.default_rng(1)
    draw("bright", tifffile.imread(ROOT / "data/sample/nuclei.tif")[180 : 180 + HEIGHT, 120 : 120 + WIDTH])
    draw("dark", stained(random))
    draw("membranes", sheet(random), "--tessellate")
    logits = 7 * (ndimage.gaussian_filter(clumps(random).astype(float), 1.2) - 0.5) + 1.2 * mottle(random, 1.5)
    draw("probability", (1 / (1 + np.exp(-logits))).astype(np.float32))
    draw("mask", ((clumps(random) & (Y < 128)) | ellipse(144, 110, 95, 7, 0.05)).astype(np.uint8))
    image, strokes = (tifffile.imread(SHARED / f"data/photos/{name}.tif") for name in ("coffee", "coffee.strokes"))
    draw("scribbles", image, "--hull", "2=2,3,4", "--hull", "3=3,4", strokes=strokes)
    draw("superpixels", sheet(random), "--boundary-map")


if __name__ == "__main__":
    main()

"""Draws the stacks of docs/modes.md, from ../shared: a slice, a cut along z, and the objects as a shaded rendering.

python docs/images/draw_stacks.py
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from draw_modes import HERE, OUTLINE, ROOT, Array
from scipy import ndimage
from skimage.color import hsv2rgb
from skimage.io import imsave
from skimage.segmentation import find_boundaries
from skimage.transform import resize

SIDE = 220
STACKS = [
    "embryos-3d/bbbc03-t451.tif",
    "blastocyst-3d/nessys6001240-lamin.tif",
    "organoids-3d/cellosEGFPd4-18.tif",
    "xray-brain-3d/xbrainV2-00.tif",
    "worm-membranes-3d/plc1p2-t054.tif",
    "ovule-walls-3d/ovulemem1-00.tif",
]


def centred(panel: Array) -> Array:
    margins = [((SIDE - length) // 2 + 2, (SIDE - length + 1) // 2 + 2) for length in panel.shape[:2]]
    return np.asarray(np.pad(panel, [*margins, (0, 0)], constant_values=1))


def section(image: Array, labels: Array, shape: tuple[int, int]) -> Array:
    low, high = np.quantile(image, [0.002, 0.998])
    panel = np.dstack([resize(((image - low) / (high - low)).clip(0, 1), shape)] * 3)
    panel[find_boundaries(resize(labels, shape, order=0, anti_aliasing=False), mode="inner")] = OUTLINE
    return centred(panel)


def rendering(labels: Array, zoom: Array) -> Array:
    """The first object along each ray, from above and aslant, lit by the slope of its surface."""
    (cos, sin), (cos_z, sin_z) = ((np.cos(angle), np.sin(angle)) for angle in (0.9, 0.5))
    turn = np.array([[1, 0, 0], [0, cos_z, -sin_z], [0, sin_z, cos_z]]) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
    filled = np.argwhere(labels)
    size = 1.15 * np.max(np.ptp((filled[::11] * zoom) @ turn, axis=0)) / SIDE
    matrix = size * turn / zoom[:, None]
    offset = (filled.min(0) + filled.max(0)) / 2 - matrix @ np.full(3, SIDE / 2)
    view = ndimage.affine_transform(labels, matrix, offset, (SIDE,) * 3, order=0)
    depth = (view > 0).argmax(0)
    front = np.take_along_axis(view, depth[None], 0)[0]
    smooth = np.zeros(front.shape)
    for label in np.unique(front[front > 0]):
        own = front == label
        smooth[own] = ndimage.gaussian_filter(depth * own * 1.0, 2)[own] / ndimage.gaussian_filter(own * 1.0, 2)[own]
    down, right = np.gradient(smooth)
    light = ((1 - 0.5 * down - 0.5 * right) / np.sqrt(1.5 * (1 + down**2 + right**2))).clip(0, 1)
    colours = hsv2rgb(np.dstack([front * 0.618 % 1, np.full(front.shape, 0.55), 0.35 + 0.65 * light]))
    return centred(np.where(front[..., None] > 0, colours, 1))


def row(path: Path) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([ROOT / "target/release/convexcut", "segment", path, "-o", f"{folder}/labels.tif"], check=True)
        labels = tifffile.imread(f"{folder}/labels.tif")
    with tifffile.TiffFile(path) as file:
        image, about = file.asarray().astype(float), file.imagej_metadata or {}
        zoom = np.array([about.get("spacing", 1) * file.pages.first.resolution[0], 1, 1])
    depth, height, width = (int(length) for length in image.shape * zoom * SIDE / max(image.shape * zoom))
    z, y = (labels > 0).sum((1, 2)).argmax(), (labels > 0).sum((0, 2)).argmax()
    cuts = section(image[z], labels[z], (height, width)), section(image[:, y], labels[:, y], (depth, width))
    return np.hstack([*cuts, rendering(labels, zoom)])


if __name__ == "__main__":
    rows = [row(ROOT.parent / "shared/corpus/train" / name) for name in STACKS]
    imsave(HERE / "stacks.png", (255 * np.vstack(rows)).astype(np.uint8))

"""Draws the README's gallery: what the defaults find in real images that did not train the network.

    python docs/images/draw_gallery.py

All but the sample are in ../shared.
"""

from pathlib import Path

import numpy as np
import tifffile
from draw_modes import HERE, OUTLINE, ROOT, Array, segment
from draw_stacks import row
from skimage.io import imsave
from skimage.segmentation import find_boundaries
from skimage.transform import resize

SIDE = 300
SHARED = ROOT.parent / "shared"


def outlined(path: Path, y: int, x: int, side: int) -> Array:
    """A square of an image, by its corner and side, under the outlines that the whole image gives."""
    image = tifffile.imread(path)
    labels, box = segment(image), np.s_[y : y + side, x : x + side]
    shown = image[box] if image.ndim == 3 else np.dstack([image[box]] * 3)
    low, high = (0, 255) if image.ndim == 3 else np.quantile(shown, [0.002, 0.998])
    panel = resize(((shown - low) / (high - low)).clip(0, 1), (SIDE, SIDE))
    outlines = find_boundaries(resize(labels[box], (SIDE, SIDE), order=0, anti_aliasing=False), mode="inner")
    panel[outlines] = (0.0, 0.9, 0.3) if image.ndim == 3 else OUTLINE
    return np.asarray(panel)


def main() -> None:
    rendering = np.hsplit(row(SHARED / "corpus/train/embryos-3d/bbbc03-t451.tif"), 3)[-1]
    panels = [
        outlined(ROOT / "data/sample/nuclei.tif", 130, 60, 300),
        outlined(SHARED / "corpus/train/he-nuinsseg/human_salivory_gland-10.tif", 0, 0, 400),
        outlined(SHARED / "corpus/train/em-powder/Sc2-001_001_0.tif", 0, 0, 500),
        outlined(SHARED / "corpus/train/yeast-baby/evolve_testB-0.tif", 0, 0, 80),
        outlined(SHARED / "data/epithelium/fly_0.tif", 100, 100, 200),
        resize(rendering, (SIDE, SIDE)),
    ]
    framed = [np.pad(panel, [(3, 3), (3, 3), (0, 0)], constant_values=1) for panel in panels]
    imsave(HERE / "gallery.png", (255 * np.vstack([np.hstack(framed[:3]), np.hstack(framed[3:])])).astype(np.uint8))


if __name__ == "__main__":
    main()

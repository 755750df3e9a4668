"""The fixed split of the labelled images into those that train the network and those that measure it."""

import hashlib
from pathlib import Path

SHARES = {
    "data/nuclei2d": 16.0,
    "data/stained2d": 8.5,
    "corpus/train/fluo-kromp": 7.0,
    "corpus/train/he-nuinsseg": 17.0,
    "corpus/train/he-tnbc": 6.0,
    "corpus/train/bact-dapi": 0.8,
    "corpus/train/yeast-baby": 2.0,
    "corpus/train/yeast-yeastvision": 1.2,
    "corpus/train/em-axons": 1.5,
    "corpus/train/em-powder": 2.5,
    "corpus/train/pebbles-imagegrains": 2.0,
    "corpus/train/pebbles-seg": 1.2,
    "corpus/train/embryos-3d": 7.5,
    "corpus/train/organoids-3d": 5.5,
    "corpus/train/blastocyst-3d": 3.0,
    "corpus/train/xray-brain-3d": 1.5,
    "corpus/train/worm-membranes-3d": 3.0,
    "corpus/train/ovule-walls-3d": 1.0,
    "data/nuclei3d": 1.5,
}
"""The sets that train the network, and how often each is drawn from. No other set is trained on."""


FEW = {"nuclei3d": ("embryo_", "ovule_1136", "synthetic"), "worm-membranes-3d": ("plc1p2-t054",)}
"""The stacks that are left out of the sets that have too few groups for the rule."""


def images(folder: Path) -> list[Path]:
    """The images of a set that have labels."""
    return [path.with_name(path.name.replace(".truth", "")) for path in sorted(folder.glob("*.truth.tif"))]


def is_held_out(image: Path) -> bool:
    """Whether an image is left out of the training.

    Those are one image in three of nuclei2d and stained2d, which name no groups, and every fourth group of the other
    sets from the second on, but for FEW. So a set with a single group is not measured.
    """
    folder = image.parent
    if folder.name not in {Path(name).name for name in SHARES}:
        return True
    if folder.name in ("nuclei2d", "stained2d"):
        return hashlib.sha256(image.stem.encode()).digest()[0] % 3 == 0
    if folder.name in FEW:
        return image.name.startswith(FEW[folder.name])
    groups = sorted({path.name.split("-")[0] for path in images(folder)})
    return groups.index(image.name.split("-")[0]) % 4 == 1

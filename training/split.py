"""The fixed split of the labelled images into those that train the network and those that measure it."""

import hashlib
from pathlib import Path

SHARES = {
    "data/nuclei2d": 18.0,
    "data/stained2d": 11.0,
    "corpus/train/fluo-kromp": 8.0,
    "corpus/train/he-nuinsseg": 34.0,
    "corpus/train/he-tnbc": 7.0,
    "corpus/train/bact-dapi": 0.8,
    "corpus/train/yeast-baby": 2.0,
    "corpus/train/yeast-yeastvision": 1.2,
    "corpus/train/em-axons": 1.5,
    "corpus/train/em-powder": 2.5,
    "corpus/train/pebbles-imagegrains": 2.0,
    "corpus/train/pebbles-seg": 1.2,
    "corpus/train/phase-cells": 3.0,
    "corpus/train/tem-axons": 3.0,
    "corpus/train/em-precipitates": 2.5,
    "corpus/train/bubbles": 2.0,
    "corpus/train/ore-rocks": 2.5,
    "corpus/train/embryos-3d": 8.5,
    "corpus/train/organoids-3d": 7.5,
    "corpus/train/blastocyst-3d": 3.0,
    "corpus/train/xray-brain-3d": 1.5,
    "corpus/train/worm-membranes-3d": 3.0,
    "corpus/train/ovule-walls-3d": 1.0,
    "data/nuclei3d": 1.5,
}
"""The sets that train the network, each with its relative share of the scenes. No other set is trained on."""

HEAP_SHARES = {
    "corpus/train/em-powder": 8.0,
    "corpus/train/pebbles-imagegrains": 5.0,
    "corpus/train/pebbles-seg": 4.0,
    "corpus/train/ore-rocks": 3.5,
    "corpus/train/bubbles": 3.5,
    "corpus/train/em-precipitates": 1.5,
    "corpus/train/fluo-kromp": 4.0,
    "data/nuclei2d": 5.0,
    "data/stained2d": 3.0,
}
"""The sets that train the network for heaps, each with its share of the scenes. Drawn scenes have about 105."""

CELL_SHARES = {
    "corpus/cells/fluo-u2os": 18.0,
    "corpus/cells/tissue-codex": 6.0,
    "corpus/cells/smear-bcisc": 4.0,
    "corpus/cells/smear-krd": 4.0,
    "corpus/train/phase-cells": 8.0,
    "corpus/train/yeast-baby": 0.7,
    "corpus/train/worm-membranes-3d": 1.5,
    "corpus/train/ovule-walls-3d": 0.7,
}
"""The sets that train the network for whole cells, each with its share of the scenes. Drawn scenes have about 100."""

HELD_OUT_STACKS = {"nuclei3d": ("embryo_", "ovule_1136", "synthetic"), "worm-membranes-3d": ("plc1p2-t054",)}
"""For the sets with too few groups to hold out every fourth: how the names of their held-out stacks begin."""


def left_over(shares: dict[str, float], without: list[str]) -> dict[str, float]:
    """The shares of all sets but those whose folders have these names."""
    return {name: share for name, share in shares.items() if Path(name).name not in without}


def images(folder: Path) -> list[Path]:
    """The images of a set that have labels."""
    return [path.with_name(path.name.replace(".truth", "")) for path in sorted(folder.glob("*.truth.tif"))]


def group(image: Path) -> str:
    """The group of related images that an image is in. The set fluo-u2os has only three plates, so it goes by wells."""
    return image.name.split("f" if image.parent.name == "fluo-u2os" else "-")[0]


def is_held_out(image: Path) -> bool:
    """Whether an image is left out of the training.

    The sets nuclei2d and stained2d name no groups of related images, so one image in three is held out. The sets in
    HELD_OUT_STACKS name their own. In the other sets, every fourth group is held out, from the second on. So a set
    with a single group has no held-out images.
    """
    folder = image.parent
    if folder.name not in {Path(name).name for name in SHARES | CELL_SHARES}:
        return True
    if folder.name in ("nuclei2d", "stained2d"):
        return hashlib.sha256(image.stem.encode()).digest()[0] % 3 == 0
    if folder.name in HELD_OUT_STACKS:
        return image.name.startswith(HELD_OUT_STACKS[folder.name])
    groups = sorted({group(path) for path in images(folder)})
    return groups.index(group(image)) % 4 == 1

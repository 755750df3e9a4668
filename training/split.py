"""The fixed split of the annotated images into those that train the network and those that measure it."""

import hashlib
from pathlib import PurePath


def is_held_out(name: str) -> bool:
    """Whether an image of nuclei2d or stained2d is left out of the training: about one in three.

    `name` is the image's file name or path, with or without its suffixes. No other folder is trained on.
    """
    stem = PurePath(name).name.split(".")[0]
    return hashlib.sha256(stem.encode()).digest()[0] % 3 == 0

"""Small images for the tests of files and of the command."""

import json

import numpy as np
import tifffile


def discs(count=3, *, slices=0, seed=0):
    """A row of bright discs, or of balls where there are slices, on a noisy ground."""
    z, y, x = np.ogrid[: max(slices, 1), :40, : 32 * 4]
    depth = (z - slices // 2) ** 2
    inside = sum(depth + (y - 20) ** 2 + (x - 16 - 32 * index) ** 2 <= 64 for index in range(count))
    image = (np.random.default_rng(seed).normal(400, 20, (len(z), 40, 128)) + 2000 * inside).astype("uint16")
    return image if slices else image[0]


def save(path, data=None, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, discs() if data is None else data, **options)
    return path


def info(run, path, *flags):
    return json.loads(run("info", path, "--json", *flags).stdout)


def objects(labels):
    return np.count_nonzero(np.unique(labels))

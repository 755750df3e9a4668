"""Small images for the tests of files and of the command."""

import csv
import json

import numpy as np
import tifffile
from scipy import ndimage


def discs(count=3, *, slices=0, seed=0):
    """A row of bright discs, or of balls where there are slices, on a noisy ground."""
    z, y, x = np.ogrid[: max(slices, 1), :40, : 32 * 4]
    depth = (z - slices // 2) ** 2
    inside = sum(depth + (y - 20) ** 2 + (x - 16 - 32 * index) ** 2 <= 64 for index in range(count))
    image = (np.random.default_rng(seed).normal(400, 20, (len(z), 40, 128)) + 2000 * inside).astype("uint16")
    return image if slices else image[0]


HEAP = [(50, 46, 24), (56, 78, 22), (52, 150, 25), (82, 166, 21), (116, 50, 22), (112, 82, 23), (122, 113, 22)]
"""The y, x and radius of some balls. Each lies in front of those before it."""


def heap(balls=HEAP, shape=(156, 204)):
    """An electron micrograph of balls that hide one another, and the labels of what is seen of them."""
    image, labels = np.full(shape, 30.0), np.zeros(shape, "uint16")
    for number, (y, x, radius) in enumerate(balls, 1):
        out = np.hypot(*(np.indices(shape) - np.array([y, x])[:, None, None])) / radius
        image = np.where(out < 1, 110 + 90 * out**4, image * (out.clip(1, 1.2) * 2 - 1.4))
        labels[out < 1] = number
    return np.random.default_rng(0).normal(ndimage.gaussian_filter(image, 0.7), 3).clip(0, 255).astype("uint8"), labels


def save(path, data=None, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, discs() if data is None else data, **options)
    return path


def info(run, path, *flags):
    return json.loads(run("info", path, "--json", *flags).stdout)


def objects(labels):
    return np.count_nonzero(np.unique(labels))


def blobs(shape, seed=0):
    """Labels as another tool may make them: ragged, touching, with holes, in pieces, and with gaps in their numbers."""
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=shape), 1.6)
    # With more axes, a low level would join everything into one piece.
    pieces = ndimage.label(field > (0.25 if len(shape) == 2 else 1.1) * field.std())[0]
    pieces[..., shape[-1] // 2 :] *= 2
    pieces[rng.random(shape) < 0.02] = 0
    return (3 * pieces).astype("uint16")


def read_table(path, *fields):
    """The columns of a CSV table: text for `file`, `unit`, `notes` and the `fields`, and else numbers or NaN."""
    header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert all(len(row) == len(header) == len(set(header)) for row in rows)
    cells = {name: [row[at] for row in rows] for at, name in enumerate(header)}
    numbers = {name: cells[name] for name in header if name not in ("file", "unit", "notes", *fields)}
    return cells | {name: np.array([float(cell or "nan") for cell in column]) for name, column in numbers.items()}

"""What a click draws is as round as real objects are, unless the image shows another shape."""

import json

import numpy as np
import pytest
import tifffile
from scenes import save
from scipy.ndimage import binary_opening
from skimage.morphology import disk

Y, X = np.mgrid[:90, :140]


@pytest.fixture
def edited(run, tmp_path):
    def edited(image, edits, *flags):
        save(tmp_path / "image.tif", image)
        (tmp_path / "edits.json").write_text(json.dumps([{"action": a, "points": p} for a, *p in edits]))
        run("segment", "image.tif", "-o", "labels.tif", "--edits", "edits.json", *flags, cwd=tmp_path)
        return tifffile.imread(tmp_path / "labels.tif")

    return edited


def in_corners(mask, radius):
    """The share of an object that no disc of this radius within it reaches."""
    return 1 - binary_opening(mask, disk(radius)).sum() / mask.sum()


def test_the_pieces_of_a_split_are_no_wedges_but_those_of_a_mask_keep_every_pixel(edited):
    ball = np.hypot(Y - 45, X - 70) < 30
    image = np.random.default_rng(0).normal(30 + 100 * ball, 3).astype(np.uint8)
    split = ("split", [30, 70], [53, 57], [53, 83])
    labels = edited(image, [split], "--diameter", 60)
    wedges = edited(ball.astype(np.uint8), [split], "--mode", "mask")
    assert (wedges > 0).sum() >= 0.99 * ball.sum() and (labels > 0).sum() > 0.85 * ball.sum()
    for y, x in split[1:]:
        assert in_corners(labels == labels[y, x], 8) < 0.05 < in_corners(wedges == wedges[y, x], 8)


def test_an_added_object_is_an_ellipse_unless_the_image_shows_another_shape(edited):
    oval, square = np.hypot(Y - 45, (X - 35) / 1.2) < 15, np.maximum(abs(Y - 45), abs(X - 100)) < 15
    image = np.random.default_rng(1).normal(100 + 22 * oval + 140 * square, 16).clip(0, 255).astype(np.uint8)
    labels = edited(image, [("remove", [45, 35], [45, 100]), ("add", [45, 35], [45, 100])], "--diameter", 34)
    faint, clear = labels == labels[45, 35], labels == labels[45, 100]
    assert (faint & oval).sum() > 0.9 * (faint | oval).sum() and in_corners(faint, 10) < 0.028
    # A disc of the same area would reach 0.83.
    assert (clear & square).sum() > 0.93 * (clear | square).sum()

"""Faults of scanning and storing that must not hide the objects, or make some up."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from platforms import heavy
from scenes import objects, save
from scipy import ndimage


def field(radius, pitch, side=160, seed=0):
    """A mask of discs on a jittered grid, and their number."""
    mask, (y, x), rng = np.zeros((side, side), bool), np.indices((side, side)), np.random.default_rng(seed)
    centres = [(a, b) for a in range(pitch, side - pitch, pitch) for b in range(pitch, side - pitch, pitch)]
    for a, b in centres + rng.uniform(-0.12, 0.12, (len(centres), 2)) * pitch:
        mask |= np.hypot(y - a, x - b) < radius
    return mask, len(centres)


@pytest.fixture
def segment(run, tmp_path):
    def segment(path, *flags):
        said = run("segment", path, "-o", tmp_path / "labels.tif", *flags).stderr
        return tifffile.imread(tmp_path / "labels.tif"), said

    return segment


@pytest.mark.parametrize("axis", [0, 1])
def test_the_offsets_of_rows_or_columns_hide_nothing(segment, tmp_path, axis):
    (mask, count), rng = field(8, 30), np.random.default_rng(1)
    offsets = np.expand_dims(rng.normal(0, 3, len(mask)), axis)
    heights = rng.normal(ndimage.gaussian_filter(1.0 * mask, 1.5), 0.05) + offsets
    labels, _ = segment(save(tmp_path / "scan.tif", (1e-9 * heights).astype("float32")))
    assert objects(labels) == count and ((labels > 0) != mask).sum() < 0.2 * mask.sum()


@pytest.mark.parametrize("inverted", [False, True])
def test_a_mask_that_was_saved_as_jpeg_is_the_mask(segment, tmp_path, inverted):
    mask, count = field(9, 28)
    Image.fromarray(np.uint8(255) * (mask != inverted)).save(tmp_path / "mask.jpg", quality=75)
    labels, said = segment(tmp_path / "mask.jpg", "--mode", "mask")
    assert objects(labels) == count and np.array_equal(labels > 0, mask) and "thresholded" in said


def test_bare_glass_in_a_jpeg_is_empty_but_a_faded_stain_is_not(segment, tmp_path):
    (mask, count), rng = field(8, 30), np.random.default_rng(2)
    for depth, expected in ((0, 0), (9, count)):
        pixels = rng.normal(np.array([228, 225, 231]) - depth * mask[..., None], 2)
        Image.fromarray(pixels.round().astype("uint8")).save(tmp_path / "slide.jpg", quality=75)
        assert objects(segment(tmp_path / "slide.jpg")[0]) == expected


def test_touching_objects_of_five_pixels_are_parted(segment, tmp_path):
    mask, count = field(5.2, 26, side=240)
    pairs = np.maximum(*(ndimage.gaussian_filter(1.0 * np.roll(mask, by, 1), 1.3) for by in (0, 10)))
    small = np.random.default_rng(3).normal(pairs.reshape(120, 2, 120, 2).mean((1, 3)), 0.04).astype("float32")
    assert objects(segment(save(tmp_path / "tiny.tif", small), "--diameter", "5")[0]) >= 0.95 * 2 * count


@heavy
def test_a_model_that_scales_its_channels_does_not_take_the_image_for_glass(segment, run, tmp_path):
    (mask, count), rng = field(9, 30, side=96), np.random.default_rng(4)
    channels = rng.normal(100 + 120 * mask, 2, (2, *mask.shape)).astype("uint8")
    image = save(tmp_path / "two.tif", channels, imagej=True, metadata={"axes": "CYX"})
    labels, model = save(tmp_path / "truth.tif", mask.astype("uint8")), tmp_path / "own.model"
    assert "did not help" not in run("learn", image, "--labels", labels, "--steps", "3", "-o", model).stderr
    assert objects(segment(image, "--model", model)[0]) == count

"""Spots in drawn images: which are found, which are not, and how wide they come out."""

import numpy as np
import pytest
import tifffile
from scenes import objects, save
from scipy import ndimage

SHAPE = (96, 128)


def foci(centres, width, height, shape=SHAPE, steps=(1, 1)):
    """Gaussian spots of a full width at half their height. `steps` are the lengths of a pixel along each axis."""
    axes = np.indices(shape)
    squares = (
        sum(((axis - at) * step) ** 2 for axis, at, step in zip(axes, centre, steps, strict=True)) for centre in centres
    )
    return sum(height * 0.5 ** (4 * each / width**2) for each in squares)


def glow(mottling=0.0):
    """The mean counts of photons of two bright nuclei, which may have a texture."""
    y, x = np.indices(SHAPE)
    inside = (np.hypot(y - 48, x - 34) < 26) | (np.hypot((y - 48) / 1.5, x - 96) < 22)
    texture = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 1.5)
    return 10 + 300 * ndimage.gaussian_filter(inside * (1 + mottling * texture / texture.std()), 0.8)


def counted(means):
    return np.random.default_rng(0).poisson(means).astype("float32")


@pytest.fixture
def find(run, tmp_path):
    def find(image, *flags):
        path = save(tmp_path / "image.tif", np.asarray(image, "float32"), photometric="minisblack")
        run("segment", path, "-o", tmp_path / "spots.tif", "--spots", 1, *flags)
        return tifffile.imread(tmp_path / "spots.tif")

    return find


def assert_one_spot_at_each(labels, centres):
    numbers = [labels[centre] for centre in centres]
    assert sorted(numbers) == list(range(1, objects(labels) + 1))


@pytest.mark.parametrize("width", [2, 4, 8])
def test_spots_are_outlined_at_half_their_height(find, width):
    centres = [(40, 26), (58, 42), (30, 96), (62, 96), (10, 60)]
    labels = find(counted(glow() + foci(centres, width, 300)))
    assert_one_spot_at_each(labels, centres)
    widths = 2 * np.sqrt(np.bincount(labels.ravel())[1:] / np.pi)
    assert np.abs(widths - width).max() < 1.3


@pytest.mark.parametrize("mottling", [0, 0.12])
def test_shot_noise_rims_and_chromatin_are_no_spots(find, mottling):
    assert objects(find(counted(glow(mottling)))) == 0


def test_buds_on_the_rim_of_a_nucleus_are_no_spots(find):
    y, x = np.indices(SHAPE)
    shape = (np.hypot(y - 48, x - 64) < 26) | (np.hypot(y - 48, x - 92) < 3.2) | ((abs(x - 64) < 2) & (abs(y - 22) < 6))
    assert objects(find(counted(10 + 300 * ndimage.gaussian_filter(1.0 * shape, 0.8)))) == 0


def test_faint_spots_are_judged_by_the_noise_at_their_own_place(find):
    centres = [(8, 20), (88, 60)]
    assert_one_spot_at_each(find(counted(glow() + foci(centres, 3, 70))), centres)


@pytest.mark.parametrize(("width", "apart"), [(2.5, 4), (4, 5), (7, 9)])
def test_touching_spots_are_split(find, width, apart):
    centres = [(48, 30), (48, 30 + apart), (40, 96), (40 + apart, 96)]
    assert_one_spot_at_each(find(counted(glow() + foci(centres, width, 500))), centres)


def test_flat_discs_without_noise_are_one_spot_each(find):
    y, x = np.indices(SHAPE)
    centres = [(48, 20), (48, 50), (48, 80), (48, 110)]
    discs = sum(np.hypot(y - cy, x - cx) <= radius for (cy, cx), radius in zip(centres, (1, 2, 3, 4), strict=True))
    assert_one_spot_at_each(find(100 + 50 * discs + 0.1 * x), centres)


def test_the_sensitivity_moves_the_threshold(find):
    centres = [(y, x) for y in (24, 48, 72) for x in (24, 50, 76, 102)]
    spots = sum(foci([centre], 3, 15 * 1.15**index) for index, centre in enumerate(centres))
    image = counted(100 + spots)
    low, usual, high = (objects(find(image, "--spot-sensitivity", value)) for value in (0.1, 0.5, 0.65))
    assert low < usual < high <= len(centres)


def test_hot_and_missing_pixels_are_no_spots(find):
    image = counted(glow() + foci([(48, 24)], 3, 300))
    image[20, 64] = image[48, 96] = 5000
    image[30:60, 40:50] = image[60, 96] = np.nan
    assert_one_spot_at_each(find(image), [(48, 24)])


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (9, 3), (20, 20)])
def test_tiny_and_flat_images_have_no_spots(find, shape):
    assert objects(find(np.full(shape, 7))) == 0


@pytest.mark.parametrize("spacing", [1, 3])
def test_a_spot_in_a_stack_is_found_once_and_the_top_of_a_nucleus_is_none(find, spacing):
    shape, steps = (36 // spacing, 44, 44), (spacing, 1, 1)
    z, y, x = np.indices(shape)
    nucleus = 200 * ((z * spacing - 18) ** 2 + (y - 22) ** 2 + (x - 22) ** 2 < 15.5**2)
    centres = [(12 // spacing, 22, 22), (24 // spacing, 22, 22), (18 // spacing, 16, 29)]
    image = counted(
        10 + ndimage.gaussian_filter(1.0 * nucleus, 0.7) + foci(centres, 3, 300, shape, (steps[0] / 2, 1, 1))
    )
    flags = ("--axes", "ZYX", "--voxel-size", ",".join(map(str, steps)))
    labels = find(image, *flags, "--threads", 1)
    assert_one_spot_at_each(labels, centres)
    assert (find(image, *flags, "--threads", 3) == labels).all()

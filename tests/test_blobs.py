"""The bright and dark modes, on drawn images and on the sample."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage as ndi

SAMPLE = Path(__file__).resolve().parent.parent / "data" / "sample"


@pytest.fixture
def segment(run, tmp_path):
    """Segments an array, and returns its labels and the estimates that the report holds."""

    def segment(image, *flags):
        rgb = image.shape[-1] == 3
        tifffile.imwrite(tmp_path / "image.tif", image, photometric="rgb" if rgb else "minisblack")
        run("segment", tmp_path / "image.tif", "-o", tmp_path / "labels.tif", "--report", tmp_path / "r.json", *flags)
        return tifffile.imread(tmp_path / "labels.tif"), json.loads((tmp_path / "r.json").read_text())["estimates"]

    return segment


@pytest.fixture(scope="module")
def nuclei():
    return tifffile.imread(SAMPLE / "nuclei.tif").astype(np.float32)


def balls(shape, centres, radius, spacing=1):
    """Labels of equal balls; where two overlap, the nearer centre wins."""
    axes, spacing = np.ogrid[tuple(map(slice, shape))], np.broadcast_to(spacing, len(shape))
    squares = np.array([sum((a * s - c) ** 2 for a, s, c in zip(axes, spacing, at, strict=True)) for at in centres])
    return np.where(squares.min(0) <= radius**2, squares.argmin(0) + 1, 0)


def noisy(truth, noise=0.05):
    return ((truth > 0) + np.random.default_rng(0).normal(0, noise, truth.shape)).astype(np.float32)


def f1(truth, found, iou=0.75):
    overlap = np.zeros((int(truth.max()) + 1, int(found.max()) + 1))
    np.add.at(overlap, (truth, found), 1)
    union = overlap.sum(0) + overlap.sum(1)[:, None] - overlap
    objects = np.count_nonzero(np.unique(truth)) + np.count_nonzero(np.unique(found))
    return 2 * (overlap > iou * union)[1:, 1:].sum() / objects


@pytest.mark.parametrize("noise", [0, 0.15])
@pytest.mark.parametrize("radius", [3, 5, 8, 20, 70])
def test_discs_of_any_size_are_found_and_measured(segment, radius, noise):
    centres = radius * np.array([[2, 2], [2.2, 5.5], [5.6, 2.4], [6, 6], [4, 9]])
    truth = balls((8 * radius, 11 * radius), centres, radius)
    labels, estimates = segment(noisy(truth, noise))
    assert f1(truth, labels) == 1
    assert estimates["diameter"] == pytest.approx(2 * radius, rel=0.25)


@pytest.mark.parametrize("radius", [6, 15, 50])
def test_touching_discs_are_split_and_an_ellipse_is_not(segment, radius):
    centres = radius * np.array([[2, 2], [2, 3.7], [3.5, 2.85], [2, 7], [3.2, 8.2]])
    truth = balls((9 * radius, 11 * radius), centres, radius)
    y, x = np.indices(truth.shape) / radius
    truth[((y - 7) / 0.8) ** 2 + ((x - 5) / 2.5) ** 2 <= 1] = 6
    assert f1(truth, segment(noisy(truth, 0))[0]) == 1


def test_one_object_may_fill_the_image(segment):
    truth = balls((620, 620), [(310, 310)], 300)
    assert f1(truth, segment(noisy(truth))[0], iou=0.95) == 1


@pytest.mark.parametrize("depth", [1, 3])
def test_touching_balls_are_split_at_any_voxel_size(segment, depth):
    centres = [(18, 18, 18), (18, 18, 35), (20, 48, 20), (36, 50, 26), (38, 20, 50)]
    truth = balls((54 // depth, 66, 66), centres, 10, (depth, 1, 1))
    labels, estimates = segment(noisy(truth, 0.1), "--axes", "ZYX", "--voxel-size", f"{depth},1,1")
    assert f1(truth, labels) == 1
    assert estimates["diameter"] == pytest.approx(20, rel=0.25)


def test_dark_objects_in_colour_on_an_uneven_background(segment):
    truth = balls((120, 200), [(30, 30), (40, 90), (90, 60), (80, 160), (30, 170)], 12)
    light = np.linspace(0.6, 1, 200)[:, None] * [230, 200, 240]
    image = light * (1 - noisy(truth, 0.03)[..., None] * [0.6, 0.7, 0.3])
    assert f1(truth, segment(image.clip(0, 255).astype(np.uint8), "--mode", "dark")[0]) == 1


def test_the_sample_is_segmented_well(segment, nuclei):
    assert f1(tifffile.imread(SAMPLE / "nuclei.truth.tif"), segment(nuclei)[0], iou=0.5) > 0.87


def test_scale_offset_type_and_inversion_change_nothing(segment, nuclei):
    labels, _ = segment(nuclei)
    for image in (nuclei * 1e-9, nuclei * 1e9, nuclei - 5000, (nuclei * 7 + 900).astype(np.uint16)):
        assert f1(labels, segment(image)[0], iou=0.9) > 0.99
    assert f1(labels, segment(-nuclei, "--mode", "dark")[0], iou=0.75) > 0.95


def test_hot_pixels_change_nothing(segment, nuclei):
    hot = nuclei.copy()
    hot.flat[np.random.default_rng(0).choice(hot.size, 40)] = 1e6
    assert f1(segment(nuclei)[0], segment(hot)[0]) > 0.98


def test_missing_pixels_are_background(segment):
    truth = balls((100, 160), [(30, 30), (70, 60), (30, 80)], 10)
    image = noisy(truth) + 100
    image[:, 120:], image[5, 5], image[90, 9] = np.nan, np.inf, np.nan
    assert f1(truth, segment(image)[0]) == 1
    assert not segment(np.full((40, 40), np.nan, np.float32))[0].any()


@pytest.mark.parametrize("mode", ["bright", "dark"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 200), (200, 1), (40, 50), (400, 400), (30, 64, 64)])
def test_blank_images_and_noise_have_no_objects(segment, shape, mode):
    random = np.random.default_rng(1)
    for image in (
        np.full(shape, 1234.567),
        random.normal(100, 5, shape),
        random.random(shape),
        random.poisson(1, shape),
    ):
        assert not segment(image.astype(np.float32), "--mode", mode)[0].any()


def test_the_estimates_repeat_the_run_and_hold_for_a_tile(segment, nuclei):
    labels, estimates = segment(nuclei)
    flags = [text for name in ("diameter", "contrast", "noise") for text in (f"--{name}", estimates[name])]
    assert np.array_equal(segment(nuclei, *flags)[0], labels)
    tile, _ = segment(nuclei[64:, 128:], *flags)
    assert f1(labels[192:, 256:], tile[128:, 128:], iou=0.9) > 0.98


def test_sensitivity_finds_more(segment, nuclei):
    areas = [np.count_nonzero(segment(nuclei, "--sensitivity", value)[0]) for value in (0, 0.25, 0.5, 0.75, 1)]
    assert (np.diff(areas) > 0).all() and areas[-1] > 1.15 * areas[0]


def test_split_gives_more_objects(segment, nuclei):
    counts = [int(segment(nuclei, "--split", value)[0].max()) for value in (0, 0.5, 1)]
    assert counts[0] < counts[1] < counts[2]


def test_smoothness_shortens_the_outlines(segment, nuclei):
    masks = [segment(nuclei, "--smoothness", value)[0] > 0 for value in (0, 0.5, 1)]
    lengths = [np.diff(mask, axis=0).sum() + np.diff(mask, axis=1).sum() for mask in masks]
    assert lengths[0] > lengths[1] > lengths[2]


def test_the_diameter_chooses_between_spots_and_their_clusters(segment):
    offsets = [(y, x) for y in range(-24, 25, 8) for x in range(-24, 25, 8) if y * y + x * x <= 26**2]
    spots = balls((160, 240), [(80 + y, cx + x) for cx in (65, 175) for y, x in offsets], 3)
    image = ndi.gaussian_filter(noisy(spots, 0.02), 0.7)
    assert segment(image, "--diameter", 6)[0].max() == spots.max()
    assert segment(image, "--diameter", 56)[0].max() == 2

"""The auto mode and its hints, on drawn images and on the sample."""

import csv
import importlib
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from platforms import heavy
from scipy import ndimage as ndi
from skimage.data import immunohistochemistry

pytestmark = heavy
SAMPLE = Path(__file__).resolve().parent.parent / "data" / "sample"


@pytest.fixture
def segment(run, tmp_path):
    """Segments an array, and returns its labels and the estimates that the report holds.

    The notes and the confidences of the last run are left in `segment.notes` and `segment.confidences`.
    """

    def segment(image, *flags, **keywords):
        rgb = image.shape[-1] == 3
        tifffile.imwrite(tmp_path / "image.tif", image, photometric="rgb" if rgb else "minisblack")
        outputs = "-o", "labels.tif", "--report", "r.json", "--table", "t.csv"
        run("segment", "image.tif", *outputs, *flags, cwd=tmp_path, **keywords)
        report, table = json.loads((tmp_path / "r.json").read_text()), (tmp_path / "t.csv").read_text().splitlines()
        segment.notes = " ".join(report["notes"])
        segment.confidences = np.array([float(row["confidence"]) for row in csv.DictReader(table)])
        return tifffile.imread(tmp_path / "labels.tif"), report["estimates"]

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
    labels, estimates = segment(noisy(truth, noise), *([] if noise else ["--mode", "bright"]))
    assert f1(truth, labels) == 1
    assert estimates["diameter"] == pytest.approx(2 * radius, rel=0.25)


@pytest.mark.parametrize("radius", [6, 15, 50])
def test_touching_discs_are_split_and_an_ellipse_is_not(segment, radius):
    centres = radius * np.array([[2, 2], [2, 3.7], [3.5, 2.85], [2, 7], [3.2, 8.2]])
    truth = balls((9 * radius, 11 * radius), centres, radius)
    y, x = np.indices(truth.shape) / radius
    truth[((y - 7) / 0.8) ** 2 + ((x - 5) / 2.5) ** 2 <= 1] = 6
    assert f1(truth, segment(noisy(truth, 0), "--mode", "bright")[0]) == 1
    assert f1(truth, segment(noisy(truth))[0]) == 1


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


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_the_slice_spacing_is_estimated_where_the_file_has_none(segment, depth):
    centres = [(18, 18, 18), (18, 18, 35), (20, 48, 20), (36, 50, 26), (38, 20, 50)]
    truth = balls((56 // depth, 66, 66), centres, 10, (depth, 1, 1))
    image = noisy(truth, 0.1)
    labels, estimates = segment(image, "--axes", "ZYX")
    assert f1(truth, labels, 0.5) == 1 and "slice spacing was estimated" in segment.notes
    assert estimates["slice_spacing"] == pytest.approx(depth, rel=0.4)
    assert np.array_equal(segment(image, "--axes", "ZYX", "--slice-spacing", estimates["slice_spacing"])[0], labels)
    assert "spacing" not in segment.notes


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


@pytest.mark.parametrize("offset", [1e7, -1e7])
def test_a_large_offset_changes_no_object_and_is_measured(segment, nuclei, tmp_path, offset):
    def means():
        return np.array([float(row["mean_intensity"]) for row in csv.DictReader((tmp_path / "t.csv").open())])

    image = nuclei[:256, :256]
    labels, _ = segment(image)
    plain = means()
    assert f1(labels, segment(image + np.float32(offset))[0], iou=0.95) == 1 and segment.notes == ""
    assert means() - offset == pytest.approx(plain, abs=1)
    padded, _ = segment(np.pad(image + np.float32(offset), ((0, 0), (0, 300))))
    assert f1(labels, padded[:, :256]) > 0.95


@pytest.mark.parametrize("offset", [1e9, 3e9, 1e12])
def test_contrast_that_is_lost_in_rounding_gets_a_note(segment, nuclei, offset):
    segment(nuclei[:128, :128].astype(np.float64) + offset)
    assert "finer contrast was lost" in segment.notes and "Subtract the offset" in segment.notes


def test_a_diameter_that_the_objects_do_not_have_gets_a_note(segment):
    image = noisy(balls((80, 120), [(20, 20), (50, 50), (25, 85), (60, 100)], 7))
    assert segment(image, "--diameter", 4)[0].max() == 4
    assert re.search(r"about 1[2-5] pixels wide, but the diameter is 4\.0", segment.notes)
    segment(image, "--diameter", 2)
    assert "A diameter of 2.0 pixels acts like one of 5" in segment.notes
    for diameter in (9, 14, 22):
        segment(image, "--diameter", diameter)
        assert segment.notes == ""


@pytest.mark.parametrize("flags", [("--voxel-size", "10000,1,1"), ("--slice-spacing", 1000)])
def test_slices_that_are_absurdly_far_apart_are_segmented_with_a_note(segment, flags):
    discs = balls((120, 122), [(30, 30), (40, 90), (90, 60)], 10)
    labels, _ = segment(noisy(np.stack([discs] * 51)), "--axes", "ZYX", *flags, timeout=300)
    assert f1(discs, labels[25]) == 1 and "not viewed from the side" in segment.notes
    assert ("10000 : 1 : 1" in segment.notes) == (flags[0] == "--voxel-size")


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


@pytest.mark.parametrize("mode", ["auto", "bright", "dark"])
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
        assert "No objects were found" in segment.notes


def test_the_estimates_repeat_the_run_and_hold_for_a_tile(segment, nuclei):
    labels, estimates = segment(nuclei)
    flags = [text for name, value in estimates.items() for text in (f"--{name.replace('_', '-')}", value)]
    assert np.array_equal(segment(nuclei, *flags)[0], labels)
    tile, _ = segment(nuclei[128:, 128:], *flags)
    assert f1(labels[256:, 256:], tile[128:, 128:], iou=0.9) > 0.98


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


CENTRES = [(y + 5 * (x % 3), x) for y in (30, 85, 140) for x in range(30, 230, 47)]
SCATTERED = balls((180, 250), CENTRES, 13)
DEPTH = ndi.distance_transform_edt(SCATTERED > 0)
LOOKS = {
    "dark": -1.0 * (SCATTERED > 0),
    "ringed": -np.exp(-((DEPTH - 1) ** 2) / 2) * (SCATTERED > 0),
    "shaded": np.sqrt(DEPTH / 13) + 3 * np.gradient(np.sqrt(DEPTH / 13), axis=1),
    "red on green": np.where(SCATTERED[..., None] > 0, [1.8, 1.0, 1.0], [1.0, 1.8, 1.0]),
}


def photographed(image, noise=0.04):
    image = ndi.gaussian_filter(np.asarray(image, float), 0.7, axes=(0, 1))
    return (image + np.random.default_rng(0).normal(0, noise, image.shape)).astype(np.float32)


@pytest.mark.parametrize("look", LOOKS)
def test_no_mode_is_needed(segment, look):
    assert f1(SCATTERED, segment(photographed(LOOKS[look]))[0]) == 1
    assert segment.notes == "" and segment.confidences.min() > 0.8


def test_cells_between_walls_need_no_mode_and_touch(segment):
    seeds = np.mgrid[15:180:30, 15:240:30].reshape(2, -1).T + np.random.default_rng(0).uniform(-8, 8, (48, 2))
    truth = balls((180, 240), seeds, 99)
    walls = ndi.maximum_filter(truth, 3) != ndi.minimum_filter(truth, 3)
    for sign in (1, -1):
        labels, _ = segment(photographed(sign * walls, 0.1))
        assert f1(truth, labels) == 1 and np.mean(labels > 0) > 0.97


def test_a_hint_settles_which_objects_are_meant(segment):
    bright, dark = SCATTERED * (SCATTERED % 2), SCATTERED * (1 - SCATTERED % 2)
    image = photographed(1.0 * (bright > 0) - (dark > 0))
    assert f1(bright, segment(image, "--mode", "bright")[0]) == 1
    assert f1(dark, segment(image, "--mode", "dark")[0]) == 1


@pytest.mark.parametrize(("small", "large"), [(60, 2), (30, 6)])
def test_two_populations_are_found_in_one_problem(segment, small, large):
    few = balls((400, 640), [(90 + 110 * (i % 3), 400 + 130 * (i // 3)) for i in range(large)], 44)
    many = balls((400, 640), [(25 + 38 * (i % 10), 25 + 45 * (i // 10)) for i in range(small)], 10)
    truth = np.where(few > 0, few + small, many)
    labels, estimates = segment(photographed(truth > 0))
    assert f1(truth, labels) == 1 and estimates["finer_scales"] + estimates["coarser_scales"] > 0
    alone = segment(photographed(truth > 0), "--diameter", estimates["diameter"])[1]
    assert alone["finer_scales"] == alone["coarser_scales"] == 0


@pytest.mark.parametrize("value", [0, 65535])
def test_padding_is_not_image(segment, nuclei, value):
    image = nuclei[:256, :256] + 1000
    padded, _ = segment(np.pad(image, ((128, 0), (128, 40)), constant_values=value))
    assert f1(segment(image)[0], padded[128:, 128:-40], iou=0.75) > 0.97
    assert not padded[:127].any() and not padded[:, :127].any()


def test_debris_does_not_capture_the_size(segment, nuclei):
    labels, plain = segment(nuclei)
    debris = balls(nuclei.shape, [(250, 250)], 30) > 0
    found, estimates = segment(nuclei + 40 * nuclei.max() * photographed(debris, 0))
    away = ~ndi.binary_dilation(debris, iterations=20)
    assert estimates["diameter"] == pytest.approx(plain["diameter"], rel=0.25)
    assert f1(labels * away, found * away, iou=0.5) > 0.9


def test_a_faint_texture_does_not_capture_the_size(segment):
    truth = balls((600, 600), [(90, 100), (300, 330), (480, 140), (150, 480)], 42)
    grains = ndi.distance_transform_edt(np.random.default_rng(1).random(truth.shape) > 0.001) < 5
    labels, estimates = segment(noisy(truth, 0.001) + 0.02 * grains.astype(np.float32))
    assert estimates["diameter"] == pytest.approx(84, rel=0.25) and f1(truth, labels * (truth > 0)) == 1


def test_two_values_are_a_mask(segment):
    mask = (255 * (balls((80, 120), [(40, 40), (40, 72)], 20) > 0)).astype(np.uint8)
    labels, _ = segment(mask, "--background", 0)
    assert segment.notes == "The image has only two values, so it was treated as a mask."
    assert labels.max() == 2 and np.array_equal(labels, segment(mask, "--mode", "mask")[0])


def test_confidence_tells_right_objects_from_wrong_ones(segment, nuclei):
    truth, labels = tifffile.imread(SAMPLE / "nuclei.truth.tif"), segment(nuclei, "--sensitivity", 0.8)[0]
    overlap = np.zeros((int(truth.max()) + 1, int(labels.max()) + 1))
    np.add.at(overlap, (truth, labels), 1)
    right = (3 * overlap > overlap.sum(0) + overlap.sum(1)[:, None])[1:, 1:].any(0)
    assert 0 <= segment.confidences.min() and segment.confidences.max() <= 1
    assert segment.confidences[right].mean() > segment.confidences[~right].mean() + 0.05


def test_a_doubtful_image_gets_a_note(segment, nuclei):
    segment(nuclei)
    assert segment.notes == ""
    segment(nuclei, "--diameter", 90)
    assert "unsure" in segment.notes and re.search("another (--)?diameter", segment.notes)


def test_a_merge_of_stains_gets_a_note(segment):
    cells = ndi.binary_dilation(SCATTERED > 0, iterations=7) & (SCATTERED == 0)
    segment(photographed(np.dstack([0 * cells, cells, SCATTERED > 0]), 0.01))
    assert "merge of several stains" in segment.notes and "channel" in segment.notes


def test_narrower_instructions_can_be_forced(segment, nuclei, run, tmp_path):
    labels, _ = segment(nuclei[:200, :200])
    assert f1(labels, segment(nuclei[:200, :200], env=os.environ | {"CONVEXCUT_SIMD": "portable"})[0], iou=0.9) > 0.97
    wrong = os.environ | {"CONVEXCUT_SIMD": "mmx"}
    said = run("segment", SAMPLE / "nuclei.tif", "-o", tmp_path / "none.tif", env=wrong, status=1).stderr
    assert "CONVEXCUT_SIMD" in said and "portable" in said


def test_the_cases_of_the_reports_pass(command, shared):
    from reports import check

    results = [check(command, folder) for folder in sorted((shared / "reports").iterdir())]
    assert len(results) > 20 and [line for passed, line in results if not passed] == []


def test_the_hard_cases_pass(command, shared):
    from reports import check

    # The cases of learning take long, and test_learn.py runs them.
    folders = [folder for folder in sorted((shared / "hard-cases").iterdir()) if "labelled" not in folder.name]
    failed = {folder.name for folder in folders if not check(command, folder)[0]}
    assert len(folders) > 10 and not failed


def test_a_mosaic_of_mirror_images_gets_the_estimates_of_one(segment, nuclei):
    alone = segment(nuclei)[1]
    mosaic = segment(np.pad(nuclei, (0, 1536), "symmetric"))[1]
    assert mosaic["diameter"] == pytest.approx(alone["diameter"], rel=0.15) and mosaic["coarser_scales"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_dark_frame_of_few_photons_has_no_tiny_objects(segment, seed):
    assert not segment(np.random.default_rng(seed).poisson(1, (700, 700)).astype("uint16"))[0].any()


def test_two_populations_are_found_in_a_stack(segment):
    large = balls((60, 160, 260), [(30, y, x) for y in (40, 115) for x in (40, 105)], 25)
    small = balls(large.shape, [(z, y, x) for z in (15, 45) for y in (25, 80, 135) for x in (170, 220)], 7)
    truth = np.where(small > 0, small + 4, large)
    image = noisy(truth, 0.05) - (truth > 0) + ndi.gaussian_filter(1.0 * (truth > 0), 1)
    assert f1(truth, segment(image.astype(np.float32), "--axes", "ZYX", "--voxel-size", "1,1,1")[0], iou=0.5) == 1


def test_the_nuclei_of_many_embryos_are_the_objects_and_not_the_embryos(segment, shared, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SAMPLE.parent.parent / "benches")
    importlib.import_module("large_inputs").write_volume(tmp_path / "embryos.tif", (150, 348, 348), is_full=True)
    labels, estimates = segment(
        tifffile.imread(tmp_path / "embryos.tif"), "--axes", "ZYX", "--voxel-size", "1.75,0.8,0.8"
    )
    assert 12 < estimates["diameter"] < 20 and labels.max() > 700


def test_small_objects_are_sized_by_all_of_an_image_and_not_by_its_middle(segment):
    y, x = np.indices((900, 900))
    distance, is_middle = np.hypot(y % 20 - 9.5, x % 20 - 9.5), np.maximum(abs(y - 450), abs(x - 450)) < 190
    sizes = [segment(noisy(distance < np.where(is_middle, radius, 4.2)))[1]["diameter"] for radius in (4.2, 2.5)]
    assert sizes[1] == pytest.approx(sizes[0], rel=0.1)


def test_glands_are_no_objects_among_their_nuclei(segment):
    labels, estimates = segment(immunohistochemistry())
    assert labels.max() > 100 and np.bincount(labels.ravel())[1:].max() < 10 * estimates["diameter"] ** 2

"""Whole cells with their nuclei: the layers, their shapes, and the problem that they solve."""

import json

import numpy as np
import pytest
import tifffile
from scenes import objects
from scipy import ndimage

CENTRES = [(36, 36), (36, 84), (40, 150), (104, 50), (104, 140)]
"""The first two cells touch."""


def disc(shape, centre, radius):
    return sum((axis - at) ** 2 for axis, at in zip(np.indices(shape), centre, strict=True)) <= radius**2


def field(*, arms=False, seed=0):
    """An image of nuclei and cytoplasm, with its cells and its nuclei. With `arms`, the cells are three-armed stars."""
    shape, rng = (144, 192), np.random.default_rng(seed)
    cells, nuclei = np.zeros(shape, int), np.zeros(shape, int)
    for number, (y, x) in enumerate(CENTRES, 1):
        down, right = np.indices(shape) - np.array([y, x])[:, None, None]
        radius = 21 + 9 * np.cos(3 * np.arctan2(down, right) + number) if arms else 24
        cells[np.hypot(down, right) <= radius] = number
        nuclei[disc(shape, (y, x), 9)] = number
    stain = np.array([0, 900, 1500, 1100, 800, 1300])[cells]
    channels = [ndimage.gaussian_filter(channel, 1.0) for channel in (2000.0 * (nuclei > 0), 1.0 * stain)]
    return rng.normal(np.stack(channels) + 300, 25).astype("uint16"), cells, nuclei


def write(path, image, axes="CYX"):
    tifffile.imwrite(path, image, ome=True, metadata={"axes": axes, "Channel": {"Name": ["DAPI", "actin"]}})
    return path


@pytest.fixture
def assay(run, tmp_path):
    """Segments an image with the roles named, and returns the cells, the nuclei and the report."""

    def assay(image, *flags, axes="CYX"):
        path, output = write(tmp_path / "field.ome.tif", image, axes), tmp_path / "cells.tif"
        roles = ["--nuclei", "DAPI", "--cells", "actin"]
        run("segment", path, "-o", output, *roles, "--report", tmp_path / "report.json", *flags)
        report = json.loads((tmp_path / "report.json").read_text("utf-8"))
        return tifffile.imread(output), tifffile.imread(tmp_path / "cells.nuclei.tif"), report

    return assay


def least_overlap(truth, found):
    """The lowest intersection over union of any true object with the found object that covers most of it."""
    owns = (truth == number for number in range(1, truth.max() + 1))
    pairs = ((own, found == np.bincount(found[own], minlength=2)[1:].argmax() + 1) for own in owns)
    return min((own & other).sum() / (own | other).sum() for own, other in pairs)


def test_each_nucleus_lies_in_its_cell_and_has_its_number(assay, run, tmp_path):
    image, true_cells, true_nuclei = field()
    cells, nuclei, report = assay(image)
    assert objects(cells) == objects(nuclei) == report["objects"] == len(CENTRES)
    assert np.array_equal(nuclei[nuclei > 0], cells[nuclei > 0])
    assert least_overlap(true_cells, cells) > 0.8 and least_overlap(true_nuclei, nuclei) > 0.8
    assert any("made convex" in note for note in report["notes"])
    run("check", tmp_path / "cells.tif")
    run("check", tmp_path / "cells.nuclei.tif")


def test_the_image_frees_spread_cells_unless_they_are_asked_to_be_convex(assay, run, tmp_path):
    image, true_cells, _ = field(arms=True)
    cells, _, report = assay(image)
    assert any("any shape" in note for note in report["notes"])
    assert least_overlap(true_cells, cells) > 0.75
    run("check", tmp_path / "cells.tif", status=1)
    run("check", tmp_path / "cells.nuclei.tif")
    cells, nuclei, _ = assay(image, "--cell-shape", "convex")
    assert objects(cells) == objects(nuclei) == ndimage.label(nuclei)[1] == len(CENTRES)
    run("check", tmp_path / "cells.tif")


@pytest.mark.parametrize("shape", ["convex", "free"])
def test_the_judge_confirms_the_joint_problem_and_its_bound(assay, run, shared, tmp_path, shape):
    from problem import Problem

    image = field(arms=True)[0][:, :72, :120]
    _, nuclei, report = assay(image, "--cell-shape", shape, "--save-problem", tmp_path / "problem")
    hulls = json.loads((tmp_path / "problem" / "problem.json").read_text("utf-8"))["hulls"]
    assert hulls == {"1": [1, 2] if shape == "convex" else [0, 1, 2], "2": [2]}
    run("solve", tmp_path / "problem", "-o", tmp_path / "solution.tif", "--gap", "inf")
    problem, solution = Problem.load(tmp_path / "problem"), tifffile.imread(tmp_path / "solution.tif").astype(int)
    assert next(problem.violations(solution), None) is None
    assert problem.base - 1e-6 <= report["lower_bound"] <= report["energy"] == pytest.approx(problem.energy(solution))
    assert nuclei.any() and np.all(solution[nuclei > 0] == 2)


def test_the_nuclei_are_those_of_their_channel_alone(assay, run, tmp_path):
    _, nuclei, _ = assay(field()[0])
    path = tmp_path / "field.ome.tif"
    run("segment", path, "-o", tmp_path / "channel.tif", "--channel", "DAPI")
    run("segment", path, "-o", tmp_path / "role.tif", "--nuclei", "DAPI")
    alone = tifffile.imread(tmp_path / "channel.tif")
    assert np.array_equal(alone, tifffile.imread(tmp_path / "role.tif"))
    assert np.array_equal(alone > 0, nuclei > 0) and not (tmp_path / "role.nuclei.tif").exists()


def test_a_nucleus_without_stained_cytoplasm_is_kept(assay):
    image = field()[0]
    image[1, 72:, :96] = np.random.default_rng(1).normal(300, 25, (72, 96))
    cells, nuclei, _ = assay(image)
    assert objects(nuclei) == len(CENTRES) and nuclei[CENTRES[3]] == cells[CENTRES[3]] > 0


def test_the_settings_and_any_number_of_threads_repeat_a_run(assay, run, tmp_path):
    cells, nuclei, _ = assay(field(arms=True)[0], "--threads", 1)
    flags = ["--settings", tmp_path / "report.json", "--threads", 3]
    run("segment", tmp_path / "field.ome.tif", "-o", tmp_path / "again.tif", *flags)
    assert np.array_equal(cells, tifffile.imread(tmp_path / "again.tif"))
    assert np.array_equal(nuclei, tifffile.imread(tmp_path / "again.nuclei.tif"))


def test_limits_and_regions_apply_to_the_cells(assay, tmp_path):
    image = field()[0][:, :, 20:]
    cells, nuclei, _ = assay(image, "--drop-border", "--min-size", 600)
    assert objects(cells) == objects(nuclei) == len(CENTRES) - 1 and not cells[36, 16]
    region = np.indices(image.shape[1:])[0] < 70
    tifffile.imwrite(tmp_path / "region.tif", region.astype("uint8"))
    cells, nuclei, _ = assay(image, "--region", tmp_path / "region.tif")
    assert objects(cells) == objects(nuclei) == 3 and not cells[~region].any()


def test_a_stack_has_cells_and_nuclei_in_3d(assay, run, tmp_path):
    shape, centres = (36, 56, 104), [(18, 28, 30), (18, 28, 72)]
    true_cells, true_nuclei = (
        sum(number * disc(shape, centre, radius) for number, centre in enumerate(centres, 1)) for radius in (16, 7)
    )
    channels = [ndimage.gaussian_filter(1500.0 * (labels > 0), 1.0) for labels in (true_nuclei, true_cells)]
    image = np.random.default_rng(0).normal(np.stack(channels, 1) + 300, 25).astype("uint16")
    cells, nuclei, _ = assay(image, "--voxel-size", "1,1,1", axes="ZCYX")
    assert objects(cells) == objects(nuclei) == 2 and np.array_equal(nuclei[nuclei > 0], cells[nuclei > 0])
    assert least_overlap(true_cells, cells) > 0.7 and least_overlap(true_nuclei, nuclei) > 0.6
    run("check", tmp_path / "cells.nuclei.tif")


def test_each_time_point_is_segmented_as_by_itself(assay):
    frames = [field(seed=1)[0], field(arms=True, seed=2)[0]]
    cells, nuclei, _ = assay(np.stack(frames), axes="TCYX")
    own_cells, own_nuclei, _ = assay(frames[1])
    assert np.array_equal(cells[1], own_cells) and np.array_equal(nuclei[1], own_nuclei)


def test_an_empty_channel_of_spots_is_named_once(run, tmp_path):
    image = field()[0]
    image[1] = 7
    path = write(tmp_path / "field.ome.tif", image)
    said = run("segment", path, "-o", tmp_path / "nuclei.tif", "--nuclei", 1, "--spots", 2).stderr
    assert said.count("There are no spots") == said.count("There are no spots in channel 2 (actin)") == 1


def test_a_mode_without_roles_says_that_they_choose_no_channel(run, tmp_path):
    path = write(tmp_path / "field.ome.tif", field()[0])
    said = run("segment", path, "-o", tmp_path / "out.tif", "--mode", "mask", "--nuclei", "DAPI", status=1).stderr
    assert "choose one with --channel; this --mode does not look at" in said

"""Which images and which objects `segment` takes: subfolders, regions and sizes."""

import json

import numpy as np
import pytest
import tifffile
from platforms import heavy
from scenes import discs, objects, read_table, save


@pytest.fixture
def labels_of(run, tmp_path):
    def labels_of(image, *flags):
        save(tmp_path / "image.tif", image)
        run("segment", "image.tif", "-o", "labels.tif", *flags, cwd=tmp_path)
        return tifffile.imread(tmp_path / "labels.tif")

    return labels_of


def left_part(path):
    """A region with the first disc, and half of the second less one pixel."""
    region = np.zeros((40, 128), "uint8")
    region[:, :49], region[20, 46] = 255, 0
    return save(path, region) and region > 0


@pytest.mark.parametrize("mode", ["auto", "mask", "probability", "superpixels", "membranes --tessellate"])
@pytest.mark.parametrize("slices", [0, 17])
@heavy
def test_objects_are_convex_and_stay_in_the_region(run, labels_of, tmp_path, mode, slices):
    region, image = left_part(tmp_path / "region.tif"), discs(slices=slices)
    image = (image > 1400).astype("uint8") if mode in ("mask", "probability") else image
    labels = labels_of(
        3000 - image if "membranes" in mode else image, "--region", "region.tif", "--mode", *mode.split()
    )
    assert not labels[..., ~region].any() and labels[..., 20, 16].any()
    if "tessellate" in mode:
        assert labels[..., region].all()
    else:
        run("check", tmp_path / "labels.tif")


def test_the_edge_of_a_region_is_a_border(labels_of, tmp_path):
    save(tmp_path / "ignore.tif", (np.indices((40, 128))[1] > 48).astype("uint8"))
    labels = labels_of(discs(), "--ignore", "ignore.tif", "--table", "table.csv", "--grow", 4, "--report", "r.json")
    assert objects(labels) == 2 and labels[20, 48]
    table = read_table(tmp_path / "table.csv")
    assert dict(zip(table["centroid_x"] > 32, table["touches_border"], strict=True)) == {False: 0, True: 1}
    assert not tifffile.imread(tmp_path / "labels.grown.tif")[:, 49:].any()
    assert objects(labels_of(discs(), "--settings", "r.json", "--drop-border")) == 1


def test_the_bound_is_true_of_the_problem_with_its_region(shared, labels_of, run, tmp_path):
    from problem import Problem

    left_part(tmp_path / "region.tif")
    labels_of(discs(), "--region", "region.tif", "--save-problem", "problem", "--report", "quick.json")
    run("solve", "problem", "-o", "best.tif", "--gap", 0.01, "--time-limit", 10, cwd=tmp_path)
    problem, best = Problem.load(tmp_path / "problem"), tifffile.imread(tmp_path / "best.tif")
    assert not list(problem.violations(best))
    assert json.loads((tmp_path / "quick.json").read_text())["lower_bound"] <= problem.energy(best) + 1e-6


def test_a_bad_region_is_named(run, tmp_path):
    save(tmp_path / "image.tif")
    save(tmp_path / "small.tif", np.ones((4, 5), "uint8"))
    for flags, status, words in [
        ("-o new.tif --region small.tif", 1, "small.tif: it has 5 x 4 pixels"),
        ("-o new.tif --ignore absent.tif", 1, "absent.tif: no such file"),
        ("-o small.tif --region small.tif", 2, "would overwrite the input"),
        ("-o new.tif --min-size 9 --max-size 8", 2, "--max-size: 8 is less than --min-size"),
    ]:
        assert words in run("segment", "image.tif", *flags.split(), status=status, cwd=tmp_path).stderr
    assert not (tmp_path / "new.tif").exists()
    save(tmp_path / "none.tif", np.zeros((40, 128), "uint8"))
    done = run("segment", "image.tif", "-o", "new.tif", "--region", "none.tif", cwd=tmp_path)
    assert "The region is empty" in done.stderr and "0 objects" in done.stdout


def test_objects_past_the_largest_size_are_dropped(labels_of):
    mask = np.zeros((40, 60), "uint8")
    mask[2:12, 2:12], mask[20:31, 2:12], mask[2:7, 30:35] = 1, 1, 1
    assert sorted(np.bincount(labels_of(mask, "--max-size", 100).ravel())[1:]) == [25, 100]
    assert list(np.bincount(labels_of(mask, "--min-size", 26, "--max-size", 109).ravel())[1:]) == [100]


def test_subfolders_are_walked_once_and_mirrored(run, tmp_path):
    for name in ["a", "day 1/a", "day 1/well.2/a", ".hidden/a", "old/a"]:
        save(tmp_path / "in" / f"{name}.tif")
    (tmp_path / "in" / "day 1" / "loop").symlink_to(tmp_path / "in")
    left_part(tmp_path / "in" / "masks" / "day 1" / "a.tif")
    flags = ["--exclude", "old", "-o", "in/out", "--rois", "rois", "--region", "in/masks"]
    for _ in range(2):  # The second run does not take the results of the first for images.
        done = run("segment", "in", "--recursive", *flags, cwd=tmp_path)
        assert done.stdout.startswith("in/out: ") and " in 3 images" in done.stdout
        assert done.stderr.count("holds no region for it") == 2
    for folder, ending in [("in/out", "tif"), ("rois", "zip")]:
        found = {str(path.relative_to(tmp_path / folder)) for path in (tmp_path / folder).rglob("a.*")}
        assert found == {f"{name}.{ending}" for name in ["a", "day 1/a", "day 1/well.2/a"]}
    assert not tifffile.imread(tmp_path / "in" / "out" / "day 1" / "a.tif")[:, 49:].any()
    assert "--recursive" in run("segment", "in/masks", "-o", "new", status=1, cwd=tmp_path).stderr

"""The summary's figures, compared with NumPy's; and sizes that are given in units."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from platforms import heavy
from scenes import blobs, heap, objects, read_table, save
from scipy import ndimage
from skimage.draw import disk

SHARES = [0.1, 0.5, 0.9]


def percentiles(summary, basis, row=0):
    return [summary[f"d{percent}_{basis}"][row] for percent in (10, 50, 90)]


def check_sizes(summary, labels, diameters):
    """`diameters` has one for each object of the labels, in the order of their numbers."""
    boxes = np.array([[(side.start, side.stop) for side in box] for box in ndimage.find_objects(labels) if box])
    counts = ((boxes[..., 0] > 0) & (boxes[..., 1] < labels.shape)).all(1) & np.isfinite(diameters)
    weights = np.prod(labels.shape / (labels.shape - np.diff(boxes[counts])[..., 0] - 1), 1)
    assert summary["sized_objects"][0] == counts.sum() > 3
    for basis, power in [("number", 0), ("volume", 3)]:
        own = diameters[counts]
        expected = np.quantile(own, SHARES, weights=weights * own**power, method="inverted_cdf")
        assert_allclose(percentiles(summary, basis), expected, rtol=1e-7)


@pytest.mark.parametrize(("shape", "voxel"), [((90, 140), [0.5, 0.25]), ((24, 40, 50), [2, 0.5, 0.5])])
def test_the_figures_are_numpys(run, tmp_path, shape, voxel):
    labels, image = blobs(shape), np.random.default_rng(1).integers(0, 999, shape, "uint16")
    save(tmp_path / "l.tif", labels), save(tmp_path / "i.tif", image)
    size = ",".join(map(str, voxel))
    run("measure", "l.tif", "--image", "i.tif", "--voxel-size", size, "--summary", "s.csv", cwd=tmp_path)
    summary, numbers, ndim = read_table(tmp_path / "s.csv"), np.unique(labels)[1:], len(shape)
    sizes, field = np.bincount(labels.ravel())[numbers] * np.prod(voxel), labels.size * np.prod(voxel)
    diameters, word = (2 * ndim * sizes / np.pi) ** (1 / ndim), ["area", "volume"][ndim - 2]
    for name, expected in {
        "objects": len(numbers),
        f"analysed_{word}": field,
        "density": len(numbers) / field,
        f"objects_per_mm{ndim}": len(numbers) / field * 1000**ndim,
        f"median_{word}": np.median(sizes),
        "median_diameter": np.median(diameters),
        "median_mean_intensity_c1": np.median(ndimage.mean(image, labels, numbers)),
    }.items():
        assert_allclose(summary[name], [expected], rtol=1e-7, err_msg=name)
    assert summary["unit"] == ["um"] and np.isnan(summary["mean_confidence"]).all()
    check_sizes(summary, labels, diameters)


@heavy
def test_a_real_powder_is_sized_from_its_whole_particles(run, shared, tmp_path):
    image = shared / "corpus/train/em-powder/Sc1-001_001_0.tif"
    flags = ["--overlap", "--voxel-size", "151nm", "--table", "t.csv", "--summary", "s.csv"]
    said = run("segment", image, "-o", "l.tif", *flags, cwd=tmp_path).stdout
    table, summary = read_table(tmp_path / "t.csv"), read_table(tmp_path / "s.csv")
    check_sizes(summary, tifffile.imread(tmp_path / "l.tif"), table["whole_diameter"])
    assert_allclose(table["area"], table["pixels"] * 0.151**2)
    assert_allclose(summary["mean_confidence"], table["confidence"].mean())
    assert summary["d50_volume"] > summary["d50_number"] and f"{summary['d50_volume'][0]:#.3g} / " in said
    hidden = np.sum(np.isnan(table["whole_diameter"]) & (table["touches_border"] == 0))
    assert hidden == 0 or f"not in D10, D50 and D90: {hidden}." in summary["notes"][0]


def test_hidden_parts_count_towards_the_sizes(run, tmp_path):
    save(tmp_path / "l.tif", heap()[1])
    run("measure", "l.tif", "--overlap", "--summary", "s.csv", cwd=tmp_path)
    assert_allclose(percentiles(read_table(tmp_path / "s.csv"), "number"), [42, 44, 50], atol=1)


@heavy
def test_the_border_does_not_shift_the_sizes(run, tmp_path):
    """Fields are cut from a sheet in which 60% of the discs are large. The border cuts most of those."""
    rng, sheet = np.random.default_rng(0), np.zeros((6000, 6000), "uint16")
    for number, centre in enumerate(np.ndindex(100, 100), 1):
        radius = 28 if rng.random() < 0.6 else 6
        sheet[disk(np.array(centre) * 60 + 30, radius)] = number
    for field, (y, x) in enumerate(rng.integers(0, 5870, (300, 2))):
        save(tmp_path / "fields" / f"{field}.tif", sheet[y : y + 130, x : x + 130])
    said = run("measure", "fields", "--overlap", "--summary", "s.csv", "--table", "t.csv", cwd=tmp_path).stdout
    table = read_table(tmp_path / "t.csv")
    assert np.median(table["equivalent_diameter_area"][table["touches_border"] == 0]) < 13
    assert 55 < float(said.split("by number ")[1].split(" / ")[1]) < 57


def test_the_density_is_that_of_the_region(run, tmp_path):
    region = np.zeros((40, 128), "uint8")
    region[2:38, :64] = 1
    save(tmp_path / "a.tif"), save(tmp_path / "region.tif", region)
    run("segment", "a.tif", "-o", "l.tif", "--region", "region.tif", "--summary", "s.csv", cwd=tmp_path)
    summary = read_table(tmp_path / "s.csv")
    assert (summary["objects"], summary["analysed_area"], summary["unit"]) == (2, 36 * 64, ["pixel"])
    assert "objects_per_mm2" not in summary


def test_a_summary_and_a_table_never_replace_each_other(run, tmp_path):
    save(tmp_path / "a.tif")
    for _ in range(2):
        run(
            "segment",
            "a.tif",
            "-o",
            "l.tif",
            "--table",
            "t.csv",
            "--summary",
            "s.csv",
            "--html",
            "p.html",
            cwd=tmp_path,
        )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tif", "l.tif", "p.html", "s.csv", "t.csv"]
    for flag, path in [("--summary", "t.csv"), ("--table", "s.csv"), ("--html", "s.csv"), ("--summary", "a.tif")]:
        run("segment", "a.tif", "-o", "l.tif", flag, path, status=2, cwd=tmp_path)
    (tmp_path / "own.csv").write_text("well,treatment\n")
    run("segment", "a.tif", "-o", "l.tif", "--summary", "own.csv", cwd=tmp_path)
    assert (tmp_path / "own.original.csv").read_text() == "well,treatment\n"


@pytest.mark.parametrize("size", ["0.25", "250nm", "0.25,0.25", "0.25 µm", "0.00025mm", "250nm,0.25um"])
def test_a_pixels_size_may_be_one_number_with_a_unit(run, tmp_path, size):
    run("segment", save(tmp_path / "a.tif"), "-o", "l.tif", "--voxel-size", size, "--table", "t.csv", cwd=tmp_path)
    table = read_table(tmp_path / "t.csv")
    assert_allclose(table["area"], table["pixels"] / 16)
    assert set(table["unit"]) == {"um"}


@pytest.mark.parametrize(
    ("in_units", "in_pixels"),
    [
        (["--diameter", "1.6um", "--grow", "300nm"], ["--diameter", 16, "--grow", 3]),
        (["--min-size", "0.49um2", "--max-size", "1 µm²"], ["--min-size", 49, "--max-size", 100]),
        (["--min-size", "0.7um", "--max-size", "1.2um"], ["--min-size", 39, "--max-size", "113px"]),
    ],
)
def test_sizes_in_units_are_those_in_pixels(run, tmp_path, in_units, in_pixels):
    mask = np.zeros((30, 120), "uint8")
    for at, side in enumerate([6, 7, 10, 11]):
        mask[5 : 5 + side, 5 + 30 * at : 5 + 30 * at + side] = 1
    save(tmp_path / "a.tif", mask)
    for name, flags in [("units", in_units), ("pixels", in_pixels)]:
        outputs = ["-o", f"{name}.tif", "--table", f"{name}.csv", "--report", f"{name}.json"]
        run("segment", "a.tif", "--mode", "mask", "--voxel-size", "100nm", *outputs, *flags, cwd=tmp_path)
    labels = tifffile.imread(tmp_path / "units.tif")
    assert (tmp_path / "units.csv").read_text() == (tmp_path / "pixels.csv").read_text()
    assert objects(labels) == (4 if "--grow" in in_units else 2)
    assert (tmp_path / "units.grown.tif").exists() == ("--grow" in in_units)
    assert in_units[1] in json.loads((tmp_path / "units.json").read_text())["settings"].values()
    run("segment", "a.tif", "-o", "again.tif", "--settings", "units.json", cwd=tmp_path)
    assert_array_equal(tifffile.imread(tmp_path / "again.tif"), labels)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--diameter", "15um"], 1, "15um cannot be turned into pixels"),
        (["--diameter", "15nm", "--voxel-size", "0.5"], 1, "15nm is 0.03 pixels of this image, which is out of range"),
        (["--min-size", "9um3", "--voxel-size", "0.5"], 1, "is a volume, and the image is 2D"),
        (["--min-size", "9um", "--max-size", "2um", "--voxel-size", "0.5"], 1, "is less than min_size"),
        (["--diameter", "15um2"], 2, "nor a size with its unit such as 15um"),
        (["--max-size", "3 furlongs"], 2, "--max-size"),
        (["--voxel-size", "5 furlongs"], 2, "--voxel-size"),
    ],
)
def test_a_size_that_cannot_be_converted_is_refused(run, tmp_path, flags, status, message):
    assert message in run("segment", save(tmp_path / "a.tif"), "-o", tmp_path / "l.tif", *flags, status=status).stderr

"""Stains, classes, summaries and reruns of an image that is segmented in tiles."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from platforms import native
from scenes import read_table, save

pytestmark = native
MEASURING = ["--stains", "h-dab", "--positive", "mean_intensity_dab>0.2", "--name-pattern", "{case}_{marker}"]
OUTPUTS = ["--table", "t.csv", "--summary", "s.csv", "--html", "p.html", "--geojson", "out", "--preview", "out"]
SEGMENT = [
    "segment",
    "in",
    "-o",
    "out",
    "--memory",
    "200M",
    "--mode",
    "dark",
    "--diameter",
    "12um",
    "--voxel-size",
    0.5,
]


@pytest.fixture(scope="module")
def slide(run, tmp_path_factory):
    """A folder with a slide of blue and brown nuclei of many sizes, and what tiles have made of it."""
    folder, rng = tmp_path_factory.mktemp("slide"), np.random.default_rng(0)
    y, x = np.ogrid[:1500, :1800]
    radii, is_brown = rng.uniform(9, 15, (30, 36))[y // 50, x // 50], rng.random((30, 36))[y // 50, x // 50] < 0.3
    stain = np.where(is_brown[..., None], [0.27, 0.57, 0.78], [0.65, 0.70, 0.29])
    light = 10 ** -(0.6 * stain * (np.hypot(y % 50 - 25, x % 50 - 25) < radii)[..., None])
    save(folder / "in" / "7_ki67.tif", rng.normal(235 * light, 3).astype("uint8"), photometric="rgb")
    save(folder / "region.tif", np.pad(np.ones((1400, 1500), "uint8"), [(0, 100), (300, 0)]))
    run(*SEGMENT, *MEASURING, *OUTPUTS, "--region", "region.tif", "--report", "r.json", cwd=folder)
    assert json.loads((folder / "r.json").read_text())["results"][0]["tiles"]["count"] > 1
    return folder, is_brown


def test_the_summary_is_that_of_the_labels_measured_whole(slide, run):
    folder, _ = slide
    flags = ["--image", "in", "--region", "region.tif", "--voxel-size", 0.5, *MEASURING, "--summary", "whole.csv"]
    run("measure", "out/7_ki67.tif", *flags, cwd=folder)
    tiled, whole = (read_table(folder / name, "marker") for name in ["s.csv", "whole.csv"])
    assert list(tiled) == list(whole) and tiled["objects"] == 28 * 30 and tiled["analysed_area"] == 700 * 750
    for name in set(tiled) - {"file", "marker", "unit", "notes", "mean_confidence"}:
        assert_allclose(tiled[name], whole[name], rtol=1e-7, err_msg=name)


def test_the_brown_nuclei_are_positive_in_every_output(slide):
    folder, is_brown = slide
    table = read_table(folder / "t.csv", "marker")
    assert_array_equal(table["positive"], is_brown[table["bbox_min_y"].astype(int), table["bbox_min_x"].astype(int)])
    assert set(table["marker"]) == {"ki67"} and table["label"].max() == tifffile.imread(folder / "out/7_ki67.tif").max()
    features = json.loads((folder / "out/7_ki67.geojson").read_text())["features"]
    assert_array_equal(
        [own["properties"]["classification"]["name"] == "Positive" for own in features], table["positive"]
    )
    picture = np.array(Image.open(folder / "out/7_ki67.png"))
    red, blue = (np.sum((picture == colour).all(-1)) for colour in [(230, 40, 40), (50, 110, 255)])
    assert 0.2 < red / (red + blue) < 0.4 and 'id="doubt-0"' in (folder / "p.html").read_text()


def test_a_rerun_skips_the_slide_and_keeps_its_rows(slide, run):
    folder, _ = slide
    before = {name: (folder / name).read_bytes() for name in ["t.csv", "s.csv", "p.html"]}
    said = run(*SEGMENT, *MEASURING, *OUTPUTS, "--region", "region.tif", "--resume", cwd=folder).stderr
    assert "not segmented again: 1 of 1 image." in said
    assert {name: (folder / name).read_bytes() for name in before} == before

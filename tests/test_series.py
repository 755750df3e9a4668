"""Files that hold several images, of which `--series` chooses one."""

import json
import struct

import numpy as np
import pytest
import tifffile
from scenes import discs, info, objects, save


@pytest.fixture
def positions(tmp_path):
    """An OME-TIFF of three stage positions, with one disc, two and three."""
    with tifffile.TiffWriter(tmp_path / "a.ome.tif", ome=True) as tif:
        for count in (1, 2, 3):
            metadata = {"Name": f"site {count}", "PhysicalSizeX": count / 2, "PhysicalSizeY": count / 2}
            tif.write(discs(count)[:, : 32 * count + 8], metadata=metadata)
    return tmp_path / "a.ome.tif"


def test_info_lists_the_series(run, positions):
    said = run("info", positions).stdout
    assert "series 2: site 2, 72 x 40 pixels" in said and "Choose another with --series." in said
    found = info(run, positions, "--series", 3)
    assert (found["sum"], found["voxel_um"], found["notes"]) == (discs()[:, :104].sum(), [None, 1.5, 1.5], [])
    assert "there is no series 4; it has 3" in run("info", positions, "--series", 4, status=1).stderr
    assert "whole number from 1" in run("info", positions, "--series", 0, status=2).stderr


def test_a_series_is_segmented_measured_and_repeated(run, positions, tmp_path):
    (tmp_path / "edits.json").write_text('[{"action": "remove", "points": [[20, 16]]}]')
    first = ["--series", 2, "--mode", "bright", "--edits", "edits.json", "--report", "r.json"]
    for flags, count in [(first, 1), (["--settings", "r.json"], 1), (["--settings", "r.json", "--series", 3], 3)]:
        run("segment", positions, "-o", "out.tif", *flags, cwd=tmp_path)
        assert objects(tifffile.imread(tmp_path / "out.tif")) == count
    assert json.loads((tmp_path / "r.json").read_text())["settings"]["series"] == 2
    run("measure", "out.tif", "--image", positions, "--series", 3, "--table", "a.csv", cwd=tmp_path)


def test_a_file_of_one_image_has_one_series(run, tmp_path):
    path = save(tmp_path / "a.tif")
    assert info(run, path, "--series", 1) == info(run, path)
    assert "there is no series 2; it has 1" in run("info", path, "--series", 2, status=1).stderr


def test_pages_of_each_size_are_a_series(run, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tif:
        tif.write(discs())
        tif.write(
            np.ones((5, 8, 9), "uint8"), metadata={"axes": "TYX"}, resolution=(2e4, 2e4), resolutionunit="centimeter"
        )
    assert "choose one with --series" in run("info", tmp_path / "a.tif", status=1).stderr
    assert info(run, tmp_path / "a.tif", "--series", 1)["sum"] == discs().sum()
    found = info(run, tmp_path / "a.tif", "--series", 2)
    assert (found["axes"], found["sum"], found["voxel_um"]) == ("TYX", 360, [None, 0.5, 0.5])


def test_the_positions_of_an_lsm(run, tmp_path):
    data = np.arange(6, dtype="uint8")[:, None, None] * np.ones((12, 14), "uint8")
    block = struct.pack("<I9i3d", 0x0400494C, 512, 14, 12, 3, 1, 1, 1, 0, 0, 2e-7, 2e-7, 1e-6).ljust(512, b"\0")
    path = save(tmp_path / "a.lsm", data, extratags=[(34412, "B", 512, block, True)], metadata=None)
    assert [info(run, path, "--series", number)["sum"] for number in (1, 2)] == [data[:3].sum(), data[3:].sum()]


def test_the_other_pictures_of_a_slide(run, shared):
    for name, number in [("cmu_small_region.svs", 3), ("five_channels.qptiff", 2), ("label_in_jpeg2000.ome.tif", 2)]:
        found = info(run, shared / "slides" / name, "--series", number)
        expected = tifffile.imread(shared / "slides" / name, series=number - 1)
        assert (found["sum"], found["voxel_um"]) == (expected.sum(), None)

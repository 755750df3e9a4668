"""The TIFF forms and the files from real software in the shared folder."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image
from platforms import heavy


@pytest.fixture(scope="module")
def forms(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    subprocess.run([sys.executable, "-B", shared / "tiff" / "make_forms.py", folder, "--seed", "3"], check=True)
    return [(folder / entry["file"], entry) for entry in json.loads((folder / "forms.json").read_text("utf-8"))]


@pytest.fixture(scope="module")
def public(shared):
    folder = shared / "tiff" / "public"
    return [(folder / entry["file"], entry) for entry in json.loads((folder / "expected.json").read_text("utf-8"))]


def approximately(voxel):
    return voxel and [length and pytest.approx(length, rel=1e-5) for length in voxel]


def test_every_file_is_read_or_refused_as_listed(run, forms, public):
    for path, entry in forms + public:
        if entry["expect"] == "refuse" and not entry.get("may_read"):
            message = run("info", path, "--json", status=1).stderr
            assert path.name in message and entry["cause"].lower() in message.lower()
            continue
        info = json.loads(run("info", path, "--json").stdout)
        for key in ("axes", "shape", "dtype"):
            assert info[key] == entry[key], path.name
        assert info["voxel_um"] == approximately(entry["voxel_um"]), path.name
        assert info["sum"] == pytest.approx(entry["sum"], rel=entry.get("sum_rtol", 1e-9)), path.name
        assert entry.get("crc32") in (None, info["crc32"]), path.name


@heavy
def test_every_form_gives_seven_objects_with_its_axes_and_calibration(run, forms, tmp_path):
    output, wrong = tmp_path / "labels.tif", {}
    for path, entry in forms:
        if entry["expect"] != "read":
            continue
        run("segment", path, "-o", output, *(["--channel", entry["channel"]] if entry["shape"]["c"] > 1 else []))
        with tifffile.TiffFile(output) as tif:
            assert tif.series[0].axes == entry["axes"].replace("C", ""), path.name
            frames = tif.asarray().reshape(entry["shape"]["t"], -1)
        assert json.loads(run("info", output, "--json").stdout)["voxel_um"] == approximately(entry["voxel_um"])
        counts = [np.count_nonzero(np.unique(frame)) for frame in frames]
        if set(counts) != {7}:
            wrong[path.name] = counts
    assert not wrong


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("ycbcr_tagged_rgb.tif", 2e-3), ("stray_bytes.jpg", 2e-3), ("label_in_jpeg2000.ome.tif", 0)],
)
def test_files_of_slides_are_read_as_other_programs_read_them(run, shared, name, tolerance):
    path = shared / "slides" / name
    expected = np.asarray(Image.open(path)) if path.suffix == ".jpg" else tifffile.imread(path)
    info = json.loads(run("info", path, "--json").stdout)
    assert (info["shape"]["y"], info["shape"]["x"]) == expected.shape[:2]
    assert info["sum"] == pytest.approx(expected.sum(), rel=tolerance)


def test_a_real_aperio_scan_keeps_its_colours(run, shared, tmp_path):
    path = shutil.copyfile(shared / "slides" / "cmu_small_region.svs", tmp_path / "scan.tif")
    with tifffile.TiffFile(path) as tif:
        expected, page = tif.pages.first.asarray(), tif.pages.first
        next_pointer = page.offset + 2 + 12 * len(page.tags)
    # The chain of directories is ended after the scan, before its thumbnail and label.
    with path.open("r+b") as file:
        file.seek(next_pointer)
        file.write(bytes(4))
    assert json.loads(run("info", path, "--json").stdout)["sum"] == pytest.approx(expected.sum(), rel=2e-3)


def test_a_slice_spacing_in_nanometres(run, shared):
    info = json.loads(run("info", shared / "slides" / "z_in_nanometres.tif", "--json").stdout)
    assert info["voxel_um"] == pytest.approx([0.5] * 3)

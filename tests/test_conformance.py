"""The TIFF forms and the files from real software in the shared folder."""

import json
import subprocess
import sys

import numpy as np
import pytest
import tifffile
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

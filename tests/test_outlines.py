"""Exported outlines, drawn again by other programs, are the labels pixel for pixel."""

import json
import re
import resource
import subprocess
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import roifile
import shapely
import tifffile
from numpy.testing import assert_array_equal
from platforms import memory_cap, native
from scenes import blobs, save
from scipy import ndimage
from skimage.measure import points_in_poly

SHAPES = {"YX": (50, 60), "ZYX": (5, 30, 34), "TYX": (3, 30, 34), "TZYX": (2, 5, 20, 24)}
IMAGE_AXES = ["YX", "ZYX", "TYX", "ZCYX", "TCYX", "TZYX", "TZCYX"]


@pytest.fixture(params=SHAPES)
def labels(request, run, tmp_path):
    """Labels with the axes TZYX, whose outlines are in `out.zip` and `out.geojson`."""
    axes, labels = request.param, blobs(SHAPES[request.param])
    save(tmp_path / "labels.tif", labels, imagej=True, metadata={"axes": axes})
    run("measure", "labels.tif", "--rois", "out.zip", "--geojson", "out.geojson", cwd=tmp_path)
    return labels[tuple(slice(None) if axis in axes else None for axis in "TZYX")]


def test_shapely_reads_the_geojson(labels, tmp_path):
    drawn, (y, x) = np.zeros_like(labels), np.indices(labels.shape[2:]) + 0.5
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    for feature in features:
        shape, plane = shapely.geometry.shape(feature["geometry"]), feature["geometry"].get("plane", {"t": 0, "z": 0})
        assert shape.is_valid and feature["properties"]["objectType"] == "detection"
        drawn[plane["t"], plane["z"]][shapely.contains_xy(shape, x, y)] += int(feature["properties"]["name"])
    assert_array_equal(drawn, labels)
    assert {feature["geometry"]["type"] for feature in features} == {"Polygon", "MultiPolygon"}


def test_roifile_reads_the_rois(labels, tmp_path):
    drawn, centres = np.zeros_like(labels), np.indices(labels.shape[2:])[::-1].reshape(2, -1).T + 0.5
    for roi in roifile.roiread(tmp_path / "out.zip"):
        inside = sum(points_in_poly(centres, ring) for ring in roi.coordinates(multi=True)) % 2 == 1
        plane = drawn[max(roi.t_position - 1, 0), max(roi.z_position - 1, 0)]
        plane[inside.reshape(plane.shape)] += int(re.search(r"object-(\d+)", roi.name)[1])
    assert_array_equal(drawn, labels)


@pytest.fixture(scope="module")
def drawn_by_imagej(run, imagej, tmp_path_factory):
    """A folder with labels for an image of each of `IMAGE_AXES`, and ImageJ's drawings of their ROIs on that image."""
    folder = tmp_path_factory.mktemp("drawn")
    for axes in IMAGE_AXES:
        label_axes = axes.replace("C", "")
        labels = blobs(SHAPES[label_axes])
        save(folder / f"{axes}.labels.tif", labels, imagej=True, metadata={"axes": label_axes})
        run("measure", f"{axes}.labels.tif", "--rois", f"{axes}.zip", cwd=folder)
        image = np.stack([labels, labels], axis=-3) if "C" in axes else labels
        save(folder / f"{axes}.tif", np.zeros_like(image), imagej=True, metadata={"axes": axes})
    java = ["java", "-XX:TieredStopAtLevel=1", f"-Duser.home={folder}", "-cp", imagej]
    program = Path(__file__).with_name("DrawRois.java")
    subprocess.run(["xvfb-run", "--auto-servernum", *java, program, *IMAGE_AXES], cwd=folder, check=True, timeout=600)
    return folder


@pytest.mark.parametrize("axes", IMAGE_AXES)
def test_imagejs_roi_manager_puts_each_roi_on_its_plane(drawn_by_imagej, axes):
    labels, drawn = (tifffile.imread(drawn_by_imagej / f"{axes}.{kind}.tif") for kind in ("labels", "selected"))
    assert_array_equal(drawn.max(axis=-3) if "C" in axes else drawn, labels)
    if "C" not in axes:
        assert_array_equal(tifffile.imread(drawn_by_imagej / f"{axes}.filled.tif") > 0, labels > 0)


def test_the_names_of_rois_start_with_their_plane(run, tmp_path):
    labels = np.zeros((2, 3, 4, 4), "uint16")
    labels[0, 1, 1, 1], labels[1, 2, 2, 2] = 7, 12345
    save(tmp_path / "labels.tif", labels, imagej=True, metadata={"axes": "TZYX"})
    run("measure", "labels.tif", "--rois", "out.zip", cwd=tmp_path)
    names = ["0002-0007-object-7-t1-z2", "0006-2345-object-12345-t2-z3"]
    assert zipfile.ZipFile(tmp_path / "out.zip").namelist() == [f"{name}.roi" for name in names]
    assert [roi.name for roi in roifile.roiread(tmp_path / "out.zip")] == names


def test_segment_writes_them_too_and_the_same_each_time(run, tmp_path):
    save(tmp_path / "image.tif")
    run("segment", "image.tif", "-o", "labels.tif", "--rois", "a.zip", "--geojson", "a.geojson", cwd=tmp_path)
    run("measure", "labels.tif", "--rois", "b.zip", "--geojson", "b.geojson", cwd=tmp_path)
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()
    found, measured = (json.loads((tmp_path / f"{name}.geojson").read_text())["features"] for name in "ab")
    # Labels alone give no intensities and no confidence.
    for ours, theirs in zip(found, measured, strict=True):
        assert theirs["properties"].pop("measurements").items() < ours["properties"].pop("measurements").items()
    assert found == measured
    assert zipfile.ZipFile(tmp_path / "a.zip").namelist() == [f"object-{number}.roi" for number in (1, 2, 3)]


@native
def test_the_outlines_of_a_noisy_mask_need_little_memory(run, tmp_path):
    mask = np.random.default_rng(0).integers(0, 2, (2048, 2048), "uint8")
    save(tmp_path / "mask.tif", mask)
    outputs = ["--geojson", "out.geojson", "--rois", "out.zip"]
    run("measure", "mask.tif", *outputs, "--threads", 2, cwd=tmp_path, preexec_fn=memory_cap(500))
    # Every piece of the mask is a polygon, which opens three lists.
    assert (tmp_path / "out.geojson").read_bytes().count(b"[[[") == ndimage.label(mask)[1]
    assert zipfile.ZipFile(tmp_path / "out.zip").testzip() is None


@native
def test_an_outline_that_cannot_fit_in_memory_is_refused(run, tmp_path):
    save(tmp_path / "board.tif", (np.indices((3000, 3000)).sum(axis=0) % 2).astype("uint8"))
    arguments = ["measure", "board.tif", "--geojson", "out.geojson", "--threads", 2]
    message = run(*arguments, cwd=tmp_path, status=1, preexec_fn=memory_cap(700)).stderr
    assert "out.geojson: outlines: too large for memory" in message and not (tmp_path / "out.geojson").exists()


@native
def test_rois_that_are_too_many_for_memory_are_refused(run, tmp_path):
    columns = np.arange(1, 1001, dtype="uint16") * np.ones((1500, 1, 1), "uint16")
    save(tmp_path / "labels.tif", columns, imagej=True, metadata={"axes": "ZYX"})
    arguments = ["measure", "labels.tif", "--rois", "out.zip", "--threads", 2]
    message = run(*arguments, cwd=tmp_path, status=1, preexec_fn=memory_cap(500)).stderr
    assert "1500000 ROIs: too large for memory" in message and not (tmp_path / "out.zip").exists()


@native
def test_a_zip_that_cannot_be_written_gives_one_error_and_no_file(run, tmp_path):
    save(tmp_path / "labels.tif", blobs((600, 600)))
    cap = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
    arguments = ["measure", "labels.tif", "--rois", "out.zip"]
    [message] = run(*arguments, cwd=tmp_path, status=1, preexec_fn=cap).stderr.splitlines()
    assert "out.zip: cannot be written" in message and [path.name for path in tmp_path.iterdir()] == ["labels.tif"]

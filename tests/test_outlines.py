"""Exported outlines, drawn again by other programs, are the labels pixel for pixel."""

import json
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
import roifile
import shapely
import tifffile
from numpy.testing import assert_array_equal
from scenes import blobs, save
from skimage.measure import points_in_poly

SHAPES = {"YX": (50, 60), "ZYX": (5, 30, 34), "TYX": (3, 30, 34), "TZYX": (2, 5, 20, 24)}


@pytest.fixture(params=SHAPES)
def labels(request, run, tmp_path):
    """Labels with the axes TZYX, whose outlines are in `out.zip` and `out.geojson`."""
    axes, labels = request.param, blobs(SHAPES[request.param])
    save(tmp_path / "labels.tif", labels, imagej=True, metadata={"axes": axes})
    run("measure", "labels.tif", "--rois", "out.zip", "--geojson", "out.geojson", cwd=tmp_path)
    return labels[tuple(slice(None) if axis in axes else None for axis in "TZYX")]


@pytest.fixture(scope="module")
def imagej(tmp_path_factory):
    """ImageJ's jar, in the version that the Fiji plugin is tested with."""
    folder = tmp_path_factory.mktemp("imagej")
    fetch = ["mvn", "-q", "-B", "dependency:copy", "-Dartifact=net.imagej:ij:1.54p", f"-DoutputDirectory={folder}"]
    subprocess.run(fetch, cwd=folder, check=True)
    return next(folder.glob("*.jar"))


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
        plane[inside.reshape(plane.shape)] += int(roi.name.split("-")[1])
    assert_array_equal(drawn, labels)


def test_imagej_reads_the_rois(labels, imagej, tmp_path):
    program = Path(__file__).with_name("DrawRois.java")
    java = ["java", "-XX:TieredStopAtLevel=1", "-Djava.awt.headless=true", "-cp", imagej, program]
    subprocess.run([*java, "out.zip", "labels.tif", "drawn.tif"], cwd=tmp_path, check=True)
    assert_array_equal(tifffile.imread(tmp_path / "drawn.tif").reshape(labels.shape), labels)


def test_segment_writes_them_too_and_the_same_each_time(run, tmp_path):
    save(tmp_path / "image.tif")
    run("segment", "image.tif", "-o", "labels.tif", "--rois", "a.zip", "--geojson", "a.geojson", cwd=tmp_path)
    run("measure", "labels.tif", "--rois", "b.zip", "--geojson", "b.geojson", cwd=tmp_path)
    for ending in ("zip", "geojson"):
        assert (tmp_path / f"a.{ending}").read_bytes() == (tmp_path / f"b.{ending}").read_bytes()
    assert zipfile.ZipFile(tmp_path / "a.zip").namelist() == [f"object-{number}.roi" for number in (1, 2, 3)]

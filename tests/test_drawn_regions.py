"""Regions that were drawn in QuPath or ImageJ cover the pixels that those programs, or shapely, say they do."""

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
from scenes import blobs, discs, objects, save

SQUARE = [[2, 2], [30, 2], [30, 38], [2, 38], [2, 2]]
"""An outline round the first of the discs."""


def covered(run, folder, shapes, shape, axes="YX", flag="--region"):
    """The pixels in which objects may lie, as the costs of the saved problem show them."""
    save(folder / "image.tif", np.full(shape, 0.4, "float32"), imagej=True, metadata={"axes": axes})
    flags = ["--mode", "probability", "--save-problem", "problem", "-o", "out.tif"]
    run("segment", "image.tif", flag, shapes, *flags, cwd=folder)
    costs = [tifffile.imread(path) for path in sorted((folder / "problem").rglob("unary.tif"))]
    return (np.stack(costs)[..., 1, :, :] < 100).reshape(shape)


def feature(kind, coordinates, **more):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates, **more}, "properties": {}}


def save_json(path, value, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(value), encoding)
    return path


@pytest.mark.parametrize("form", ["collection", "list", "geometry"])
def test_geojson_with_holes_and_several_parts(run, tmp_path, form):
    ring = shapely.Point(30.3, 28.1).buffer(24).difference(shapely.Point(33.2, 25.7).buffer(9))
    parts = [ring.union(shapely.box(70.2, -9, 120, 30.7)), shapely.Polygon([(40.1, 20), (80.3, 55.4), (35, 70.2)])]
    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(part)} for part in parts]
    value = {
        "collection": {"type": "FeatureCollection", "features": features},
        "list": features,
        "geometry": shapely.geometry.mapping(shapely.GeometryCollection(parts)),
    }[form]
    path = save_json(tmp_path / "a.geojson", value, "utf-16" if form == "list" else "utf-8-sig")
    y, x = np.indices((60, 90)) + 0.5
    expected = shapely.contains_xy(shapely.union_all(parts), x, y)
    assert parts[0].geom_type == "MultiPolygon"
    assert_array_equal(covered(run, tmp_path, path, expected.shape), expected)
    assert_array_equal(covered(run, tmp_path, path, expected.shape, flag="--ignore"), ~expected)


@pytest.mark.parametrize(("axes", "shape"), [("YX", (30, 34)), ("ZYX", (5, 30, 34)), ("TZYX", (2, 5, 20, 24))])
def test_exported_outlines_give_back_their_pixels(run, tmp_path, axes, shape):
    labels = blobs(shape)
    save(tmp_path / "labels.tif", labels, imagej=True, metadata={"axes": axes})
    run("measure", "labels.tif", "--rois", "a.zip", "--geojson", "a.geojson", cwd=tmp_path)
    for name in ("a.zip", "a.geojson"):
        assert_array_equal(covered(run, tmp_path, name, shape, axes), labels > 0)


def test_rois_cover_what_imagej_fills(run, imagej, tmp_path):
    java = ["java", "-XX:TieredStopAtLevel=1", "-Djava.awt.headless=true", f"-Duser.home={tmp_path}", "-cp", imagej]
    subprocess.run([*java, Path(__file__).with_name("SaveRois.java")], cwd=tmp_path, check=True, timeout=600)
    wrong = {}
    for path in tmp_path.glob("*.roi"):
        expected = tifffile.imread(path.with_suffix(".tif")) > 0
        wrong[path.stem] = int((covered(run, tmp_path, path, expected.shape) != expected).sum())
    # ImageJ draws curves by its own approximations.
    curved = [wrong.pop(name) for name in ("rounded", "oval", "curves")]
    assert wrong == dict.fromkeys(["rectangle", "polygon", "freehand", "ellipse", "rotated", "ring"], 0), curved
    assert max(curved) <= 12, curved


def test_positions_in_a_stack(run, tmp_path):
    def roi(left, **position):
        return roifile.ImagejRoi(roitype=roifile.ROI_TYPE.RECT, left=left, right=left + 2, bottom=2, **position)

    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for index, own in enumerate([roi(0), roi(2, z_position=2), roi(4, t_position=2), roi(6, position=6)]):
            archive.writestr(f"{index}.roi", own.tobytes())
    expected = np.zeros((2, 3, 4, 8), bool)
    expected[:, :, :2, :2] = expected[:, 1, :2, 2:4] = expected[1, :, :2, 4:6] = expected[1, 2, :2, 6:] = True
    assert_array_equal(covered(run, tmp_path, "a.zip", expected.shape, "TZYX"), expected)

    first, second = feature("Polygon", [SQUARE]), feature("Polygon", [SQUARE], plane={"c": -1, "z": 2, "t": 0})
    for features, slices in [([first], [1, 1, 1]), ([first, second], [1, 0, 1])]:
        path = save_json(tmp_path / "stack" / "a.geojson", features)
        assert covered(run, path.parent, path, (3, 9, 9), "ZYX").any(axis=(1, 2)).tolist() == slices


def test_a_folder_of_shapes_is_paired_with_the_images(run, tmp_path):
    for name in "ab":
        save(tmp_path / "in" / f"{name}.tif")
    save_json(tmp_path / "regions" / "a.geojson", [feature("Polygon", [SQUARE]), feature("Point", [50, 20])])
    said = run("segment", "in", "--region", "regions", "--mode", "bright", "-o", "out", cwd=tmp_path).stderr
    assert [objects(tifffile.imread(tmp_path / "out" / f"{name}.tif")) for name in "ab"] == [1, 3]
    assert "a.geojson holds lines, points or text" in said


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([feature("LineString", SQUARE)], "no shape with an area"),
        ({"settings": {}}, "not GeoJSON"),
        ([feature("Polygon", [[[0, 0], [9, "x"], [9, 9]]])], "no place in an image"),
        ([feature("Polygon", [(np.array(SQUARE) + 500).tolist()])], "none of its shapes lies on"),
    ],
)
def test_shapes_that_cannot_be_a_region_are_refused(run, tmp_path, value, words):
    flags = ["--region", save_json(tmp_path / "a.geojson", value), "-o", tmp_path / "out.tif"]
    said = run("segment", save(tmp_path / "a.tif", discs()), *flags, status=1).stderr
    assert "a.geojson: " in said and words in said and not (tmp_path / "out.tif").exists()


def test_shapes_are_no_labels(run, tmp_path):
    path = save_json(tmp_path / "a.geojson", [feature("Polygon", [SQUARE])])
    assert (
        "serve only as a region"
        in run("measure", path, "--image", save(tmp_path / "a.tif"), "--table", tmp_path / "a.csv", status=1).stderr
    )

"""Tables, rings, regions and outlines, in one piece and in chunks."""

import json
import zipfile

import dask
import dask.array as da
import numpy as np
import pytest
from skimage.measure import regionprops_table

import convexcut


@pytest.fixture(scope="module")
def scene(crop):
    """Two channels, the objects of the second, and a region with a slanted edge."""
    y, x = np.indices(crop.shape)
    return np.stack([x * y, crop], -1), convexcut.segment(crop), x + y < 260


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


def assert_same(table, expected, but=()):
    assert list(table) == list(expected) and len(table["label"])
    for name in expected.keys() - set(but):
        assert table[name].dtype == expected[name].dtype
        np.testing.assert_allclose(table[name], expected[name], rtol=1e-9, atol=1e-9, err_msg=name)


def test_any_labels_are_measured_as_by_scikit_image(scene):
    image, labels = scene[0], scene[1].astype(np.int64) * 1000
    table = convexcut.measure(labels, image, channel_axis=-1, spacing=0.5)
    names = ["label", "area", "perimeter", "axis_major_length", "solidity"]
    expected = regionprops_table(labels, image, [*names, "intensity_max"], spacing=(0.5, 0.5))
    for name in names:
        assert table[name] == pytest.approx(expected[name])
    assert np.array_equal(table["max_intensity_c2"], expected["intensity_max-1"])


def test_a_result_has_that_table_for_every_channel(scene, crop):
    result = convexcut.segment_full(scene[0], channel_axis=-1, channel=2, grow=3)
    assert np.array_equal(result.labels, scene[1])
    assert_same(
        result.table, convexcut.measure(scene[1], scene[0], channel_axis=-1, grow=3), ["confidence", "mean_intensity"]
    )
    assert result.table["mean_intensity"] == pytest.approx(result.table["mean_intensity_c2"])
    assert list(result.table)[:4] == ["label", "class", "pixels", "size"] and np.all(result.table["confidence"] > 0)


def test_rings_are_what_growing_adds(scene):
    _, labels, region = scene
    table, grown = convexcut.measure(labels, grow=4, region=region), convexcut.grow(labels, 4, region=region)
    assert np.array_equal(np.bincount(grown[labels == 0], minlength=labels.max() + 1)[1:], table["ring_pixels"])
    assert table["ring_pixels"].any() and np.array_equal(grown[~region], labels[~region])
    assert np.isnan(table["mean_intensity"]).all() and "mean_intensity_c1" not in table
    assert np.array_equal(convexcut.grow(labels, 0), labels)


def test_objects_keep_to_the_region_and_the_largest_size(scene, crop, balls):
    ignore, largest = np.indices(crop.shape)[0] < 40, np.median(np.bincount(scene[1].ravel())[1:]).astype(int)
    result = convexcut.segment_full(crop, region=scene[2], ignore=ignore, max_size=largest)
    assert not result.labels[ignore | ~scene[2]].any() and 0 < result.table["pixels"].max() <= largest
    left = np.broadcast_to(np.arange(128) < 32, (96, 128))
    assert convexcut.segment(balls > 70, "mask", region=left).max() == 3


def test_outlines_are_written_by_the_files_ending(tmp_path):
    labels = np.zeros((6, 7, 2), int)
    labels[1:3, 2:5, 0], labels[4:, :2, 1] = 5, 9
    convexcut.write_outlines(tmp_path / "a.GeoJSON", labels[..., 0])
    [feature] = json.loads((tmp_path / "a.GeoJSON").read_text())["features"]
    assert {tuple(point) for point in feature["geometry"]["coordinates"][0]} == {(2, 1), (5, 1), (5, 3), (2, 3)}
    convexcut.write_outlines(tmp_path / "a.zip", labels, time_axis=-1)
    with zipfile.ZipFile(tmp_path / "a.zip") as rois:
        assert rois.namelist() == ["0001-0005-object-5-t1.roi", "0002-0009-object-9-t2.roi"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: convexcut.measure(np.eye(4) / 2), ValueError, "labels"),
        (lambda: convexcut.measure(np.ones(4), region=np.ones(4)), ValueError, "labels"),
        (lambda: convexcut.measure(np.eye(4), np.eye(5)), ValueError, "image"),
        (lambda: convexcut.measure(np.eye(4), ignore=np.eye(5)), ValueError, "ignore"),
        (lambda: convexcut.measure(np.eye(4), grow=-1), ValueError, "grow"),
        (lambda: convexcut.grow(np.eye(4), -1), ValueError, "distance"),
        (lambda: convexcut.segment(np.eye(4), region=np.eye(5)), ValueError, "region"),
        (lambda: convexcut.segment(np.ones((2, 4, 4)), channel_axis=0, channel=0), ValueError, "channel: .*2 channels"),
        (lambda: convexcut.write_outlines("a.tif", np.eye(4)), ValueError, "path"),
        (lambda: convexcut.write_outlines("absent/a.zip", np.eye(4)), OSError, "absent"),
        (lambda: convexcut.dask.measure(np.eye(4), np.eye(5)), ValueError, "image"),
    ],
)
def test_errors_name_the_argument(call, error, message):
    with pytest.raises(error, match=f"^{message}"):
        call()


@pytest.mark.parametrize("first", [0, 2**40])
def test_chunks_give_the_table_of_one_piece(scene, first):
    image, labels, region = scene
    keywords = {"channel_axis": -1, "spacing": (0.7, 0.5), "grow": 3, "region": region}
    chunked = da.from_array(np.where(labels, labels.astype(np.int64) + first, 0), chunks=50)
    table = convexcut.dask.measure(chunked, da.from_array(image, chunks=(33, 70, 1)), overlap=40, **keywords).compute()
    assert_same(table | {"label": table["label"] - first}, convexcut.measure(labels, image, **keywords))


def test_chunked_stacks_in_a_series(balls):
    labels = convexcut.segment(balls > 70, "mask")
    movie = da.from_array(np.stack([labels, 0 * labels, labels], 1), chunks=(8, 1, 24, 24))
    table = convexcut.dask.measure(movie, time_axis=1, spacing=(2, 1, 1), overlap=20).compute()
    frames = table.pop("frame")
    assert frames.tolist() == [0] * 12 + [2] * 12
    assert_same({name: column[12:] for name, column in table.items()}, convexcut.measure(labels, spacing=(2, 1, 1)))


def test_an_object_that_no_tile_sees_whole_is_an_error():
    labels = np.zeros((8, 100), int)
    labels[3, [5, 95]] = 7
    with pytest.raises(ValueError, match="^overlap: no tile sees all of object 7"):
        convexcut.dask.measure(da.from_array(labels, chunks=20), overlap=5).compute()


def test_a_chunked_segmentation_has_the_same_table(scene):
    image, _, region = scene
    keywords = {"channel_axis": -1, "grow": 2, "ignore": ~region}
    lazy = convexcut.dask.segment_full(
        da.from_array(image, chunks=100), channel=2, drop_border=True, overlap=50, **keywords
    )
    labels, table = dask.compute(lazy.labels, lazy.table)
    assert_same(table, convexcut.measure(labels, image, **keywords), ["confidence", "mean_intensity"])
    whole = convexcut.segment_full(image, channel=2, drop_border=True, **keywords).table
    assert not table["touches_border"].any() and abs(len(table["label"]) - len(whole["label"])) <= 1
    for name in ("confidence", "mean_intensity"):
        assert np.median(table[name]) == pytest.approx(np.median(whole[name]), rel=0.1)

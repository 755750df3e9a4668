import doctest
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest

import convexcut


def test_the_sample_gives_convex_numbered_objects(nuclei):
    labels = convexcut.segment(nuclei)
    assert labels.shape == nuclei.shape and labels.dtype == np.uint32
    assert 90 < labels.max() < 160
    assert np.array_equal(np.unique(labels), np.arange(labels.max() + 1))
    assert convexcut.nonconvex_objects(labels).size == 0


def test_the_table_measures_the_labels(crop):
    result = pickle.loads(pickle.dumps(convexcut.segment_full(crop, spacing=0.5)))
    table = pandas.DataFrame(result.table).set_index("label")
    assert len(table) == result.report.objects == result.labels.max() > 5
    assert result.classes is None and table["pixels"].dtype == np.int64
    assert table["confidence"].between(0, 1).all() and table["confidence"].median() > 0.8
    for label, row in table.iterrows():
        y, x = np.nonzero(result.labels == label)
        expected = [len(y), len(y) / 4, y.mean() / 2, x.max() + 1, crop[y, x].mean()]
        assert list(row[["pixels", "size", "centroid_y", "box_max_x", "mean_intensity"]]) == pytest.approx(expected)
    assert result.report.lower_bound <= result.report.energy


def test_settings_repeat_the_run(crop):
    result = convexcut.segment_full(crop, split=0.7)
    assert result.settings == convexcut.estimate(crop, split=0.7)
    assert result.settings["split"] == 0.7 and result.settings["diameter"] > 5
    assert np.array_equal(convexcut.segment(crop, **result.settings), result.labels)


def unaligned(image):
    return np.frombuffer(b"\0" + image.astype(np.float32).tobytes(), np.float32, offset=1).reshape(image.shape)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda a, t=t: a.astype(t) for t in ["u1", ">u2", "i2", "u4", ">i4", "i8", "u8", "f2", ">f4", "f8", "g"]),
        np.asfortranarray,
        lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
        lambda a: a.repeat(2, 1)[:, ::2],
        lambda a: a.tolist(),
        unaligned,
    ],
)
def test_any_ordinary_array_gives_the_same_labels(crop, convert):
    assert crop.max() < 256
    assert np.array_equal(convexcut.segment(convert(crop)), convexcut.segment(crop))


def test_what_has_no_effect_is_noted():
    mask = np.pad(np.ones((6, 6)), 3)
    with pytest.warns(UserWarning, match="sensitivity has no effect in the mask mode"):
        convexcut.segment(mask, **convexcut.estimate(mask, "mask", sensitivity=0.9))
    with pytest.warns(UserWarning, match="scribbles have no effect"):
        convexcut.segment(mask, "mask", scribbles=mask.astype(int))
    guessed = convexcut.segment_full(mask + 1, "mask")
    again = convexcut.segment_full(mask + 1, **guessed.settings)
    assert len(guessed.notes) == 1 and again.notes == () and np.array_equal(again.labels, mask)


def test_other_functions_warn_of_what_has_no_effect():
    with pytest.warns(UserWarning, match="channel_axis has no effect"):
        convexcut.measure(np.eye(4), channel_axis=0)
    with pytest.warns(UserWarning, match="channel_axis has no effect"):
        convexcut.dask.measure(np.eye(4), channel_axis=0)
    with pytest.warns(UserWarning, match="scribbles have no effect"):
        convexcut.estimate(np.eye(9), scribbles=np.eye(9))
    with pytest.warns(UserWarning, match="gap has no effect"):
        convexcut.evaluate(np.ones((4, 4)), np.zeros((2, 4, 4)), gap=0.1)


def test_a_fourth_channel_is_alpha_only_where_brightness_is_needed(crop):
    four = np.stack([crop * 0, crop * 0, crop * 0, crop], -1)
    result = convexcut.segment_full(four, channel_axis=-1, channel=4)
    assert np.array_equal(result.labels, convexcut.segment(crop)) and result.table["mean_intensity_c4"].all()
    chances = np.eye(4)[np.pad(np.full((8, 8), 3), 6)]
    assert convexcut.segment_full(chances, "probability", channel_axis=-1).table["class"].tolist() == [4]


def test_channels_last_are_not_silently_taken_for_columns():
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        convexcut.segment(np.zeros((20, 20, 5)), "mask")


def test_a_boolean_mask_is_split():
    y, x = np.mgrid[:60, :90]
    labels = convexcut.segment((np.hypot(y - 30, x - 30) < 17) | (np.hypot(y - 30, x - 60) < 17), "mask")
    assert {labels[30, 30], labels[30, 60]} == {1, 2} and labels.max() == 2


def test_a_stack_is_measured_in_the_unit_of_its_spacing(balls):
    result = convexcut.segment_full(balls, spacing=(2, 1, 1))
    assert result.labels.shape == balls.shape and result.report.objects == 12
    assert result.table["centroid_z"] == pytest.approx(15, abs=1)


def test_scribbles_and_hulls_give_classes(fruit):
    image, strokes, classes = fruit
    options = {"scribbles": strokes, "hull": {2: [2], 3: {2, 3}}}
    result = convexcut.segment_full(image, "scribbles", channel_axis=-1, **options)
    assert np.mean(result.classes == classes) > 0.98
    assert sorted(result.table["class"]) == [2, 3]
    planar = convexcut.segment(np.moveaxis(image, -1, 0), "scribbles", channel_axis=0, **options)
    assert np.array_equal(planar, result.labels)


def test_surprises_are_warnings(fruit, crop):
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        convexcut.segment(fruit[0])
    with pytest.warns(UserWarning, match="no longer guaranteed convex"):
        convexcut.segment(crop.max() - crop, "membranes", tessellate=True)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"image": np.zeros(5)}, ValueError, "image"),
        ({"image": np.zeros((0, 5))}, ValueError, "image"),
        ({"image": np.zeros((5, 5), complex)}, TypeError, "image.*complex"),
        ({"image": "nuclei.tif"}, TypeError, "image"),
        ({"image": None}, TypeError, "image"),
        ({"image": [[1, 2], [3]]}, ValueError, "image"),
        ({"image": np.ma.masked_equal(np.eye(5), 1)}, ValueError, "image.*masked"),
        ({"image": np.broadcast_to(np.uint8(0), (2**30, 2**30))}, MemoryError, "image"),
        ({"mode": "shiny"}, ValueError, "mode.*bright, dark"),
        ({"mode": "bright\0"}, ValueError, "mode"),
        ({"mode": "scribbles"}, ValueError, "scribbles"),
        ({"mode": "scribbles", "scribbles": np.ones((3, 3))}, ValueError, "scribbles"),
        ({"diametre": 3}, TypeError, "diametre.*did you mean diameter"),
        ({"method": "auto"}, TypeError, "method"),
        ({"sensitivity": 2}, ValueError, "sensitivity.*from 0 to 1"),
        ({"min_size": 1.5}, ValueError, "min_size"),
        ({"hull": {2: [1]}}, ValueError, "hull"),
        ({"spacing": (1, 1, 1)}, ValueError, "spacing"),
        ({"spacing": (1, 0)}, ValueError, "spacing"),
        ({"spacing": "wide"}, ValueError, "spacing"),
        ({"channel_axis": 2}, ValueError, "channel_axis"),
        ({"channel_axis": 0.5}, TypeError, "channel_axis"),
        ({"start": np.zeros((3, 3))}, ValueError, "start"),
    ],
)
def test_errors_name_the_argument(crop, arguments, error, message):
    with pytest.raises(error, match=f"^{message}"):
        convexcut.segment_full(**{"image": crop} | arguments)


def test_options_take_numpy_values_and_their_own_defaults(crop):
    defaults = {name: option.default for name, option in convexcut.options().items() if option.modes}
    assert convexcut.estimate(crop, **defaults) == convexcut.estimate(crop)
    given = {"split": np.float32(0.25), "min_size": 9.0, "drop_border": np.True_, "directions": np.array([[1, 1]])}
    settings = convexcut.estimate(crop, **given)
    assert [settings[name] for name in given] == [0.25, 9, True, "1,1"]
    assert all(f"\n{name} : " in convexcut.segment.__doc__ for name in defaults)


def test_threads_share_the_library(crop):
    images = [crop, crop.T, crop[::-1], crop[:, ::-1]]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(convexcut.segment, images))
    assert all(map(np.array_equal, together, map(convexcut.segment, images)))


@pytest.mark.parametrize(
    "module",
    [
        convexcut._segment,
        convexcut._editor,
        convexcut._learn,
        convexcut._measure,
        convexcut._solve,
        convexcut._options,
        convexcut.dask._graph,
    ],
)
def test_the_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed

"""Drives the widget in a viewer, so it needs a display."""

import dask.array as da
import napari
import numpy as np
import pytest
from qtpy.QtWidgets import QLabel
from session import PATIENCE, errors, needs_features_table, solving, windowless

import convexcut
from convexcut._napari import axes, pixels, roles
from convexcut._napari.task import Task

SQUARES = np.zeros((30, 40), np.uint8)
SQUARES[5:11, 5:11] = SQUARES[15:23, 20:30] = 1


def test_the_sample_gives_a_measured_layer(ui, nuclei):
    [image] = ui.viewer.open_sample("convexcut", "nuclei")
    assert ui.inputs.axes.text() == "YX"
    labels, expected = ui.finish(ui.widget.run), convexcut.segment_full(nuclei)
    assert labels.name == "nuclei objects" and np.array_equal(labels.data, expected.labels)
    assert np.array_equal(labels.features["size"][1:], expected.table["size"])
    assert np.array_equal(labels.features["confidence"][1:], expected.table["confidence"])
    assert f"pixels: {expected.table['pixels'][4]}" in str(labels.get_status(np.argwhere(labels.data == 5)[0]))
    assert ui.status.text().startswith(f"{expected.report.objects} objects, diameter ")
    assert "gap" not in ui.status.text()
    assert ui.widget.proof.text().startswith(f"Energy {expected.report.energy:.1f}, gap ")
    assert ui.inputs.image.layer == image and not errors()


@windowless
def test_the_form_follows_the_librarys_options(ui):
    for mode in convexcut.options()["mode"].choices:
        ui.editors["mode"].setCurrentText(mode)
        listed = {name: option for name, option in convexcut.options().items() if mode in option.modes}
        assert ui.find.fields.values().keys() == listed.keys()
        shown = {name for name, editor in ui.editors.items() if not editor.isHidden()}
        assert shown == listed.keys() - {"hull"}
        assert ui.widget.measure_tab.isAncestorOf(ui.editors["grow"])
        for name in shown:
            assert (roles.HELP | {"model": "The built-in"}).get(name, listed[name].help)[:12] in ui.editors[
                name
            ].toolTip()
            assert ui.find.advanced.isAncestorOf(ui.editors[name]) == listed[name].advanced
    assert not ui.find.advanced.isExpanded()


@windowless
def test_a_stack_takes_its_voxel_size_and_place_from_the_layer(ui, balls):
    stack = balls[:, :32, :64]
    image = ui.viewer.add_image(stack, scale=(2, 1, 1), translate=(3, 40, -7), units="um")
    labels = ui.finish(ui.widget.run)
    assert np.array_equal(labels.data, convexcut.segment(stack, spacing=(2, 1, 1)))
    assert [*labels.scale, *labels.translate] == [2, 1, 1, 3, 40, -7] and labels.units == image.units


@pytest.mark.parametrize(
    ("placing", "micrometres"),
    [
        ({"scale": (1, 500, 500), "units": ("um", "nm", "nm")}, 1000),
        ({"affine": np.diag([1, 0.5, 0.5, 1]), "units": "um"}, 1),
        ({"scale": (4, 1, 1), "affine": np.diag([0.25, 0.5, 0.5, 1]), "rotate": 30, "units": "um"}, 1),
    ],
)
@windowless
def test_units_and_affine_give_the_voxel_size(ui, balls, placing, micrometres):
    stack = balls[:, :32, :64]
    ui.viewer.add_image(stack, **placing)
    labels, expected = ui.finish(ui.widget.run), convexcut.segment_full(stack, spacing=(1, 0.5, 0.5))
    assert np.array_equal(labels.data, expected.labels)
    assert list(labels.features["size"][1:]) == pytest.approx(expected.table["size"] * micrometres**3)
    assert labels.features["unit"][1] == str(labels.units[-1])


@windowless
def test_a_stack_without_a_voxel_size_has_its_slice_spacing_estimated(ui, balls):
    stack = balls[:, :32, :64]
    ui.viewer.add_image(stack)
    labels, expected = ui.finish(ui.widget.run), convexcut.segment_full(stack)
    assert np.array_equal(labels.data, expected.labels) and "slice spacing was estimated" in ui.status.text()
    assert labels.metadata["settings"]["slice_spacing"] == expected.settings["slice_spacing"] > 1.2

    ui.inputs.voxel.setText("0.5")
    assert ui.inputs.voxel.styleSheet() and ui.finish(ui.widget.run) == labels and "voxel size: " in errors()[0]
    ui.inputs.voxel.setText("1, 0.5 0.5")
    labels, expected = ui.finish(ui.widget.run), convexcut.segment_full(stack, spacing=(1, 0.5, 0.5))
    assert np.array_equal(labels.data, expected.labels) and "estimated" not in ui.status.text()
    for name in ("size", "centroid_z", "centroid_x"):
        assert list(labels.features[name][1:]) == pytest.approx(expected.table[name])
    assert labels.features["unit"][1] == "micrometer" and "µm" in ui.status.text()


@windowless
def test_centroids_lie_on_their_objects_in_the_world(ui):
    image = ui.viewer.add_labels(SQUARES, affine=[[2, 1, 40], [0, 3, -7], [0, 0, 1]])
    row = ui.finish(ui.widget.run).features.iloc[1]
    assert (row["centroid_y"], row["centroid_x"]) == pytest.approx(image.data_to_world((7.5, 7.5)))
    assert row["size"] == pytest.approx(36 * 6)


def test_a_preview_follows_the_view_among_layers_of_other_units(ui, nuclei):
    ui.viewer.add_image(nuclei, scale=(1000, 1000), units="nm")
    image = ui.viewer.add_image(nuclei, units="um")
    ui.inputs.image.setCurrentText(image.name)
    # In older releases of napari, the viewer has no unit of its own.
    step = (1.0 * image.units[0]).to(getattr(ui.viewer.dims, "units", image.units)[0]).magnitude
    ui.look_at((300 * step, 200 * step), 5 / step)
    preview = ui.finish(ui.widget.preview)
    assert preview.translate + np.array(preview.data.shape) / 2 == pytest.approx((300, 200), abs=2)


@windowless
def test_a_labels_layer_is_a_mask(ui, crop):
    ui.editors["mode"].setCurrentText("dark")
    y, x = np.mgrid[:60, :90]
    pair = (np.hypot(y - 30, x - 30) < 17) | (np.hypot(y - 30, x - 60) < 17)
    ui.viewer.add_labels(pair * np.where(y < 30, 1, 900))
    assert np.array_equal(ui.finish(ui.widget.run).data, convexcut.segment(pair, "mask"))
    ui.inputs.image.setCurrentText(ui.viewer.add_image(crop).name)
    assert ui.find.fields.mode == "dark" and ui.editors["mode"].isEnabled()


@needs_features_table
def test_a_row_of_naparis_table_selects_its_own_object(ui):
    ui.viewer.add_labels(SQUARES)
    labels = ui.finish(ui.widget.run)
    _, widget = ui.viewer.window.add_plugin_dock_widget("napari", "Features table widget")
    for row in (1, 2):
        widget.table.selectRow(row)
        assert labels.selected_label == labels.features["label"][row] == row
        assert labels.features["pixels"][row] == np.count_nonzero(labels.data == row)


@windowless
def test_the_features_follow_painting_and_undo(ui):
    ui.viewer.add_image(np.stack([SQUARES, SQUARES]) * 10.0, scale=(1, 2, 2))
    ui.inputs.axes.setText("TYX")
    ui.editors["mode"].setCurrentText("mask")
    labels = ui.finish(ui.widget.run)
    labels.features["mine"] = list("-abcd")
    before = labels.features.copy()
    with labels.block_history():
        labels.data_setitem(np.nonzero(labels.data == 1), 0)
        labels.data_setitem(tuple(np.mgrid[1:2, 5:11, 11:13].reshape(3, -1)), 3)
        labels.data_setitem(tuple(np.array([[0], [0], [1]])), 7)
        labels.data_setitem(tuple(np.array([[0], [0], [2]])), 4)
    ui.qtbot.waitUntil(lambda: len(labels.features) == 8, timeout=PATIENCE)
    rows = labels.features
    assert list(rows["pixels"].fillna(0)) == [0, 0, 80, 48, 80, 0, 0, 1] and list(rows["label"]) == list(range(8))
    grown = rows.loc[3, ["size", "centroid_x", "box_max_x", "mean_intensity", "class", "frame", "mine"]]
    assert list(grown) == [48 * 4, 17, 13, 7.5, 1, 1, "c"]
    labels.undo()
    ui.qtbot.waitUntil(lambda: len(labels.features) == 5, timeout=PATIENCE)
    assert labels.features.equals(before)


def test_a_time_series_of_channels(ui, crop):
    movie = np.stack([[np.zeros_like(crop), frame] for frame in (crop, crop, crop[::-1])])
    ui.viewer.add_image(da.from_array(movie))
    assert ui.inputs.axes.text() == "ZCYX"
    ui.inputs.axes.setText("tcyx")
    ui.inputs.channel.setCurrentText("2")
    labels, first = ui.finish(ui.widget.run), convexcut.segment(crop)
    assert np.array_equal(labels.data[0, 0], first)
    assert np.array_equal(labels.data[1, 0], np.where(first, first + first.max(), 0))
    for label, frame in zip(labels.features["label"][1:], labels.features["frame"][1:], strict=True):
        assert label in labels.data[frame]
    for channel in (0, 1):
        ui.viewer.dims.current_step = (0, channel, 0, 0)
        assert labels.get_value((0, channel, *np.argwhere(first == 3)[0]), world=True) == 3

    ui.viewer.dims.set_point(0, 2)
    preview = ui.finish(ui.widget.preview)
    assert preview.data.shape[0] == 1 and preview.translate[0] == 2 and set(preview.features["frame"][1:]) == {2}


@pytest.mark.parametrize("placing", [{"scale": (2, 2), "translate": (50, -9)}, {"rotate": 30, "scale": (-1, 1)}])
def test_a_preview_lies_on_the_visible_region(ui, nuclei, placing):
    image = ui.viewer.add_image(nuclei, **placing)
    ui.look_at(image.data_to_world((300, 200)), 5)
    preview = ui.finish(ui.widget.preview)
    ui.viewer.screenshot(flash=False)
    corner = np.round(image.world_to_data(preview.data_to_world((0, 0)))).astype(int)
    assert corner.min() > 0
    assert np.array([corner, corner + preview.data.shape]) == pytest.approx(image.corner_pixels, abs=3)
    assert preview.data_to_world((7, 11)) == pytest.approx(image.data_to_world(corner + (7, 11)))
    region = nuclei[corner[0] :, corner[1] :][: preview.data.shape[0], : preview.data.shape[1]]
    assert np.array_equal(preview.data, convexcut.segment(region, **convexcut.estimate(nuclei)))
    assert preview.features["box_min_y"].min() >= corner[0]


@windowless
def test_prove_replaces_a_result_unless_it_was_painted_in(ui, nuclei):
    ui.viewer.add_image(nuclei[:96, :96], name="a")
    assert not ui.widget.prove.isEnabled()
    [quick] = ui.finish(ui.widget.preview).metadata["reports"].values()
    proven = ui.finish(ui.widget.prove)
    [report] = proven.metadata["reports"].values()
    assert report["status"] in ("optimal", "within_gap") and report["gap"] <= 0.02
    assert report["energy"] <= quick["energy"]
    assert [layer.name for layer in ui.viewer.layers] == ["a", "a preview"]
    ui.finish(ui.widget.run).paint((5, 5), 99)
    ui.finish(ui.widget.prove)
    assert [layer.name for layer in ui.viewer.layers] == ["a", "a objects", "a objects [1]"]


def test_a_multiscale_layer_is_read_at_the_chosen_level_or_one_that_fits(ui, nuclei, monkeypatch):
    monkeypatch.setattr(pixels, "MOST_PIXELS", 300**2)
    ui.viewer.add_image([nuclei, nuclei[::2, ::2], nuclei[::4, ::4]], multiscale=True, scale=(3, 3))
    assert list(ui.finish(ui.widget.preview).scale) == [6, 6]
    ui.inputs.level.setCurrentIndex(2)
    labels = ui.finish(ui.widget.run)
    ui.inputs.level.setCurrentIndex(0)
    assert np.array_equal(labels.data, convexcut.segment(nuclei[::2, ::2])) and "level 1" in ui.status.text()
    assert [*labels.scale, *labels.translate] == [6, 6, 1.5, 1.5]
    ui.look_at((700, 700), 3)
    assert list(ui.finish(ui.widget.preview).scale) == [3, 3]
    ui.inputs.level.setCurrentIndex(3)
    assert ui.finish(ui.widget.run).data.shape == (128, 128)


@windowless
def test_scribbles_and_the_hull_grid(ui, fruit):
    image, strokes, classes = fruit
    ui.viewer.add_image(image, rgb=True, scale=(0.5, 0.5), translate=(10, 20))
    assert ui.inputs.axes.text() == "YXC"
    ui.editors["mode"].setCurrentText("scribbles")
    ui.click(ui.find.new_scribbles)
    for number in (1, 2, 3):
        ui.viewer.layers["scribbles"].data_setitem(np.nonzero(strokes == number), number)
    grid = ui.find.fields.hulls
    ui.qtbot.waitUntil(lambda: len(grid.boxes) == 9, timeout=PATIENCE)
    ui.viewer.layers["scribbles"].paint((70, 5), 4)
    ui.qtbot.waitUntil(lambda: len(grid.boxes) == 16, timeout=PATIENCE)
    ui.click(ui.find.undo_stroke)
    ui.qtbot.waitUntil(lambda: len(grid.boxes) == 9, timeout=PATIENCE)
    assert np.array_equal(ui.viewer.layers["scribbles"].data, strokes)
    assert grid.isVisible() and grid.value() == {}
    box = grid.boxes[2, 3]
    box.click()
    ui.qtbot.waitUntil(lambda: box.y() > grid.boxes[2, 1].y(), timeout=PATIENCE)
    [beside] = [
        label for label in grid.findChildren(QLabel) if label.geometry().contains(1, box.geometry().center().y())
    ]
    assert f"{beside.text()} {box.text()}" == "Class 3 may hold 2"
    objects = ui.finish(ui.widget.run)
    assert objects.metadata["settings"]["hull"] == "3=2,3"
    assert sorted(objects.features["class"][1:]) == [2, 3]
    assert np.mean(ui.viewer.layers[-2].data == classes) > 0.98


@windowless
def test_flat_scribbles_belong_to_the_frame_that_shows(ui, fruit):
    ui.viewer.add_image(np.stack([fruit[0]] * 3), rgb=True, axis_labels=("t", "y", "x"))
    ui.editors["mode"].setCurrentText("scribbles")
    ui.find.scribbles.choose(ui.viewer.add_labels(fruit[1]))
    ui.viewer.dims.set_point(0, 2)
    assert [frame.max() for frame in ui.finish(ui.widget.run).data] == [0, 0, 2]
    assert "without strokes" in ui.status.text()


@windowless
def test_the_frames_before_one_that_cannot_be_read_are_kept(ui, crop):
    broken = []

    def read(block_id):
        if block_id[0] in broken:
            raise OSError("the disk is gone")
        return crop[np.newaxis]

    movie = da.map_blocks(read, chunks=((1, 1, 1), (160,), (200,)), meta=crop[np.newaxis, :0, :0])
    ui.viewer.add_image(movie, axis_labels=("t", "y", "x"), contrast_limits=(0, 255), cache=False)
    broken.append(2)
    assert [frame.any() for frame in ui.finish(ui.widget.run).data] == [True, True, False]
    assert errors() == ["convexcut: the disk is gone"]


@windowless
def test_errors_are_notifications(ui, crop):
    ui.finish(ui.widget.run)
    ui.viewer.add_image(crop)
    ui.inputs.axes.setText("ZYX")
    ui.finish(ui.widget.run)
    ui.inputs.axes.setText("YX")
    ui.editors["diameter"].setText("1,5")
    assert ui.editors["diameter"].styleSheet()
    ui.finish(ui.widget.run)
    ui.editors["mode"].setCurrentText("scribbles")
    ui.finish(ui.widget.run)
    assert [message.split()[1] for message in errors()] == ["Open", "axes:", "diameter:", "scribbles:"]
    assert len(ui.viewer.layers) == 1


@windowless
def test_stop_keeps_the_best_result(ui):
    ui.start_endless_run()
    labels = ui.finish(ui.widget.stop)
    assert "of 1000 frames; stopped early" in ui.status.text() and ui.widget.proof.text().endswith("(cancelled)")
    assert labels.data[0].any() and convexcut.nonconvex_objects(labels.data[0]).size == 0
    assert not labels.data[-1].any()


@windowless
def test_a_stopped_run_never_replaces_the_preview(ui, monkeypatch):
    ui.viewer.open_sample("convexcut", "nuclei")
    preview, run = ui.finish(ui.widget.preview), Task.run
    found = preview.data.copy()
    monkeypatch.setattr(Task, "run", lambda task: (task.cancel.set(), run(task)))
    assert ui.finish(ui.widget.run) == preview and found.any() and np.array_equal(preview.data, found)
    assert ui.status.text() == "Stopped before anything was segmented"
    ui.finish(ui.learn.learn)
    assert ui.status.text() == "Stopped before anything was learned" and ui.find.fields.models.value() is None


def test_deleting_the_layer_ends_the_run(ui):
    ui.viewer.layers.remove(ui.start_endless_run())
    assert ui.finish() is None and not solving() and not errors()


@pytest.mark.parametrize("what", ["viewer", "widget"])
def test_closing_ends_the_run(ui, qtbot, crop, what):
    ui.start_endless_run()
    if what == "viewer":
        ui.viewer.close()
    else:
        ui.dock.destroyOnClose()
    qtbot.waitUntil(lambda: not solving(), timeout=PATIENCE)
    if what == "widget":
        ui.viewer.add_labels(crop.copy()).paint((3, 3), 1)
        ui.viewer.layers.clear()
    assert not errors()


@pytest.mark.parametrize(
    ("shape", "keywords", "expected"),
    [
        ((30, 40, 3), {"rgb": True}, "YXC"),
        ((30, 40, 2), {}, "YXC"),
        ((9, 30, 40, 5), {}, "ZYXC"),
        ((2, 30, 40), {}, "CYX"),
        ((9, 30, 40), {}, "ZYX"),
        ((9, 30, 40), {"axis_labels": ("time", "y", "x")}, "TYX"),
        ((9, 9, 30, 40), {}, "TZYX"),
        ((2, 9, 30, 40), {}, "CZYX"),
        ((9, 2, 9, 30, 40), {}, "TCZYX"),
        ((9, 9, 2, 30, 40), {}, "TZCYX"),
        ((1, 1, 9, 30, 40), {}, "TCZYX"),
    ],
)
def test_axes_are_guessed(shape, keywords, expected):
    assert axes.guess(napari.layers.Image(np.zeros(shape, np.uint8), **keywords), ()) == expected

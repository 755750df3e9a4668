"""From an image to a saved table, in a real viewer."""

import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication
from session import PATIENCE, errors, windowless

import convexcut


@windowless
def test_the_saved_table_is_the_commands(ui, crop, tmp_path):
    image, path = np.stack([crop[::-1], crop]), tmp_path / "two channels.tif"
    tifffile.imwrite(path, image, imagej=True, resolution=(2, 2), metadata={"axes": "CYX", "unit": "um"})
    flags = ["--channel", "2", "--grow", "3", "-o", tmp_path / "labels.tif", "--table", tmp_path / "command.csv"]
    subprocess.run([Path(sys.executable).with_name("convexcut"), "segment", path, *flags], check=True)

    ui.viewer.open(path, plugin="napari")
    ui.inputs.channel.setCurrentText("2")
    ui.inputs.voxel.setText("0.5")
    layer = ui.finish(ui.widget.run)
    ui.editors["grow"].setText("3")
    ui.answer(ui.measure.table, tmp_path / "napari.csv")
    ui.finish()
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / name) for name in ("napari.csv", "command.csv")), rtol=1e-8)

    # A stroke bears on the rings and the neighbours of other objects too.
    layer.paint(np.argwhere(layer.data == 3)[0], 99)
    ui.qtbot.waitUntil(lambda: len(layer.features) == 100, timeout=PATIENCE)
    rows, expected = (
        layer.features.dropna(subset="pixels"),
        convexcut.measure(layer.data, image, channel_axis=0, spacing=0.5, grow=3),
    )
    for name in expected.keys() - {"class", "confidence", "mean_intensity"}:
        assert rows[name].to_numpy(float) == pytest.approx(expected[name], nan_ok=True), name

    ui.answer(ui.measure.outlines, tmp_path / "rois")
    ui.finish()
    with zipfile.ZipFile(tmp_path / "rois.zip") as rois:
        assert len(rois.namelist()) == len(rows)
    ui.answer(ui.measure.table, tmp_path / "absent" / "a.csv")
    ui.finish()
    assert len(errors()) == 1 and "a.csv: cannot be written" in errors()[0]


def test_labels_from_another_tool_in_several_layers(ui, ovals):
    y, x = np.indices(ovals.shape)
    labels = ovals * np.where(x < 50, 7, 2)
    ui.viewer.add_image(y, name="first")
    ui.viewer.add_image(x, name="second")
    layer = ui.viewer.add_labels(labels, name="theirs", features={"index": [7], "mine": ["big"]})
    layer.new_colormap()
    item = ui.measure.others.item(0)
    item.setCheckState(type(item.checkState()).Checked)
    ui.editors["grow"].setText("2")
    ui.finish(ui.measure.measure)
    rows, expected = layer.features.loc[[2, 7]], convexcut.measure(labels, [y, x], channel_axis=0, grow=2)
    for name in ("solidity", "mean_intensity_c1", "ring_mean_intensity_c2"):
        assert list(rows[name]) == list(expected[name])
    assert rows["mine"][7] == "big" and "first, second" in ui.status.text()
    assert np.array_equal(ui.viewer.layers["theirs grown"].data, convexcut.grow(labels, 2))
    assert np.array_equal(ui.viewer.layers["theirs grown"].get_color(7), layer.get_color(7))
    assert ui.widget.table.isVisible() and list(ui.widget.table.rows.table["label"]) == [2, 7]
    assert not errors()


def test_the_table_is_sorted_copied_leads_to_an_object_and_follows_a_click(ui, ovals):
    ui.viewer.add_labels(ovals.astype(np.uint8), scale=(2, 2))
    layer, table = ui.finish(ui.widget.run), ui.widget.table
    ui.finish(ui.measure.measure)
    headings = [table.rows.headerData(at, Qt.Orientation.Horizontal) for at in range(table.rows.columnCount())]
    assert headings[0] == "label" and "index" not in headings and table.rows.rowCount() == layer.data.max()
    table.sortByColumn(headings.index("area"), Qt.SortOrder.DescendingOrder)
    first = table.rows.index(0, 0)
    assert first.data() == str(layer.data[20, 25])
    ui.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualRect(first).center())
    assert ui.camera.center[-2:] == (40, 50)
    ui.qtbot.keyClick(table, "c", Qt.KeyboardModifier.ControlModifier)
    names, cells = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert names == headings and float(cells[names.index("area")]) == 4 * np.sum(layer.data == layer.data[20, 25])

    ui.click(ui.correct.tools["remove"])
    ui.click_at(layer, (20, 25))
    ui.qtbot.waitUntil(lambda: table.rows.row(0)["label"] == layer.data[20, 70], timeout=PATIENCE)
    ui.viewer.window.remove_dock_widget(table)
    ui.finish(ui.measure.measure)
    assert table.isVisible() and not errors()


def test_a_drawn_region_and_an_ignored_layer_serve_every_slice(ui, balls):
    ui.viewer.add_image((balls > 70) * 1.0, scale=(2, 1, 1), translate=(0, 5, 9))
    ui.editors["mode"].setCurrentText("mask")
    ui.click(ui.find.draw_region)
    ui.find.region.layer.add_rectangles([[-0.5, -0.5], [63.5, 47.5]])
    ignore = np.zeros((96, 128), np.uint8)
    ignore[:32, :32] = 1
    ui.find.ignore.choose(ui.viewer.add_labels(ignore, translate=(5, 9)))
    layer, region = ui.finish(ui.widget.run), np.pad(np.ones((64, 48)), ((0, 32), (0, 80)))
    assert np.array_equal(
        layer.data, convexcut.segment(balls > 70, "mask", spacing=(2, 1, 1), region=region, ignore=ignore)
    )
    assert list(layer.features["touches_border"][1:]).count(1) == 2 and layer.data.max() == 3


@pytest.mark.parametrize("name", ["OCT4", "Sept2", "=1+1", 'a;"b",c'])
@windowless
def test_a_layers_name_stays_text_in_the_saved_table(ui, ovals, tmp_path, name):
    tifffile.imwrite(tmp_path / name, ovals.astype(np.uint8))
    flags = ["--mode", "mask", "-o", "labels.tif", "--table", "command.csv"]
    subprocess.run([Path(sys.executable).with_name("convexcut"), "segment", name, *flags], check=True, cwd=tmp_path)
    ui.viewer.add_labels(ovals.astype(np.uint8), name=name)
    ui.finish(ui.widget.run)
    ui.answer(ui.measure.table, tmp_path / "napari.csv")
    ui.finish()
    saved, expected = (set(pd.read_csv(tmp_path / table)["file"]) for table in ("napari.csv", "command.csv"))
    assert saved == expected and (name[0] == "a" or saved == {f"./{name}"})


def test_a_voxel_size_that_is_typed_after_the_run_counts(ui, ovals):
    ui.viewer.add_labels(ovals.astype(np.uint8))
    layer = ui.finish(ui.widget.run)
    ui.inputs.voxel.setText("0.5")
    ui.finish(ui.measure.measure)
    rows = layer.features[1:]
    assert list(rows["area"]) == list(rows["pixels"] / 4) and set(rows["unit"]) == {"micrometer"}


@windowless
def test_a_table_never_replaces_an_image(ui, ovals, tmp_path):
    tifffile.imwrite(tmp_path / "raw.tif", ovals.astype(np.uint8))
    ui.viewer.add_labels(ovals.astype(np.uint8))
    ui.answer(ui.measure.table, tmp_path / "raw.tif")
    ui.finish()
    assert "raw.tif" in errors()[0] and np.array_equal(tifffile.imread(tmp_path / "raw.tif"), ovals)

"""The click tools, with real clicks and keys on the canvas."""

import json

import numpy as np
from qtpy.QtCore import Qt
from session import PATIENCE, errors, windowless

import convexcut
from convexcut._napari.result import result_of


def assert_measured(ui, layer):
    """The features come to describe the layer as it is now."""

    def true():
        rows = layer.features.dropna(subset="pixels")
        labels, pixels = np.unique(layer.data[layer.data > 0], return_counts=True)
        return list(rows["label"]) == list(labels) and list(rows["pixels"]) == list(pixels)

    ui.qtbot.waitUntil(true, timeout=PATIENCE)


def test_each_tool_undo_and_replay(ui, ovals, tmp_path):
    ui.click(ui.correct.tools["add"])
    assert "press Run first" in ui.correct.said.text() and not ui.correct.tools["add"].isChecked()
    ui.viewer.add_labels(ovals.astype(np.uint8), scale=(2, 2), translate=(30, -11))
    layer, editor = ui.finish(ui.widget.run), convexcut.Editor(ovals, "mask", spacing=2)
    first, halves = layer.data.copy(), [(20, 14), (20, 36)]
    for key, action, points in [
        ("s", "split", halves),
        ("r", "remove", [(46, 90)]),
        ("a", "add", [(48, 20)]),
        ("j", "merge", [(48, 54), (48, 62)]),
    ]:
        ui.press(key)
        assert [own for own, tool in ui.correct.tools.items() if tool.isChecked()] == [action]
        for point in points:
            ui.click_at(layer, point)
        assert ui.correct.said.text() == getattr(editor, action)(*points)
        assert np.array_equal(layer.data, editor.labels)
    assert_measured(ui, layer)
    assert layer.metadata["edits"] == editor.edits and ui.learn.labels.layer == layer
    assert np.array_equal(layer.features["confidence"].dropna(), editor.result().table["confidence"])

    for point in [(20, 70), (20, 500)]:
        ui.click_at(layer, point)
    assert "outside" in ui.correct.said.text() and np.array_equal(layer.data, editor.labels)
    ui.answer(ui.correct.save, tmp_path / "edits.json")
    assert json.loads((tmp_path / "edits.json").read_text()) == editor.edits
    for _ in range(4):
        ui.press("u")
        assert ui.status.text().startswith(f"{len(np.unique(layer.data)) - 1} objects")
    assert np.array_equal(layer.data, first) and layer.metadata["edits"] == []

    (tmp_path / "bad.json").write_text(json.dumps([*editor.edits, {"action": "polish", "points": [[1, 2]]}]))
    ui.answer(ui.correct.load, tmp_path / "bad.json")
    ui.finish()
    assert "bad.json: edit 5: " in ui.correct.said.text() and np.array_equal(layer.data, first)
    ui.answer(ui.correct.load, tmp_path / "edits.json")
    ui.finish()
    assert np.array_equal(layer.data, editor.labels)
    ui.finish(ui.widget.prove)
    proven = ui.measure.labels.layer
    assert proven != layer and layer in ui.viewer.layers and proven.metadata["edits"] == editor.edits
    assert not errors()


def test_clicks_and_the_brush_share_a_layer(ui, ovals):
    ui.viewer.add_labels(ovals.astype(np.uint8))
    layer = ui.finish(ui.widget.run)
    states, layer.brush_size = [layer.data.copy()], 3
    for stroke in [((20, 25), 6), ((46, 90), 0)]:
        layer.paint(*stroke)
        states.append(layer.data.copy())
    ui.click(ui.correct.tools["split"])
    for point in [(20, 14), (20, 25), (20, 14), (20, 36)]:
        ui.click_at(layer, point)
        assert ("painted" in ui.correct.said.text()) == (point == (20, 25))
    assert np.array_equal(layer.data == 6, states[1] == 6) and 7 in layer.data[20, [14, 36]]
    assert "7" in ui.correct.said.text() and "6" not in ui.correct.said.text()
    states.append(layer.data.copy())
    ui.press("r")
    ui.click_at(layer, (46, 95))
    assert not layer.data[35:, 80:].any()
    assert_measured(ui, layer)
    layer.mode = "paint"
    assert not ui.correct.tools["remove"].isChecked()
    for state in reversed(states):
        ui.press("z", Qt.KeyboardModifier.ControlModifier)
        assert np.array_equal(layer.data, state)


def test_the_halves_of_a_split_differ_in_colour(ui, ovals):
    ui.viewer.add_labels(ovals.astype(np.uint8))
    layer = ui.finish(ui.widget.run)
    twin = next(label for label in range(8, 999) if np.array_equal(layer.get_color(label), layer.get_color(1)))
    layer.paint((55, 5), twin - 1)
    ui.press("s")
    for x in (14, 36):
        ui.click_at(layer, (20, x))
    assert sorted(layer.data[20, [14, 36]]) == [1, twin] and not np.allclose(layer.get_color(twin), layer.get_color(1))


def test_a_frame_of_a_series_of_stacks_gets_its_costs_back(ui, balls):
    mask = balls[:, :32, :64] > 70
    ui.viewer.add_labels(np.stack([mask, mask]).astype(np.uint8), scale=(1, 2, 1, 1))
    ui.inputs.axes.setText("TZYX")
    layer = ui.finish(ui.widget.run)
    first = layer.data.copy()
    assert result_of(layer).analysis.set(kept_pixels=0).set(kept_pixels=1).info.ready == []
    ui.viewer.dims.current_step = (1, 7, 0, 0)
    ui.press("s")
    for x in (10, 22):
        ui.click_at(layer, (1, 7, 16, x))
    ui.finish()
    assert sorted(layer.data[1, 7, 16, [10, 22]]) == [3, 5] and np.array_equal(layer.data[0], first[0])
    assert layer.metadata["edits"] == [{"action": "split", "points": [[7, 16, 10], [7, 16, 22]], "time": 2}]
    assert_measured(ui, layer)
    assert layer.features["frame"][5] == 1 and not errors()


def test_the_doubtful_objects_come_first(ui, crop):
    ui.viewer.add_image(crop, scale=(3, 3), units="um")
    layer = ui.finish(ui.widget.run)
    order, seen = layer.features.sort_values("confidence")["label"].tolist(), []
    for modifier in (Qt.KeyboardModifier.NoModifier,) * 2 + (Qt.KeyboardModifier.ShiftModifier,):
        ui.press("n", modifier)
        seen.append(layer.get_value(ui.camera.center[-2:], world=True))
        assert layer.selected_label == seen[-1] and ui.correct.said.text().startswith(f"Object {seen[-1]}, ")
    assert seen == [order[0], order[1], order[0]] and len(ui.viewer.layers["marker"].data) == 1
    ui.widget.tabs.setCurrentIndex(0)
    assert "marker" not in ui.viewer.layers
    ui.dock.destroyOnClose()
    ui.press("n")
    assert "marker" not in ui.viewer.layers and not errors()


def test_a_click_on_a_preview_is_saved_in_the_pixels_of_the_image(ui, nuclei):
    ui.viewer.add_image(nuclei)
    ui.look_at((300, 200), 5)
    preview = ui.finish(ui.widget.preview)
    spot = np.argwhere(preview.data == 3)[20]
    ui.press("r")
    ui.click_at(preview, spot)
    assert 3 not in preview.data and min(preview.translate) > 0
    assert preview.metadata["edits"] == [{"action": "remove", "points": [list(spot + preview.translate)]}]


@windowless
def test_replayed_edits_are_not_painted_over_before_the_layer_shows_them(ui, ovals, tmp_path):
    ui.viewer.add_labels(ovals.astype(np.uint8))
    layer = ui.finish(ui.widget.run)
    (tmp_path / "edits.json").write_text(json.dumps([{"action": "remove", "points": [[46, 90]]}]))
    ui.answer(ui.correct.load, tmp_path / "edits.json")
    # The timer that sends the brush's strokes fires after the thread has ended, but before the widget has noticed.
    ui.widget.runner.task.join()
    result_of(layer)._update()
    ui.finish()
    assert layer.data[46, 90] == 0 and layer.data[20, 70] != 0


@windowless
def test_nothing_hides_the_object_under_review_and_no_button_moves(ui, ovals):
    ui.viewer.add_labels(ovals.astype(np.uint8))
    old, new = ui.finish(ui.widget.run), ui.finish(ui.widget.run)
    assert new.visible and not old.visible

    def places():
        ui.qtbot.wait(20)
        return [button.mapTo(ui.widget, button.rect().center()) for button in (ui.correct.next, ui.correct.save)]

    ui.click(ui.correct.next)
    before = places()
    assert (new.contour, new.opacity) == (1, 1)
    for message in (ui.status, ui.correct.said):
        message.setText("A long note. " * 30)
    assert places() == before
    ui.widget.tabs.setCurrentIndex(0)
    assert (new.contour, new.opacity) == (old.contour, old.opacity)

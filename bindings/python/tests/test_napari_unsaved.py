"""The widget asks before corrections or a learned model are lost."""

import json

import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QFileDialog, QMessageBox
from session import errors

import convexcut

Button = QMessageBox.StandardButton


@pytest.fixture
def layer(ui, ovals):
    ui.viewer.add_labels(ovals.astype(np.uint8), name="a")
    return ui.finish(ui.widget.run)


def remove_an_object(ui, layer):
    ui.press("r")
    ui.click_at(layer, (46, 90))
    assert not layer.data[46, 90]


def choose_files(monkeypatch, *paths):
    waiting = list(map(str, paths))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (waiting.pop(0), ""))


def test_nothing_is_asked_where_nothing_would_be_lost(ui, layer, tmp_path):
    remove_an_object(ui, layer)
    ui.answer(ui.correct.save, tmp_path / "edits.json")
    ui.finish(ui.widget.prove)
    ui.finish(ui.widget.run)
    ui.viewer.layers.clear()
    assert ui.questions == []


def test_deleting_a_corrected_layer_offers_to_save_its_clicks(ui, layer, monkeypatch, tmp_path):
    remove_an_object(ui, layer)
    # The layer outlives the widget, and so does the question.
    ui.dock.destroyOnClose()
    assert ui.questions == []
    choose_files(monkeypatch, "", tmp_path / "absent" / "edits.json", tmp_path / "edits.json")
    ui.answers = [Button.Save] * 3
    ui.viewer.layers.remove(layer)
    assert len(ui.questions) == 3 and '"a objects" are not saved' in ui.questions[0] and "absent" in ui.questions[2]
    assert json.loads((tmp_path / "edits.json").read_text()) == [{"action": "remove", "points": [[46, 90]]}]


def test_closing_the_viewer_can_be_cancelled_and_saves_what_was_painted(ui, layer, monkeypatch, tmp_path):
    layer.paint((55, 5), 9)
    window, ui.answers = ui.widget.window(), [Button.Cancel, Button.Save]
    assert not window.close() and window.isVisible() and len(ui.questions) == 1
    choose_files(monkeypatch, tmp_path / "labels.tif")
    ui.viewer.close()
    assert len(ui.questions) == 2 and np.array_equal(tifffile.imread(tmp_path / "labels.tif"), layer.data)


def test_prove_leaves_the_corrected_layer_as_it_is(ui, layer):
    remove_an_object(ui, layer)
    layer.paint((55, 5), 9)
    corrected = layer.data.copy()
    proven = ui.finish(ui.widget.prove)
    assert not proven.data[46, 90] and np.array_equal(layer.data, corrected) and ui.questions == []
    ui.viewer.layers.selection.active = layer
    for _ in range(2):
        ui.press("u")
    assert layer.data[46, 90] and not proven.data[46, 90] and not errors()


@pytest.mark.parametrize("what", ["widget", "viewer"])
def test_a_learned_model_is_kept_until_it_is_saved_or_given_up(ui, model, monkeypatch, tmp_path, what):
    models = ui.find.fields.models
    ui.find.use(model)
    models.choice.setCurrentText("built-in")
    assert models.unsaved() == {"unsaved 1": model} and ui.questions == []
    choose_files(monkeypatch, tmp_path / "rings.model")
    ui.answers = [Button.Save]
    ui.dock.destroyOnClose() if what == "widget" else ui.viewer.close()
    assert ui.questions == ['The learned model "unsaved 1" is not saved. Save now?']
    assert convexcut.Model.load(tmp_path / "rings.model") == model

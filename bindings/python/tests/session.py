"""A viewer with the widget in it, so it needs a display."""

import threading

import napari
import numpy as np
import pytest
from napari.components import ViewerModel
from napari.plugins import _initialize_plugins
from napari.utils._proxies import PublicOnlyProxy
from napari.utils.notifications import notification_manager
from packaging.version import Version
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox

from convexcut._napari.task import Task
from convexcut._napari.view import camera
from convexcut._napari.widget import ConvexCutWidget

PATIENCE = 120_000
needs_features_table = pytest.mark.skipif(
    Version(napari.__version__) < Version("0.6.2"), reason="napari has its table from 0.6.2 on"
)
windowless = pytest.mark.windowless
"""Marks a test that needs only the widget and napari's layers. The main window and its canvas take seconds."""


class Session:
    def __init__(self, qtbot, has_window):
        self.qtbot, self.viewer = qtbot, napari.Viewer() if has_window else ViewerModel()
        self.camera = camera(self.viewer)
        self.questions, self.answers = [], []
        """What the widget has asked, and the buttons to answer with. Without one, the answer is Discard."""
        if has_window:
            self.dock, self.widget = self.viewer.window.add_plugin_dock_widget("convexcut")
            self.canvas = self.viewer.window._qt_viewer.canvas.native
        else:
            _initialize_plugins()  # Only a viewer with a window looks for the readers by itself.
            # napari hands a plugin its viewer through this proxy.
            self.widget = ConvexCutWidget(PublicOnlyProxy(self.viewer))
            qtbot.addWidget(self.widget)
            self.widget.resize(420, 900)
            self.widget.show()
        self.inputs, self.find, self.learn = self.widget.inputs, self.widget.find_tab, self.widget.learn_tab
        self.correct, self.measure = self.widget.correct_tab, self.widget.measure_tab
        self.editors, self.status = self.find.fields.editors, self.widget.runner.status

    def click(self, button):
        """Opens its tab or fold first."""
        tabs = self.widget.tabs
        for page in map(tabs.widget, range(tabs.count())):
            if page.isAncestorOf(button):
                tabs.setCurrentWidget(page)
                page.ensureWidgetVisible(button)
        if self.widget.folded_proof.isAncestorOf(button):
            self.widget.folded_proof.expand(animate=False)
        self.qtbot.waitUntil(lambda: not button.visibleRegion().isEmpty(), timeout=5000)
        assert button.isEnabled() and button.isVisible()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def finish(self, button=None):
        """The topmost layer, once the job has ended."""
        if button is not None:
            self.click(button)
        self.qtbot.waitUntil(self.widget.run.isEnabled, timeout=PATIENCE)
        return self.viewer.layers[-1] if self.viewer.layers else None

    def click_at(self, layer, spot):
        """A real click on the canvas, at a spot of the layer's data in the slice that shows."""
        self.qtbot.wait(20)
        self.camera.center, self.camera.zoom = layer.data_to_world(spot)[-2:], 8
        self.qtbot.mouseClick(self.canvas, Qt.MouseButton.LeftButton)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(self.canvas, key, modifier)

    def answer(self, button, path):
        """Clicks a button that asks for a file, and gives it `path`."""
        with pytest.MonkeyPatch.context() as patch:
            for question in ("getOpenFileName", "getSaveFileName"):
                patch.setattr(QFileDialog, question, lambda *_: (str(path), ""))
            self.click(button)

    def on_question(self, _parent, _title, text, buttons, _default):
        self.questions.append(text)
        answer = self.answers.pop(0) if self.answers else QMessageBox.StandardButton.Discard
        assert answer & buttons
        return answer

    def start_endless_run(self):
        image = self.viewer.add_image(np.broadcast_to(np.random.default_rng(0).random((100, 100)), (1000, 100, 100)))
        self.inputs.axes.setText("TYX")
        self.editors["mode"].setCurrentText("superpixels")
        for name, text in (("gap", "0"), ("time_limit", "600")):
            self.editors[name].setText(text)
        self.click(self.widget.run)
        self.qtbot.waitUntil(lambda: self.status.text().startswith(("Finding", "Proving")), timeout=PATIENCE)
        assert self.widget.runner.bar.isVisible() and solving()
        return image

    def look_at(self, centre, zoom):
        self.qtbot.wait(50)
        self.camera.center, self.camera.zoom = centre, zoom


def solving():
    return any(thread.name.startswith("convexcut") for thread in threading.enumerate())


def errors():
    return [record.message for record in notification_manager.records if record.severity == "error"]


def opened(qtbot, monkeypatch, has_window):
    notification_manager.records.clear()
    session = Session(qtbot, has_window)
    monkeypatch.setattr(QMessageBox, "question", session.on_question)
    yield session
    # A run that a failed test left behind would keep Python from exiting.
    for thread in threading.enumerate():
        if isinstance(thread, Task):
            thread.cancel.set()
    napari.Viewer.close_all()

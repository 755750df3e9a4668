"""Offers to save corrections and learned models before napari drops them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QFileDialog, QMainWindow, QMessageBox, QWidget

from .models import ModelChoice
from .result import STROKE, Result, result_of

Button = QMessageBox.StandardButton
FILTERS = {"edits": "Edits (*.json);;All files (*)", "objects": "Label images (*.tif *.tiff)"}


def save_corrections(parent: QWidget, result: Result, kind: str) -> bool:
    """Asks for a file, and writes the clicks ("edits") or the labels ("objects"). False if none was chosen."""
    name = f"{result.image.name}.edits.json" if kind == "edits" else f"{result.layer.name}.tif"
    path, _filter = QFileDialog.getSaveFileName(parent, "Save the corrections", name, FILTERS[kind])
    if path:
        if result.task is not None:
            result.task.cancel.set()
            result.task.join()
        result.save(path, kind)
    return bool(path)


class UnsavedWork(QObject):
    """Watches one viewer. It belongs to the viewer's window, and so goes on watching after the widget is closed."""

    def __init__(self, viewer: Any, window: Any) -> None:
        super().__init__(window)
        self._viewer, self._window = viewer, window
        self.models: ModelChoice | None = None
        """The model field of the open widget."""
        window.installEventFilter(self)
        viewer.layers.events.removing.connect(self._on_removing)

    @classmethod
    def of(cls, viewer: Any, widget: QWidget) -> "UnsavedWork | None":
        """The watcher of the window that holds `widget`, or None if no window does."""
        window = widget.parent()
        while window is not None and not isinstance(window, QMainWindow):
            window = window.parent()
        return None if window is None else window.findChild(cls) or cls(viewer, window)

    def release_models(self) -> None:
        """For a widget that is being closed, which napari does not let a plugin prevent."""
        self._offer_models(can_cancel=False)
        self.models = None

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Close:
            return False
        # A script's viewer.close() has removed the layers by now, and cannot be stopped any more.
        can_cancel = event.spontaneous() or len(self._viewer.layers) > 0
        if all(self._offer_layer(layer, can_cancel) for layer in self._viewer.layers) and self._offer_models(
            can_cancel
        ):
            return False
        event.ignore()
        return True

    def _on_removing(self, event: Any) -> None:
        self._offer_layer(self._viewer.layers[event.index], can_cancel=False)

    def _offer_layer(self, layer: Any, can_cancel: bool) -> bool:
        result = result_of(layer)
        if result is None or result.is_saved or not result.history:
            return True
        # A file of edits holds only clicks, so painted objects are saved as a label image.
        save = partial(save_corrections, self._window, result, "objects" if STROKE in result.history else "edits")
        return self._offer(f'Your corrections to "{layer.name}" are not saved.', save, can_cancel)

    def _offer_models(self, can_cancel: bool) -> bool:
        field = self.models
        return field is None or all(
            self._offer(f'The learned model "{title}" is not saved.', partial(field.save_as, model), can_cancel)
            for title, model in field.unsaved().items()
        )

    def _offer(self, text: str, save: Callable[[], bool], can_cancel: bool) -> bool:
        """Asks until the work is saved or given up. False if the user cancels the closing."""
        buttons, problem = Button.Save | Button.Discard | (Button.Cancel if can_cancel else Button.NoButton), ""
        while True:
            answer = QMessageBox.question(self._window, "convexcut", f"{problem}{text} Save now?", buttons, Button.Save)
            if answer != Button.Save:
                return answer == Button.Discard or not can_cancel
            try:
                if save():
                    return True
            except (OSError, ValueError, MemoryError) as error:
                problem = f"{error}\n\n"

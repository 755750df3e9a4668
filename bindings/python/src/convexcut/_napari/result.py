"""Keeps a Labels layer and its features in step with the analysis that found the objects."""

import itertools
import weakref
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from qtpy.QtCore import QTimer

from .._analysis import Analysis, Change
from .._native import ALL_FRAMES
from . import features, output
from .pixels import LayerPixels
from .task import Task

DELAY_MS = 100
"""The features are updated this long after a stroke, since napari may announce one before it changes the data."""
LEAST_CONTRAST = 0.15
SHUFFLES = 4
STROKE = -1
"""Stands for a stroke of the brush in `Result.history`."""

_RESULTS: "weakref.WeakKeyDictionary[Any, Result]" = weakref.WeakKeyDictionary()
"""The result of each layer. It lives as long as the layer does, also when the widget is closed."""


def result_of(layer: Any) -> "Result | None":
    # napari hands plugins a new proxy each time, which is equal to the layer but not the same object.
    return next((result for own, result in _RESULTS.items() if layer == own), None)


def make_layers(analysis: Analysis, pixels: LayerPixels, image: Any, title: str) -> list[Any]:
    """The layer of classes, if there are any, and the layer of objects."""
    info, made, classes = analysis.info, [], None
    pixels = pixels.with_window(info.window)
    if "classes" in info.layers:
        classes = output.read_labels(analysis, "classes", pixels, np.uint8)
        made.append(output.aligned(classes, pixels, image, name=f"{image.name} classes", visible=False))
    reports = {frame: asdict(analysis.report(frame)) for frame in info.segmented}
    metadata = {"reports": reports, "settings": analysis.settings(info.segmented[0]), "edits": analysis.edits()}
    objects = output.read_labels(analysis, "objects", pixels)
    layer = output.aligned(objects, pixels, image, name=f"{image.name} {title}", metadata=metadata)
    _RESULTS[layer] = Result(analysis, pixels, image, layer, classes)
    return [*made, layer]


class Result:
    def __init__(self, analysis: Analysis, pixels: LayerPixels, image: Any, layer: Any, classes: Any) -> None:
        self.analysis, self.pixels, self.image = analysis, pixels, image
        self.history: list[int] = [edit.get("time", 1) - 1 for edit in analysis.edits()]
        """What Undo can take back, oldest first: the frame of each click, or STROKE."""
        self.is_saved = False
        """Whether a file holds all the corrections."""
        self.task: Task | None = None
        """The last task that used the analysis. No other thread may use the analysis until the task has ended."""
        self._layer, self._classes, self._rows = weakref.ref(layer), classes, pd.DataFrame()
        self._is_changed = self._is_waiting = False
        # napari holds a bound method only weakly. Its own undo announces nothing but `set_data`.
        for event in (layer.events.paint, layer.events.data, layer.events.set_data):
            event.connect(lambda event: self._on_event(event))
        self.show_features()

    @property
    def layer(self) -> Any:
        """The Labels layer, or None once it is gone."""
        return self._layer()

    @property
    def is_busy(self) -> bool:
        return self.task is not None and self.task.is_alive()

    def send_paint(self) -> None:
        """Tells the library what the layer shows now, so that it knows of every stroke of the brush."""
        for frame, labels in self._frames().items():
            self.analysis.paint(frame, labels)

    def save(self, path: str, kind: str) -> None:
        """Writes the clicks ("edits") or the label image ("objects")."""
        self.send_paint()
        self.analysis.write(kind, Path(path))
        self.is_saved |= kind != "edits" or STROKE not in self.history

    def show_change(self, change: Change) -> str:
        """Copies into the layer what an edit or an undo has changed, and returns the library's message."""
        analysis, layer, frames = self.analysis, self.layer, self._frames()
        for frame in change.frames:
            if min(change.box.shape) > 0:
                frames[frame][change.box.within(self.pixels.window)] = analysis.labels("objects", frame, change.box)
            if self._classes is not None:
                self.pixels.frames_of(self._classes)[frame][...] = analysis.labels("classes", frame)
            layer.metadata.setdefault("reports", {})[frame] = asdict(analysis.report(frame))
        layer.metadata["edits"] = edits = analysis.edits()
        known = len(self.history) - self.history.count(STROKE)
        if len(edits) < known:
            del self.history[max(at for at, step in enumerate(self.history) if step != STROKE)]
        self.history += [edit.get("time", 1) - 1 for edit in edits[known:]]
        self.is_saved, self._is_changed = False, True
        layer.refresh()
        self._update_soon()
        return change.message

    def undo_stroke(self) -> None:
        self.history, self.is_saved = self.history[:-1], False
        self.layer.undo()

    def tell_apart(self, frame: int, points: list[list[int]]) -> None:
        """Gives the objects at these pixels different colours. napari has few, and a split could look like none."""
        labels = self._frames()[frame][*np.subtract(points, self.pixels.window.low).T]
        for _ in range(SHUFFLES):
            colours = [self.layer.get_color(label) for label in np.setdiff1d(labels, [0])]
            if all(np.abs(a - b).max() > LEAST_CONTRAST for a, b in itertools.combinations(colours, 2)):
                return
            self.layer.new_colormap()

    def show_features(self) -> None:
        rows = features.rows(self.analysis.table(ALL_FRAMES), self.pixels)
        if not rows.equals(self._rows):
            features.show(self.layer, rows, self._rows.columns)
            self._rows = rows

    def _frames(self) -> dict[int, NDArray[Any]]:
        data = self.layer.data
        if not isinstance(data, np.ndarray) or data.shape != self.pixels.result_shape:
            raise ValueError(f"{self.layer.name}: its data were replaced, and no longer lie on the image")
        return self.pixels.frames_of(data)

    def _on_event(self, event: Any) -> None:
        if event.type == "paint":
            self.history.append(STROKE)
            self.is_saved = False
        self._is_changed |= event.type != "set_data"
        if self._is_changed:
            self._update_soon()

    def _update_soon(self) -> None:
        if not self._is_waiting:
            self._is_waiting = True
            QTimer.singleShot(DELAY_MS, lambda: self._update())

    def _update(self) -> None:
        self._is_waiting, layer = False, self.layer
        if layer is None:
            return
        if self.is_busy:
            return self._update_soon()
        try:
            self.send_paint()
            self.show_features()
        except ValueError:
            # The layer's data are no longer labels of this image, and no table is better than a wrong one.
            layer.features, self._rows = {}, pd.DataFrame()

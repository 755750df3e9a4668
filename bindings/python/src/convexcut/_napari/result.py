"""Keeps Labels layers and their features in step with the analysis that found the objects."""

import itertools
import weakref
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.utils import DirectLabelColormap
from numpy.typing import NDArray
from qtpy.QtCore import QTimer

from .._analysis import Analysis, Change
from .._native import ALL_FRAMES
from . import features, output
from .pixels import LayerPixels
from .table_view import TableModel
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


def owner_of(layer: Any) -> "Result | None":
    """The result that a layer belongs to, as its objects or as one of its other layers."""
    return result_of(layer) or next((it for it in _RESULTS.values() if layer in it.others.values()), None)


def make_layers(analysis: Analysis, pixels: LayerPixels, image: Any, is_preview: bool) -> list[Any]:
    """The layers of classes, spots and nuclei, where the analysis has them, and last the layer of objects."""
    info, pixels = analysis.info, pixels.with_window(analysis.info.window)
    settings = analysis.settings(info.segmented[0])
    # If each channel is a layer, the name of one of them would mislead.
    prefix, suffix = "" if pixels.channel_layers else f"{image.name} ", " preview" * is_preview

    def make(name: str, title: str, **keywords: Any) -> Any:
        data = output.read_labels(analysis, name, pixels, np.uint8 if name == "classes" else np.uint32)
        shown = "preview" if is_preview and title == "objects" else title + suffix
        made = output.aligned(data, pixels, image, name=prefix + shown, visible=name != "classes", **keywords)
        if title in output.COLOURS:
            output.show_as_outlines(made, title)
        return made

    others = {name: make(name, name) for name in ("classes", "spots", "nuclei") if name in info.layers}
    for name in others.keys() & {"spots", "nuclei"}:
        others[name].editable = False  # The library would not hear of a stroke there.
    reports = {frame: asdict(analysis.report(frame)) for frame in info.segmented}
    metadata = {"reports": reports, "settings": settings, "edits": analysis.edits()}
    layer = make("objects", next(filter(settings.get, output.COLOURS), "objects"), metadata=metadata)
    _RESULTS[layer] = Result(analysis, pixels, image, layer, others)
    return [*others.values(), layer]


class Result:
    def __init__(self, analysis: Analysis, pixels: LayerPixels, image: Any, layer: Any, others: dict[str, Any]) -> None:
        self.analysis, self.pixels, self.image = analysis, pixels, image
        self.others = others
        """The layers that follow the objects, by the library's names for them."""
        self.history: list[int] = [edit.get("time", 1) - 1 for edit in analysis.edits()]
        """What Undo can take back, oldest first: the frame of each click, or STROKE."""
        self.is_saved = False
        """Whether a file holds all the corrections."""
        self.task: Task | None = None
        """The last task that used the analysis. No other thread may use the analysis until the task has ended."""
        self._layer = weakref.ref(layer)
        self._other_data = {name: other.data for name, other in others.items()}
        self._rows: dict[str, Any] = {}
        """The tables that the layers show as their features, by the library's names for the layers."""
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
        return self.task is not None and (self.task.is_alive() or self.task.is_awaited)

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
            layer.metadata.setdefault("reports", {})[frame] = asdict(analysis.report(frame))
        self._show_others(change.frames)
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
        if isinstance(self.layer.colormap, DirectLabelColormap):
            return  # Outlines show the split, and their one colour has a meaning.
        labels = self._frames()[frame][*np.subtract(points, self.pixels.window.low).T]
        for _ in range(SHUFFLES):
            colours = [self.layer.get_color(label) for label in np.setdiff1d(labels, [0])]
            if all(np.abs(a - b).max() > LEAST_CONTRAST for a, b in itertools.combinations(colours, 2)):
                return
            self.layer.new_colormap()

    def show_features(self) -> None:
        for name, layer in (("objects", self.layer), ("spots", self.others.get("spots"))):
            if layer is not None:
                rows = features.rows(self.analysis.table(ALL_FRAMES, layer=name), self.pixels)
                if not rows.equals(shown := self._rows.get(name, pd.DataFrame())):
                    features.show(layer, rows, shown.columns)
                    self._rows[name] = rows
                    TableModel.follow(self.analysis)

    def _show_others(self, frames: Sequence[int]) -> None:
        for name, data in self._other_data.items():
            parts, is_changed = self.pixels.frames_of(data), False
            for frame in frames:
                labels = self.analysis.labels(name, frame)
                is_changed |= not np.array_equal(parts[frame], labels)
                parts[frame][...] = labels
            if is_changed:
                self.others[name].refresh()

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
            self._show_others(self.pixels.frames)
            self.show_features()
        except ValueError:
            # The layer's data are no longer labels of this image, and no table is better than a wrong one.
            layer.features, self._rows = {}, {}

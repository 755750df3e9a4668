"""The form: which layer, how to read it, and the options."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QLineEdit, QPushButton, QVBoxLayout, QWidget
from superqt import QCollapsible

from . import axes, output
from .fields import Fields, add_row, mark, show_row
from .source import Source, Strokes


class LayerChoice(QComboBox):
    """Chooses among the viewer's layers of some types. It follows the layer, not its name or place."""

    def __init__(self, viewer: Any, types: tuple[type, ...], changed: Callable[[], None]) -> None:
        super().__init__()
        self.layer: Any = None
        self._viewer, self._types, self._changed = viewer, types, changed
        self._layers: list[Any] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.currentIndexChanged.connect(self._follow)

    def refresh(self) -> None:
        self._layers = [layer for layer in self._viewer.layers if isinstance(layer, self._types)]
        # The first type is preferred, and the topmost layer of it.
        preferred = [layer for layer in self._layers if isinstance(layer, self._types[0])] or self._layers
        self.blockSignals(True)
        self.clear()
        self.addItems([layer.name for layer in self._layers])
        if self._layers:
            self.setCurrentIndex(self._layers.index(self.layer if self.layer in self._layers else preferred[-1]))
        self.blockSignals(False)
        self._follow()

    def _follow(self, *_: object) -> None:
        layer = self._layers[self.currentIndex()] if self._layers else None
        if layer != self.layer:  # napari hands plugins a new proxy each time.
            self.layer = layer
            self._changed()


class Inputs(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self._image_mode: str | None = None
        """The mode to return to, while a Labels layer holds it at mask."""
        self.image = LayerChoice(viewer, (Image, Labels), self._on_image)
        self.axes, self.channel, self.level = QLineEdit(), QComboBox(), QComboBox()
        self.scribbles = LayerChoice(viewer, (Labels,), self._on_classes)
        self.new_scribbles = QPushButton("New")
        self.new_scribbles.setToolTip("Add an empty Labels layer on the image, ready to paint")
        self._scribbles_row = QWidget()
        row = QHBoxLayout(self._scribbles_row)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.scribbles, 1)
        row.addWidget(self.new_scribbles)

        form = self._form = QFormLayout()
        add_row(form, "Image", self.image, "The layer to segment. A Labels layer is a mask to split.")
        add_row(
            form, "Axes", self.axes, "A letter for each axis: T time, C channels, Z depth, Y and X. Check the guess."
        )
        add_row(form, "Channel", self.channel, "One channel, or all of them as colours, classes or features.")
        add_row(form, "Level", self.level, "The resolution to work at. Automatic: the finest of a moderate size.")
        rare = QWidget()
        self.fields = Fields(form, QFormLayout(rare))
        tooltip = "A Labels layer with a few strokes for each class, the background included."
        add_row(form, "Scribbles", self._scribbles_row, tooltip, row=form.rowCount() - 1)
        self.advanced = QCollapsible("More options")
        self.advanced.addWidget(rare)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(form)
        layout.addWidget(self.advanced)
        layout.addStretch()

        self._after_paint = QTimer(self)
        self._after_paint.setSingleShot(True)
        self._after_paint.timeout.connect(self._on_classes)
        self.axes.textChanged.connect(self._on_axes)
        self.fields.editors["mode"].currentTextChanged.connect(self._on_axes)
        self.channel.currentIndexChanged.connect(self._on_classes)
        self.new_scribbles.clicked.connect(self._add_scribbles)
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed, viewer.layers.events.reordered):
            event.connect(self._on_layers)
        self._on_layers()
        self._on_image()

    def source(self, preview: bool = False) -> Source:
        layer, letters = self.image.layer, self._letters()
        if layer is None:
            raise ValueError("Open an image first: File > Open Sample has one")
        if fault := axes.fault(letters, layer):
            raise ValueError(fault)
        level, channel = (choice.currentIndex() - 1 for choice in (self.level, self.channel))
        viewer = self._viewer if preview else None
        return Source.of(layer, letters, level if level >= 0 else None, channel if channel >= 0 else None, viewer)

    def strokes(self, source: Source) -> Strokes | None:
        if self.fields.mode != "scribbles":
            return None
        if self.scribbles.layer is None:
            raise ValueError("scribbles: press New, and paint a few strokes for each class")
        return Strokes.of(self.scribbles.layer, source, self._viewer.dims)

    def _letters(self) -> str:
        return self.axes.text().strip().upper()

    def _on_layers(self, event: Any = None) -> None:
        for layer in self._viewer.layers:
            layer.events.name.connect(self._on_layers)
            if isinstance(layer, Labels):
                layer.events.paint.connect(self._on_paint)
                layer.events.data.connect(self._on_paint)
        self.image.refresh()
        self.scribbles.refresh()

    def _on_image(self) -> None:
        layer = self.image.layer
        shapes = [] if layer is None else [" × ".join(map(str, level.shape)) for level in axes.levels(layer)]
        self.level.clear()
        self.level.addItems(["auto", *(f"{level}: {shape}" for level, shape in enumerate(shapes))])
        show_row(self._form, self.level, len(shapes) > 1)
        self.axes.setText("" if layer is None else axes.guess(layer, self._viewer.dims.axis_labels))
        self._follow_kind(isinstance(layer, Labels))
        self._on_axes()

    def _follow_kind(self, is_mask: bool) -> None:
        mode = self.fields.editors["mode"]
        mode.setEnabled(not is_mask)
        if is_mask:
            self._image_mode = self._image_mode or self.fields.mode
            mode.setCurrentText("mask")
        elif self._image_mode is not None:
            mode.setCurrentText(self._image_mode)
            self._image_mode = None

    def _on_axes(self, *_: object) -> None:
        layer, letters = self.image.layer, self._letters()
        valid = layer is not None and axes.fault(letters, layer) is None
        mark(self.axes, valid or layer is None)
        count = axes.levels(layer)[0].shape[letters.index("C")] if valid and "C" in letters else 0
        self.channel.clear()
        self.channel.addItems(["all", *map(str, range(1, count + 1))])
        # Channels of fluorescence show different things, so that their mix is rarely what is wanted.
        if count and not ((letters.endswith("C") and count in (3, 4)) or self.fields.has_classes):
            self.channel.setCurrentIndex(1)
        show_row(self._form, self.channel, count > 1)
        show_row(self._form, self._scribbles_row, self.fields.mode == "scribbles")
        self._on_classes()

    def _on_paint(self, event: Any) -> None:
        # napari may announce a stroke before it changes the data.
        self._after_paint.start(100)

    def _on_classes(self, *_: object) -> None:
        classes = list(range(1, self.channel.count())) if self.channel.currentIndex() == 0 else []
        if self.fields.mode == "scribbles":
            painted = np.asarray(0 if self.scribbles.layer is None else axes.levels(self.scribbles.layer)[0])
            classes = np.unique(painted[painted > 0]).tolist()
        self.fields.hulls.show_classes(classes)
        show_row(self._form, self.fields.hulls, self.fields.has_classes and len(classes) > 1)

    def _add_scribbles(self, *_: object) -> None:
        source = self.source()
        empty = np.zeros((len(source.times), *source.shape), np.uint8)
        layer = self._viewer.add_layer(output.aligned(empty, source, self.image.layer, name="scribbles"))
        layer.mode, layer.brush_size = "paint", 4
        self.scribbles.setCurrentText(layer.name)

"""The tab of options."""

from typing import Any

import numpy as np
from napari.layers import Labels, Shapes
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QFormLayout, QWidget
from superqt import QCollapsible

from .._model import Model
from .._options import options
from . import axes, output
from .choice import LayerChoice
from .drawing import Area, Drawing
from .fields import Fields
from .forms import add_row, beside, button, form_at_top, show_row
from .inputs import Inputs
from .runner import Runner
from .source import Source, Strokes


class FindTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._inputs, self._runner = viewer, inputs, runner
        self._image_mode: str | None = None
        """The mode to return to, while a Labels layer holds it at mask."""
        self.scribbles = LayerChoice(viewer, (Labels,))
        self.new_scribbles = button("New", self._add_scribbles, "Add a Labels layer on the image, ready to paint")
        self.undo_stroke = button("Undo", self._undo_stroke, "Take back the last stroke (Ctrl-Z)")
        self._scribbles_row = beside(self.scribbles, self.new_scribbles, self.undo_stroke)
        self.region = LayerChoice(viewer, (Shapes, Labels), "whole image")
        self.ignore = LayerChoice(viewer, (Shapes, Labels), "nothing")
        self.draw_region = button("Draw", self._draw_region, "Add a Shapes layer, ready for a rectangle")
        self.draw_ignore = button("Draw", self._draw_ignore, "Add a Shapes layer, ready for a rectangle")

        form, rare = form_at_top(self), QWidget()
        self._form, self.fields = form, Fields(form, QFormLayout(rare))
        tooltip = "A Labels layer with a few strokes for each class, the background included."
        add_row(form, "Scribbles", self._scribbles_row, tooltip, row=form.rowCount() - 1)
        tooltip = "A Shapes or Labels layer that marks where {}. Shapes count for every slice and frame."
        add_row(form, "Region", beside(self.region, self.draw_region), tooltip.format("to look for objects"))
        add_row(form, "Ignore", beside(self.ignore, self.draw_ignore), tooltip.format("not to look"))
        self.advanced = QCollapsible("More options")
        self.advanced.addWidget(rare)
        form.addRow(self.advanced)

        self._after_paint = QTimer(self)
        self._after_paint.setSingleShot(True)
        self._after_paint.timeout.connect(self._on_classes)
        self.fields.models.failed.connect(runner.fail)
        self.fields.models.choice.currentIndexChanged.connect(self._on_mode)
        self.fields.editors["mode"].currentTextChanged.connect(self._on_mode)
        self.scribbles.changed.connect(self._on_scribbles)
        inputs.image.changed.connect(self._on_image)
        inputs.axes.textChanged.connect(self._on_mode)
        inputs.channel.currentIndexChanged.connect(self._on_classes)
        self._on_image()
        self._on_scribbles()

    def strokes(self, source: Source) -> Strokes | None:
        if self.fields.mode != "scribbles":
            return None
        if self.scribbles.layer is None:
            raise ValueError("scribbles: press New, and paint a few strokes for each class")
        return Strokes.of(self.scribbles.layer, source, self._viewer.dims)

    def area(self, source: Source) -> Area:
        layers = (self.region.layer, self.ignore.layer)
        return Area(*(None if layer is None else Drawing.of(layer, source) for layer in layers))

    def learning_options(self) -> dict[str, Any]:
        """Those of a mode that uses no network say nothing of how it does."""
        if self.fields.mode in options()["model"].modes:
            return self.fields.values()
        return {"model": self.fields.models.value(), "threads": self.fields.values()["threads"]}

    def use(self, model: Model) -> None:
        """Chooses a learned model, which needs no hint."""
        self.fields.models.add(model)
        if self._image_mode is None:
            self.fields.editors["mode"].setCurrentText("auto")

    def _on_image(self) -> None:
        mode, is_mask = self.fields.editors["mode"], isinstance(self._inputs.image.layer, Labels)
        mode.setEnabled(not is_mask)
        if is_mask:
            self._image_mode = self._image_mode or self.fields.mode
            mode.setCurrentText("mask")
        elif self._image_mode is not None:
            mode.setCurrentText(self._image_mode)
            self._image_mode = None
        self._on_mode()

    def _on_mode(self, *_: object) -> None:
        model = self.fields.values().get("model")
        self._inputs.prefer_channels(self.fields.has_classes or (model is not None and (model.channels or 0) > 1))
        show_row(self._form, self._scribbles_row, self.fields.mode == "scribbles")
        self._on_classes()

    def _on_scribbles(self) -> None:
        layer = self.scribbles.layer
        self.undo_stroke.setEnabled(layer is not None)
        if layer is not None:
            # Undo announces nothing but a new slice.
            for event in (layer.events.paint, layer.events.data, layer.events.set_data):
                event.connect(self._on_paint)
        self._on_classes()

    def _on_paint(self, event: Any) -> None:
        # napari may announce a stroke before it changes the data.
        self._after_paint.start(100)

    def _on_classes(self, *_: object) -> None:
        channel = self._inputs.channel
        classes = list(range(1, channel.count())) if channel.currentIndex() == 0 else []
        if self.fields.mode == "scribbles":
            painted = np.asarray(0 if self.scribbles.layer is None else axes.levels(self.scribbles.layer)[0])
            classes = np.unique(painted[painted > 0]).tolist()
        self.fields.hulls.show_classes(classes)
        show_row(self._form, self.fields.hulls, self.fields.has_classes and len(classes) > 1)

    def _add_scribbles(self, *_: object) -> None:
        try:
            source = self._inputs.source()
        except ValueError as error:
            return self._runner.fail(error)
        empty = np.zeros((len(source.times), *source.shape), np.uint8)
        layer = self._viewer.add_layer(output.aligned(empty, source, self._inputs.image.layer, name="scribbles"))
        layer.mode, layer.brush_size = "paint", 4
        self.scribbles.choose(layer)

    def _draw_region(self, *_: object) -> None:
        self._draw(self.region, "region", "lime")

    def _draw_ignore(self, *_: object) -> None:
        self._draw(self.ignore, "ignore", "red")

    def _draw(self, choice: LayerChoice, name: str, colour: str) -> None:
        try:
            source = self._inputs.source()
        except ValueError as error:
            return self._runner.fail(error)
        # With only the axes from Y and X on, it shows on every slice.
        ndim = len(source.factors) - min(source.space[-2:])
        choice.choose(output.add_region(self._viewer, self._inputs.image.layer, name, colour, ndim))

    def _undo_stroke(self, *_: object) -> None:
        self.scribbles.layer.undo()

"""The tab Find, with the options of the segmentation."""

from typing import Any

import numpy as np
from napari.layers import Labels, Shapes
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QFormLayout, QWidget
from superqt import QCollapsible

from .._analysis import Analysis
from .._model import Model
from .._options import options
from . import axes, drawing, output
from .choice import LayerChoice
from .fields import TERMS, Fields
from .forms import add_row, beside, button, form_at_top, show_row
from .inputs import Inputs
from .pixels import LayerPixels
from .roles import Roles
from .runner import Runner


class FindTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._inputs, self._runner = viewer, inputs, runner
        self._image_mode: str | None = None
        """The mode to return to. It is set while the image is a Labels layer, for which the mode is always mask."""
        self.scribbles = LayerChoice(viewer, (Labels,))
        self.new_scribbles = button("New", self._add_scribbles, "Add a Labels layer on the image, ready to paint")
        self.undo_stroke = button("Undo", self._undo_stroke, "Take back the last stroke (Ctrl-Z)")
        self._scribbles_row = beside(self.scribbles, self.new_scribbles, self.undo_stroke)
        self.region = LayerChoice(viewer, (Shapes, Labels), "whole image")
        self.ignore = LayerChoice(viewer, (Shapes, Labels), "nothing")
        self.draw_region = button("Draw", self._draw_region, "Add a Shapes layer, and draw a rectangle in it")
        self.draw_ignore = button("Draw", self._draw_ignore, "Add a Shapes layer, and draw a rectangle in it")

        form, rare = form_at_top(self), QWidget()
        self.roles = Roles(viewer, inputs, self)
        self._form, self.fields = form, Fields(form, QFormLayout(rare), self.roles)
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
        self.roles.changed.connect(self._on_roles)
        inputs.image.changed.connect(self._on_image)
        inputs.axes.textChanged.connect(self._on_mode)
        inputs.channel.currentIndexChanged.connect(self._on_classes)
        self._on_image()
        self._on_scribbles()

    def pixels(self, preview: bool = False, level: int | None = None) -> LayerPixels:
        """The pixels to segment, with the layers that serve as their channels."""
        pixels = self._inputs.pixels(preview, level)
        return self.roles.with_channels(pixels) if self.fields.has_roles else pixels

    def analysis(self, pixels: LayerPixels, preview: bool) -> Analysis:
        """An analysis of the pixels, with all that this tab and the form above it say."""
        if self.fields.mode == "scribbles" and self.scribbles.layer is None:
            raise ValueError("scribbles: press New, and paint a few strokes for each class")
        analysis = Analysis(pixels.source(), self.fields.values(), terms=TERMS, channel=self._inputs.channel_setting)
        analysis.set(numbers="unique")
        if preview:
            window = ",".join(f"{low}:{high}" for low, high in zip(pixels.window.low, pixels.window.high, strict=True))
            analysis.set(window=window, frames=f"{pixels.frames.start}:{pixels.frames.stop}", preview="true")
        if self.fields.mode == "scribbles":
            analysis.attach("scribbles", drawing.strokes(self.scribbles.layer, pixels, self._viewer.dims))
        return self.with_regions(analysis, pixels)

    def with_regions(self, analysis: Analysis, pixels: LayerPixels) -> Analysis:
        for role, layer in (("region", self.region.layer), ("ignore", self.ignore.layer)):
            if layer is not None:
                analysis.attach(role, drawing.drawn(layer, pixels, "TZ" if isinstance(layer, Shapes) else ""))
        return analysis

    def learning_options(self) -> dict[str, Any]:
        """The options under which a model is scored. In a mode that uses no model, the defaults serve."""
        if self.fields.mode in options()["model"].modes:
            return self.fields.values()
        return {"model": self.fields.models.value(), "threads": self.fields.values()["threads"]}

    def use(self, model: Model) -> None:
        """Chooses a learned model and the auto mode, since the model knows whether its objects are bright or dark."""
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
        with self._runner.reporting():
            self._inputs.show_automatic_channels({"mode": self.fields.mode, "model": self.fields.models.value()})
        show_row(self._form, self._scribbles_row, self.fields.mode == "scribbles")
        self._on_roles()
        self._on_classes()

    def _on_roles(self) -> None:
        self._inputs.give_way_to_roles(self.fields.has_roles and self.roles.are_given)

    def _on_scribbles(self) -> None:
        layer = self.scribbles.layer
        self.undo_stroke.setEnabled(layer is not None)
        if layer is not None:
            # napari's undo announces nothing but `set_data`.
            for event in (layer.events.paint, layer.events.data, layer.events.set_data):
                event.connect(self._on_paint)
        self._on_classes()

    def _on_paint(self, event: Any) -> None:
        # napari may announce a stroke before it changes the data.
        self._after_paint.start(100)

    def _on_classes(self, *_: object) -> None:
        classes = list(range(1, len(self._inputs.channels) + 1))
        if self.fields.mode == "scribbles":
            painted = np.asarray(0 if self.scribbles.layer is None else axes.levels(self.scribbles.layer)[0])
            classes = np.unique(painted[painted > 0]).tolist()
        self.fields.hulls.show_classes(classes)
        show_row(self._form, self.fields.hulls, self.fields.has_classes and len(classes) > 1)

    def _add_scribbles(self, *_: object) -> None:
        with self._runner.reporting():
            pixels = self._inputs.pixels()
            empty = np.zeros(pixels.result_shape, np.uint8)
            layer = self._viewer.add_layer(output.aligned(empty, pixels, self._inputs.image.layer, name="scribbles"))
            layer.mode, layer.brush_size = "paint", 4
            self.scribbles.choose(layer)

    def _draw_region(self, *_: object) -> None:
        self._draw(self.region, "region", "lime")

    def _draw_ignore(self, *_: object) -> None:
        self._draw(self.ignore, "ignore", "red")

    def _draw(self, choice: LayerChoice, name: str, colour: str) -> None:
        with self._runner.reporting():
            pixels = self._inputs.pixels()
            # A layer that has only the axes from Y and X on shows on every slice.
            ndim = len(pixels.factors) - min(pixels.space[-2:])
            choice.choose(output.add_region(self._viewer, self._inputs.image.layer, name, colour, ndim))

    def _undo_stroke(self, *_: object) -> None:
        self.scribbles.layer.undo()

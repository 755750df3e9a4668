"""The form above the tabs: which layer, and how to read it."""

import re
from dataclasses import replace
from typing import Any

from napari.layers import Image, Labels
from qtpy.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from .._image import per_axis
from . import axes, words
from .choice import LayerChoice
from .forms import add_row, mark, show_row
from .source import Source

VOXEL_HELP = (
    "In micrometres, as z, y, x or as y, x. If empty, it follows the layer's scale and units. "
    "Where those say nothing, the distance between slices is estimated from the objects."
)


class Inputs(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self.image = LayerChoice(viewer, (Image, Labels))
        self.axes, self.channel, self.level, self.voxel = QLineEdit(), QComboBox(), QComboBox(), QLineEdit()

        form = self._form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        add_row(form, "Image", self.image, "The layer to segment. A Labels layer is a mask to split.")
        tooltip = "A letter for each axis: T time, C channels, Z depth, Y and X. Check the guess."
        add_row(form, "Axes", self.axes, tooltip)
        add_row(form, "Channel", self.channel, "One channel, or all of them as colours, classes or features.")
        add_row(form, "Level", self.level, "The resolution to work at. Automatic: the finest of a moderate size.")
        add_row(form, "Voxel size", self.voxel, VOXEL_HELP)

        self.image.changed.connect(self._on_image)
        self.axes.textChanged.connect(self._on_axes)
        self.voxel.textChanged.connect(self._on_voxel)
        self._on_image()

    @property
    def is_stack(self) -> bool:
        return "Z" in self._letters()

    def source(self, preview: bool = False) -> Source:
        layer, letters = self.image.layer, self._letters()
        if layer is None:
            raise ValueError("Open an image first: File > Open Sample has one")
        if fault := axes.fault(letters, layer):
            raise ValueError(fault)
        level, channel = (choice.currentIndex() - 1 for choice in (self.level, self.channel))
        viewer = self._viewer if preview else None
        found = Source.of(layer, letters, level if level >= 0 else None, channel if channel >= 0 else None, viewer)
        return replace(found, voxel=self._voxel())

    def prefer_channels(self, every: bool) -> None:
        """Chooses all channels if `every` one is wanted, and else a single one, unless they are colours."""
        count = self.channel.count() - 1
        if every:
            self.channel.setCurrentIndex(0)
        elif count and self.channel.currentIndex() == 0 and not (self._letters().endswith("C") and count in (3, 4)):
            # Channels of fluorescence show different things, so that their mix is rarely what is wanted.
            self.channel.setCurrentIndex(1)

    def _letters(self) -> str:
        return self.axes.text().strip().upper()

    def _voxel(self) -> tuple[float, ...] | None:
        text, ndim = self.voxel.text().strip(), 2 + self.is_stack
        if not text:
            return None
        numbers: Any = re.split(r"\s*[,x×]\s*|\s+", text)
        try:
            # One number would make a stack's voxels cubes, which they hardly ever are.
            return tuple(per_axis("voxel size", numbers * 2 if len(numbers) == 1 else numbers, ndim))
        except ValueError:
            example = "z, y, x, as in 2, 0.5, 0.5" if self.is_stack else "y, x or one for both, as in 0.65"
            raise ValueError(f"voxel size: give positive numbers for {example}, not {text}") from None

    def _on_image(self) -> None:
        layer = self.image.layer
        shapes = [] if layer is None else [" × ".join(map(str, level.shape)) for level in axes.levels(layer)]
        self.level.clear()
        self.level.addItems(["auto", *(f"{level}: {shape}" for level, shape in enumerate(shapes))])
        show_row(self._form, self.level, len(shapes) > 1)
        self.voxel.clear()
        self.axes.setText("" if layer is None else axes.guess(layer, self._viewer.dims.axis_labels))
        self._on_axes()
        if layer is not None:
            for event in (layer.events.scale, layer.events.affine, layer.events.units):
                event.connect(self._on_voxel)

    def _on_axes(self, *_: object) -> None:
        layer, letters = self.image.layer, self._letters()
        valid = layer is not None and axes.fault(letters, layer) is None
        mark(self.axes, valid or layer is None)
        count = axes.levels(layer)[0].shape[letters.index("C")] if valid and "C" in letters else 0
        self.channel.clear()
        self.channel.addItems(["all", *map(str, range(1, count + 1))])
        show_row(self._form, self.channel, count > 1)
        self._on_voxel()

    def _on_voxel(self, event: Any = None) -> None:
        layer, letters, hint = self.image.layer, self._letters(), ""
        if layer is not None and axes.fault(letters, layer) is None:
            own = Source.of(layer, letters, 0, None)
            unknown = "z, y, x in µm; else estimated" if self.is_stack else "in µm; else pixels"
            sizes = ", ".join(f"{size:.4g}" for size in own.spacing)
            hint = f"{sizes} {words.symbol(own.unit)}" if own.is_calibrated else unknown
        self.voxel.setPlaceholderText(hint)
        try:
            self._voxel()
            mark(self.voxel, True)
        except ValueError:
            mark(self.voxel, False)

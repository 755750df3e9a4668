"""The form above the tabs: which layer to segment, and how to read it."""

import re
from dataclasses import replace
from typing import Any

from napari.layers import Image, Labels
from qtpy.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from .._analysis import Analysis
from .._arrays import per_axis
from . import axes
from .choice import LayerChoice
from .forms import add_row, mark, show_row
from .pixels import LayerPixels

AXES_HELP = "A letter for each axis: T for time, C for channels, Z for depth, Y and X. This is a guess, so check it."
CHANNEL_HELP = (
    "The channel in which to find objects. Auto takes the colours of an RGB image, the channels that the model has "
    "learned, or else the first. The table measures every channel."
)
LEVEL_HELP = "The resolution to work at. With auto, Run takes the full size: in tiles above 8192 × 8192 pixels."
MICROMETRES = {"nm": 1e-3, "um": 1.0, "µm": 1.0, "mm": 1e3}
"""The units that may follow a typed voxel size."""
VOXEL_HELP = (
    "The size of a pixel, as z, y, x or as one number, in micrometres unless nm or mm follows. "
    "If empty, the layer's scale and units are used. "
    "If the layer has none, the distance between slices is estimated from the objects."
)


class Inputs(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self._automatic: list[int] = []
        """The channels that "auto" stands for, from 0."""
        self.channel_titles: list[str] = []
        """The channels of the image, as the lists show them."""
        self._has_roles = False
        self.image = LayerChoice(viewer, (Image, Labels))
        self.axes, self.channel, self.level, self.voxel = QLineEdit(), QComboBox(), QComboBox(), QLineEdit()

        form = self._form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        add_row(
            form, "Image", self.image, "The layer to segment. A Labels layer is taken as a mask of clumps to split."
        )
        add_row(form, "Axes", self.axes, AXES_HELP)
        add_row(form, "Channel", self.channel, CHANNEL_HELP)
        add_row(form, "Level", self.level, LEVEL_HELP)
        add_row(form, "Voxel size", self.voxel, VOXEL_HELP)

        self.image.changed.connect(self._on_image)
        self.axes.textChanged.connect(self._on_axes)
        self.voxel.textChanged.connect(self._on_voxel)
        self._on_image()

    @property
    def is_stack(self) -> bool:
        return "Z" in self._letters()

    @property
    def channels(self) -> list[int]:
        """The channels that will be segmented, from 0."""
        index = self.channel.currentIndex()
        return self._automatic if index <= 0 else [index - 2] if index > 1 else list(range(self.channel.count() - 2))

    @property
    def channel_setting(self) -> int | str:
        """The choice as the library takes it. A single channel is named, so that Learn takes the one that Run does."""
        if self._has_roles:
            return "auto"
        if len(self.channels) == 1 and self.channel.count() > 3:
            return self.channels[0] + 1
        return "all" if self.channel.currentIndex() == 1 else "auto"

    @property
    def voxel_setting(self) -> str | None:
        """The typed voxel size as the library takes it."""
        voxel = self._voxel()
        return None if voxel is None else ",".join(map(str, voxel)) + "um"

    def pixels(self, preview: bool = False, level: int | None = None) -> LayerPixels:
        """The pixels at the level that the user has chosen, or else at `level`, or else at one that fits."""
        if self.image.layer is None:
            raise ValueError("Open an image first: File > Open Sample has one")
        level = self.level.currentIndex() - 1 if self.level.currentIndex() > 0 else level
        found = LayerPixels.of(self.image.layer, self._letters(), level, self._viewer if preview else None)
        return replace(found, voxel=self._voxel())

    def show_automatic_channels(self, options: dict[str, Any]) -> None:
        """Asks the library which channels it takes under this mode and model, and shows them after "auto"."""
        pixels = self._finest()
        self._automatic = [] if pixels is None else Analysis(pixels.source(), options, default_channel=1).info.channels
        numbers = ", ".join(str(channel + 1) for channel in self._automatic)
        self.channel.setItemText(0, f"auto ({numbers})" if 0 < len(self._automatic) <= 4 else "auto")

    def give_way_to_roles(self, has_roles: bool) -> None:
        """Hides the field Channel while Nuclei, Cells or Spots say which channels to take."""
        self._has_roles = has_roles
        show_row(self._form, self.channel, len(self.channel_titles) > 1 and not has_roles)

    def _letters(self) -> str:
        return self.axes.text().strip().upper()

    def _finest(self) -> LayerPixels | None:
        """The layer's finest level, or None while there is no layer or the axes are wrong."""
        try:
            return None if self.image.layer is None else LayerPixels.of(self.image.layer, self._letters(), 0)
        except (ValueError, MemoryError):
            return None

    def _voxel(self) -> tuple[float, ...] | None:
        text, ndim = self.voxel.text().strip(), 2 + self.is_stack
        if not text:
            return None
        unit = next((unit for unit in MICROMETRES if text.endswith(unit)), "um")
        numbers: Any = re.split(r"\s*[,x×]\s*|\s+", text.removesuffix(unit).strip())
        try:
            # One number would make a stack's voxels cubes, which they hardly ever are.
            sizes = per_axis("voxel size", numbers * 2 if len(numbers) == 1 else numbers, ndim)
            return tuple(size * MICROMETRES[unit] for size in sizes)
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
        pixels = self._finest()
        mark(self.axes, pixels is not None or self.image.layer is None)
        names = () if pixels is None else pixels.source().info.channel_names
        if getattr(self.image.layer, "rgb", False) and not any(names):
            names = ("red", "green", "blue", "alpha")[: len(names)]
        self.channel_titles = [f"{number}: {name}" if name else str(number) for number, name in enumerate(names, 1)]
        self.channel.clear()
        self.channel.addItems(["auto", "all", *self.channel_titles])
        self.give_way_to_roles(self._has_roles)
        self._on_voxel()

    def _on_voxel(self, event: Any = None) -> None:
        pixels, hint = self._finest(), "z, y, x in µm; else estimated" if self.is_stack else "in µm; else pixels"
        if pixels is not None and pixels.is_calibrated:
            hint = ", ".join(f"{size:.4g}" for size in pixels.spacing) + f" {pixels.unit_symbol}"
        self.voxel.setPlaceholderText("" if pixels is None else hint)
        try:
            self._voxel()
            mark(self.voxel, True)
        except ValueError:
            mark(self.voxel, False)

"""The fields Nuclei, Cells and Spots, which give channels their roles.

The channels are those along the image's axis C. If it has none, they are the Image layers of its shape, since napari
often shows each channel as a layer.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QComboBox, QVBoxLayout, QWidget

from .._options import ROLES
from . import axes
from .choice import follow_layers
from .forms import Signal, short_list
from .inputs import Inputs
from .pixels import LayerPixels

AUTO = 1
"""The place of "auto" in a list, after "none"."""
HELP = {
    "nuclei": "The channel that shows the nuclei, such as DAPI or Hoechst. Auto finds it from the image.",
    "cells": "Finds whole cells round the nuclei, in stains of the cytoplasm or the membrane, or in transmitted light. "
    "For a stained smear, choose auto. Diameter is then the width of a nucleus.",
    "spots": "The channel that shows spots, such as foci, 2 to 8 pixels wide. They are counted in each cell or nucleus.",
}


class RoleField(QWidget):
    """A list of none, auto and each channel. If the role takes several channels, each choice brings another list."""

    changed = Signal()

    def __init__(self, takes_several: bool, number_of: Callable[[str], int]) -> None:
        super().__init__()
        self.lists: list[QComboBox] = []
        self.is_auto = False
        self._takes_several, self._number_of = takes_several, number_of
        self._offered: list[str] = []
        self._wanted: list[str] = []
        """The chosen channels. They are remembered while the image lacks them, since the next image may have them."""
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)

    @property
    def channels(self) -> list[str]:
        return [title for title in self._wanted if title in self._offered]

    def value(self) -> str:
        return "auto" if self.is_auto else ",".join(str(self._number_of(title)) for title in self.channels)

    def offer(self, titles: list[str], renamed: dict[str, str]) -> None:
        self._offered, self._wanted = titles, [renamed.get(title, title) for title in self._wanted]
        chosen = self.channels
        shown = max(1, min(len(chosen) + self._takes_several, len(titles)))
        while len(self.lists) < shown:
            self.lists.append(short_list())
            self.lists[-1].currentIndexChanged.connect(self._on_choice)
            self._layout.addWidget(self.lists[-1])
        for place, field in enumerate(self.lists):
            others = ["none", "auto"] if place == 0 else ["and no other channel"]
            field.blockSignals(True)
            field.clear()
            field.addItems(others)
            for title in titles:
                field.addItem(title, title)
            field.setCurrentIndex(field.findData(chosen[place]) if place < len(chosen) else AUTO * self.is_auto)
            field.blockSignals(False)
            field.setVisible(place < shown)

    def _on_choice(self, *_: object) -> None:
        titles = [field.currentData() for field in self.lists if not field.isHidden()]
        self.is_auto = self.lists[0].currentIndex() == AUTO
        self._wanted = list(dict.fromkeys(filter(None, titles))) if titles[0] else []
        self.offer(self._offered, {})
        self.changed.emit()


class Roles(QObject):
    changed = Signal()

    def __init__(self, viewer: Any, inputs: Inputs, parent: Any) -> None:
        super().__init__(parent)
        self._viewer, self._inputs = viewer, inputs
        self._layers: dict[str, Any] = {}
        """The layers that are offered as channels, by their names. It is empty if the image has channels of its own."""
        self.fields = {role: RoleField(role == "cells", self._number_of) for role in ROLES}
        for field in self.fields.values():
            field.changed.connect(self._on_choice)
        for signal in (inputs.image.changed, inputs.axes.textChanged):
            signal.connect(self._refresh)
        self._refresh()

    @property
    def are_given(self) -> bool:
        return any(field.value() for field in self.fields.values())

    def with_channels(self, pixels: LayerPixels) -> LayerPixels:
        """The pixels of the image, joined with the layers that serve as its other channels."""
        layers = {name: axes.levels(layer)[pixels.level] for name, layer in self._used_layers().items()}
        return replace(pixels, channel_layers=layers) if len(layers) > 1 else pixels

    def _used_layers(self) -> dict[str, Any]:
        """The image and the layers that have a role. Auto may choose among all that are visible."""
        named = {name for field in self.fields.values() for name in field.channels}
        is_auto = any(field.is_auto for field in self.fields.values())
        return {
            name: layer
            for name, layer in self._layers.items()
            if name in named or layer == self._inputs.image.layer or (is_auto and layer.visible)
        }

    def _number_of(self, title: str) -> int:
        return (list(self._used_layers()) or self._inputs.channel_titles).index(title) + 1

    def _on_choice(self) -> None:
        # Whole cells are found round their nuclei, so the form must not say that there are none.
        if self.fields["cells"].value() and not self.fields["nuclei"].value():
            self.fields["nuclei"].lists[0].setCurrentIndex(AUTO)
        self.changed.emit()

    def _refresh(self, event: Any = None) -> None:
        follow_layers(self._viewer, self._refresh)
        renamed, own = {name: layer.name for name, layer in self._layers.items()}, self._inputs.channel_titles
        layers = [] if len(own) > 1 else axes.images_like(self._viewer, self._inputs.image.layer)
        self._layers = {layer.name: layer for layer in layers}
        for field in self.fields.values():
            field.offer(list(self._layers) or own, renamed)
        self.changed.emit()

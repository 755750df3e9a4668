"""The field that chooses a layer."""

from collections.abc import Callable
from typing import Any

from qtpy.QtWidgets import QComboBox

from .forms import Signal


def follow_layers(viewer: Any, method: Callable[[Any], None]) -> None:
    """Has a widget's method called when a layer is added, removed, moved or renamed.

    The method must call this again, to hear of the names of new layers.
    """
    events = viewer.layers.events
    for event in (events.inserted, events.removed, events.reordered, *(layer.events.name for layer in viewer.layers)):
        event.connect(method)


class LayerChoice(QComboBox):
    """Chooses among the viewer's layers of some types. The choice stays when a layer is renamed or moved."""

    changed = Signal()

    def __init__(self, viewer: Any, types: tuple[type, ...], none: str | None = None) -> None:
        """With `none`, the first item has that text and stands for no layer."""
        super().__init__()
        self.layer: Any = None
        self._viewer, self._types, self._none = viewer, types, none
        self._layers: list[Any] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.currentIndexChanged.connect(self._follow)
        self._refresh()

    def choose(self, layer: Any) -> None:
        if layer in self._layers:
            self.setCurrentIndex(self._layers.index(layer))

    def _refresh(self, event: Any = None) -> None:
        follow_layers(self._viewer, self._refresh)
        found: list[Any] = [layer for layer in self._viewer.layers if isinstance(layer, self._types)]
        self._layers = found if self._none is None else [None, *found]
        # The default is the topmost layer of the first type.
        preferred = [layer for layer in found if isinstance(layer, self._types[0])] or found
        fallback = preferred[-1] if preferred and self._none is None else None
        self.blockSignals(True)
        self.clear()
        self.addItems([self._none if layer is None else layer.name for layer in self._layers])
        self.choose(self.layer if self.layer in found else fallback)
        self.blockSignals(False)
        self._follow()

    def _follow(self, *_: object) -> None:
        layer = self._layers[self.currentIndex()] if self._layers else None
        if layer != self.layer:  # napari hands plugins a new proxy each time.
            self.layer = layer
            self.changed.emit()

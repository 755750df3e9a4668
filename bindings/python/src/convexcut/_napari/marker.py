"""A yellow circle that marks the first of two clicks, or an object to check."""

from typing import Any

from numpy.typing import NDArray

from . import output, view


class Marker:
    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._points: Any = None
        self._on: Any = None
        self._filled: tuple[Any, float] | None = None
        """The layer that was filled before it was shown as outlines, with its opacity."""

    def present(self, layer: Any, point: NDArray[Any], width: float) -> None:
        """Goes to an object and circles it. Until the marker is removed, no filling hides the image."""
        view.look_at(self._viewer, layer, point, width * layer.scale[-1])
        self.show(layer, point, 1.6 * width + 4)
        if layer.contour == 0:
            self._filled = layer, layer.opacity
            layer.contour, layer.opacity = 1, 1.0

    def show(self, layer: Any, point: NDArray[Any], size: float) -> None:
        """`point` and `size` are in the layer's pixels. The layer stays the active one."""
        layers = self._viewer.layers
        if self._on != layer or self._points not in layers:
            self.remove()
            look = {"face_color": "transparent", "border_color": "yellow", "border_width_is_relative": False}
            self._on, self._points = layer, self._viewer.add_points(name="marker", **output.placing(layer), **look)
            layers.selection.active = layer
        self._points.data = [point]
        self._points.size, self._points.border_width = size, size / 20

    def hide(self) -> None:
        if self._points is not None and len(self._points.data):
            self._points.data = self._points.data[:0]

    def remove(self) -> None:
        points, self._points, self._on = self._points, None, None
        if points is not None and points in self._viewer.layers:
            self._viewer.layers.remove(points)
        if self._filled is not None:
            (layer, opacity), self._filled = self._filled, None
            layer.contour, layer.opacity = 0, opacity

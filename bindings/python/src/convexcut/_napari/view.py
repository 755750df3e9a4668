"""Converts between the viewer's world and a layer's pixels, and hides how napari's releases differ in the camera."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

VIEW_WIDTHS = 8
"""When the view moves to an object, the canvas is this many times as wide as the object."""


def camera(viewer: Any) -> Any:
    return viewer.scene.camera if hasattr(viewer, "scene") else viewer.camera


def canvas_size(viewer: Any) -> NDArray[np.float64]:
    """The height and width of the canvas, in pixels of the screen."""
    if hasattr(viewer, "canvas"):
        return np.array(viewer.canvas.viewbox_size(viewer.layers), np.float64)
    # Older releases have only a private name for it, which the proxy that plugins get would warn of.
    return np.array(getattr(viewer, "__wrapped__", viewer)._canvas_size, np.float64)


def ratios(units: Sequence[Any], targets: Sequence[Any]) -> NDArray[np.float64]:
    """The factor from each of napari's units to its target, or 1 where one cannot be converted to the other."""
    pairs = zip(units, targets, strict=True)
    return np.array([(1.0 * unit).to(to).magnitude if unit.is_compatible_with(to) else 1.0 for unit, to in pairs])


def world_matrix(layer: Any) -> NDArray[np.float64]:
    """The affine matrix from a layer's pixels to the world, in the layer's units."""
    origin, *steps = (np.array(layer.data_to_world(point)) for point in np.eye(layer.ndim + 1, layer.ndim, -1))
    matrix = np.eye(layer.ndim + 1)
    matrix[:-1] = np.column_stack([*(step - origin for step in steps), origin])
    return matrix


def to_layer_units(units: Sequence[Any], dims: Any) -> NDArray[np.float64]:
    """The factors from the viewer's units to a layer's `units`. In older releases the viewer has none of its own."""
    return ratios((getattr(dims, "units", None) or units)[-len(units) :], units)


def to_data(layer: Any, dims: Any, point: Any) -> NDArray[np.float64]:
    world = np.array(point)[-layer.ndim :] * to_layer_units(layer.units, dims)
    return np.array(layer.world_to_data(world), np.float64)


def visible_corners(viewer: Any, layer: Any) -> NDArray[np.float64]:
    """The four corners of the canvas, in the layer's pixels."""
    # A multiscale layer's corner_pixels would not do: they show what it has loaded, which can be much more.
    dims, half = viewer.dims, canvas_size(viewer) / (2 * camera(viewer).zoom)
    world = np.tile(np.array(dims.point, float), (4, 1))
    world[:, dims.displayed] = camera(viewer).center[-2:] + half * [[-1, -1], [-1, 1], [1, -1], [1, 1]]
    return np.round([to_data(layer, dims, corner) for corner in world])


def look_at(viewer: Any, layer: Any, spot: NDArray[Any], width: float) -> None:
    """Centres the view on a pixel of the layer, in that pixel's slice. `width` is the object's, in the layer's unit."""
    dims, ratio = viewer.dims, to_layer_units(layer.units, viewer.dims)
    world = np.array(dims.point, float)
    world[-layer.ndim :] = layer.data_to_world(spot) / ratio
    for axis in dims.not_displayed:
        # An axis of length 1 spans all channels, so the channel that shows can stay.
        if axis >= dims.ndim - layer.ndim and layer.data.shape[axis - dims.ndim] > 1:
            dims.set_point(axis, world[axis])
    camera(viewer).center = tuple(world[list(dims.displayed)])
    camera(viewer).zoom = min(canvas_size(viewer)) / (VIEW_WIDTHS * width / ratio[-1])

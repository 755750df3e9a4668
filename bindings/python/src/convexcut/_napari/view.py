"""Between the viewer's world and a layer's pixels. The viewer has units of its own, which a layer does not take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

VIEW_WIDTHS = 8
"""How many widths of an object the canvas shows, when it is looked at."""


def ratios(units: Sequence[Any], targets: Sequence[Any]) -> NDArray[np.float64]:
    """How many of its target each of napari's units is; 1 where they are not of one kind."""
    pairs = zip(units, targets, strict=True)
    return np.array([(1.0 * unit).to(to).magnitude if unit.is_compatible_with(to) else 1.0 for unit, to in pairs])


def _to_layer(layer: Any, dims: Any) -> NDArray[np.float64]:
    return ratios((dims.units or layer.units)[-layer.ndim :], layer.units)


def to_data(layer: Any, dims: Any, point: Any) -> NDArray[np.float64]:
    return np.array(layer.world_to_data(np.array(point)[-layer.ndim :] * _to_layer(layer, dims)), np.float64)


def look_at(viewer: Any, layer: Any, spot: NDArray[Any], width: float) -> None:
    """Centres on a spot of the layer's data, in its slice. `width` is that of the object, in the layer's unit."""
    dims, camera, ratio = viewer.dims, viewer.scene.camera, _to_layer(layer, viewer.dims)
    world = np.array(dims.point, float)
    world[-layer.ndim :] = layer.data_to_world(spot) / ratio
    for axis in dims.not_displayed:
        # One thick plane spans the channels.
        if axis >= dims.ndim - layer.ndim and layer.data.shape[axis - dims.ndim] > 1:
            dims.set_point(axis, world[axis])
    camera.center = tuple(world[list(dims.displayed)])
    camera.zoom = min(viewer.canvas.viewbox_size(viewer.layers)) / (VIEW_WIDTHS * width / ratio[-1])

"""Makes layers that lie on an image."""

from typing import Any

import numpy as np
from napari.layers import Labels
from numpy.typing import NDArray

from .source import Source, world_matrix


def aligned(frames: NDArray[Any], source: Source, image: Any, **keywords: Any) -> Any:
    """A Labels layer of `frames`, whose axes are (t, [z], y, x), on the source's region of the layer `image`."""
    ndim = len(source.factors)
    axes, own = source.axes[:ndim], "TC" + "".join(source.axes[axis] for axis in source.space)
    absent = tuple(i for i, letter in enumerate(own) if letter not in axes)
    data = frames[:, np.newaxis].squeeze(absent).transpose([[a for a in own if a in axes].index(a) for a in axes])

    steps, starts = source.factors.copy(), np.array([span.start for span in source.region[:ndim]])
    if "C" in axes:
        # One thick plane spans all channels, so that the labels show on each.
        steps[axes.index("C")], starts[axes.index("C")] = source.data.shape[axes.index("C")], 0
    to_image = np.diag([*steps, 1.0])
    to_image[:-1, -1] = starts * steps + (steps - 1) / 2
    matrix, scale = source.to_world @ to_image, source.scale * steps

    # napari shows a layer at every position of the leading axes that it lacks.
    first = int(axes[0] == "C")
    data, matrix, scale = data[0] if first else data, matrix[first:, first:], scale[first:]
    return Labels(np.ascontiguousarray(data), **_placed(matrix, scale, image, first), **keywords)


def placing(layer: Any, ndim: int | None = None) -> dict[str, Any]:
    """The keywords that give a new layer the pixels of `layer`, or of its last `ndim` axes."""
    first = layer.ndim - (ndim or layer.ndim)
    scale, matrix = layer.scale[first:], world_matrix(layer)[first:, first:]
    return _placed(matrix, scale, layer, first) | {"ndim": len(scale)}


def _placed(matrix: NDArray[Any], scale: NDArray[Any], image: Any, first: int) -> dict[str, Any]:
    is_plain = np.allclose(matrix[:-1, :-1] / scale, np.eye(len(scale)))
    place = {"translate": matrix[:-1, -1]} if is_plain else {"affine": matrix / [*scale, 1.0]}
    return place | {"scale": scale, "units": image.units[first:], "axis_labels": image.axis_labels[first:]}


def add_region(viewer: Any, image: Any, name: str, colour: str, ndim: int | None = None) -> Any:
    """Adds an empty Shapes layer on the layer `image`, ready for a rectangle."""
    look = {"face_color": "transparent", "edge_color": colour, "edge_width": 2, "opacity": 1}
    layer = viewer.add_shapes(name=name, **placing(image, ndim), **look)
    layer.mode = "add_rectangle"
    return layer

"""Makes new layers that lie exactly on an image."""

import math
from typing import Any

import numpy as np
from napari.layers import Labels
from napari.utils import DirectLabelColormap
from numpy.typing import NDArray

from .._analysis import Analysis
from .pixels import LayerPixels
from .view import world_matrix

COLOURS = {"cells": "#ffe100", "nuclei": "#00e6ff", "spots": "#ff46ff"}
"""The colours of the outlines, from the outermost layer inwards. Previews and ROIs have the same."""
SCREEN_PIXELS = 1024
"""About the width of the canvas."""


def line_width(layer: Any) -> int:
    """The width of outlines that do not break up when a large image is shown whole."""
    return min(math.ceil(max(map(int, layer.data.shape[-2:])) / SCREEN_PIXELS), 3)


def show_as_outlines(layer: Any, role: str) -> None:
    """Draws a Labels layer as lines in its role's colour, through which the image can be seen."""
    layer.colormap = DirectLabelColormap(color_dict={0: "transparent", None: COLOURS[role]})
    layer.contour = 1 if role == "spots" else line_width(layer)  # A thick line would hide a spot.
    layer.opacity = 1.0


def read_labels(analysis: Analysis, layer: str, pixels: LayerPixels, dtype: type = np.uint32) -> NDArray[Any]:
    """One of the analysis' label images, with all its frames, in the shape for `aligned`."""
    data: NDArray[Any] = np.zeros(pixels.result_shape, dtype)
    for frame, part in pixels.frames_of(data).items():
        part[...] = analysis.labels(layer, frame)
    return data


def aligned(data: Any, pixels: LayerPixels, image: Any, **keywords: Any) -> Any:
    """A Labels layer of `data`, which has the `result_shape` of the pixels and lies on their part of `image`.

    A list holds the levels of a pyramid, of which the first has that shape.
    """
    ndim = len(pixels.factors)
    steps, starts = np.ones(ndim), np.array([span.start for span in pixels.spans[:ndim]], float)
    if "C" in pixels.axes[:ndim]:
        # The labels have one thick plane that spans all channels, so that they show on each.
        axis = pixels.axes.index("C")
        steps[axis], starts[axis] = pixels.data.shape[axis], (pixels.data.shape[axis] - 1) / 2
    to_level = np.diag([*steps, 1.0])
    to_level[:-1, -1] = starts
    matrix, scale = pixels.finest_to_world @ pixels.to_finest @ to_level, pixels.scale * pixels.factors * steps
    # napari shows a layer at every position of the leading axes that it lacks.
    first = ndim - (data[0] if isinstance(data, list) else data).ndim
    return Labels(data, **_placed(matrix[first:, first:], scale[first:], image, first), **keywords)


def placing(layer: Any, ndim: int | None = None) -> dict[str, Any]:
    """The keywords that put a new layer on the pixels of `layer`, along all its axes or the last `ndim`."""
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

"""Lays a Labels or Shapes layer on the pixels of an image, as a source for the library.

The two layers are matched by their place in the world, so they need not have the same pixel size or origin. What was
drawn is copied at once, so that a worker thread can read it while the user goes on drawing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Shapes
from napari.utils.notifications import show_warning
from numpy.typing import NDArray
from scipy.ndimage import affine_transform
from skimage.draw import polygon

from .._source import Source
from . import view
from .axes import levels
from .pixels import LayerPixels

ELLIPSE_CORNERS = 96

Renderer = Callable[[list[int], list[int]], NDArray[Any]]
"""Gives the values in a box of the image, from the box's first corner and its shape."""


def drawn(layer: Any, image: LayerPixels, through: str = "") -> Source:
    """The layer's labels, or a number for each closed shape.

    What is drawn in one channel counts for all channels. The same holds along the axes `through`, such as "TZ".
    """
    axes, to_layer = _shared_axes(layer, image)
    merged = [axis for axis, letter in enumerate(axes) if letter in through + "C"]
    if isinstance(layer, Shapes):
        to_image = np.linalg.inv(to_layer)
        outlines = [points[:, -len(axes) :] @ to_image[:-1, :-1].T + to_image[:-1, -1] for points in _outlines(layer)]
        for points in outlines:
            points[:, merged] = 0
        return _source(layer.name, image, axes, through, partial(_filled, outlines))
    painted = np.max(levels(layer)[0], axis=tuple(range(layer.ndim - len(axes))))
    painted, to_layer[merged] = np.array(painted).max(tuple(merged), keepdims=True), 0
    return _source(layer.name, image, axes, through, partial(_sampled, painted, to_layer))


def covered(layer: Any, image: LayerPixels) -> Source | None:
    """A mask of where a Labels layer lies on the image, if it covers only a part, as a preview does."""
    axes, to_layer = _shared_axes(layer, image)
    plane = [axes.index(letter) for letter in "YX"]
    ones = np.ones(np.array(levels(layer)[0].shape[-len(axes) :])[plane], np.uint8)
    shape = [image.data.shape[axis] for axis in image.space[-2:]]
    inside = _sampled(ones, to_layer[np.ix_([*plane, -1], [*plane, -1])], [0, 0], shape)
    return None if inside.all() else Source.of_array(layer.name, inside, "YX")


def strokes(layer: Any, image: LayerPixels, dims: Any) -> Source:
    """The scribbles of a Labels layer. If it lacks an axis, they lie in the slice or frame that the viewer shows."""
    painted = np.asarray(levels(layer)[0])
    points = np.argwhere(painted)
    if len(points) == 0:
        raise ValueError(f"{layer.name}: paint a few strokes for each class, the background included")
    # Each painted pixel is moved to the image, so that a thin stroke survives at a coarse level.
    (axes, to_layer), ndim = _shared_axes(layer, image), len(image.factors)
    to_image, shown = np.linalg.inv(to_layer), dims.point[-ndim:] * view.to_layer_units(image.units, dims)
    places = np.tile(np.linalg.solve(image.finest_to_world @ image.to_finest, [*shown, 1])[:-1], (len(points), 1))
    places[:, -len(axes) :] = points[:, -len(axes) :] @ to_image[:-1, :-1].T + to_image[:-1, -1]
    places[:, [letter == "C" for letter in image.axes[:ndim]]] = 0
    render = partial(_scattered, np.floor(places + 0.5).astype(np.intp), painted[tuple(points.T)])
    return _source(layer.name, image, image.axes[:ndim], "", render)


def _shared_axes(layer: Any, image: LayerPixels) -> tuple[str, NDArray[np.float64]]:
    """The image's last axes, which the layer has too, and the affine matrix from the image to the layer along them."""
    shared = min(layer.ndim, len(image.factors))
    axes, last = image.axes[: len(image.factors)][-shared:], np.s_[-shared - 1 :, -shared - 1 :]
    if not set(axes) >= set("YX"):
        raise ValueError(f"{layer.name}: it does not lie along the image's Y and X")
    convert = np.diag([*view.ratios(image.units[-shared:], layer.units[-shared:]), 1.0])
    to_world = (image.finest_to_world @ image.to_finest)[last]
    return axes, np.linalg.inv(view.world_matrix(layer)[last]) @ convert @ to_world


def _source(name: str, image: LayerPixels, axes: str, through: str, render: Renderer) -> Source:
    kept = "".join(letter for letter in axes if letter not in through + "C")

    def read(cuts: tuple[slice, ...]) -> NDArray[Any]:
        spans = [cuts[kept.index(letter)] if letter in kept else slice(0, 1) for letter in axes]
        values = render([span.start for span in spans], [span.stop - span.start for span in spans])
        return values.reshape([cut.stop - cut.start for cut in cuts])

    return Source.lazy(name, [image.data.shape[image.axes.index(letter)] for letter in kept], kept, read)


def _sampled(values: NDArray[Any], to_layer: NDArray[Any], corner: list[int], shape: list[int]) -> NDArray[Any]:
    offset = to_layer[:-1] @ [*corner, 1]
    return np.asarray(affine_transform(values, to_layer[:-1, :-1], offset, shape, order=0, mode="grid-constant"))


def _scattered(points: NDArray[np.intp], values: NDArray[Any], corner: list[int], shape: list[int]) -> NDArray[Any]:
    painted, points = np.zeros(shape, values.dtype), points - corner
    inside = np.all((points >= 0) & (points < shape), axis=1)
    painted[tuple(points[inside].T)] = values[inside]
    return painted


def _filled(outlines: list[NDArray[np.float64]], corner: list[int], shape: list[int]) -> NDArray[np.uint32]:
    numbers = np.zeros(shape, np.uint32)
    for number, outline in enumerate(outlines, start=1):
        # A shape is flat: it spreads along two axes, and has one index on each of the others.
        points = outline - corner
        spread = np.sort(np.argsort(np.ptp(points, axis=0))[-2:])
        index = np.round(points[0]).astype(int)
        index[spread] = 0
        if np.all((index >= 0) & (index < shape)):
            plane = numbers[tuple(slice(None) if axis in spread else at for axis, at in enumerate(index))]
            plane[polygon(*points[:, spread].T, plane.shape)] = number
    return numbers


def _outlines(layer: Any) -> list[NDArray[Any]]:
    """The corners of each closed shape."""
    outlines, angles = [], np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)
    for points, kind in zip(layer.data, layer.shape_type, strict=True):
        if kind == "ellipse":
            # napari stores an ellipse as the four corners of its box.
            radii = (points[[1, 3]] - points[0]) / 2
            outlines.append(points.mean(0) + np.column_stack([np.cos(angles), np.sin(angles)]) @ radii)
        elif kind not in ("line", "path"):
            outlines.append(points)
    if len(outlines) < len(layer.data):
        show_warning(f"convexcut: the lines and paths of {layer.name} enclose no area, and are left out.")
    return outlines

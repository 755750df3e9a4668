"""A Labels or Shapes layer, captured so that a worker thread can lay it on the pixels of an image.

The two are matched through the world, so they need not have the same grid.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Shapes
from numpy.typing import NDArray
from scipy.ndimage import affine_transform
from skimage.draw import polygon

from .._image import allowed
from .axes import levels
from .source import Source, world_matrix
from .view import ratios

ELLIPSE_CORNERS = 96


@dataclass(frozen=True)
class Drawing:
    name: str
    axes: str
    """The last axes of the image, which are those that the layer shares with it."""
    to_layer: NDArray[np.float64]
    """The affine matrix from a source's data to the layer's, along those axes."""
    painted: NDArray[Any] | None
    outlines: list[NDArray[np.float64]]
    """Those of the closed shapes, in the source's data."""

    @classmethod
    def of(cls, layer: Any, source: Source) -> "Drawing":
        """What lies in any plane of the channels, or of an axis that the image lacks, counts for all of them."""
        shared = min(layer.ndim, len(source.factors))
        axes, last = source.axes[: len(source.factors)][-shared:], np.s_[-shared - 1 :, -shared - 1 :]
        to_finest = np.diag([*source.factors, 1.0])
        to_finest[:-1, -1] = (source.factors - 1) / 2
        convert = np.diag([*ratios(source.units[-shared:], layer.units[-shared:]), 1.0])
        to_layer = np.linalg.inv(world_matrix(layer)[last]) @ convert @ (source.to_world @ to_finest)[last]
        if isinstance(layer, Shapes):
            back = np.linalg.inv(to_layer)
            kinds = zip(layer.data, layer.shape_type, strict=True)
            closed = (_corners(points, kind) for points, kind in kinds if kind not in ("line", "path"))
            outlines = [points[:, -shared:] @ back[:-1, :-1].T + back[:-1, -1] for points in closed]
            return cls(layer.name, axes, to_layer, None, outlines)
        painted = np.array(np.max(levels(layer)[0], axis=tuple(range(layer.ndim - shared))))
        if "C" in axes:
            painted, to_layer[axes.index("C")] = painted.max(axes.index("C"), keepdims=True), 0
        return cls(layer.name, axes, to_layer, painted, [])

    def require_axes(self, source: Source) -> None:
        """Objects, unlike a region, cannot serve for every slice or frame."""
        for letter, what in (("Z", "slice"), ("T", "frame")):
            if letter in source.axes and letter not in self.axes:
                raise ValueError(f"{self.name}: it has no axis {letter}, so its {what} is unknown")

    def labels(self, source: Source, time: int) -> NDArray[Any]:
        """Its objects in one frame. Without an axis Z, the layer gives one slice."""
        return self._drawn(source, time, "") if self.painted is None else self._sampled(self.painted, source, time)

    def mask(self, source: Source, time: int, through: str = "") -> NDArray[np.bool_]:
        """Where it is not 0. Shapes mark their own plane, and all others along the axes `through`."""
        values = self._drawn(source, time, through) if self.painted is None else self.labels(source, time)
        marked: NDArray[np.bool_] = values != 0
        return np.asarray(marked.any(0)) if "Z" in through and marked.ndim == 3 else marked

    def extent(self, source: Source, time: int) -> NDArray[np.bool_] | None:
        """The pixels that the layer reaches, unless that is all of them. A preview reaches only some."""
        if self.painted is None:
            return None
        reached = self._sampled(np.ones(self.painted.shape, np.uint8), source, time) != 0
        return None if reached.all() else reached

    def _box(self, source: Source, time: int) -> tuple[list[int], list[int]]:
        """The corner and the shape of a frame."""
        spans = [source.region[source.axes.index(letter)] for letter in self.axes]
        corner = [time if letter == "T" else span.start for letter, span in zip(self.axes, spans, strict=True)]
        return corner, [len(span) if letter in "ZYX" else 1 for letter, span in zip(self.axes, spans, strict=True)]

    def _as_frame(self, values: NDArray[Any]) -> NDArray[Any]:
        ordered = values.transpose([self.axes.index(letter) for letter in "TCZYX" if letter in self.axes])
        return ordered.reshape(ordered.shape[sum(letter in self.axes for letter in "TC") :])

    def _sampled(self, values: NDArray[Any], source: Source, time: int) -> NDArray[Any]:
        (corner, shape), matrix = self._box(source, time), self.to_layer[:-1]
        offset = matrix @ [*corner, 1]
        return self._as_frame(affine_transform(values, matrix[:, :-1], offset, shape, order=0, mode="grid-constant"))

    def _drawn(self, source: Source, time: int, through: str) -> NDArray[np.uint32]:
        corner, shape = self._box(source, time)
        numbers = np.zeros(shape, np.uint32)
        for number, outline in enumerate(self.outlines, start=1):
            points = outline - corner
            points[:, [letter in through + "C" for letter in self.axes]] = 0
            plane = np.sort(np.argsort(np.ptp(points, axis=0))[-2:])
            index = np.round(points[0]).astype(int)
            index[plane] = 0
            if np.all((index >= 0) & (index < shape)):
                view = numbers[tuple(slice(None) if axis in plane else at for axis, at in enumerate(index))]
                view[polygon(*points[:, plane].T, view.shape)] = number
        frame = self._as_frame(numbers)
        if frame.ndim == 3:
            for above, below in itertools.pairwise(frame):
                _join(above, below)
        return frame


@dataclass(frozen=True)
class Area:
    """Where objects may lie. Shapes count for every slice and frame."""

    region: Drawing | None = None
    ignore: Drawing | None = None

    def mask(self, source: Source, time: int) -> NDArray[np.bool_] | None:
        region, ignore = (
            None if it is None else it.mask(source, time, "TZ" if it.painted is None else "")
            for it in (self.region, self.ignore)
        )
        return allowed(region, ignore, source.shape)


def _corners(points: NDArray[Any], kind: str) -> NDArray[Any]:
    """napari keeps an ellipse as the four corners of its box."""
    if kind != "ellipse":
        return points
    angles = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)
    radii = (points[[1, 3]] - points[0]) / 2
    corners: NDArray[Any] = points.mean(0) + np.column_stack([np.cos(angles), np.sin(angles)]) @ radii
    return corners


def _join(above: NDArray[np.uint32], below: NDArray[np.uint32]) -> None:
    """Gives a shape the number of the one in the slice above, where they share most of the smaller."""
    both = (above != 0) & (below != 0)
    pairs, shared = np.unique(np.stack([above[both], below[both]]), axis=1, return_counts=True)
    sizes = [np.bincount(numbers.ravel()) for numbers in (above, below)]
    used: set[int] = set()
    for at in np.argsort(-shared, kind="stable"):
        upper, lower = pairs[:, at]
        if 2 * shared[at] > min(sizes[0][upper], sizes[1][lower]) and not used & {upper, lower}:
            below[below == lower] = upper
            used |= {upper, lower}

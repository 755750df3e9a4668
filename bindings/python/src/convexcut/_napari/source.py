"""A part of a layer, captured so that a worker thread can read it whatever then happens to the layer."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._box import Box
from .axes import levels
from .view import ratios, to_data

MOST_PIXELS = 2**26
"""The automatic level of a multiscale layer is the finest whose frames have no more pixels than this."""


def world_matrix(layer: Any) -> NDArray[np.float64]:
    """The affine matrix from a layer's data coordinates to the world's."""
    origin, *units = (np.array(layer.data_to_world(point)) for point in np.eye(layer.ndim + 1, layer.ndim, -1))
    matrix = np.eye(layer.ndim + 1)
    matrix[:-1] = np.column_stack([*(unit - origin for unit in units), origin])
    return matrix


@dataclass(frozen=True)
class Source:
    data: Any
    """One level of the layer."""
    level: int
    axes: str
    region: tuple[range, ...]
    """The indices to read along each axis of `data`."""
    factors: NDArray[np.float64]
    """How many of the finest level's pixels one of this level spans, along each of the layer's dimensions."""
    scale: NDArray[np.float64]
    to_world: NDArray[np.float64]
    """Like `scale`, this is the layer's own, for the finest level."""
    units: tuple[Any, ...]
    """Those of the world's axes."""
    voxel: tuple[float, ...] | None = None
    """The size in micrometres that the user gave for the finest level's. It overrules the layer's."""

    @classmethod
    def of(cls, layer: Any, axes: str, level: int | None, channel: int | None, viewer: Any = None) -> "Source":
        """The whole layer, or the part that `viewer` shows."""
        arrays = levels(layer)
        finest = np.array(arrays[0].shape)
        low, high = np.zeros(len(axes)), finest.astype(float)
        if viewer is not None:
            _narrow_to_view(layer, axes, viewer, low, high)
        if "C" in axes:
            c = axes.index("C")
            low[c], high[c] = (0, finest[c]) if channel is None else (channel, channel + 1)

        for index in range(len(arrays)) if level is None else [level]:
            factors = finest / arrays[index].shape
            first, last = np.floor(low / factors + 1e-6).astype(int), np.ceil(high / factors - 1e-6).astype(int)
            region = tuple(map(range, first, last))
            placing = layer.scale, world_matrix(layer), tuple(layer.units)
            source = cls(arrays[index], index, axes, region, factors[: layer.ndim], *placing)
            if source.pixels <= MOST_PIXELS:
                break
        return source

    @property
    def space(self) -> list[int]:
        """The positions of Z, Y and X among the axes."""
        return [self.axes.index(letter) for letter in "ZYX" if letter in self.axes]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.region[axis]) for axis in self.space)

    @property
    def pixels(self) -> int:
        return math.prod(self.shape)

    @property
    def times(self) -> range:
        return self.region[self.axes.index("T")] if "T" in self.axes else range(1)

    @property
    def unit(self) -> str:
        """The unit of every length, which is that of X."""
        return str(self.units[self.space[-1]]) if self.voxel is None else "micrometer"

    @property
    def _to_space(self) -> NDArray[np.float64]:
        """The rows of `to_world` for Z, Y and X, in one unit."""
        if self.voxel is not None:
            return np.diag(np.array(self.voxel, np.float64)) @ np.eye(len(self.to_world))[self.space]
        units = [self.units[axis] for axis in self.space]
        return self.to_world[self.space] * ratios(units, units[-1:] * len(units))[:, np.newaxis]

    @property
    def _edges(self) -> NDArray[np.float64]:
        """The edges of a voxel, as columns."""
        return self._to_space[:, self.space] * self.factors[self.space]

    @property
    def spacing(self) -> list[float]:
        return [float(length) for length in np.linalg.norm(self._edges, axis=0)]

    @property
    def is_calibrated(self) -> bool:
        """A layer that was given neither a scale nor a unit has cubes of one pixel."""
        return self.unit != "pixel" or not np.allclose(self.spacing, self.factors[self.space])

    @property
    def known_spacing(self) -> list[float] | None:
        """None lets the library estimate the distance between the slices."""
        return self.spacing if self.is_calibrated or len(self.space) == 2 else None

    @property
    def voxel_volume(self) -> float:
        return abs(float(np.linalg.det(self._edges)))

    def place(self, points: NDArray[Any], time: int) -> NDArray[np.float64]:
        """The world's Z, Y and X of points that are given in the pixels of a frame."""
        ndim = len(self.factors)
        corner = [time if letter == "T" else span.start for letter, span in zip(self.axes, self.region, strict=True)]
        own = np.tile(np.array(corner[:ndim], float), (len(points), 1))
        own[:, self.space] += points
        finest = (own + 0.5) * self.factors - 0.5
        placed: NDArray[np.float64] = finest @ self._to_space[:, :-1].T + self._to_space[:, -1]
        return placed

    @property
    def _layer_axes(self) -> str:
        """Those of a result's layer, which lacks a leading C."""
        return self.axes[: len(self.factors)].removeprefix("C")

    @property
    def layer_shape(self) -> tuple[int, ...]:
        return tuple(1 if letter == "C" else len(self.region[self.axes.index(letter)]) for letter in self._layer_axes)

    def in_frame(self, spot: NDArray[Any]) -> tuple[int, NDArray[Any]]:
        """The time, and the place in that frame, of a spot in the data of a result's layer."""
        named = dict(zip(self._layer_axes, spot, strict=True))
        return self.times.start + round(named.get("T", 0)), np.array([named[self.axes[axis]] for axis in self.space])

    def in_layer(self, time: int, point: tuple[int, ...]) -> NDArray[Any]:
        named = dict(zip("ZYX"[-len(point) :], point, strict=True)) | {"T": time - self.times.start, "C": 0}
        return np.array([named[letter] for letter in self._layer_axes])

    def frames_of(self, labels: NDArray[Any]) -> NDArray[Any]:
        """A view of the data of a result's layer, with the axes (t, [z], y, x)."""
        axes = self._layer_axes
        ordered = labels.transpose([axes.index(letter) for letter in "TCZYX" if letter in axes])
        return ordered.reshape(len(self.times), *self.shape)

    @property
    def is_cropped(self) -> bool:
        spans = zip(self.axes, self.region, self.data.shape, strict=True)
        return any(len(span) < length for letter, span, length in spans if letter != "C")

    def cropped(self, box: Box) -> "Source":
        """`box` is in the pixels of a frame."""
        region = list(self.region)
        for axis, low, high in zip(self.space, box.low, box.high, strict=True):
            region[axis] = region[axis][low:high]
        return replace(self, region=tuple(region))

    def with_all_channels(self) -> "Source":
        spans = zip(self.axes, self.region, self.data.shape, strict=True)
        return replace(self, region=tuple(range(length) if letter == "C" else span for letter, span, length in spans))

    def uncropped(self) -> "Source":
        """The same frames and channels, over all of space."""
        spans = (range(self.data.shape[i]) if i in self.space else span for i, span in enumerate(self.region))
        return replace(self, region=tuple(spans))

    def frame(self, time: int) -> NDArray[Any]:
        """The pixels, with the axes (c, [z], y, x)."""
        spans = zip(self.axes, self.region, strict=True)
        pixels = np.asarray(self.data[tuple(time if a == "T" else slice(span.start, span.stop) for a, span in spans)])
        kept = self.axes.replace("T", "")
        pixels = pixels.transpose([kept.index(letter) for letter in "CZYX" if letter in kept])
        return pixels if "C" in kept else pixels[np.newaxis]


def _narrow_to_view(layer: Any, axes: str, viewer: Any, low: NDArray[Any], high: NDArray[Any]) -> None:
    """Narrows `low` and `high`, in the finest level's pixels, to the current frame and to what the canvas shows."""
    dims, camera = viewer.dims, viewer.scene.camera
    if "T" in axes:
        t = axes.index("T")
        low[t] = np.clip(round(to_data(layer, dims, dims.point)[t]), 0, high[t] - 1)
        high[t] = low[t] + 1
    if dims.ndisplay == 3:
        return
    # A multiscale layer's corner_pixels would not do: they are what it has loaded, which can be much more.
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / (2 * camera.zoom)
    world = np.tile(np.array(dims.point, float), (4, 1))
    world[:, dims.displayed] = camera.center[-2:] + half * [[-1, -1], [-1, 1], [1, -1], [1, 1]]
    corners = np.round([to_data(layer, dims, corner) for corner in world])
    for axis in np.array(dims.displayed) - (dims.ndim - layer.ndim):
        if axis >= 0 and axes[axis] in "ZYX":
            low[axis], high[axis] = max(corners[:, axis].min(), 0), min(corners[:, axis].max() + 1, high[axis])
            if low[axis] >= high[axis]:
                raise ValueError(f"{layer.name}: no part of it is in view")


@dataclass(frozen=True)
class Strokes:
    """The painted pixels of a Labels layer, in the coordinates of a source's data."""

    points: NDArray[np.intp]
    classes: NDArray[Any]

    @classmethod
    def of(cls, layer: Any, source: Source, dims: Any) -> "Strokes":
        """They are matched through the world, so the layers need not have the same grid."""
        painted = np.asarray(levels(layer)[0])
        points = np.argwhere(painted)
        if len(points) == 0:
            raise ValueError(f"{layer.name}: paint a few strokes for each class, the background included")
        own = world_matrix(layer)
        world = np.tile(np.array(dims.point, float), (len(points), 1))
        shared = min(layer.ndim, len(source.units))
        if dims.units:
            world[:, -len(source.units) :] *= ratios(dims.units[-len(source.units) :], source.units)
        world[:, -layer.ndim :] = points @ own[:-1, :-1].T + own[:-1, -1]
        world[:, -shared:] *= ratios(layer.units[-shared:], source.units[-shared:])
        inverse = np.linalg.inv(source.to_world)
        finest = world[:, -len(source.factors) :] @ inverse[:-1, :-1].T + inverse[:-1, -1]
        return cls(np.floor((finest + 0.5) / source.factors).astype(np.intp), painted[tuple(points.T)])

    def _at(self, source: Source, time: int) -> "Strokes":
        now = self.points[:, source.axes.index("T")] == time if "T" in source.axes else slice(None)
        return Strokes(self.points[now], self.classes[now])

    def widen(self, source: Source) -> Source:
        """The source, grown to hold the strokes of its first frame, without which there is nothing to learn from."""
        points, region = self._at(source, source.times[0]).points, list(source.region)
        for axis in source.space:
            reach = np.r_[points[:, axis], region[axis][0], region[axis][-1]].clip(0, source.data.shape[axis] - 1)
            region[axis] = range(reach.min(), reach.max() + 1)
        return replace(source, region=tuple(region))

    def frame(self, source: Source, time: int) -> NDArray[Any]:
        now = self._at(source, time)
        points = now.points[:, source.space] - [source.region[axis].start for axis in source.space]
        inside = np.all((points >= 0) & (points < source.shape), axis=1)
        painted = np.zeros(source.shape, self.classes.dtype)
        painted[tuple(points[inside].T)] = now.classes[inside]
        return painted

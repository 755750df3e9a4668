"""A layer's pixels and their place in the world, noted down so that a worker thread never touches the layer."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._box import Box
from .._source import Source
from . import view
from .axes import letters, levels

MOST_PIXELS = 2**26
"""The automatic level of a multiscale layer is the finest whose frames have no more pixels than this."""
SYMBOLS = {"micrometer": "µm", "nanometer": "nm", "millimeter": "mm"}


@dataclass(frozen=True)
class LayerPixels:
    name: str
    data: Any
    """The array of one resolution level."""
    level: int
    axes: str
    spans: tuple[range, ...]
    """The part to segment, as indices along each axis of `data`."""
    factors: NDArray[np.float64]
    """The size of this level's pixel in pixels of the finest level, along each axis but that of RGB colours."""
    scale: NDArray[np.float64]
    """The layer's scale, which is about the finest level."""
    finest_to_world: NDArray[np.float64]
    units: tuple[Any, ...]
    channel_names: list[str] | None
    voxel: tuple[float, ...] | None = None
    """The voxel size in micrometres that the user typed for the finest level. It overrules the layer's scale."""
    channel_layers: dict[str, Any] | None = None
    """If each channel is a layer of its own, their arrays by their names. `data` is one of them."""
    smaller: tuple[Any, ...] = ()
    """The arrays of the further levels."""
    path: str | None = None
    """The file that the layer was read from, whose tags may tell more than the layer does."""

    @classmethod
    def of(cls, layer: Any, axes: str, level: int | None, viewer: Any = None) -> "LayerPixels":
        """The whole layer, or the part that `viewer` shows. Wrong `axes` raise ValueError."""
        arrays = levels(layer)
        finest = np.array(arrays[0].shape)
        axes = letters(arrays[0].shape, axes)
        if len(finest) > layer.ndim and axes[-1] != "C":
            raise ValueError("axes: the last axis of an RGB layer is C")
        low, high = np.zeros(len(axes)), finest.astype(float)
        if viewer is not None:
            _narrow_to_view(layer, axes, viewer, low, high)

        names = list(map(str, layer.metadata.get("channel_names", ())))
        fitting = names if "C" in axes and len(names) == finest[axes.index("C")] else None
        for index in range(len(arrays)) if level is None else [level]:
            factors = finest / arrays[index].shape
            first, last = np.floor(low / factors + 1e-6).astype(int), np.ceil(high / factors - 1e-6).astype(int)
            part = arrays[index], index, axes, tuple(map(range, first, last)), factors[: layer.ndim]
            place = layer.scale, view.world_matrix(layer), tuple(layer.units)
            smaller, path = tuple(arrays[index + 1 :]), layer.source.path
            found = cls(path or layer.name, *part, *place, fitting, smaller=smaller, path=path)
            if math.prod(found.window.shape) <= MOST_PIXELS:
                break
        return found

    def source(self) -> Source:
        """All of the level, for the library. It reads only what it needs, when it needs it."""
        if self.channel_layers is not None:
            return self._source_of_layers(self.channel_layers)
        is_rgb, ends_with_channels = len(self.axes) > len(self.factors), self.axes.endswith("C")
        axes = self.axes.replace("C", "S") if is_rgb else self.axes
        source = Source.lazy(self.name, self.data.shape, axes, self.data.__getitem__)
        for level in self.smaller:
            # The library takes no level whose time points or channels were thinned out too.
            with suppress(ValueError):
                source.add_level(Source.lazy(self.name, level.shape, axes, level.__getitem__))
        # In napari, three channels on a slider are fluorescence channels and not colours.
        source.set(colour=None if ends_with_channels or "C" not in axes else "false")
        return self.calibrate(source.name_channels(self.channel_names))

    def _source_of_layers(self, layers: dict[str, Any]) -> Source:
        """A source whose first axis runs over the layers. It replaces an axis C that they have, of the length 1."""
        arrays, axes = list(layers.values()), self.axes.replace("C", "")

        def read(cuts: tuple[slice, ...]) -> NDArray[Any]:
            named = dict(zip(axes, cuts[1:], strict=True))
            part = tuple(named.get(letter, 0) for letter in self.axes)
            return np.stack([np.asarray(array[part]) for array in arrays[cuts[0]]])

        shape = [len(arrays), *(self.data.shape[self.axes.index(letter)] for letter in axes)]
        source = Source.lazy(self.name, shape, "C" + axes, read)
        return self.calibrate(source.name_channels(list(layers)).set(colour="false"))

    def calibrate(self, source: Source) -> Source:
        """Gives a source of this level's shape the layer's name, voxel size and place in the world."""
        matrix = self._to_space[:, [*self.space, -1]]
        sizes = self.spacing if self.is_calibrated or len(self.space) == 2 else None
        return source.set(name=self.name, unit=self.unit_symbol, voxel_size=sizes, to_world=matrix, path=self.path)

    @property
    def space(self) -> list[int]:
        """The positions of Z, Y and X among the axes."""
        return [self.axes.index(letter) for letter in "ZYX" if letter in self.axes]

    @property
    def window(self) -> Box:
        spans = [self.spans[axis] for axis in self.space]
        return Box(tuple(span.start for span in spans), tuple(span.stop for span in spans))

    @property
    def frames(self) -> range:
        return self.spans[self.axes.index("T")] if "T" in self.axes else range(1)

    def with_window(self, window: Box) -> "LayerPixels":
        own = dict(zip(self.space, map(range, window.low, window.high), strict=True))
        return replace(self, spans=tuple(own.get(axis, span) for axis, span in enumerate(self.spans)))

    @property
    def unit(self) -> str:
        """The unit of every length: micrometres if the user typed a voxel size, and else the unit of X."""
        return str(self.units[self.space[-1]]) if self.voxel is None else "micrometer"

    @property
    def unit_symbol(self) -> str:
        return SYMBOLS.get(self.unit, self.unit)

    @property
    def to_finest(self) -> NDArray[np.float64]:
        """The affine matrix from this level's pixels to those of the finest level."""
        matrix = np.diag([*self.factors, 1.0])
        matrix[:-1, -1] = (self.factors - 1) / 2
        return matrix

    @property
    def _to_space(self) -> NDArray[np.float64]:
        """The matrix from this level's pixels to the world's Z, Y and X, all in one unit."""
        if self.voxel is not None:
            return np.diag(np.array(self.voxel, np.float64)) @ self.to_finest[self.space]
        units = [self.units[axis] for axis in self.space]
        return np.diag(view.ratios(units, units[-1:] * len(units))) @ self.finest_to_world[self.space] @ self.to_finest

    @property
    def spacing(self) -> list[float]:
        return [float(length) for length in np.linalg.norm(self._to_space[:, self.space], axis=0)]

    @property
    def is_calibrated(self) -> bool:
        """Whether the layer was given a scale or a unit."""
        return self.unit != "pixel" or not np.allclose(self.spacing, self.factors[self.space])

    @property
    def result_axes(self) -> str:
        """The axes of a result's layer. It has no colours and no leading C, and any other C has the length 1."""
        return self.axes[: len(self.factors)].removeprefix("C")

    @property
    def result_shape(self) -> tuple[int, ...]:
        return tuple(1 if letter == "C" else len(self.spans[self.axes.index(letter)]) for letter in self.result_axes)

    def frames_of(self, labels: NDArray[Any]) -> dict[int, NDArray[Any]]:
        """A view of each frame in the data of a result's layer, with the axes ([z], y, x)."""
        ordered = labels.transpose([self.result_axes.index(letter) for letter in "TCZYX" if letter in self.result_axes])
        return dict(zip(self.frames, ordered.reshape(len(self.frames), *self.window.shape), strict=True))

    def in_image(self, spot: NDArray[Any]) -> tuple[int, list[int]]:
        """The frame, and the pixel of the whole image, of a spot in the data of a result's layer."""
        named = dict(zip(self.result_axes, np.floor(spot + 0.5).astype(int).tolist(), strict=True))
        point = [self.spans[axis].start + named[self.axes[axis]] for axis in self.space]
        return self.frames.start + named.get("T", 0), point

    def in_result(self, frame: int, point: tuple[int, ...]) -> NDArray[Any]:
        """The inverse of `in_image`."""
        named = dict(zip("ZYX"[-len(point) :], np.subtract(point, self.window.low), strict=True))
        return np.array([(named | {"T": frame - self.frames.start, "C": 0})[letter] for letter in self.result_axes])


def _narrow_to_view(layer: Any, axes: str, viewer: Any, low: NDArray[Any], high: NDArray[Any]) -> None:
    """Narrows `low` and `high`, in the finest level's pixels, to the current frame and to what the canvas shows."""
    dims = viewer.dims
    if "T" in axes:
        t = axes.index("T")
        low[t] = np.clip(round(view.to_data(layer, dims, dims.point)[t]), 0, high[t] - 1)
        high[t] = low[t] + 1
    if dims.ndisplay == 3:
        return
    corners = view.visible_corners(viewer, layer)
    for axis in np.array(dims.displayed) - (dims.ndim - layer.ndim):
        if axis >= 0 and axes[axis] in "ZYX":
            low[axis], high[axis] = max(corners[:, axis].min(), 0), min(corners[:, axis].max() + 1, high[axis])
            if low[axis] >= high[axis]:
                raise ValueError(f"{layer.name}: no part of it is in view")

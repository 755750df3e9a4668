"""Opens an image with the library's own reader, so that napari knows its axes, voxel size and channel names."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
import pint
from napari.utils.notifications import show_warning
from numpy.typing import NDArray

from .._source import Source

MOST_BYTES_AT_ONCE = 2**28
"""A larger image is read part by part as it is shown. A smaller one is read whole, so that it can be painted."""
PART = 2048
"""The most rows or columns of such a part."""
OTHER_SERIES = "File > IO Utilities > Open a series"
AXIS_LABELS = {"T": "time", "C": "channel", "Z": "z", "Y": "y", "X": "x"}


def get_reader(path: str | list[str]) -> Callable[[str], list[tuple[Any, dict[str, Any]]]] | None:
    """None leaves the file to other readers: several files to be stacked, or one that the library cannot open."""
    try:
        return read if isinstance(path, str) and Source.open(path) else None
    except (OSError, ValueError, MemoryError):
        return None


class _Pixels:
    """A source as an array, which reads what it is asked for."""

    def __init__(self, source: Source) -> None:
        self._source, self._info = source, source.info
        lengths = {"T": self._info.frames, "C": self._info.channels, "S": self._info.channels}
        self._space = "ZYX"[-len(self._info.shape) :]
        self._lengths = lengths | dict(zip(self._space, self._info.shape, strict=True))
        self.shape = tuple(self._lengths[letter] for letter in self._info.axes)
        self.ndim, self.dtype = len(self.shape), np.dtype(self._info.dtype)

    def __getitem__(self, cuts: tuple[slice, ...]) -> NDArray[Any]:
        """`cuts` has a slice without a step for each axis."""
        axes = self._info.axes.replace("S", "C")
        named = dict(zip(axes, cuts, strict=True))
        spans = {letter: range(length)[named.get(letter, slice(None))] for letter, length in self._lengths.items()}
        box = [spans[letter] for letter in self._space]
        part = np.empty([len(spans["T"]), len(spans["C"]), *map(len, box)], self.dtype)
        for (row, time), (column, channel) in product(enumerate(spans["T"]), enumerate(spans["C"])):
            part[row, column] = self._source.read(time, channel, box)
        ordered = np.moveaxis(part, 1, -1) if self._info.axes.endswith("S") else part
        return np.ascontiguousarray(ordered.reshape([len(spans[letter]) for letter in axes]))

    def lazily(self) -> Any:
        chunks = [{"Y": PART, "X": PART, "S": -1}.get(letter, 1) for letter in self._info.axes]
        keywords = {"chunks": chunks, "name": False, "getitem": _Pixels.__getitem__, "asarray": False}
        return da.from_array(self, meta=np.empty((0,) * self.ndim, self.dtype), **keywords)


def read(path: str, series: int | None = None) -> list[tuple[Any, dict[str, Any]]]:
    """One layer with all channels. Its type is not named, so napari tells labels from images as it always does."""
    return [layer_data(Source.open(path, series))]


def layer_data(source: Source) -> tuple[Any, dict[str, Any]]:
    """The array and the keywords for a layer of a file's image."""
    info, whole = source.info, _Pixels(source)
    for note in info.notes:
        show_warning(f"convexcut: {note}".replace("with series.", f"with {OTHER_SERIES}."))
    axes, is_rgb = info.axes.removesuffix("S"), info.axes.endswith("S")

    if math.prod(whole.shape) * whole.dtype.itemsize <= MOST_BYTES_AT_ONCE:
        data: Any = whole[(slice(None),) * whole.ndim]
    elif info.levels == 1:
        data = whole.lazily()
    else:
        data = [_Pixels(source.level(level)).lazily() for level in range(info.levels)]

    keywords: dict[str, Any] = {"axis_labels": [AXIS_LABELS[letter] for letter in axes]}
    keywords["metadata"] = {"channel_names": list(info.channel_names)} if any(info.channel_names) else {}
    if all(info.voxel_size):
        others = len(axes) - len(info.shape)
        unit = info.unit if _is_known(info.unit) else "pixel"
        keywords["scale"] = [1.0] * others + list(info.voxel_size)
        keywords["units"] = ["pixel"] * others + [unit] * len(info.shape)
    if is_rgb:
        keywords["rgb"] = True
    return data, keywords


def _is_known(unit: str) -> bool:
    try:
        return bool(pint.Unit(unit).is_compatible_with("meter"))
    except Exception:  # noqa: BLE001 (pint's parser raises many kinds)
        return False

"""Opens a TIFF with the library's own reader, so that napari knows its axes, voxel size and channel names."""

import math
from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np
import pint
from napari.utils.notifications import show_warning
from numpy.typing import NDArray

from .._source import Source

MOST_BYTES_AT_ONCE = 2**28
"""A larger series is read frame by frame as it is shown. A smaller one is read whole, so that it can be painted."""
AXIS_LABELS = {"T": "time", "C": "channel", "Z": "z", "Y": "y", "X": "x"}


def get_reader(path: str | list[str]) -> Callable[[str], list[tuple[Any, dict[str, Any]]]] | None:
    """None leaves the file to other readers: several files to be stacked, or one that the library cannot open."""
    try:
        return read if isinstance(path, str) and Source.open(path) else None
    except (OSError, ValueError, MemoryError):
        return None


def read(path: str) -> list[tuple[Any, dict[str, Any]]]:
    """One layer with all channels. Its type is not named, so napari tells labels from images as it always does."""
    source = Source.open(path)
    info = source.info
    for note in info.notes:
        show_warning(f"convexcut: {note}")
    axes, is_rgb = info.axes.removesuffix("S"), info.axes.endswith("S")
    lengths = {"T": info.frames, "C": info.channels, "S": info.channels}
    lengths |= dict(zip("ZYX"[-len(info.shape) :], info.shape, strict=True))
    shape = [lengths[letter] for letter in info.axes]

    def frame(time: int) -> NDArray[Any]:
        channels = [source.read(time, channel, info.shape).astype(info.dtype) for channel in range(info.channels)]
        return np.stack(channels, -1 if is_rgb else 0).reshape(shape["T" in axes :])

    if "T" not in axes:
        data = frame(0)
    elif math.prod(shape) * np.dtype(info.dtype).itemsize <= MOST_BYTES_AT_ONCE:
        data = np.stack([frame(time) for time in range(info.frames)])
    else:
        later = dask.delayed(frame, pure=False)
        data = da.stack([da.from_delayed(later(time), shape[1:], info.dtype) for time in range(info.frames)])

    keywords: dict[str, Any] = {"axis_labels": [AXIS_LABELS[letter] for letter in axes]}
    keywords["metadata"] = {"channel_names": list(info.channel_names)} if any(info.channel_names) else {}
    if all(info.voxel_size):
        others = len(axes) - len(info.shape)
        unit = info.unit if _is_known(info.unit) else "pixel"
        keywords["scale"] = [1.0] * others + list(info.voxel_size)
        keywords["units"] = ["pixel"] * others + [unit] * len(info.shape)
    if is_rgb:
        keywords["rgb"] = True
    return [(data, keywords)]


def _is_known(unit: str) -> bool:
    try:
        return bool(pint.Unit(unit).is_compatible_with("meter"))
    except Exception:  # noqa: BLE001 (pint's parser raises many kinds)
        return False

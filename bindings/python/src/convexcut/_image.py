"""From arrays and their description to an image of the library."""

import operator
import warnings
from collections.abc import Sequence
from ctypes import c_double
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import Handle, lib

Spacing: TypeAlias = float | Sequence[float] | NDArray[Any] | None


def axis_index(name: str, axis: int, ndim: int) -> int:
    """An axis counted from 0, given one that may count from the end."""
    try:
        return range(ndim)[operator.index(axis)]
    except TypeError:
        raise TypeError(f"{name}: expected a whole number or None, not {axis!r}") from None
    except IndexError:
        raise ValueError(f"{name}: {axis} is out of range for an array of {ndim} axes") from None


def per_axis(name: str, values: Spacing, ndim: int) -> list[float]:
    """A positive number for each spatial axis, given those or one for all."""
    try:
        numbers = np.asarray(values, float)
        if numbers.shape in ((), (ndim,)) and np.all(np.isfinite(numbers) & (numbers > 0)):
            return [float(number) for number in np.broadcast_to(numbers, ndim)]
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name}: expected a positive number, or one for each of the {ndim} spatial axes, not {values!r}")


def ends_with_channels(shape: Sequence[int]) -> bool:
    """Whether the last axis is too short for the columns of an image. Files without axes are read by the same rule."""
    return len(shape) > 2 and shape[-3] > 4 and (shape[-1] <= 4 or shape[-1] ** 2 // 2 < min(shape[-3:-1]))


def channel_index(channel: int | None, count: int | None) -> int | None:
    """A channel counted from 0, given one counted from 1. `count` is None if there is no axis of channels."""
    if channel is None:
        return None
    if not isinstance(channel, int | np.integer):
        raise TypeError(f"channel: expected a whole number or None, not {channel!r}")
    if count is None:
        raise ValueError("channel: give channel_axis too")
    if not 1 <= channel <= count:
        raise ValueError(f"channel: {channel} is out of range; they count from 1 to {count}")
    return int(channel) - 1


def allowed(region: ArrayLike | None, ignore: ArrayLike | None, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    """Where objects may lie, unless that is everywhere. A mask of one slice serves for all."""
    inside = None
    for name, mask in (("region", region), ("ignore", ignore)):
        if mask is not None:
            values = _native.array(name, mask).owner
            if values.shape not in (shape, shape[-2:]):
                raise ValueError(f"{name}: the shape {values.shape} is not {shape}, nor that of one slice")
            own = values != 0 if name == "region" else values == 0
            inside = own if inside is None else inside & own
    return None if inside is None else np.broadcast_to(inside, shape)


def new_image(
    image: ArrayLike,
    spacing: Spacing,
    channel_axis: int | None,
    channel: int | None = None,
    scribbles: ArrayLike | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
) -> Handle:
    pixels = _native.array("image", image)
    shape = pixels.owner.shape
    if channel_axis is None:
        channel_index(channel, None)
        if pixels.ndim in (3, 4) and (shape[-1] in (3, 4) or (shape[-1] > 1 and ends_with_channels(shape))):
            message = "image: its last axis is taken for x; pass channel_axis=-1 if it holds colours or channels"
            warnings.warn(message, stacklevel=3)
        handle = Handle("image", lib.convexcut_image_new, pixels)
    else:
        axis = axis_index("channel_axis", channel_axis, pixels.ndim)
        if (index := channel_index(channel, shape[axis])) is not None:
            pixels = _native.array("image", pixels.owner[(slice(None),) * axis + (slice(index, index + 1),)])
        handle = Handle("image", lib.convexcut_image_with_channels, pixels, axis)
        shape = shape[:axis] + shape[axis + 1 :]
    if spacing is not None:
        sizes = per_axis("spacing", spacing, len(shape))
        lib.convexcut_image_set_voxel_size(handle, (c_double * len(sizes))(*sizes), len(sizes))
    if scribbles is not None:
        lib.convexcut_image_set_scribbles(handle, _native.array("scribbles", scribbles))
    if (inside := allowed(region, ignore, shape)) is not None:
        lib.convexcut_image_set_region(handle, _native.array("region", inside))
    return handle
